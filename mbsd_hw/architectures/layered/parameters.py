"""Options and number formats of the layered decoder."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.layered.check_rule import (
    LEVELS,
    MAX_CORRECTION,
    box_plus_table,
    exact_corrections,
)
from mbsd_hw.architectures.layered.layout import units_for, useful_parallel
from mbsd_hw.codes.base_matrix import BaseMatrix, find_base_matrix
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.design.engine import Engine
from mbsd_hw.design.parameters import (
    Numbers,
    Parameters,
    nudged,
    option,
    require_integer,
    require_switch,
    table_option,
)
from mbsd_hw.design.soft import STEPS_PER_UNIT, soft_output
from mbsd_hw.errors import InputError, note

if TYPE_CHECKING:
    from mbsd_hw.design.design import Design

MAX_PARALLEL, MAX_ITERATIONS = 4096, 1000
# The default P is the divisor of Z that is nearest to this number.
USUAL_PARALLEL = 32
# Fewer check units make longer programs. For a large family, P rises until the programs have no
# more than this many reads.
USUAL_PROGRAM_READS = 1 << 16
# With fewer extra bits, a saturated posterior loses its old messages again and again, and frames
# collapse.
POSTERIOR_EXTRA_BITS = 3
# The arithmetic, by the bits of a message. Weak messages want fine steps. The channel saturates
# well below the top level, or no check could overturn a bit of degree 1.
ARITHMETIC: dict[int, dict[str, Any]] = {
    5: {
        "llr_step": 0.43,
        "channel_limit": 15,
        "largest_reply": 28,
        "corrections": (7, 5, 4, 3, 2, 1, 1),
    },
    6: {
        "llr_step": 0.25,
        "channel_limit": 28,
        "largest_reply": 56,
        "corrections": exact_corrections(0.25),
    },
}
# Version 1 has even levels, and makes up for their short range with a top level of more steps.
EVEN_ARITHMETIC = {
    5: ARITHMETIC[5] | {"largest_reply": 17},
    6: ARITHMETIC[6] | {"largest_reply": 35},
}
# Where a bit of degree 1 hangs on one of degree 2, a single message must overturn both. These give
# version 1 the range, which costs about 0.1 dB in the waterfall and spares a floor of 1e-3.
EVEN_ARITHMETIC_FOR_TAILS: dict[int, dict[str, Any]] = {
    5: {"llr_step": 0.55, "channel_limit": 9, "largest_reply": 19, "corrections": (6, 4, 3)},
    6: EVEN_ARITHMETIC[6]
    | {"llr_step": 0.3, "channel_limit": 17, "corrections": exact_corrections(0.3)},
}
# The default `message_scale` where each column has a block of at least this many shifts, as in the
# codes from finite geometries. There one wrong bit misleads a set of bits that is nearly a
# codeword. Scaled messages (normalized belief propagation) keep those from confirming each other.
SCALE_BY_SHIFTS = {0: 1.0, 5: 0.6, 8: 0.4}
# The newest version of each part that decides a design's bits and clocks. A released version never
# changes. A design.json or a project that names none has version 1.
LATEST_VERSIONS = {
    "scheduler_version": 2,
    "stopping_version": 2,
    "arithmetic_version": 2,
    "ports_version": 2,
}


def _version_option(name: str, help: str) -> Any:
    return option(LATEST_VERSIONS[name], help, absent=1)


@dataclass(frozen=True)
class LayeredParameters(Parameters):
    arch = "layered"
    summary = "layered belief propagation in block RAM, for long quasi-cyclic codes"
    takes = frozenset({"codes", "priors", "syndromes", "soft_output", "nr"})
    always_listed = (
        *("parallel", "iterations", "message_bits", "llr_step", "channel_limit", "largest_reply"),
        *("corrections", *LATEST_VERSIONS),
    )

    parallel: int = option(
        USUAL_PARALLEL,
        "checks updated at once; a code uses its largest divisor of Z up to this",
        from_code=True,
    )
    iterations: int = option(20, "most iterations for a frame")
    message_bits: int = option(5, "bits of each message, 5 or 6")
    llr_step: float = option(0.43, "the LLR of one step of a message", from_code=True)
    channel_limit: int = option(15, "steps at which the channel saturates", from_code=True)
    largest_reply: int = option(
        28, "steps that a check sends when all its other inputs are saturated", from_code=True
    )
    corrections: Numbers = table_option(
        "the check rule's ln(1 + exp(-x)) at 0, 1, ... steps, in quarters of a step"
    )
    message_scale: float = option(
        1.0, "the factor by which a check scales its messages", from_code=True, absent=1.0
    )
    reorder: bool = option(True, "order the layers for the fewest idle clocks", from_code=True)
    scheduler_version: int = _version_option(
        "scheduler_version",
        "version of the scheduler: with --no-reorder, 1 stores an instruction for each clock, and "
        "2 for each block",
    )
    stopping_version: int = _version_option(
        "stopping_version",
        "version of the stopping rule: 1 ends a frame after a whole pass without a change, and 2 "
        "after any layer update",
    )
    arithmetic_version: int = _version_option(
        "arithmetic_version",
        "version of the messages' levels: 1 spaces them evenly, and 2 spreads the high ones out",
    )
    ports_version: int = _version_option(
        "ports_version",
        "version of the ports: 1 moves DVB-S2's parity bits, syndromes and parts of blocks one bit "
        "a clock, and 2 at full width",
    )

    def __post_init__(self) -> None:
        for name, latest in LATEST_VERSIONS.items():
            _require_version(name, getattr(self, name), latest)
        require_integer("parallel", self.parallel, 1, MAX_PARALLEL)
        require_integer("iterations", self.iterations, 0, MAX_ITERATIONS)
        require_integer("message_bits", self.message_bits, min(ARITHMETIC), max(ARITHMETIC))
        for name, lowest, highest in ("llr_step", 0.125, 2), ("message_scale", 0.25, 1):
            value = getattr(self, name)
            if type(value) not in (int, float) or not lowest <= value <= highest:
                raise InputError(
                    f"{name} must be a number from {lowest} to {highest}, not {value!r}"
                )
            object.__setattr__(self, name, float(value))
        require_integer("channel_limit", self.channel_limit, 1, self.largest_message)
        top = self.largest_message
        require_integer("largest_reply", self.largest_reply, top, 2 * top + 1)
        if not isinstance(self.corrections, tuple) or len(self.corrections) > MAX_CORRECTION:
            raise InputError(f"corrections must be a list of at most {MAX_CORRECTION} numbers")
        for correction in self.corrections:
            require_integer("each of the corrections", correction, 0, MAX_CORRECTION)
        if any(later > earlier for earlier, later in pairwise(self.corrections)):
            raise InputError(f"corrections must not rise, as {list(self.corrections)} do")
        require_switch("reorder", self.reorder)

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        matrix = find_base_matrix(code)
        if matrix.size == 1 and options.get("parallel") != 1:
            note(
                f"{code.name} is not quasi-cyclic in this order of its rows and columns, so "
                "layered updates one check at a time"
            )
        return cls._filled_in([matrix], options)

    @classmethod
    def for_codes(cls, codes: CodeSet, **options: Any) -> Self:
        matrices = list(dict.fromkeys(member.matrix for member in codes.members))
        # Codes that are the first rows of one matrix share a program, if it keeps their order.
        return cls._filled_in(matrices, {"reorder": len(matrices) == len(codes)} | options)

    @classmethod
    def _filled_in(cls, matrices: list[BaseMatrix], options: dict[str, Any]) -> Self:
        bits = options.get("message_bits", cls.message_bits)
        require_integer("message_bits", bits, min(ARITHMETIC), max(ARITHMETIC))
        arithmetic = ARITHMETIC
        if options.get("arithmetic_version") == 1:
            tails = all(map(_has_tails, matrices))
            arithmetic = EVEN_ARITHMETIC_FOR_TAILS if tails else EVEN_ARITHMETIC
        defaults: dict[str, Any] = {"parallel": _usual_parallel(matrices), **arithmetic[bits]}
        if arithmetic is ARITHMETIC:
            defaults["message_scale"] = max(map(_usual_scale, matrices))
        params = cls(**defaults | options)
        sizes = {matrix.size for matrix in matrices}
        if max(sizes) > 1 and (reason := params.why_fewer_units(sizes)):
            note(reason)
        return params

    def why_fewer_units(self, sizes: Collection[int]) -> str | None:
        """A sentence of explanation, if codes with these values of Z get under P check units."""
        built, larger = useful_parallel(sizes, self.parallel)
        if built == self.parallel:
            return None
        whose = f"Z = {max(sizes)}" if len(sizes) == 1 else "some code's Z"
        advice = f"the largest useful value is {built}"
        if larger and larger <= MAX_PARALLEL:
            advice = f"the nearest useful values are {built} and {larger}"
        return (
            f"--parallel {self.parallel} builds {built} check unit{'s' * (built > 1)}, "
            f"as their number must divide {whose}; {advice}"
        )

    def engine(self, design: "Design") -> Engine:
        from mbsd_hw.architectures.layered.engine import LayeredEngine

        return LayeredEngine(design)

    @property
    def stops_within_pass(self) -> bool:
        return self.stopping_version >= 2

    @property
    def largest_message(self) -> int:
        return (1 << (self.message_bits - 1)) - 1

    @property
    def posterior_bits(self) -> int:
        return self.message_bits + POSTERIOR_EXTRA_BITS

    @property
    def levels(self) -> tuple[int, ...]:
        return LEVELS[self.arithmetic_version, self.message_bits]

    @cached_property
    def level_of(self) -> NDArray[np.int64]:
        """The level of each magnitude in steps, as far as the top level's bits can count."""
        magnitudes = np.arange(1 << self.levels[-1].bit_length())
        return np.searchsorted(self.levels, magnitudes, "right") - 1

    @cached_property
    def message_steps(self) -> NDArray[np.int64]:
        """The steps that a message of each level adds to a posterior."""
        steps = np.minimum([*self.levels[:-1], self.largest_reply], self.largest_reply)
        return np.floor(steps * self.message_scale + 0.5).astype(np.int64)

    @cached_property
    def box_plus(self) -> NDArray[np.int64]:
        return box_plus_table(self.levels, self.corrections)

    @cached_property
    def soft_values(self) -> NDArray[np.int8]:
        """The soft output for each posterior, indexed by the signed steps or by their bits."""
        half = 1 << (self.posterior_bits - 1)
        return soft_output(np.r_[0:half, -half:0] * self.llr_step)

    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        return self.prior_word(soft / STEPS_PER_UNIT)

    def prior_word(self, llrs: NDArray[np.float64]) -> NDArray[np.int64]:
        """The nearest step. Ties go away from zero, so that no weak value becomes an erasure."""
        steps = np.minimum(np.floor(np.abs(llrs) / self.llr_step + 0.5), self.channel_limit)
        return (np.sign(llrs) * steps).astype(np.int64)

    def step(self, rng: np.random.Generator) -> dict[str, Any]:
        """A move of the arithmetic alone, as the other options set the circuit's size and speed."""
        name = str(rng.choice(list(ARITHMETIC[self.message_bits])))
        if name == "corrections":
            moved = nudged((*self.corrections, 0), rng)
            return {name: tuple(sorted(filter(None, moved), reverse=True))}
        if name != "llr_step":
            return {name: getattr(self, name) + int(rng.choice((-1, 1)))}
        return {name: nudged(getattr(self, name), rng)}


