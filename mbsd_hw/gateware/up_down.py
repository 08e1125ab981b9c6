"""The counter that turns a stream of votes into a decision."""

from amaranth.hdl import Cat, Module, Signal, Value

from mbsd_hw.gateware.parts import register
from mbsd_hw.models.up_down import UpDownParameters


def up_down_decision(
    m: Module, params: UpDownParameters, channel: Value, start: Value, enable: Value, vote: Value
) -> Signal:
    """The sign of a saturating counter that steps towards `vote` on each clock with `enable`.

    The counter is kept as sign and magnitude, so that `start` gives either side the same magnitude,
    through the flip-flops' own set or reset.
    """
    decision = register(1, "decided")
    magnitude = register(params.counter_bits - 1, "confidence")
    confirms = Signal()
    m.d.comb += confirms.eq(vote == decision)
    # Counting up, a carry passes ones; counting down, a borrow passes zeros.
    passes = ~(magnitude ^ confirms.replicate(len(magnitude)))
    toggles = Cat(passes[:bit].all() & ~passes.all() for bit in range(len(magnitude)))
    with m.If(start):
        m.d.sync += [
            magnitude.eq(-1 if params.sign_start else 0),
            decision.eq(channel[-1] if params.sign_start else vote),
        ]
    with m.Elif(enable):
        m.d.sync += magnitude.eq(magnitude ^ toggles)
        with m.If(magnitude == 0):
            m.d.sync += decision.eq(vote)
    return decision
