"""`--throughput`: the smallest design that reaches a speed; and the speed that a build reports."""

import math
from bisect import bisect_left
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from mbsd_hw.board.estimate import decoder_size
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import CheckFailed, InputError, note
from mbsd_hw.flow.command import flags_text
from mbsd_hw.flow.pace import EXAMPLE_MHZ, Frames, Pace, speed_text
from mbsd_hw.flow.product import product_of
from mbsd_hw.progress import step

# The options that `--throughput` chooses.
SPEED_OPTIONS = ("parallel", "lanes", "overlap")
# A block RAM counts as this many LUTs, which is their ratio in an ECP5-85F.
LUTS_PER_BLOCK_RAM = 400
# The fastest design is sought among this many of the fastest cores.
FASTEST_CORES = 2
# Fewer check units can be a little faster, as they stall less, but never by this factor.
CLEARLY = 1.5
# Aligned ports never make a design smaller by this factor than ports of one lane do.
ALIGNMENT_SAVING = 1.1
# A measured mean must meet the goal by this many standard errors, so that other frames meet it too.
STANDARD_ERRORS = 2


@dataclass(frozen=True)
class SpeedGoal:
    """The flags `--throughput` (Mb/s), `--clock` (MHz) and `--ebn0` (dB). Each may be None."""

    throughput: float | None = None
    clock: float | None = None
    ebn0: float | None = None

    def __post_init__(self) -> None:
        _require_within("--throughput", self.throughput, 1e-6, 1e9, "Mb/s")
        _require_within("--clock", self.clock, 1e-3, 1e4, "MHz")
        _require_within("--ebn0", self.ebn0, -50, 50, "dB")
        for name, value in vars(self).items():
            # JSON cannot hold a NumPy scalar.
            object.__setattr__(self, name, None if value is None else float(value))
        if self.throughput is not None and self.clock is None:
            raise InputError(
                "--throughput needs --clock MHZ, the clock at which the design will run"
            )

    def frames(self, pace: Pace) -> Frames:
        """The frames whose mean speed counts: noisy ones, or else the worst case."""
        return pace.worst if self.ebn0 is None else pace.measured(self.ebn0)

    @property
    def case(self) -> str:
        return "in the worst case" if self.ebn0 is None else f"on average at {self.ebn0:g} dB"


def speed_report(design: BaseDesign, goal: SpeedGoal, routed_mhz: float | None) -> dict[str, Any]:
    """The keys of a build's report on its speed. The goal's clock goes before the routed one."""
    pace, clock = product_of(design).pace(), goal.clock or routed_mhz or EXAMPLE_MHZ
    frames = goal.frames(pace)
    faster = pace.with_faster_ports(pace.typical if goal.ebn0 is None else frames)
    return dict.fromkeys(SPEED_OPTIONS) | {
        **pace.options,
        "mbps": pace.mbps(frames, clock),
        "mbps_worst_case": pace.mbps(pace.worst, clock),
        "mbps_clock_mhz": clock,
        "mbps_ebn0": goal.ebn0,
        "faster_ports": faster and faster.port_options(),
    }


def speed_result(design: BaseDesign, goal: SpeedGoal) -> dict[str, Any]:
    """What results.json keeps of the goal, as the datasheet cannot tell it from the design."""
    result: dict[str, Any] = {} if goal.clock is None else {"clock_mhz": goal.clock}
    if goal.ebn0 is not None:
        pace = product_of(design).pace()
        with step(f"measuring the speed at {goal.ebn0:g} dB"):
            frames = goal.frames(pace)
        faster = pace.with_faster_ports(frames)
        result |= {"ebn0": goal.ebn0, "frames": len(frames)}
        result["mean_clocks_per_frame"] = pace.period(frames)
        result["faster_ports"] = faster and flags_text(faster.port_options())
    return result


def sized_for_speed(design: BaseDesign, goal: SpeedGoal, kept: Collection[str]) -> BaseDesign:
    """The smallest variant of `design` that meets the goal. The options in `kept` stay as they are.

    Raises `CheckFailed`, with the speed of the fastest variant, if no variant meets the goal.
    """
    pace = product_of(design).pace()
    if design.wrapper == "nr":
        raise InputError(
            "--throughput cannot size --wrapper nr, whose speed depends on each block's "
            "descriptor; choose --parallel and --lanes yourself"
        )
    if not pace.bits:
        raise InputError(f"--throughput counts information bits, and {design.code.name} has none")
    search = _Search(pace, goal, [name for name in pace.options if name in kept])
    with step(f"choosing a design for {goal.throughput:g} Mb/s"):
        chosen = search.smallest()
        if chosen is None:
            raise CheckFailed(search.shortfall())
    note(f"for {goal.throughput:g} Mb/s {goal.case}, this build has {flags_text(chosen.options)}")
    return chosen.design


