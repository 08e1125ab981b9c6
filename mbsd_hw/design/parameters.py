"""What an architecture must say about itself."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.answers import AnswerRule
from mbsd_hw.design.engine import Engine
from mbsd_hw.design.soft import quantize
from mbsd_hw.errors import InputError

if TYPE_CHECKING:
    from mbsd_hw.codes.code_set import CodeSet
    from mbsd_hw.design.design import Design

# The clock count has 24 bits in m_axis_tuser.
MAX_CLOCKS = 2**24 - 1
# The type of an option that is a table. Its flag takes the numbers with commas between them.
Numbers = tuple[int, ...]
# A search leaves these alone: the user's deadline, and what sets the clock rate.
UNTUNED = ("max_clocks", "iterations", "stop_clocks")


def option(default: Any, help: str, *, from_code: bool = False, absent: Any = None) -> Any:
    """A field that is also a command-line flag. Its type is int, float, bool or `Numbers`.

    `from_code` says that `for_code` chooses the default. An option that is added to a released
    architecture needs `absent`: the value that keeps the earlier behaviour. design.json leaves
    that value out, so a stored design keeps its hash.
    """
    return field(default=default, metadata={"help": help, "from_code": from_code, "absent": absent})


def table_option(help: str) -> Any:
    """An option of type `Numbers`, which `for_code` fills in."""
    return option((), help, from_code=True)


def require_integer(name: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, int) or isinstance(value, bool) or not lowest <= value <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def require_switch(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")


def require_power_of_two(name: str, value: object, lowest: int, highest: int) -> None:
    rule = f"{name} must be a power of two from {lowest} to {highest}, not {value!r}"
    if not isinstance(value, int) or isinstance(value, bool):
        raise InputError(rule)
    if not lowest <= value <= highest:
        raise InputError(f"{rule}; the nearest is {min(max(value, lowest), highest)}")
    if value & (value - 1):
        above = 1 << value.bit_length()
        raise InputError(f"{rule}; the nearest are {above // 2} and {above}")


@dataclass(frozen=True, kw_only=True)
class Parameters(ABC):
    """An architecture's options, all resolved. Every field is an `option`, saved in design.json.

    `__post_init__` raises `InputError` for a bad value.
    """

    arch: ClassVar[str]
    summary: ClassVar[str]
    # The scale of the channel samples that the decoder wants, or None for true LLRs.
    default_nds: ClassVar[float | None] = None
    # The keys of `features.FEATURES` that the architecture has.
    takes: ClassVar[frozenset[str]] = frozenset()
    # The options that a datasheet lists even at their defaults, however many others there are.
    always_listed: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def engine(self, design: "Design") -> Engine:
        """Make the engine of a design that has these parameters."""

    @staticmethod
    def core_code(code: Code) -> Code:
        """What the architecture sees of a design's code: here, in its models and in gateware."""
        return code

    @classmethod
    def for_code(cls, code: Code, **options: Any) -> Self:
        """Fill in what `options` leaves out. Override where a default follows from the code."""
        return cls(**options)

    @classmethod
    def for_codes(cls, codes: "CodeSet", **options: Any) -> Self:
        """Fill in what `options` leaves out, for a core with several codes."""
        return cls.for_code(codes.code(codes.longest), **options)

    def for_true_llrs(self, code: Code, options: dict[str, Any]) -> Self:
        """The defaults under `--nds off`, where they differ. The `options` given must stay."""
        return self

    @classmethod
    def absent_options(cls) -> dict[str, Any]:
        """What the options that a design.json may leave out stand for."""
        values = {entry.name: entry.metadata["absent"] for entry in fields(cls)}
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def first_versions(cls) -> dict[str, Any]:
        """The options named `*_version`, with the values of designs from before they existed."""
        absent = cls.absent_options()
        return {name: value for name, value in absent.items() if name.endswith("_version")}

    def options(self) -> dict[str, Any]:
        return asdict(self)

    def chosen_options(self, code: Code) -> dict[str, Any]:
        """The options that `for_code` must be given to make these.

        A table may follow from another.
        """
        values, usual = self.options(), self.for_code(code).options()
        free = [entry.name for entry in fields(self) if not entry.metadata["from_code"]]
        given = {name: values[name] for name in free if values[name] != usual[name]}
        with suppress(InputError):
            usual = self.for_code(code, **given).options()
        return {name: v for name, v in values.items() if name in given or v != usual[name]}

    def stored_options(self) -> dict[str, Any]:
        absent = self.absent_options()
        return {name: value for name, value in self.options().items() if value != absent.get(name)}

    @property
    def answer_rule(self) -> AnswerRule | None:
        """The rule of `--answers`, or None for a decoder that stops at its first answer.

        A core with a rule must have the input `restart`.
        """
        return None

    def default_scale(self, code: Code) -> float | None:
        """The design's `nds` unless the user gives one. Override where it follows from the code."""
        return self.default_nds

    @abstractmethod
    def channel_word(self, soft: NDArray[np.int64]) -> NDArray[np.int64]:
        """What the decoder keeps of soft values from -128 to 127. It may be signed."""

    def prior_word(self, llrs: NDArray[np.float64]) -> NDArray[np.int64]:
        """The channel word of a fixed prior p, given its log-likelihood ratio ln((1 - p) / p)."""
        return self.channel_word(quantize(llrs).astype(np.int64))

    def concerns(self, code: Code) -> list[str]:
        """Reasons why this decoder will do badly on `code`, a sentence each."""
        return []

    def neighbour(self, rng: np.random.Generator) -> Self:
        """Valid options a small step away, for `mbsd tune`. Unchanged if no step is valid."""
        for _ in range(100):
            with suppress(InputError):
                if (moved := replace(self, **self.step(rng))) != self:
                    return moved
        return self

    def step(self, rng: np.random.Generator) -> dict[str, Any]:
        """Options to change, which may be invalid. Override where some must move together."""
        names = [name for name in self.options() if name not in UNTUNED]
        name = names[rng.integers(len(names))]
        return {name: nudged(getattr(self, name), rng)}


def nudged(value: Any, rng: np.random.Generator) -> Any:
    """An option's value, or one entry of a table, a little higher or lower."""
    way = int(rng.choice((-1, 1)))
    if isinstance(value, tuple):
        at = rng.integers(len(value))
        return (*value[:at], value[at] + way, *value[at + 1 :])
    if isinstance(value, bool):
        return not value
    if isinstance(value, float):
        return float(f"{value * rng.uniform(1.03, 1.3) ** way:.3g}")
    return value + way if value < 16 and rng.random() < 0.7 else int(value * 2.0**way)
