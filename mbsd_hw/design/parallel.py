"""The fully parallel engine: a node in hardware for every row and column of the matrix."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import Size
from mbsd_hw.design.engine import Blocks, Engine, Schedule
from mbsd_hw.design.parameters import Parameters, option, require_integer

if TYPE_CHECKING:
    from mbsd_hw.design.design import Design

# Decisions that are valid on core clock t end a frame of t + `stop_clocks`, which is at most this.
MAX_STOP_CLOCKS = 4
# The clocks from a frame's last beat to the clock on which decoding may start.
LOAD_CLOCKS = 3
# A table from a variable's estimate to its soft output.
SOFT_TABLE_LUTS = 100


def stop_clocks_option(default: int) -> Any:
    help = "clocks from hard decisions to the frame's end, 2 to 4; more allow a faster clock"
    return option(default, help, absent=MAX_STOP_CLOCKS)


@dataclass(frozen=True, kw_only=True)
class ParallelParameters(Parameters):
    """The options of an architecture that is a core for the parallel engine."""

    stop_clocks: int = stop_clocks_option(MAX_STOP_CLOCKS)

    def __post_init__(self) -> None:
        require_integer("stop_clocks", self.stop_clocks, 2, MAX_STOP_CLOCKS)

    def engine(self, design: "Design") -> Engine:
        return ParallelEngine(design)

    @staticmethod
    def core_code(code: Code) -> Code:
        return code.without_shortened

    def options(self) -> dict[str, Any]:
        """Every option's value, with the architecture's own options first."""
        values = super().options()
        values["stop_clocks"] = values.pop("stop_clocks")
        return values

    @property
    @abstractmethod
    def clock_limit(self) -> int:
        """Clocks of a frame that never converges. Its decisions are valid `stop_clocks` before."""

    @property
    def frame_lengths(self) -> range:
        """The clocks that a frame can take: each with valid decisions, plus `stop_clocks`."""
        return range(self.stop_clocks, self.clock_limit + 1)

    def cut_to(self, clocks: int) -> Self:
        """This decoder with the clock limit `clocks`, which is one of `frame_lengths`."""
        return replace(self, max_clocks=clocks)  # type: ignore[call-arg]

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """How many iterations frames of these lengths ran, where that has a meaning."""
        return None

    @property
    def clocks_per_iteration(self) -> int | None:
        counts_iterations = self.iterations_in(np.array([self.clock_limit])) is not None
        return self.frame_lengths.step if counts_iterations else None

    @property
    @abstractmethod
    def channel_bits(self) -> int:
        """Width of the word that each variable holds of its soft value."""

    @property
    def message_bits(self) -> int:
        """Wires on an edge, in each direction."""
        return 1

    @property
    def soft_values(self) -> NDArray[np.int8]:
        """The soft output for each value of a variable's estimate. Most cores have none."""
        return np.zeros(0, np.int8)

    @property
    def estimate_bits(self) -> int:
        return (len(self.soft_values) - 1).bit_length()

    @abstractmethod
    def core_size(self, code: Code) -> Size:
        """The size of the nodes, their random sources and their timing, fitted to synthesis."""


class ParallelEngine(Engine):
    """An input bank, the architecture's core, a test of every check, and an output register."""

    kind = "fully parallel"
    is_ready_at_fixed_times = True
    model_module = "mbsd_hw.models.parallel"
    gateware_module = "mbsd_hw.gateware.parallel"
    earlier_probe_names: ClassVar[Mapping[str, str]] = {"core_decisions_valid": "core_offer"}
    lead_in, lead_out = LOAD_CLOCKS, 1

    def __init__(self, design: "Design") -> None:
        super().__init__(design)
        self.params = core_parameters(design)

    @property
    def frame_lengths(self) -> range:
        return self.params.frame_lengths

    def cut_to(self, clocks: int) -> "Design":
        return replace(self.design, params=self.params.cut_to(clocks))

    @property
    def clocks_per_iteration(self) -> int | None:
        return self.params.clocks_per_iteration

    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64] | None:
        return self.params.iterations_in(clocks)

    def schedule(self, clocks: Sequence[int], pauses: Sequence[int] | None = None) -> Schedule:
        """The times of frames that take these numbers of decoding clocks.

        A result waits in the core for the output register, which rests a clock after each frame.
        """
        load, send, overlap = self.load_clocks, self.output_clocks, self.design.overlap
        starts, ends = [0], []
        register_free = sink_ready = 0
        for length, pause in zip(clocks, pauses or [0] * len(clocks), strict=True):
            decoded = starts[-1] + length
            handed_over = max(decoded + self.lead_out, register_free)
            ends.append(max(handed_over, sink_ready) + send)
            register_free, sink_ready = ends[-1] + 1, ends[-1] + pause
            next_loaded = (starts[-1] if overlap else decoded) + load
            starts.append(max(handed_over, next_loaded))
        return Schedule(starts, ends)

    def size(self) -> Size:
        """The size of the core, channel tables, input bank, syndrome test and output port."""
        design, code, params = self.design, self.design.core.code, self.params
        core = params.core_size(code)
        table_bits = design.lanes * params.channel_bits if design.soft_values else 0
        bank = design.soft_values * params.channel_bits + (code.m if design.syndrome else 0)
        xor_inputs = code.edges + code.m + sum(map(len, code.observables))
        results = len(code.observables) or code.n
        control = self.clock_limit.bit_length() * 2 + 30
        luts = 5 * table_bits + xor_inputs / 3 + design.output_bits + control
        ffs = 8 * design.lanes + table_bits + bank * (2 if design.overlap else 1)
        ffs += code.m + results * params.stop_clocks + design.output_bits + control
        if design.soft_output:
            # A binary counter for each variable, two registers of its estimate, and the tables.
            bits = params.estimate_bits
            luts += bits * (code.n + design.output_bits) + SOFT_TABLE_LUTS * design.lanes
            ffs += bits * (code.n + design.output_bits)
        if design.sideband:
            luts, ffs = luts + 60, ffs + 80
        if params.answer_rule:
            luts, ffs = (
                luts + 2 * code.n + 2 * results + 80,
                ffs + code.n * 11 // 10 + 2 * results + 40,
            )
        return Size(core.luts + luts, core.ffs + ffs)

    @property
    def edges_per_clock(self) -> int:
        return max(self.design.code.edges, 1)

    @property
    def graph_wires(self) -> int:
        return 2 * self.design.code.edges * self.params.message_bits

    def blocks(self) -> Blocks:
        design, code = self.design, self.design.core.code
        banks = "two input banks" if design.overlap else "input bank"
        return Blocks(
            (banks, f"{design.input_bytes:,} bytes"),
            (f"{code.n:,} variable nodes", "fixed priors" if code.priors else "soft values"),
            (f"{code.m:,} check nodes", "syndrome bits" if design.syndrome else "parity"),
            ("parity test and", "output register"),
            f"{self.graph_wires:,} wires",
        )

    @property
    def probes(self) -> tuple[str, ...]:
        decisions = "core_decisions_valid", "core_decisions"
        return (*decisions, "core_to_checks") if self.design.core.code.edges else decisions


def xor_check_luts(code: Code) -> float:
    """The LUTs of check nodes that send each variable the XOR of the others' bits."""
    degrees = code.check_degrees
    return float(np.where(degrees > 4, 1.4 * degrees, degrees).sum())


def core_parameters(design: "Design") -> ParallelParameters:
    assert isinstance(design.params, ParallelParameters)
    return design.params
