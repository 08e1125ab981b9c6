"""The channel in hardware. `tester/frames.py` is its reference model."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.board.tester import generator
from mbsd_hw.board.tester.frames import LANES_PER_GENERATOR
from mbsd_hw.board.tester.noise import DRAW_BITS, FRACTION_BITS, ROWS
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.memory import Ram
from mbsd_hw.gateware.parts import Part, Schematic, register

# The clocks from `run` to the first beat: one for the enables, and three of the pipeline.
LATENCY = 4


def table_ports() -> dict[str, Member]:
    """The write port of the noise's alias table."""
    return {"table_write": In(1), "table_address": In(8), "table_data": In(DRAW_BITS)}


class Noise(Part):
    """One generator, and the soft values of the one or two lanes that draw from it.

    `wanted` asks for fresh `values` on the next clock. A value is negated if its bit of `flip` is
    set two steps after its draw. After `clear`, each `jump_write` takes one coefficient of a jump.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.module_name = f"noise_{lanes}"
        ports = {name: In(1) for name in ("clear", "jump_write", "jump_data", "wanted")}
        super().__init__(table_ports() | ports | {"flip": In(lanes), "values": Out(8 * lanes)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The pipeline stalls a clock late, from a register of its own, which keeps nets short.
        step = delayed(m, self.wanted | self.jump_write, "step")
        word = self._generator(m, step)
        parts = Schematic(m, platform)
        for lane in range(self.lanes):
            draw = word[DRAW_BITS * lane :][:DRAW_BITS]
            table = parts.place(f"table{lane}", Ram, ROWS, DRAW_BITS).connect(
                write=self.table_write,
                write_address=self.table_address,
                write_data=self.table_data,
                read=step,
                read_address=draw[FRACTION_BITS:],
            )
            drawn, below = register(DRAW_BITS, f"drawn{lane}"), register(1, f"below{lane}")
            own, alias, value, held = (
                register(8, f"{name}{lane}") for name in ("own", "other", "value", "held")
            )
            chosen = named(m, Mux(below, own, alias), f"chosen{lane}")
            with m.If(step):
                m.d.sync += [
                    drawn.eq(draw),
                    below.eq(drawn[:FRACTION_BITS] < table.read_data[:FRACTION_BITS]),
                    own.eq(drawn[FRACTION_BITS:]),
                    alias.eq(table.read_data[FRACTION_BITS:]),
                    value.eq(_negated_if(self.flip[lane], chosen)),
                ]
                m.d.sync += held.eq(value)
            m.d.comb += self.values[8 * lane :][:8].eq(Mux(step, value, held))
        return parts.finish()

    def _generator(self, m: Module, step: Value) -> Value:
        low, high = (register(generator.WORD_BITS, name) for name in ("low", "high"))
        coefficient = delayed(m, self.jump_write & self.jump_data, "coefficient")
        both = named(m, low ^ high, "both")
        shifted = Cat(coefficient, Const(0, generator.SHIFT - 1), both[: -generator.SHIFT])
        with m.If(delayed(m, self.clear, "clearing")):
            m.d.sync += [low.eq(0), high.eq(0)]
        with m.Elif(step):
            m.d.sync += [
                low.eq(low.rotate_left(generator.ROTATE_LOW) ^ both ^ shifted),
                high.eq(both.rotate_left(generator.ROTATE_HIGH)),
            ]
        return named(m, low + high, "word")


class Channel(Part):
    """A stream of beats of soft values, without end, from `LATENCY` clocks after `run` rises.

    `step` moves the codewords on, and `bits` is their beat.
    """

    module_name = "channel"

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(
            table_ports()
            | {
                "clear": In(1),  # zeroes the generators, before their jumps are loaded
                "jump_write": In(1),
                # The next coefficient of each generator's jump.
                "jump_data": In(-(-lanes // LANES_PER_GENERATOR)),
                "run": In(1),
                "step": Out(1),
                "bits": In(lanes),
                "tdata": Out(8 * lanes),  # with the next two, the decoder's input stream
                "tvalid": Out(1),
                "tready": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        filled = register(LATENCY, "filled")
        wanted = named(m, self.run & (self.tready | ~self.tvalid), "wanted")
        m.d.sync += [filled.eq(Mux(self.run, Cat(1, filled[:-1]), 0)), self.step.eq(wanted)]

        parts = Schematic(m, platform)
        values = []
        for index, lane in enumerate(range(0, self.lanes, LANES_PER_GENERATOR)):
            flip = self.bits[lane:][:LANES_PER_GENERATOR]
            noise = parts.place(f"noise{index}", Noise, len(flip)).connect(
                **{name: getattr(self, name) for name in (*table_ports(), "clear", "jump_write")},
                jump_data=self.jump_data[index],
                wanted=wanted,
                flip=flip,
            )
            values.append(noise.values)
        m.d.comb += [self.tdata.eq(Cat(values)), self.tvalid.eq(filled[-1])]
        return parts.finish()


def _negated_if(flip: Value, value: Value) -> Value:
    """`value`, negated if `flip`. In plain gates, every bit above the lowest 1 is inverted."""
    return value ^ Cat(Const(0), *(flip & value[:bit].any() for bit in range(1, len(value))))
