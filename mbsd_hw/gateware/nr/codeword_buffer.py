"""The encoder's circular buffer."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.nr.selector import access_layout
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline
from mbsd_hw.gateware.stages.cutter import beat_layout
from mbsd_hw.gateware.stages.stage import Stage


class CodewordBuffer(Stage):
    """Holds two codewords from the sink, and reads the older one as the `accesses` ask.

    The source gives a chunk for each access that ends one, while `run` is high. `has_codeword` says
    that the older codeword is whole, and `discard` frees its half of the RAM. Even and odd words
    have a RAM each, so that one access can start at any bit.
    """

    module_name = "port_nr_codewords"

    def __init__(self, lanes: int, buffer_values: int) -> None:
        self.lanes, self.lane_bits = lanes, (lanes - 1).bit_length()
        self.pair_bits = max((buffer_values - 1).bit_length() - self.lane_bits - 1, 1)
        super().__init__(
            beat_layout(lanes),
            beat_layout(lanes),
            accesses=In(stream.Signature(access_layout(lanes))),
            run=In(1),
            has_codeword=Out(1),
            discard=In(1),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source, lanes = Schematic(m, platform), self.sink, self.source, self.lanes
        is_full = Signal(2)
        written_half = Signal()
        read_half = Signal()
        written_word = Signal(self.pair_bits + 1)
        writes = named(m, sink.valid & sink.ready, "writes")
        completes = named(m, writes & sink.payload.last, "completes")
        advance = named(m, ~source.valid | source.ready | ~self.run, "advance")
        m.d.comb += [
            sink.ready.eq(~Mux(written_half, is_full[1], is_full[0])),
            self.has_codeword.eq(Mux(read_half, is_full[1], is_full[0])),
            self.accesses.ready.eq(advance),
        ]
        with m.If(writes):
            m.d.sync += written_word.eq(Mux(completes, 0, written_word + 1))
        m.d.sync += [
            written_half.eq(written_half ^ completes),
            read_half.eq(read_half ^ self.discard),
            is_full.eq((is_full | completes << written_half) & ~(self.discard << read_half)),
        ]

        access = self.accesses.payload
        pipe = Pipeline(m, self.accesses.valid & self.run, advance)
        word = access.position[self.lane_bits :][: self.pair_bits + 1]
        pipe.update({"mask": access.mask, "ends_chunk": access.ends_chunk})
        pipe["first_bit"] = access.position[: self.lane_bits + 1]
        rams = [
            parts.place(name, Ram, 2 << self.pair_bits, lanes).connect(
                write=writes & (written_word[0] == is_odd),
                write_address=Cat(written_word[1:], written_half),
                write_data=sink.payload.data,
                read=advance,
                read_address=Cat(pair[: self.pair_bits], read_half),
            )
            for name, is_odd, pair in (("even", 0, word[1:] + word[0]), ("odd", 1, word[1:]))
        ]
        pipe.clock()
        pipe["valid"] &= self.run
        pipe["words"] = Cat(ram.read_data for ram in rams)
        pipe.clock()
        turned = named(m, pipe["words"].replicate(2) >> pipe["first_bit"], "turned")
        chunk = register(lanes, "chunk")
        with m.If(advance):
            m.d.sync += source.valid.eq(pipe["valid"] & pipe["ends_chunk"] & self.run)
            for lane in range(lanes):
                with m.If(pipe["valid"] & pipe["mask"][lane]):
                    m.d.sync += chunk[lane].eq(turned[lane])
        m.d.comb += source.payload.eq(chunk)
        pipe.finish()
        return parts.finish()