def _require_version(name: str, version: object, latest: int) -> None:
    if type(version) is int and version > latest:
        raise InputError(
            f"{name} {version} is unknown to this release, whose newest is {latest}; "
            "upgrade mbsd_hw"
        )
    require_integer(name, version, 1, latest)


def _has_tails(matrix: BaseMatrix) -> bool:
    """Whether more than a few checks have both a bit of degree 1 and one of degree 2."""
    degrees = Counter(block.column for block in matrix.blocks)
    ones, twos = ({b.row for b in matrix.blocks if degrees[b.column] == d} for d in (1, 2))
    return len(ones & twos) * matrix.size >= matrix.n / 100


def _usual_scale(matrix: BaseMatrix) -> float:
    most_shifts = [0] * matrix.columns
    for (_, column), shifts in Counter((b.row, b.column) for b in matrix.blocks).items():
        most_shifts[column] = max(most_shifts[column], shifts)
    return min(scale for shifts, scale in SCALE_BY_SHIFTS.items() if min(most_shifts) >= shifts)


def _usual_parallel(matrices: list[BaseMatrix]) -> int:
    def reads(parallel: int) -> int:
        return sum(len(m.blocks) * m.size // units_for(m.size, parallel) for m in matrices)

    size = max(matrix.size for matrix in matrices)
    divisors = [units for units in range(1, min(size, MAX_PARALLEL) + 1) if size % units == 0]
    nearest = min(divisors, key=lambda units: abs(math.log(units / USUAL_PARALLEL)))
    enough = (p for p in divisors if p >= nearest and reads(p) <= USUAL_PROGRAM_READS)
    return next(enough, nearest)


PARAMETERS = LayeredParameters
