"""The plan of one code block, and the parts that work from a plan."""

from typing import Any, ClassVar

from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.gateware.parts import Part, Placed, Schematic
from mbsd_hw.link.code_block import BITS_PER_SYMBOL, HARQ_HEADER
from mbsd_hw.link.descriptor import DESCRIPTOR

# The longest circular buffer has 66 × 384 positions.
POSITION_BITS = 15
ROW_BITS = HARQ_HEADER.widths["rows"]
# The most bits of a symbol, and so the most rows of the interleaver.
INTERLEAVER_ROWS = max(BITS_PER_SYMBOL)
# The descriptor's fields that a plan repeats.
COPIED = "z", "has_crc", "harq_in", "harq_out", "max_iterations", "sent_bits", "tag"
PLAN_WIDTHS = {
    # A block is *void* if its descriptor is invalid. The fields that are worked out from the
    # descriptor then mean nothing.
    "is_void": 1,
    **{name: DESCRIPTOR.widths[name] for name in COPIED},
    # One bit for each of `BITS_PER_SYMBOL`.
    "modulation": len(BITS_PER_SYMBOL),
    # B, and B without the CRC.
    "block_bits": 14,
    "message_bits": 14,
    # The circular buffer has message bits, then filler bits, then parity bits up to Ncb.
    "filler_start": POSITION_BITS,
    "parity_start": POSITION_BITS,
    "parity_bits": POSITION_BITS,
    "buffer_bits": POSITION_BITS,
    # The *ring* is the circular buffer without the filler bits. The interleaver's first row starts
    # at `ring_start`, and each further row `row_step` later.
    "ring_bits": POSITION_BITS,
    "ring_start": POSITION_BITS,
    "row_step": POSITION_BITS,
    # The block rows and the number of the shortest code that serves, and the rows of the longest.
    "rows": ROW_BITS,
    "code_number": 13,
    "most_rows": ROW_BITS,
}


def plan_layout(fields: tuple[str, ...]) -> data.StructLayout:
    return data.StructLayout({name: PLAN_WIDTHS[name] for name in PLAN_WIDTHS if name in fields})


def stream_in(payload: Any) -> Member:
    return In(stream.Signature(payload))


def stream_out(payload: Any) -> Member:
    return Out(stream.Signature(payload))


class PlannedPart(Part):
    """A part with an input for each field of the plan that it `needs`.

    The input `run` is high while one block's plan is on those inputs, and low for at least one
    clock between two blocks. A clock without `run` makes the part forget its block.
    """

    resets = True
    needs: ClassVar[tuple[str, ...]]

    def __init__(self, ports: dict[str, Member]) -> None:
        plan = {name: In(PLAN_WIDTHS[name]) for name in self.needs}
        super().__init__({"run": In(1), **plan, **ports})

    @classmethod
    def place(cls, parts: Schematic, run: Any, plan: Any, *args: Any) -> Placed:
        """Place this part, and connect `run` and the fields of `plan` that it needs.

        `plan` has the fields as attributes, and `args` go to the constructor.
        """
        fields = {name: getattr(plan, name) for name in cls.needs}
        label = cls.module_name.removeprefix("port_nr_")
        return parts.place(label, cls, *args).connect(run=run, **fields)
