"""A counter that only has to tell whether it passed one value."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from mbsd_hw.gateware.parts import register

# Feedback taps, as bit masks, of a maximal-length shift register of each width.
TAPS = {
    2: 0x3, 3: 0x6, 4: 0xC, 5: 0x14, 6: 0x30, 7: 0x60, 8: 0xB8,
    9: 0x110, 10: 0x240, 11: 0x500, 12: 0x829,
}  # fmt: skip


def state_after(steps: int, width: int) -> int:
    """The counter's value once it has counted `steps` from zero."""
    state = 0
    for _ in range(steps):
        feedback = 1 ^ (state & TAPS[width]).bit_count() & 1
        state = (state << 1 | feedback) & ((1 << width) - 1)
    return state


def count_exceeds(m: Module, limit: int, *, clear: Value, step: Value, name: str) -> Signal:
    """High from the clock after `step` has been high more than `limit` times since `clear`.

    The counter is an LFSR, which takes one gate where a binary counter takes one for each bit.
    """
    width = max(2, (limit + 1).bit_length())
    count = register(width, f"{name}_count")
    exceeded = register(1, f"{name}_exceeded")
    feedback = ~Cat(count[bit] for bit in range(width) if TAPS[width] >> bit & 1).xor()
    at_limit = count == state_after(limit, width)
    m.d.sync += [
        count.eq(Mux(clear, 0, Mux(step, Cat(feedback, count[:-1]), count))),
        exceeded.eq(Mux(clear, 0, Mux(step, exceeded | at_limit, exceeded))),
    ]
    return exceeded