class _Search:
    """Tries each core with the fewest lanes that meet the goal. More lanes are never slower."""

    def __init__(self, pace: Pace, goal: SpeedGoal, kept: list[str]) -> None:
        assert goal.throughput and goal.clock
        self.pace, self.goal, self.kept, self.clock = pace, goal, kept, goal.clock
        # The most clocks from frame to frame that meet the goal.
        self.budget = pace.bits * goal.clock / goal.throughput
        # None stands for the design's own `parallel`, or for a design without that option.
        self.parallels: list[int | None] = [None]
        if "parallel" in pace.options and "parallel" not in kept:
            self.parallels = [*pace.parallel_choices()]
        self.overlaps: list[dict[str, bool]] = [{}]
        if "overlap" in pace.options and "overlap" not in kept:
            self.overlaps = [{"overlap": True}, {"overlap": False}]

    def smallest(self) -> Pace | None:
        best, least_cost = None, math.inf
        fast_enough = [core for core, period in self.cores.items() if period <= self.budget]
        for core in sorted(fast_enough, key=lambda core: _cost(core.design)):
            if _cost(core.design) >= ALIGNMENT_SAVING * least_cost:
                break
            for overlap in self.overlaps:
                found = self._fewest_lanes(core.varied(**overlap))
                if found is None:
                    break  # without overlap the design would be slower still
                wider = () if "lanes" in self.kept else found.aligned_lanes()
                for variant in found, *(found.varied(lanes=lanes) for lanes in wider):
                    cost = _cost(variant.design)
                    if cost < least_cost and self._period(variant) <= self.budget:
                        best, least_cost = variant, cost
        return best

    def shortfall(self) -> str:
        """The message for a goal that is out of reach."""
        variants = []
        for core in sorted(self.cores, key=self.cores.__getitem__)[:FASTEST_CORES] or [self.pace]:
            widths = [core.design.lanes] if "lanes" in self.kept else core.doubling_lanes(1)
            for lanes in widths:
                variants.append(wider := core.varied(lanes=lanes, **self.overlaps[0]))
                if wider.period(frames := self.goal.frames(wider)) <= wider.core_period(frames) + 2:
                    break
        fastest = min(variants, key=self._period)
        most = speed_text(fastest.bits * self.clock / self._period(fastest))
        remedies = ["a faster --clock"]
        if self.kept:
            remedies.append(f"leaving out {' and '.join(f'--{name}' for name in self.kept)}")
        if self.goal.ebn0 is None:
            remedies += fastest.remedies()
        goal = f"{self.goal.throughput:g} Mb/s at {self.clock:g} MHz {self.goal.case}"
        return (
            f"no design gives {goal}; the most is {most} Mb/s, with {flags_text(fastest.options)}. "
            f"For more, try {', or '.join(remedies)}"
        )

    @cached_property
    def cores(self) -> dict[Pace, float]:
        """The cores worth trying, with the narrowest ports, each with its own clocks a frame.

        A core with few check units takes long to schedule. So the search goes down from the most,
        and ends at a core that is clearly too slow, or that its long program makes clearly larger.
        """
        cores: dict[Pace, float] = {}
        least_cost = math.inf
        for core in filter(None, map(self._core, reversed(self.parallels))):
            cores[core] = period = core.core_period(self.goal.frames(core))
            too_slow = period > CLEARLY * max(self.budget, min(cores.values()))
            if too_slow or _cost(core.design) > CLEARLY * least_cost:
                break
            if period <= self.budget:
                least_cost = min(least_cost, _cost(core.design))
        return cores

    def _core(self, parallel: int | None) -> Pace | None:
        """None for a value of `parallel` whose program or count of clocks would be too long."""
        options: dict[str, Any] = {} if parallel is None else {"parallel": parallel}
        options |= self.overlaps[-1] | ({} if "lanes" in self.kept else {"lanes": 1})
        with suppress(InputError):
            core = self.pace.varied(**options)
            core.design.size()
            return core
        return None

    def _fewest_lanes(self, pace: Pace) -> Pace | None:
        def enough(lanes: int) -> bool:
            return self._period(pace.varied(lanes=lanes)) <= self.budget

        if "lanes" in self.kept:
            return pace if enough(pace.design.lanes) else None
        least = pace.least_lanes(self.budget)
        for lanes in pace.doubling_lanes(least):
            if enough(lanes):
                return pace.varied(lanes=least + bisect_left(range(least, lanes), True, key=enough))
            least = lanes + 1
        return None

    def _period(self, pace: Pace) -> float:
        """The mean clocks from frame to frame, raised by the uncertainty of a measured mean."""
        frames = self.goal.frames(pace)
        error = float(np.std(frames)) / math.sqrt(len(frames))
        return pace.period(frames) + STANDARD_ERRORS * error


def _cost(design: BaseDesign) -> float:
    luts, ffs, block_rams = decoder_size(design)
    return luts + ffs + LUTS_PER_BLOCK_RAM * block_rams


def _require_within(flag: str, value: object, lowest: float, highest: float, unit: str) -> None:
    if value is None:
        return
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not lowest <= float(value) <= highest
    ):
        raise InputError(f"{flag} must be from {lowest:g} to {highest:g} {unit}, not {value!r}")
