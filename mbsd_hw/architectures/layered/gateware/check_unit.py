"""One check unit, and the arithmetic of its variables."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import later
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.gateware.logic import delayed, look_up, named
from mbsd_hw.gateware.parts import Part, register


def below(a: Value, b: Value) -> Value:
    """a < b in plain gates: for a few bits, smaller and faster than a carry chain."""
    result = ~a[0] & b[0]
    for bit in range(1, len(a)):
        result = Mux(a[bit] ^ b[bit], b[bit], result)
    return result


class CheckUnit(Part):
    """Updates one check of a group. The unit takes an edge a clock, and then gives an edge a clock.

    A number after a port's name is its stage: the clocks since the edge's read of the posteriors,
    or, from 6 on, since the group's last read for the edge that is written first.

    A message is a sign above a magnitude. The buffer stores the posterior's sign in place of the
    extrinsic value's top bit. A message is small, so that sign and the next two bits determine the
    top bit.

    `flipped10` says that the edge's hard decision changed. With a group's last edge, `failed10` is
    the check's parity on the new hard decisions.
    """

    def __init__(
        self, params: LayeredParameters, rank_bits: int, known: bool, absent: bool, loads: bool
    ) -> None:
        self.params = params
        self.module_name = "check_unit_masked" if absent else "check_unit"
        word, message = params.posterior_bits + known, params.message_bits
        super().__init__(
            {
                "old_message2": In(message),
                "forget2": In(1),
                "posterior3": In(word),
                "idle4": In(1),
                "absent4": In(int(absent)),
                "extrinsic4": Out(word + 1),
                "first5": In(1),
                "rank5": In(rank_bits),
                "extrinsic6": In(word + 1),
                "flush7": In(1),
                "mute7": In(1),
                "rank7": In(rank_bits),
                "absent7": In(int(absent)),
                "clear8": In(int(loads)),
                "loaded9": In(word if loads else 0),
                "first9": In(1),
                "write9": In(1),
                "posterior9": Out(word),
                "message9": Out(message),
                "flipped10": Out(1),
                "failed10": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._add(m, *self._check(m, *self._subtract(m)))
        return m

    def _subtract(self, m: Module) -> tuple[Value, Value]:
        """Gives the extrinsic value's level and sign in stage 5."""
        bits, size = self.params.posterior_bits, self.params.message_bits - 1
        old = delayed(m, Mux(self.forget2, 0, self.old_message2), "old_message")
        posterior, known = self.posterior3[:bits], self.posterior3[bits:]
        doubled = Cat(Const(0), posterior).as_signed() - self._addend(m, old, "old")
        difference = named(m, doubled[: bits + 2], "doubled_extrinsic")
        extrinsic = delayed(m, difference[1:], "extrinsic")
        sign = delayed(m, posterior[-1], "posterior_sign")
        known = delayed(m, known, "known") if len(known) else known
        m.d.comb += self.extrinsic4.eq(Cat(extrinsic[:-1], sign, known))

        certain, low = self.params.largest_message, self.params.levels[-1].bit_length()
        negative = extrinsic[-1]
        # Negating inverts every bit above the lowest 1.
        inverted = Cat(Const(0), *(negative & extrinsic[:bit].any() for bit in range(1, low)))
        steps = named(m, extrinsic[:low] ^ inverted, "extrinsic_steps")
        small = look_up(self.params.level_of.tolist(), steps, size, "level")
        in_range = Mux(
            negative, extrinsic[low:].all() & extrinsic[:low].any(), ~extrinsic[low:].any()
        )
        large = named(m, ~in_range, "out_of_range")
        no_edge = Cat(self.idle4, self.absent4).any()
        magnitude = Mux(Cat(no_edge, known, large).any(), certain, small)
        return delayed(m, magnitude, "magnitude"), delayed(m, Mux(no_edge, 0, negative), "negative")

    def _check(self, m: Module, magnitude: Value, negative: Value) -> tuple[Value, Value]:
        """Gives the new message's magnitude in stage 8, and the inputs' parity in stage 7.

        A group's first input pushes out the last group's first minimum. So one box-plus unit gives
        both of the last group's magnitudes: the accumulator before it takes the minimum, and after.
        """
        size, certain = len(magnitude), self.params.largest_message
        minimum, larger = register(size, "minimum"), register(size, "larger")
        minimum_rank = register(len(self.rank5), "minimum_rank")
        replaces = named(m, self.first5 | below(magnitude, minimum), "replaces")
        m.d.sync += larger.eq(Mux(replaces, minimum, magnitude))
        with m.If(replaces):
            m.d.sync += [minimum.eq(magnitude), minimum_rank.eq(self.rank5)]

        parity, signs = register(1, "parity"), register(1, "signs")
        m.d.sync += parity.eq(Mux(self.first5, 0, parity) ^ negative)
        held_rank = register(len(minimum_rank), "held_rank")
        with m.If(self.first5):
            m.d.sync += [signs.eq(parity), held_rank.eq(minimum_rank)]

        accumulator = register(size, "accumulator")
        folded = named(m, self._box_plus(m, accumulator, larger), "folded")
        m.d.sync += accumulator.eq(Mux(self.flush7, certain, folded))
        for_minimum, for_others = register(size, "for_minimum"), register(size, "for_others")
        with m.If(self.mute7):
            m.d.sync += [for_minimum.eq(0), for_others.eq(0)]
        with m.Elif(self.flush7):
            m.d.sync += [for_minimum.eq(accumulator), for_others.eq(folded)]
        is_minimum = delayed(m, held_rank == self.rank7, "is_minimum")
        return Mux(is_minimum, for_minimum, for_others), signs

    def _box_plus(self, m: Module, a: Value, b: Value) -> Value:
        """With the two magnitudes' bits in turn, the table takes a third fewer LUTs."""
        rows = np.arange(1 << 2 * len(a))[:, None] >> np.arange(2 * len(a)) & 1
        first, second = (rows[:, side::2] @ (1 << np.arange(len(a))) for side in (0, 1))
        index = named(m, Cat(Cat(pair) for pair in zip(a, b, strict=True)), "interleaved")
        return look_up(self.params.box_plus[first, second].tolist(), index, len(a), "box_plus")

    def _addend(self, m: Module, message: Value, name: str) -> Value:
        """A message's value in one's complement, above the carry that makes it two's complement."""
        level, sign, steps = message[:-1], message[-1], self.params.message_steps.tolist()
        magnitude = look_up(steps, level, max(steps).bit_length(), "steps")
        inverted = magnitude ^ sign.replicate(len(magnitude))
        return named(m, Cat(sign, inverted, sign), f"{name}_addend").as_signed()

    def _add(self, m: Module, magnitude: Value, signs: Value) -> None:
        bits = self.params.posterior_bits
        stored = delayed(m, self.extrinsic6, "stored_extrinsic")
        low, was_negative, known = stored[:bits], stored[bits], stored[bits + 1 :]
        negative = Mux(was_negative, low[-2:].any(), low[-2:].all())
        silent = Cat(known, self.absent7)
        sign = signs ^ negative
        if len(silent):
            sign &= ~silent.any()
            magnitude = Mux(delayed(m, silent.any(), "silent"), 0, magnitude)
        sign, waiting = delayed(m, sign, "message_sign"), delayed(m, stored, "waiting_extrinsic")
        message = named(m, Cat(magnitude, sign), "message")
        doubled = Cat(sign, waiting[:bits]).as_signed() + self._addend(m, message, "new")
        total = Cat(named(m, doubled[: bits + 1], "doubled_sum")[1:], waiting[bits:])
        # With the sum at 0, a value that is loaded needs only an OR on its way to the RAM.
        total = delayed(m, Mux(self.clear8, 0, total) if len(self.clear8) else total, "sum")
        m.d.sync += self.message9.eq(message)

        top, second, was_negative = total[bits - 1], total[bits - 2], total[bits]
        too_high = named(m, ~was_negative & top & ~second, "too_high")
        too_low = named(m, was_negative & ~top & second, "too_low")
        decision = named(m, Mux(top ^ second, was_negative, top), "decision")
        saturated = (total[: bits - 1] | too_high.replicate(bits - 1)) & ~too_low.replicate(
            bits - 1
        )
        word = Cat(saturated, decision, total[bits + 1 :])
        m.d.comb += self.posterior9.eq(word | self.loaded9 if len(self.loaded9) else word)

        flips = named(m, self.write9 & (decision ^ was_negative), "flips")
        is_one = was_negative ^ flips
        if len(self.absent7):
            is_one &= ~later(m, self.absent7, "absent9", 2)
        m.d.sync += [
            self.flipped10.eq(flips),
            self.failed10.eq(Mux(self.first9, 0, self.failed10) ^ is_one),
        ]
