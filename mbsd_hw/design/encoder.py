"""The design of an encoder, and what others need to know of the core between its ports."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet, Member
from mbsd_hw.design.base import BaseDesign, Size, code_and_set, codes_name, plain
from mbsd_hw.design.frames import EncoderFrames, FrameFormat
from mbsd_hw.design.identifiers import identifier_from, require_identifier, require_unreserved
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.design.records import Records
from mbsd_hw.design.stored import FORMAT_VERSION, stored_codes
from mbsd_hw.errors import InputError

# Each method is a folder of `encoders`, whose `core.py` gives CORE and `gateware.py` `add_core`.
METHODS = ("program", "generator")
ENCODER_HELP = {
    "lanes": "message bits, and bits sent, in each beat",
    "method": "how to encode: a program of rotations and XORs, or the generator matrix in logic",
    "parallel": "bits of a block that the program rotates in a clock",
    "wrapper": "add a second top: dma for a DMA engine, or nr for the code blocks of 5G NR",
}
DEFAULT_LANES = 8
MAX_LANES = MAX_PARALLEL = 1024
# With more `parity_entries`, a generator in logic takes hours to synthesize, and fits few chips.
MAX_GENERATOR_ENTRIES = 1 << 22
# The version of the way in which programs are made. A stored design keeps its clocks.
SCHEDULE_VERSION = 1


class Catalogue(NamedTuple):
    """What the input port looks up for each packet. Codes of one group have one message length."""

    # A record for each code. Its field `group` is an index into `groups` and `message_bits`.
    codes: Records
    groups: Records
    message_bits: tuple[int, ...]


class EncoderCore(ABC):
    """One design's tables, timing and size. All timing is that of the plain top without stalls."""

    # Describes the method in a few words.
    summary: ClassVar[str]
    # The blocks between the ports, for a diagram.
    steps: ClassVar[tuple[str, ...]]
    catalogue: Catalogue

    def __init__(self, design: "EncoderDesign") -> None:
        self.design = design

    @staticmethod
    @abstractmethod
    def chosen_parallel(members: Sequence[Member], lanes: int, asked: int | None) -> int | None:
        """The value of the option `parallel`, from the one that was asked for, if any."""

    @abstractmethod
    def busy_clocks(self, number: int) -> dict[str, int]:
        """The clocks that a frame of a code takes in each of the steps that overlap."""

    @abstractmethod
    def size(self) -> Size:
        """An estimate of the plain top's size, without synthesis."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """What was built, as rows for the datasheet."""

    def concerns(self) -> list[str]:
        """Reasons why this encoder may disappoint its user, a sentence each."""
        return []


@dataclass(frozen=True)
class EncoderDesign(BaseDesign):
    """One encoder. Its output is what `mbsd encode` gives for the same code."""

    product = "encoder"

    code: Code
    codes: CodeSet | None
    name: str
    lanes: int
    method: str
    # None for a method that has no such option.
    parallel: int | None
    wrapper: str | None

    def __post_init__(self) -> None:
        require_identifier(self.name)
        self._require_wrapper()

    @classmethod
    def create(
        cls,
        code: Any,
        *,
        name: str | None = None,
        lanes: int = DEFAULT_LANES,
        method: str | None = None,
        parallel: int | None = None,
        wrapper: str | None = None,
        **others: Any,
    ) -> Self:
        """Design an encoder for `code`: a `Code`, a matrix, a file, a name or a `CodeSet`."""
        if others:
            raise InputError(
                f"an encoder has no option {min(others)!r}; it has {', '.join(ENCODER_HELP)}"
            )
        code, codes = code_and_set(code)
        members, lanes, parallel = _members(code, codes), plain(lanes), plain(parallel)
        require_integer("lanes", lanes, 1, MAX_LANES)
        if parallel is not None:
            require_integer("parallel", parallel, 1, MAX_PARALLEL)
        if method is None:
            suits = _method("generator", "core").is_better_than_program(members)
            method = "generator" if suits else "program"
        elif method not in METHODS:
            raise InputError(f"method must be {' or '.join(METHODS)}, not {method!r}")
        parallel = _method(method, "core").CORE.chosen_parallel(members, lanes, parallel)
        if name is None:
            name = identifier_from(f"encoder_{codes_name(code, codes)}")
        else:
            require_unreserved(name)
        return cls(
            code, codes, name, lanes, method, parallel, None if wrapper == "none" else wrapper
        )

    @cached_property
    def core(self) -> EncoderCore:
        return _method(self.method, "core").CORE(self)

    @property
    def gateware(self) -> ModuleType:
        return _method(self.method, "gateware")

    def clocks_per_frame(self, code: str | int | None = None) -> int:
        """The clocks from frame to frame without stalls, for `code` or else the longest code."""
        number = self.longest if code is None else self.code_number(code)
        return max(self.core.busy_clocks(number).values())

    @property
    def title(self) -> str:
        return "LDPC encoder"

    @property
    def drops_excess(self) -> bool:
        return True

    def frame_format(self, number: int | None = None) -> FrameFormat:
        member = self.members[self.longest if number is None else number]
        return EncoderFrames(len(member.information_positions), member.sent)

    def size(self) -> Size:
        return self.core.size()

    def settings(self) -> dict[str, Any]:
        """The keywords that make this design again in `create`."""
        return {key: getattr(self, key) for key in ("name", *ENCODER_HELP)}

    def to_dict(self) -> dict[str, Any]:
        versions = {"format_version": FORMAT_VERSION, "schedule_version": SCHEDULE_VERSION}
        return {**versions, "product": self.product, **self.settings(), **self._stored_codes()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        code = stored_codes(saved, ("schedule_version", "product", "name", *ENCODER_HELP))
        if saved["schedule_version"] != SCHEDULE_VERSION:
            raise InputError(
                f"schedule version {saved['schedule_version']!r:.40} is unknown to this release; "
                "upgrade mbsd_hw"
            )
        created = cls.create(code, **{key: saved[key] for key in ENCODER_HELP})
        return replace(created, name=saved["name"])


def parity_entries(members: Sequence[Member]) -> int:
    """The message bits times the parity bits, summed over the codes."""
    message_bits = (len(member.information_positions) for member in members)
    return sum(k * (member.n - k) for k, member in zip(message_bits, members, strict=True))


def _method(method: str, module: str) -> ModuleType:
    return import_module(f"mbsd_hw.encoders.{method}.{module}")


def _members(code: Code, codes: CodeSet | None) -> tuple[Member, ...]:
    if code.priors:
        raise InputError(
            f"{code.name} is an error model with fixed priors, which has no message to encode"
        )
    members = (Member.of(code),) if codes is None else codes.members
    for member in members:
        if not len(member.information_positions):
            raise InputError(
                f"{member.name} has no information bits, so there is nothing to encode"
            )
    return members
