"""The stopping rule: when the hard decisions are known to be a codeword."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.parts import Part, register


class Termination(Part):
    """Ends a frame once every check has held, and none of its bits has flipped since.

    A pass is cut into steps, numbered from 1, and a frame can end after any of them. A step is one
    layer update, or the whole pass if `step_bits` is 0. The deadline is the last step that must
    still be run: a failed check moves it to the check's own step in the next pass, and a flip to
    the next turn of the step that read the word before.

    The inputs describe one word, on the clock after its posteriors were written:

    - `flipped`: a hard decision in the word changed;
    - `previous_step`: the step that read the word before this one, or 0 if none has in this frame;
    - `discarded`: the word was not written, because this step reads it twice;
    - `ends_update`, `ends_pass`: it is the last word of a layer update, or of a pass;
    - `failed`: with `ends_update`, a check of the update fails on the new hard decisions;
    - `last_pass`: the frame's limit allows no further pass.

    `finished` rises two clocks after the frame's last word. `satisfied` is valid from then until
    `run` rises again.
    """

    module_name = "termination"

    def __init__(self, step_bits: int, early_stop: bool) -> None:
        self.step_bits, self.early_stop = step_bits, early_stop
        flags = "run", "flipped", "discarded", "ends_update", "ends_pass", "failed", "last_pass"
        super().__init__(
            {
                **{name: In(1) for name in flags},
                "previous_step": In(step_bits),
                "finished": Out(1),
                "satisfied": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ends_step = self.ends_update if self.step_bits else self.ends_pass
        step = self._step(m)
        # A deadline is a step's number, below a bit that is set if the step is in the next pass.
        # So step 0 of the next pass is the end of this pass, however many steps a pass has.
        end_of_pass = Const(1 << len(step), len(step) + 1)
        now = delayed(m, Mux(self.ends_pass, end_of_pass, step), "now")
        next_turn = Cat(delayed(m, step, "own_step"), Const(1))
        after_flip: Value = end_of_pass
        if self.step_bits:
            wraps = self.previous_step < step
            after_flip = delayed(m, Cat(self.previous_step, wraps), "deadline_after_flip")
        ends_step = delayed(m, ends_step & self.run, "step_ends")
        ends_pass = delayed(m, self.ends_pass & self.run, "pass_ends")
        flipped = delayed(m, self.flipped & self.run, "word_flipped")

        def in_this_step(event: Value, name: str) -> Value:
            earlier = register(1, f"{name}_earlier")
            so_far = named(m, event | earlier, f"{name}_in_step")
            m.d.sync += earlier.eq(self.run & ~ends_step & so_far)
            return so_far

        failed = delayed(m, self.failed & self.ends_update & self.run, "update_failed")
        # A step that reads a word twice cannot tell what a flip does to its own other checks.
        rereads: Value = Const(1)
        if self.step_bits:
            discarded = delayed(m, self.discarded & self.run, "word_discarded")
            rereads = in_this_step(discarded, "rereads")
        repeats = in_this_step(failed, "failed") | (in_this_step(flipped, "flipped") & rereads)
        repeats = named(m, repeats, "step_must_repeat")

        deadline = register(len(end_of_pass), "deadline")
        raised = Mux(flipped & (after_flip > deadline), after_flip, deadline)
        moved = named(m, Mux(ends_step & repeats, next_turn, raised), "moved_deadline")
        carried_over = Mux(moved[-1], moved[:-1], 0)
        m.d.sync += deadline.eq(Mux(self.run, Mux(ends_pass, carried_over, moved), end_of_pass))

        codeword = ~repeats & (deadline <= now) & ~(flipped & (after_flip > now))
        codeword = named(m, codeword, "is_codeword")
        stops = ends_pass & delayed(m, self.last_pass, "in_last_pass")
        if self.early_stop:
            stops |= codeword
        # Later steps are in the pipeline when a frame ends, and must not change its result.
        decides = named(m, self.run & ~self.finished & ends_step, "decides")
        m.d.sync += self.finished.eq(decides & stops)
        with m.If(decides):
            m.d.sync += self.satisfied.eq(codeword)
        return m

    def _step(self, m: Module) -> Value:
        """The number of the step that the inputs belong to."""
        if not self.step_bits:
            return Const(1)
        step = register(self.step_bits, "step")
        m.d.sync += step.eq(Mux(~self.run | self.ends_pass, 1, step + self.ends_update))
        return step
