"""Options and tables of the sign-magnitude decoder.

LLRs are counted in steps, `resolution` to a unit, and positive means bit 0. A channel word k stands
for k + ½ steps and a tracker's value is a whole number of them, so no sum is ever zero.

A tracker is a small signed number: 0, 1, ... are the levels 1, 2, ..., and inverting its bits
negates it. A message has its sign in bit 0, set for negative, and its magnitude bit above that.
The released options call a message whose magnitude bit is set sure, and the restart dither shake.

With fixed priors a random memory of the last hard decision takes the place of the dither.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.sign_magnitude.defaults import (
    RESOLUTIONS,
    answer_defaults,
    defaults_for,
    doubts_about,
    true_llr_gain,
)
from mbsd_hw.architectures.sign_magnitude.size import core_size
from mbsd_hw.codes.code import Code
from mbsd_hw.design.answers import MAX_AGREEING, AnswerRule
from mbsd_hw.design.base import Size
from mbsd_hw.design.parallel import ParallelParameters, stop_clocks_option
from mbsd_hw.design.parameters import (
    MAX_CLOCKS,
    Numbers,
    nudged,
    option,
    require_integer,
    require_power_of_two,
    require_switch,
    table_option,
)
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.design.waterfall import waterfall_scale
from mbsd_hw.errors import InputError

# A source draws a threshold, and a dither or a row of the memory, each from this many.
CHOICES = 4
WORD_BITS = 4
MAX_STEPS = 15
MAX_DITHER = 3
MAX_ANSWERS = 255
MOVES = ("agrees", "disagrees", "agrees_sure", "disagrees_sure")
# The options of the random memory that are tables, and their lengths.
MEMORY_TABLES = {"first_memory": 2, "memory_zero": 4, "memory_one": 4, "restart_memory": 2}
# The rows of `memory_table` that follow the CHOICES.
RESTART_ROW, FIRST_ROW, IDLE_ROW = range(CHOICES, CHOICES + 3)
_NEVER = 1 << 30


def _memory_option(help: str) -> Any:
    return option((), f"with fixed priors: {help}", from_code=True, absent=())


@dataclass(frozen=True)
class SignMagnitudeParameters(ParallelParameters):
    """The options of `--arch sign-magnitude`, and the tables that follow from them."""

    arch = "sign-magnitude"
    summary = "two-bit message passing with edge memory, dither and random restarts"
    takes = frozenset({"syndromes", "priors", "observables", "windows"})

    tracker_bits: int = option(3, "bits of the tracker on each edge, 2 or 3")
    values: Numbers = table_option("what each level of a tracker adds to the posterior, in steps")
    agrees_sure: Numbers = table_option(
        "each level's next, after a message of the tracker's sign with its magnitude bit set"
    )
    agrees: Numbers = table_option("as --agrees-sure, with the magnitude bit clear")
    disagrees: Numbers = table_option(
        "as --agrees, after a message of the other sign; a level below 0 flips the tracker's sign"
    )
    disagrees_sure: Numbers = table_option("as --disagrees, with the magnitude bit set")
    thresholds: Numbers = table_option(
        "an extrinsic sum beyond one of these four, drawn at random, sets the magnitude bit"
    )
    dither: Numbers = table_option(
        "one of these four is added to the channel's value on each clock"
    )
    shake: Numbers = table_option("the restart dither: as --dither, after the first attempt")
    memory_zero: tuple[int, ...] = _memory_option(
        "four terms, of which one is drawn and added after a hard decision of 0"
    )
    memory_one: tuple[int, ...] = _memory_option(
        "what the same four draws add after a hard decision of 1"
    )
    first_memory: tuple[int, ...] = _memory_option(
        "what is added after a 0 and a 1, before the first draw"
    )
    restart_memory: tuple[int, ...] = _memory_option(
        "what half of the sources add after a 0 and a 1, in a restart's draw"
    )
    memory_clocks: int = option(
        0, "with fixed priors: clocks from one draw to the next", from_code=True, absent=0
    )
    first_clocks: int = option(
        256, "clocks of the first attempt, or with fixed priors to the first draw", from_code=True
    )
    restart_clocks: int = option(64, "clocks from one restart to the next", from_code=True)
    restart_clears: bool = option(True, "a restart clears the trackers", from_code=True)
    broadcast_degree: int = option(
        8, "a variable of this degree or more sends its posterior on every edge", from_code=True
    )
    broadcast_margin: int = option(
        4, "what a variable that sends its posterior adds to the thresholds"
    )
    channel_limit: int = option(7, "greatest channel value, in steps", from_code=True)
    resolution: float = option(1.0, "steps to one unit of LLR", from_code=True)
    max_clocks: int = option(1024, "most clocks for a frame", from_code=True)
    answers: int = option(
        1, "with fixed priors: find up to this many answers, and keep the lightest", absent=1
    )
    agreeing: int = option(
        0, "with --answers: stop once this many agree with the lightest", from_code=True, absent=0
    )
    early_clocks: int = option(
        0,
        "with --answers: take a first answer at once if it comes within this many iterations",
        from_code=True,
        absent=0,
    )
    sources: int = option(16, "most random sources; variables share them by graph colouring")
    stop_clocks: int = stop_clocks_option(2)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("tracker_bits", self.tracker_bits, 2, 3)
        self._require_table("values", self.levels, 0, MAX_STEPS)
        if not self.values[-1] or list(self.values) != sorted(self.values):
            raise InputError(f"values must not fall, and the last must be above 0: {self.values}")
        for name in MOVES:
            self._require_table(name, self.levels, -self.levels, self.levels)
            if 0 in getattr(self, name):
                raise InputError(f"{name} holds a 0, but levels count from 1")
        self._require_table("thresholds", CHOICES, 0, MAX_STEPS)
        for name in "dither", "shake":
            self._require_table(name, CHOICES, -MAX_DITHER, MAX_DITHER)
        if self.has_memory:
            self._check_memory()
        else:
            require_power_of_two("first_clocks", self.first_clocks, 8, MAX_CLOCKS + 1)
            require_power_of_two("restart_clocks", self.restart_clocks, 8, self.first_clocks)
        require_switch("restart_clears", self.restart_clears)
        require_integer("broadcast_degree", self.broadcast_degree, 3, MAX_CLOCKS)
        require_integer("broadcast_margin", self.broadcast_margin, 0, MAX_STEPS)
        require_integer("channel_limit", self.channel_limit, 1, MAX_STEPS)
        lowest, highest = RESOLUTIONS
        if type(self.resolution) not in (int, float) or not lowest <= self.resolution <= highest:
            raise InputError(
                f"resolution must be a number from {lowest} to {highest}, not {self.resolution!r}"
            )
        object.__setattr__(self, "resolution", float(self.resolution))
        require_integer("max_clocks", self.max_clocks, self.stop_clocks + 1, MAX_CLOCKS)
        require_integer("sources", self.sources, 1, 4096)
        self._check_answers()

    def _check_answers(self) -> None:
        require_integer("answers", self.answers, 1, MAX_ANSWERS)
        if self.answers == 1:
            for name in "agreeing", "early_clocks":
                if getattr(self, name) != 0:
                    raise InputError(f"{name} needs --answers of 2 or more")
            return
        if not self.has_memory:
            raise InputError("answers applies only to a code with fixed priors, which weigh them")
        if not self.restart_clears:
            raise InputError("answers needs restart_clears, or the same answer would come again")
        require_integer("agreeing", self.agreeing, 2, min(self.answers, MAX_AGREEING))
        require_integer("early_clocks", self.early_clocks, 0, MAX_CLOCKS)

    def _check_memory(self) -> None:
        for name, length in MEMORY_TABLES.items():
            self._require_table(name, length, -MAX_STEPS, MAX_STEPS)
        if any(self.dither + self.shake):
            raise InputError(
                "dither and shake do not apply to fixed priors; memory_zero and memory_one do"
            )
        require_integer("memory_clocks", self.memory_clocks, 2, MAX_CLOCKS)
        require_integer("first_clocks", self.first_clocks, 2, MAX_CLOCKS)
        require_integer("restart_clocks", self.restart_clocks, self.memory_clocks, MAX_CLOCKS)
        if self.restart_clocks % self.memory_clocks:
            raise InputError(
                f"restart_clocks must be a multiple of memory_clocks, {self.memory_clocks}, "
                f"not {self.restart_clocks}"
            )

    def _require_table(self, name: str, length: int, lowest: int, highest: int) -> None:
        table = getattr(self, name)
        if not isinstance(table, tuple) or len(table) != length:
            why = ", one for each level" if name in ("values", *MOVES) else ""
            raise InputError(f"{name} must be {length} numbers{why}, not {table!r}")
        for entry in table:
            require_integer(f"each entry of {name}", entry, lowest, highest)

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        chosen = defaults_for(code, options.get("tracker_bits", cls.tracker_bits)).options | options
        if code.priors:
            require_integer("memory_clocks", period := chosen["memory_clocks"], 2, MAX_CLOCKS)
            if "restart_clocks" not in options:
                chosen["restart_clocks"] = max(chosen["restart_clocks"] // period, 1) * period
            return cls(**answer_defaults(code, chosen.get("answers", 1)) | chosen)
        for name, absent in cls.absent_options().items():
            if "memory" in name and options.get(name, absent) != absent:
                raise InputError(f"{name} applies only to a code with fixed priors")
        first, later = chosen["first_clocks"], chosen["restart_clocks"]
        # A default gives way to the attempt's length that the user chose.
        if isinstance(first, int) and isinstance(later, int) and later > first:
            if "restart_clocks" not in options:
                chosen["restart_clocks"] = first
            elif "first_clocks" not in options:
                chosen["first_clocks"] = later
        return cls(**chosen)

    def for_true_llrs(self, code: Code, options: dict[str, Any]) -> Self:
        """For true LLRs, `resolution` takes over the gain that scaled samples would have had."""
        if code.priors or "resolution" in options:
            return self
        gain = true_llr_gain(code, self.tracker_bits)
        return replace(self, resolution=round(self.resolution * gain, 2))

    def default_scale(self, code: Code) -> float:
        gain = defaults_for(code.without_shortened, self.tracker_bits).gain
        return round(8 * gain * waterfall_scale(code)) / 8

    @property
    def levels(self) -> int:
        return 1 << self.tracker_bits - 1

    @cached_property
    def value_table(self) -> tuple[int, ...]:
        """Each tracker's value, indexed by its bits (or by the signed number)."""
        return (*self.values, *(-value for value in reversed(self.values)))

    @cached_property
    def move_table(self) -> tuple[tuple[int, ...], ...]:
        """Each tracker's next state, indexed by the message and then as `value_table` is."""
        rows = [[to - (to > 0) for to in getattr(self, name)] for name in MOVES]
        # A negative tracker sees the other sign as agreeing, and moves the other way.
        return tuple((*rows[sent], *(~to for to in reversed(rows[sent ^ 1]))) for sent in range(4))

    @property
    def has_memory(self) -> bool:
        """Whether the random memory replaces the dither, as it does with fixed priors alone."""
        return self.memory_clocks != 0

    @property
    def answer_rule(self) -> AnswerRule | None:
        rule = AnswerRule(self.answers, self.agreeing, self.early_clocks)
        return rule if self.answers > 1 else None

    @property
    def memory_table(self) -> tuple[Numbers, ...]:
        """What each row adds to a prior, after a hard decision of 0 and after one of 1."""
        drawn = zip(self.memory_zero, self.memory_one, strict=True)
        return (*drawn, self.restart_memory, self.first_memory, (0, 0))

    @property
    def max_added(self) -> int:
        """The most that the dither or the memory adds to a prior, or takes from it."""
        memory = (term for name in MEMORY_TABLES for term in getattr(self, name))
        return max(map(abs, (*self.dither, *self.shake, *memory)))

    @property
    def draw_clocks(self) -> range:
        """The core clocks from which a source has a new row of the memory, or leans anew."""
        return range(self.first_clocks, _NEVER, self.memory_clocks or self.restart_clocks)

    @property
    def restarts(self) -> range:
        """The core clocks that end an attempt. Each is one of `draw_clocks`."""
        first = self.first_clocks + (self.restart_clocks if self.has_memory else 0)
        return range(first, _NEVER, self.restart_clocks)

    def limit(self, degree: int) -> int:
        """The greatest channel word that the checks of a variable of this degree can overturn."""
        return min(self.channel_limit, max(degree, 1) * self.values[-1] - 1)

    def limits(self, code: Code) -> NDArray[np.int64]:
        degrees = code.variable_degrees
        return np.array([self.limit(degree) for degree in range(degrees.max() + 1)])[degrees]

    @property
    def clock_limit(self) -> int:
        return self.max_clocks

    @property
    def frame_lengths(self) -> range:
        return range(1 + self.stop_clocks, self.max_clocks + 1)

    @property
    def message_bits(self) -> int:
        return 2

    @property
    def channel_bits(self) -> int:
        return self.channel_limit.bit_length() + 1

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        steps = np.floor(np.minimum(np.abs(soft), 127) * self.resolution / STEPS_PER_UNIT)
        magnitude = np.minimum(steps.astype(np.int64), self.channel_limit)
        return np.where(soft < 0, ~magnitude, magnitude)

    def prior_word(self, llrs: NDArray[np.float64]) -> NDArray[np.int64]:
        magnitude = np.minimum(np.rint(np.abs(llrs) * self.resolution), self.channel_limit)
        return np.where(llrs < 0, -1 - magnitude, magnitude).astype(np.int64)

    def core_size(self, code: Code) -> Size:
        return core_size(self, code)

    def concerns(self, code: Code) -> list[str]:
        """Doubts about the default tables on this code. Tables that the user chose get none."""
        doubt = doubts_about(code.without_shortened, self.tracker_bits)
        if not doubt or self.chosen_options(code.without_shortened).keys() & {"values", *MOVES}:
            return []
        return [f"{doubt}; `mbsd tune --arch {self.arch}` fits them to this code"]

    def step(self, rng: np.random.Generator) -> dict[str, Any]:
        """One random change for `mbsd tune`, mostly to a table.

        With soft values `resolution` stays, since the search changes the input's scale instead.
        """
        if self.has_memory:
            names = [*MOVES, "values", "thresholds", *MEMORY_TABLES, "memory_clocks"]
            names += ["memory_zero", "memory_one", "resolution"] * 2
            names += ["agreeing", "early_clocks"] * (self.answers > 1)
        else:
            names = [*MOVES * 3, *("values", "thresholds") * 3, "dither", "shake", "channel_limit"]
        names += ["first_clocks", "restart_clocks", "restart_clears", "broadcast_margin"]
        name = names[rng.integers(len(names))]
        moved = nudged(getattr(self, name), rng)
        if name == "memory_clocks":
            draws = self.restart_clocks // self.memory_clocks
            return {name: moved, "restart_clocks": draws * moved}
        if name in MOVES:
            # No level is 0, so a step to it goes on to the other sign.
            moved = tuple(new or -old for new, old in zip(moved, getattr(self, name), strict=True))
        elif isinstance(moved, tuple) and name not in MEMORY_TABLES:
            moved = tuple(sorted(moved))
        return {name: moved}


PARAMETERS = SignMagnitudeParameters
