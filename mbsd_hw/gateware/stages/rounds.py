"""The stages of a sliding window: beats become rounds, and rounds become windows."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from mbsd_hw.design.words import STATUS
from mbsd_hw.gateware.logic import named
from mbsd_hw.gateware.parts import register
from mbsd_hw.gateware.stages.stage import Stage


def round_layout(detectors: int) -> data.StructLayout:
    """A round. `last` ends the experiment; `framing_error` says that `tlast` cut it short."""
    return data.StructLayout({"detectors": detectors, "last": 1, "framing_error": 1})


class RoundReceiver(Stage):
    """Gathers a round from its beats, and passes it on with the round's last beat.

    A `last` within a round ends the round too, with zeros for the rest, as a framing error.
    """

    def __init__(self, name: str, detectors: int, beat_bits: int) -> None:
        self.module_name, self.beats = name, -(-detectors // beat_bits)
        beat = data.StructLayout({"data": min(beat_bits, detectors), "last": 1})
        super().__init__(beat, round_layout(detectors))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sink, source, bits = self.sink, self.source, self.sink.payload.data
        # One bit for each beat of a round. The bit of the next beat is set.
        place = Signal(self.beats, init=1) if self.beats > 1 else Const(1)
        ends = named(m, place[-1] | sink.payload.last, "ends")
        earlier = Signal((self.beats - 1) * len(bits))
        gathered = named(m, earlier | Cat(Mux(at, bits, 0) for at in place), "gathered")
        if self.beats > 1:
            with m.If(sink.valid & sink.ready):
                m.d.sync += [place.eq(Mux(ends, 1, place << 1)), earlier.eq(Mux(ends, 0, gathered))]
        m.d.comb += [sink.ready.eq(source.ready), source.valid.eq(sink.valid & ends)]
        m.d.comb += self.offer(detectors=gathered, last=sink.payload.last, framing_error=~place[-1])
        return m


class WindowShape(NamedTuple):
    """The sizes of a `Slider`."""

    # In rounds: the window, what each window commits, and how far beyond that the carry goes.
    window: int
    commit: int
    reach: int
    # In bits: a round, the result, and the decoder's count of clocks and its confidence.
    detectors: int
    observables: int
    clock_bits: int
    confidence_bits: int

    @property
    def result(self) -> data.StructLayout:
        """An experiment's flips of the observables, and the fields of its status word."""
        status = {name: STATUS.widths[name] for name in ("satisfied", "framing_error", "clocks")}
        return data.StructLayout(
            {"flips": self.observables, **status, "confidence": self.confidence_bits}
        )


class Slider(Stage):
    """Moves rounds through the window, and adds up what the decoder commits.

    `syndrome` holds the window's rounds, the oldest lowest. `loaded` is high on the clock on which
    the last of those rounds moves in. The decoder answers with one clock of `done`, during which
    the `decoded_` inputs are valid: the flips of the observables and then the carry, and the
    status of that window. The next round can move in on that same clock.
    """

    def __init__(self, name: str, shape: WindowShape) -> None:
        self.module_name, self.shape = name, shape
        super().__init__(
            round_layout(shape.detectors),
            shape.result,
            syndrome=Out(shape.window * shape.detectors),
            loaded=Out(1),
            done=In(1),
            decoded_bits=In(shape.observables + shape.reach * shape.detectors),
            decoded_satisfied=In(1),
            decoded_clocks=In(shape.clock_bits),
            decoded_confidence=In(shape.confidence_bits),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape, sink, source, done = self.shape, self.sink, self.source, self.done
        rounds = register(len(self.syndrome), "rounds")
        # Which rounds of the window are the experiment's, and not the zeros that follow it.
        is_real = register(shape.window, "is_real")
        has_ended = Signal()
        lacking = Signal(range(shape.window + 1), init=shape.window)

        finishes = named(m, done & has_ended & ~is_real[shape.commit :].any(), "finishes")
        wanted = named(m, Mux(done, shape.commit, lacking), "wanted")
        has_room = named(m, wanted.any() & ~finishes & ~source.valid, "has_room")
        moves = named(m, has_room & (has_ended | sink.valid), "moves")
        m.d.comb += [
            sink.ready.eq(has_room & ~has_ended),
            self.loaded.eq(moves & (wanted == 1)),
            self.syndrome.eq(rounds),
        ]
        carry = Mux(done, self.decoded_bits[shape.observables :], 0)
        corrected = named(
            m, rounds ^ Cat(Const(0, shape.commit * shape.detectors), carry), "corrected"
        )
        newest = Mux(has_ended, 0, sink.payload.detectors)
        m.d.sync += [
            rounds.eq(Mux(moves, Cat(corrected[shape.detectors : len(rounds)], newest), corrected)),
            lacking.eq(Mux(finishes, shape.window, wanted - moves)),
            has_ended.eq(~finishes & (has_ended | (moves & sink.payload.last))),
            source.valid.eq(finishes | (source.valid & ~source.ready)),
        ]
        with m.If(moves):
            m.d.sync += is_real.eq(Cat(is_real[1:], ~has_ended))
        self._add_up(m)
        return m

    def _add_up(self, m: Module) -> None:
        """The result of an experiment, which starts afresh once the source has given it."""
        shape, sink, source = self.shape, self.sink, self.source
        most = (1 << shape.confidence_bits) - 1
        flips, confidence = Signal(shape.observables), Signal(shape.confidence_bits, init=most)
        unsatisfied, framing_error = Signal(), Signal()
        clocks, overflow = Signal(STATUS.widths["clocks"]), Signal()
        total = named(m, clocks + (self.decoded_clocks + shape.commit), "total")
        with m.If(sink.valid & sink.ready):
            m.d.sync += framing_error.eq(sink.payload.framing_error)
        with m.If(self.done):
            m.d.sync += [
                flips.eq(flips ^ self.decoded_bits[: shape.observables]),
                unsatisfied.eq(unsatisfied | ~self.decoded_satisfied),
                clocks.eq(total),
                overflow.eq(overflow | total[len(clocks) :].any()),
            ]
            if shape.confidence_bits:
                with m.If(self.decoded_confidence < confidence):
                    m.d.sync += confidence.eq(self.decoded_confidence)
        with m.Elif(source.valid & source.ready):
            sums = flips, confidence, unsatisfied, clocks, overflow
            m.d.sync += [signal.eq(signal.init) for signal in sums if len(signal)]
        m.d.comb += self.offer(
            flips=flips,
            satisfied=~unsatisfied,
            framing_error=framing_error,
            clocks=clocks | overflow.replicate(len(clocks)),
            confidence=confidence,
        )
