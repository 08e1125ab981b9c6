"""What the design of every product has: its codes, its ports' width, a hash and a file."""

import hashlib
import json
from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet, Member
from mbsd_hw.design.frames import FrameFormat
from mbsd_hw.design.nr import MAX_NR_LANES, NrCatalogue
from mbsd_hw.errors import InputError

WRAPPERS = ("dma", "nr")
# Up to this size, a memory takes a smaller share of an FPGA in logic than in a block RAM.
MAX_TINY_MEMORY_BITS = 256


class Size(NamedTuple):
    """An estimate, in four-input LUTs and flip-flops, and each RAM or ROM as (depth, width)."""

    luts: float
    ffs: float
    memories: tuple[tuple[int, int], ...] = ()


class BaseDesign(ABC):
    """A frozen dataclass that determines one piece of hardware, and is saved as `design.json`.

    With several `codes`, `code` is the longest of them.
    """

    # The kind of hardware, such as "decoder", which also names its module in `products`.
    product: ClassVar[str]
    code: Code
    codes: CodeSet | None
    name: str
    lanes: int
    wrapper: str | None

    @property
    @abstractmethod
    def title(self) -> str:
        """What the hardware is, such as "LDPC decoder (mbsd)"."""

    @property
    @abstractmethod
    def drops_excess(self) -> bool:
        """Whether a long packet is dropped from the end of its frame up to its `tlast`."""

    @abstractmethod
    def frame_format(self, number: int | None = None) -> FrameFormat:
        """What the frames of the code with this number hold, or else those of `code`."""

    @abstractmethod
    def size(self) -> Size:
        """An estimate of the plain top's size, without synthesis."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The keywords that make this design again in its class's `create`."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The content of `design.json`."""

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out all that is cached."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}  # type: ignore[arg-type]

    @property
    def code_number_bits(self) -> int:
        """The width of `s_axis_tdest`, or 0 for a design without that port."""
        return 0 if self.codes is None else max((len(self.codes) - 1).bit_length(), 1)

    def code_number(self, code: str | int) -> int:
        """The number of one of `codes`, from its name or its number."""
        if self.codes is None:
            raise InputError(f"{self.name} has one code, so there is none to select")
        return self.codes.number(code)

    def code_of(self, number: int) -> Code:
        return self.code if self.codes is None else self.codes.code(number)

    @property
    def longest(self) -> int:
        """The number of `code`. A design's only code has the number 0."""
        return 0 if self.codes is None else self.codes.longest

    def _require_wrapper(self) -> None:
        if self.wrapper not in (None, *WRAPPERS):
            raise InputError(f"wrapper must be {', '.join(WRAPPERS)} or none, not {self.wrapper!r}")
        if self.wrapper == "nr":
            self.nr_catalogue  # noqa: B018

    def widest_lanes(self, most: int) -> int:
        """The most lanes, up to `most`, that the design's wrapper allows."""
        return min(1 << most.bit_length() - 1, MAX_NR_LANES) if self.wrapper == "nr" else most

    @cached_property
    def members(self) -> tuple[Member, ...]:
        """The codes by their numbers. A design's only code has the number 0."""
        return (Member.of(self.code),) if self.codes is None else self.codes.members

    @cached_property
    def nr_catalogue(self) -> NrCatalogue:
        """The codes as `--wrapper nr` finds them. Other codes than NR's raise `InputError`."""
        return NrCatalogue(self.members, self.lanes)

    def _stored_codes(self) -> dict[str, Any]:
        if self.codes is None:
            return {"code": self.code.to_dict()}
        return {"codes": self.codes.to_dict()}

    def to_json(self) -> str:
        entries = (f" {json.dumps(k)}: {json.dumps(v)}" for k, v in self.to_dict().items())
        return "{\n" + ",\n".join(entries) + "\n}\n"

    def hashed_content(self) -> dict[str, Any]:
        """The part of `to_dict` that affects behaviour. Names are left out."""
        content = self.to_dict()
        del content["name"]
        content.get("code", {}).pop("name", None)
        content.get("codes", {}).pop("names", None)
        return content

    @cached_property
    def digest(self) -> str:
        """SHA-256, in hex, of the `hashed_content`."""
        return hashlib.sha256(
            json.dumps(self.hashed_content(), sort_keys=True).encode()
        ).hexdigest()


def code_and_set(source: Any) -> tuple[Code, CodeSet | None]:
    """A design's `code` and `codes`, from a `Code`, a matrix, a file, a name or a `CodeSet`."""
    if isinstance(source, CodeSet):
        return source.code(source.longest), source
    if isinstance(source, Code):
        return source, None
    from mbsd_hw.codes import load_code

    return load_code(source), None


def codes_name(code: Code, codes: CodeSet | None) -> str:
    """A code's name; or how many codes there are, after their family's name if they have one."""
    if codes is None:
        return code.name
    families = {name.partition("-")[0] for name in codes.names}
    return f"{families.pop() if len(families) == 1 else ''}_{len(codes)}_codes"


def plain(value: Any) -> Any:
    """NumPy scalars, as a sweep over an array gives them, become Python's own."""
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(plain, value))
    return value.item() if isinstance(value, np.generic) else value
