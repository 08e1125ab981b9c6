"""The schedules, and what each random source gives its variables: a dither, or a memory."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.architectures.sign_magnitude.parameters import (
    CHOICES,
    FIRST_ROW,
    IDLE_ROW,
    RESTART_ROW,
    WORD_BITS,
    SignMagnitudeParameters,
)
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.parts import Part, register


def threshold_choices(params: SignMagnitudeParameters) -> list[int]:
    return sorted(set(params.thresholds))


def drawn_ports(params: SignMagnitudeParameters) -> dict[str, Any]:
    """The shapes of the wires from a source to its variables."""
    shapes = {"clear": 1, "choice": range(len(threshold_choices(params)))}
    if params.has_memory:
        return shapes | {"memory_row": range(len(params.memory_table))}
    return shapes | {"dither": params.max_added.bit_length() + 1}


class DitherSchedule(Part):
    """Counts the clocks of a frame's long first attempt, and then of its short later attempts.

    restarting: the next clock is a restart. restarted: the first attempt is over.
    """

    module_name = "schedule"

    def __init__(self, params: SignMagnitudeParameters) -> None:
        self.first_clocks, self.restart_clocks = params.first_clocks, params.restart_clocks
        flags = dict.fromkeys(("started", "restarting", "restarted"), Out(1))
        super().__init__({"run": In(1), **flags})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = register(range(self.first_clocks), "phase")
        short = self.restart_clocks.bit_length() - 1
        due = (phase[:short] == self.restart_clocks - 2) & (self.restarted | phase[short:].all())
        m.d.sync += [
            phase.eq(Mux(self.run, phase + 1, 0)),
            self.started.eq(self.run),
            self.restarting.eq(self.run & due),
            self.restarted.eq(self.run & (self.restarted | self.restarting)),
        ]
        return m


class MemorySchedule(Part):
    """Counts the clocks to the next draw of the memory, and the draws to the next restart.

    drawing: a draw takes effect on the next clock. restarting: that draw is also a restart.
    """

    module_name = "schedule"

    def __init__(self, params: SignMagnitudeParameters) -> None:
        self.params = params
        flags = dict.fromkeys(("started", "restarting", "drawing"), Out(1))
        restart = {"restart": In(1)} if params.answer_rule else {}
        super().__init__({"run": In(1), **restart, **flags})

    def comment(self) -> str:
        answers = "\n`restart` follows an answer, and brings the next restart forward to now."
        return super().comment() + (answers if self.params.answer_rule else "")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first, period = self.params.first_clocks, self.params.memory_clocks
        draws = self.params.restart_clocks // period
        clocks_left = register(range(max(first, period)), "clocks_left")
        draws_left = register(range(draws + 1), "draws_left")
        is_draw, is_restart = clocks_left == 0, draws_left == 0
        if self.params.answer_rule:
            is_draw, is_restart = is_draw | self.restart, is_restart | self.restart
        due = named(m, self.run & is_draw, "due")
        with m.If(~self.run):
            m.d.sync += [clocks_left.eq(first - 2), draws_left.eq(draws)]
        with m.Elif(due):
            m.d.sync += clocks_left.eq(period - 1)
            m.d.sync += draws_left.eq(Mux(is_restart, draws - 1, draws_left - 1))
        with m.Else():
            m.d.sync += clocks_left.eq(clocks_left - 1)
        m.d.sync += [
            self.started.eq(self.run),
            self.drawing.eq(due),
            self.restarting.eq(due & is_restart),
        ]
        return m


class _Draws(Part):
    """What the dither and the memory share: the choice of a threshold, and `clear`."""

    def __init__(self, flag: str, first_choice: int, params: SignMagnitudeParameters) -> None:
        self.first_choice, self.params = first_choice, params
        inputs: dict[str, Member] = dict.fromkeys(("run", "started", "restarting", flag), In(1))
        outputs = {name: Out(shape) for name, shape in drawn_ports(params).items()}
        super().__init__(inputs | {"word": In(WORD_BITS)} | outputs)

    def comment(self) -> str:
        if not len(self.choice):
            return super().comment()
        return f"{super().comment()}\n`choice` picks their threshold, anew on every clock."

    def _choose_and_clear(self, m: Module) -> Signal:
        """Drive `choice` and `clear`. Gives a wire that is high from core clock 1 on."""
        params, running = self.params, named(m, self.run & self.started, "running")
        if len(self.choice):
            choices = [threshold_choices(params).index(bar) for bar in params.thresholds]
            drawn = look_up(choices, self.word[: WORD_BITS // 2], len(self.choice), "choice_of")
            m.d.sync += self.choice.eq(Mux(running, drawn, self.first_choice))
        clear: Value = ~self.run | self.restarting if params.restart_clears else ~self.run
        m.d.sync += self.clear.eq(clear)
        return running


class DitherDraws(_Draws):
    """What one random source gives its variables: a dither, and `clear` for their trackers.

    The source leans one way through an attempt, and that is the sign of its dither.
    """

    def __init__(self, first_choice: int, leans_down: int, params: SignMagnitudeParameters) -> None:
        self.module_name = f"random_draws{first_choice}_{'down' if leans_down else 'up'}"
        self.leans_down = leans_down
        super().__init__("restarted", first_choice, params)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params, running = self.params, self._choose_and_clear(m)
        leans_down = register(1, "leans_down")
        with m.If(self.restarting):
            m.d.sync += leans_down.eq(self.word[0])
        with m.If(~self.run):
            m.d.sync += leans_down.eq(self.leans_down)
        dithers = [way * size for way in (1, -1) for size in (*params.dither, *params.shake)]
        row = Cat(self.word[WORD_BITS // 2 :], self.restarted, leans_down)
        drawn = look_up(dithers, row, len(self.dither), "dither_of")
        m.d.sync += self.dither.eq(Mux(running, drawn, 0))
        return m


class MemoryDraws(_Draws):
    """What one random source gives its variables: `memory_row`, and `clear` for their trackers.

    A draw gives row 0 to 3, or on half of the restarts row 4. Row 5 holds until the first draw,
    and row 6, which adds nothing, between frames.
    """

    def __init__(self, first_choice: int, params: SignMagnitudeParameters) -> None:
        self.module_name = f"random_draws{first_choice}"
        super().__init__("drawing", first_choice, params)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running, drawn = self._choose_and_clear(m), self.word[WORD_BITS // 2 :]
        with m.If(~running):
            m.d.sync += self.memory_row.eq(Mux(self.run, FIRST_ROW, IDLE_ROW))
        with m.Elif(self.drawing):
            m.d.sync += self.memory_row.eq(Mux(self.restarting & self.word[0], RESTART_ROW, drawn))
        return m


def draws_for(source: int, params: SignMagnitudeParameters) -> tuple[Any, ...]:
    """The class of the part that makes this random source's draws, and then its arguments."""
    first_choice = threshold_choices(params).index(params.thresholds[source % CHOICES])
    if params.has_memory:
        return MemoryDraws, first_choice, params
    return DitherDraws, first_choice, source & 1, params
