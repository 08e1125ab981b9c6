"""Counting and keeping a wrong frame. Wrong frames are rare, so this takes a clock a bit."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out
from numpy.typing import ArrayLike

from mbsd_hw.board.gateware.beats import counter
from mbsd_hw.board.protocol import STATUS_BYTES
from mbsd_hw.board.tester import packets
from mbsd_hw.board.tester.codewords import FRAME_BITS
from mbsd_hw.board.tester.gateware.checker import sum_bits
from mbsd_hw.board.tester.gateware.delay_line import DelayLine
from mbsd_hw.design.design import Design
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.memory import Ram, address_bits
from mbsd_hw.gateware.parts import Part, Schematic, register


def padded(value: Value, size: int) -> Value:
    """`value`, padded with zeros to `size` bytes."""
    return Cat(value, Const(0, 8 * size - len(value)))


def store_address_bits(n: int) -> int:
    return (8 * packets.store_bytes(n)).bit_length()


class Failures(Part):
    """After `start`, counts the last frame's `wrong` bits, and keeps the frame if there is room.

    The store is read one bit at a time: `stored_bit` and `stored` follow `address` by one clock,
    and `stored` is low past the last frame. All is cleared while `run` is low.
    """

    module_name = "failures"

    def __init__(self, design: Design) -> None:
        self.code = code = design.code
        self.beats = design.output_beats
        self.counters = {
            "bit_errors": sum_bits(code.n),
            "bit_errors_squared": sum_bits(code.n**2),
            "information_frame_errors": FRAME_BITS,
            "information_bit_errors": sum_bits(code.information_bits),
            "information_bit_errors_squared": sum_bits(code.information_bits**2),
            "kept": max(1, packets.capacity(code.n).bit_length()),
        }
        ports = {
            "run": In(1),
            "start": In(1),
            "number": In(FRAME_BITS),  # the wrong frame's number in its job
            "taken": In(1),  # with the next three, the outputs of `Checker`
            "wrong": In(design.lanes),
            "satisfied": In(1),
            "length": In(design.engine.clock_limit.bit_length()),
            "busy": Out(1),  # high while a wrong frame is being scanned
            "address": In(store_address_bits(code.n)),
            "stored": Out(1),
            "stored_bit": Out(1),
        }
        super().__init__(ports | {name: Out(bits) for name, bits in self.counters.items()})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        n, size = self.code.n, packets.record_bytes(self.code.n)
        status = padded(Cat(self.satisfied, Const(0, 7), self.length), STATUS_BYTES)
        head = named(m, Cat(padded(self.number, packets.NUMBER_BYTES), status), "head")
        position, scanning = counter(8 * size, "position"), register(1, "scanning")
        m.d.sync += [
            position.eq(Mux(scanning, position + 1, 0)),
            scanning.eq(self.start | (scanning & (position != 8 * size - 1))),
        ]

        def within(columns: ArrayLike, name: str) -> Value:
            """A signal that is high while `position` is at one of these columns."""
            mask = np.zeros(8 * size + 1, bool)
            mask[len(head) + np.asarray(columns, int)] = True
            before_edge = Cat(position == int(at) for at in np.flatnonzero(np.diff(mask))).any()
            inside = register(1, name)
            m.d.sync += inside.eq(scanning & (inside ^ before_edge))
            return inside

        parts = Schematic(m, platform)
        in_word = within(range(n), "in_word")
        in_information = within(self.code.encoder.information_positions, "in_information")
        wrong = named(m, in_word & self._serial(m, parts, in_word), "wrong_bit")
        head_bit = (position < len(head)) & head.bit_select(position[: address_bits(len(head))], 1)
        bit = delayed(m, wrong | head_bit, "record_bit")
        arrived = delayed(m, scanning, "arrived")
        m.d.comb += self.busy.eq(scanning | arrived)
        self._weigh(m, delayed(m, wrong, "was_wrong"), "bit_errors", n)
        information = delayed(m, wrong & in_information, "was_wrong_information")
        weight = self._weigh(m, information, "information_bit_errors", self.code.information_bits)
        with m.If(information & (weight == 0)):
            m.d.sync += self.information_frame_errors.eq(self.information_frame_errors + 1)

        filled = register(len(self.address), "filled")
        room = delayed(m, self.kept != packets.capacity(n), "room")
        with m.If(arrived & room):
            m.d.sync += filled.eq(filled + 1)
            with m.If(~scanning):
                m.d.sync += self.kept.eq(self.kept + 1)
        with m.If(~self.run):
            cleared = scanning, filled, *(getattr(self, name) for name in self.counters)
            m.d.sync += [signal.eq(0) for signal in cleared]

        depth = 8 * packets.store_bytes(n)
        store = parts.place("store", Ram, depth, 1).connect(
            write=arrived & room,
            write_address=filled[: address_bits(depth)],
            write_data=bit,
            read=Const(1),
            read_address=self.address[: address_bits(depth)],
        )
        m.d.sync += self.stored.eq(self.address < filled)
        m.d.comb += self.stored_bit.eq(store.read_data)
        return parts.finish()

    def _serial(self, m: Module, parts: Schematic, advance: Value) -> Value:
        """The last frame's wrong bits: the first, and one more after each clock with `advance`."""
        lanes = len(self.wrong)
        lane = counter(lanes, "lane")
        ends_beat = named(m, advance & (lane == lanes - 1), "ends_beat")
        m.d.sync += lane.eq(Mux(advance & ~ends_beat, lane + 1, 0))
        line = parts.place("last_frame", DelayLine, self.beats, lanes)
        line.connect(clear=~self.run, step=self.taken | ends_beat, newest=self.wrong)
        return line.oldest.bit_select(lane, 1)

    def _weigh(self, m: Module, wrong: Value, name: str, max_weight: int) -> Value:
        """Adds to a sum and to the sum of squares, and gives the frame's wrong bits so far."""
        total, squares = getattr(self, name), getattr(self, f"{name}_squared")
        weight = register(max_weight.bit_length(), f"frame_{name}")
        with m.If(self.start):
            m.d.sync += weight.eq(0)
        with m.Elif(wrong):
            m.d.sync += weight.eq(weight + 1)
        with m.If(wrong):
            # (w + 1)² is w² + 2w + 1.
            m.d.sync += [total.eq(total + 1), squares.eq(squares + Cat(1, weight))]
        return weight
