"""What every stage has: its two streams, and the layouts of what they carry."""

from typing import Any, NamedTuple

from amaranth.hdl import Const, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.gateware.parts import Part


class Chunks(NamedTuple):
    """The format of a stream whose packets are strings of bits, cut into chunks.

    A chunk has up to `bits` bits, the earliest in bit 0. Its length is always a multiple of
    `granule` bits.
    """

    bits: int
    granule: int
    # The width of a tag, which goes with the packet and which stages pass on without reading.
    tag_bits: int
    # Whether each packet is a single chunk, or was cut from one, with zeros after its last bit.
    is_packed: bool = False

    @property
    def granules(self) -> int:
        return self.bits // self.granule

    @property
    def layout(self) -> data.StructLayout:
        """A chunk's fields. `count` is its length in granules; it has no bits if always 1."""
        count_bits = self.granules.bit_length() if self.granules > 1 else 0
        return data.StructLayout(
            {"data": self.bits, "count": count_bits, "last": 1, "tag": self.tag_bits}
        )

    def length(self, chunk: Any, granule: int) -> Value:
        """A chunk's length in units of `granule`, which divides this format's own."""
        ratio = self.granule // granule
        if self.granules == 1:
            return Const(ratio)
        count = chunk.count if ratio == 1 else chunk.count * ratio
        return count[: (self.bits // granule).bit_length()]


class Stage(Part):
    """A part with an input stream `sink` and an output stream `source` (`lib.stream`)."""

    resets = True

    def __init__(self, sink: Any, source: Any, **more_ports: Member) -> None:
        streams = {"sink": In(stream.Signature(sink)), "source": Out(stream.Signature(source))}
        super().__init__(streams | more_ports)

    def offer(self, **fields: Any) -> list[Any]:
        """The statements that drive the fields of the source's payload."""
        return [self.source.payload[name].eq(value) for name, value in fields.items()]
