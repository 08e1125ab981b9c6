"""A delay of one frame: in flip-flops for a short frame, and otherwise in RAM."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux
from amaranth.lib.wiring import In, Out

from mbsd_hw.board.gateware.beats import counter
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Part, Schematic, register

MAX_FLIP_FLOPS, MIN_RAM_WORDS = 1024, 8


def in_ram(words: int, width: int) -> bool:
    return words * width > MAX_FLIP_FLOPS and words >= MIN_RAM_WORDS


class DelayLine(Part):
    """A shift register of words: each `step` takes `newest` in, and moves `oldest` on.

    Its content is undefined after `clear`.
    """

    def __init__(self, words: int, width: int) -> None:
        self.words, self.width = words, width
        self.module_name = f"delay_{words}x{width}"
        super().__init__({"clear": In(1), "step": In(1), "newest": In(width), "oldest": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if not in_ram(self.words, self.width):
            stages = register(self.words * self.width, "stages")
            with m.If(self.step):
                m.d.sync += stages.eq(Cat(stages[self.width :], self.newest))
            m.d.comb += self.oldest.eq(stages[: self.width])
            return m

        address = counter(self.words, "address")
        following = named(m, Mux(address == self.words - 1, 0, address + 1), "following")
        with m.If(self.clear):
            m.d.sync += address.eq(0)
        with m.Elif(self.step):
            m.d.sync += address.eq(following)
        parts = Schematic(m, platform)
        ring = parts.place("ring", Ram, self.words, self.width).connect(
            write=self.step,
            write_address=address,
            write_data=self.newest,
            read=self.step,
            read_address=following[: len(address)],
        )
        m.d.comb += self.oldest.eq(ring.read_data)
        return parts.finish()
