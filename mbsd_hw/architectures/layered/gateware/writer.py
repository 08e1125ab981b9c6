"""The back of the pipeline: the order and the timing of a group's writes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import later
from mbsd_hw.architectures.layered.pipeline import BUFFER_STAGE, MESSAGE_STAGE, WRITE_STAGE
from mbsd_hw.architectures.layered.program import BANK_BITS
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, register

# The stage of the writer's own counters, which address the buffer.
COUNTER_STAGE = BUFFER_STAGE + 1


class Writer(Part):
    """After a group's last read, the writer counts through the group's ranks, one a clock.

    A number after a port's name is its stage. `first9` marks a layer update's first word,
    `ends_update10` its last, and `ends_pass10` the last word of a pass.
    """

    module_name = "writer"

    def __init__(self, rank_bits: int, message_bits: int) -> None:
        super().__init__(
            {
                "run": In(1),
                "last4": In(1),
                "final4": In(1),
                "frozen4": In(1),
                "last_rank4": In(rank_bits),
                "message_base4": In(message_bits),
                "filling_bank4": Out(BANK_BITS),
                "slot5": Out(rank_bits + BANK_BITS),
                "rank7": Out(rank_bits),
                "discard8": In(1),
                "write8": Out(1),
                "first9": Out(1),
                "message_address9": Out(message_bits),
                "discarded10": Out(1),
                "ends_update10": Out(1),
                "ends_pass10": Out(1),
                "frozen10": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rank, last_rank = (register(len(self.rank7), name) for name in ("rank", "last_rank"))
        address = register(len(self.message_base4), "message_address")
        bank, filling = register(BANK_BITS, "bank"), self.filling_bank4
        writing, final, frozen = (register(1, name) for name in ("writing", "final", "frozen"))
        ends = named(m, rank == last_rank, "ends_group")
        m.d.sync += [
            writing.eq(self.run & (self.last4 | (writing & ~ends))),
            rank.eq(Mux(self.last4, 0, rank + 1)),
            address.eq(Mux(self.last4, self.message_base4, address + 1)),
        ]
        with m.If(self.last4):
            m.d.sync += [last_rank.eq(self.last_rank4), bank.eq(filling), filling.eq(filling + 1)]
            m.d.sync += [final.eq(self.final4), frozen.eq(self.frozen4)]
        with m.If(~self.run):
            m.d.sync += filling.eq(0)

        def carried(flag: Value, name: str, start: int, end: int) -> Value:
            """A flag of stage `start` in stage `end`. A clock without `run` clears every stage."""
            for stage in range(start + 1, end + 1):
                flag = delayed(m, flag & self.run, f"{name}{stage}")
            return flag

        before_write, after_write = WRITE_STAGE - 1, WRITE_STAGE + 1
        valid = carried(writing, "valid", COUNTER_STAGE, before_write)
        discarded = carried(valid & self.discard8, "unwritten", before_write, after_write)
        ends_update = carried(writing & ends, "last_word", COUNTER_STAGE, after_write)
        in_final = later(m, final, "late_final", after_write - COUNTER_STAGE)
        m.d.comb += [
            self.slot5.eq(Cat(rank, bank)),
            self.rank7.eq(later(m, rank, "late_rank", MESSAGE_STAGE - COUNTER_STAGE)),
            self.write8.eq(valid & self.run & ~self.discard8),
            self.first9.eq(later(m, self.last4, "first_word", WRITE_STAGE - BUFFER_STAGE)),
            self.message_address9.eq(
                later(m, address, "late_address", WRITE_STAGE - COUNTER_STAGE)
            ),
            self.discarded10.eq(discarded),
            self.ends_update10.eq(ends_update),
            self.ends_pass10.eq(ends_update & in_final),
            self.frozen10.eq(later(m, frozen, "late_frozen", after_write - COUNTER_STAGE)),
        ]
        return m
