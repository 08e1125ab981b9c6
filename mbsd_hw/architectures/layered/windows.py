"""The two ports' windows, clock by clock: how full they are, and so when beats can move."""

from collections import deque

from mbsd_hw.architectures.layered.ports import Ports
from mbsd_hw.architectures.layered.segments import Step


class InputWindow:
    """One frame's beats going in, and the address sequence that takes their values to RAM."""

    def __init__(self, ports: Ports, code: int) -> None:
        self.beat_bytes, self.limit = ports.beat_bytes, ports.input_room
        self.steps = deque(ports.input.steps(code))
        last = self.steps[-1]
        assert last is not None
        self.steps += [None] * (ports.loader_delay + last.writes - 1)
        # The clocks until the chunk that was gathered last leaves room for another.
        self.writing = 0
        # A header passes through the window, and the address sequence starts behind it.
        self.fill = -ports.header_bytes

    @property
    def room(self) -> bool:
        return self.fill <= self.limit

    @property
    def loaded(self) -> bool:
        return not self.steps

    def clock(self, push: bool) -> None:
        step, writing = self.steps[0], self.writing
        self.writing = max(writing - 1, 0)
        if step is None:
            self.steps.popleft()
        elif (not step.span or self.fill >= step.span) and not (step.writes and writing):
            self.steps.popleft()
            self.fill -= step.advance
            self.writing = max(self.writing, step.writes - 1)
        self.fill += self.beat_bytes if push else 0


class OutputWindow:
    """The address sequence that takes one frame's results from RAM, and their beats going out."""

    def __init__(self, ports: Ports, code: int) -> None:
        self.beat_values, self.limit = ports.beat_values, ports.output_room
        self.trailer_values, self.word_values = ports.trailer_values, ports.word_values
        self.steps = deque(ports.output.steps(code))
        self.stages: deque[Step | None] = deque([None] * ports.sender_stages)
        self.fill = 0
        self.trailer_due = self.ended = False

    @property
    def valid(self) -> bool:
        return self.fill >= self.beat_values or (self.ended and self.fill > 0)

    @property
    def sent(self) -> bool:
        return self.ended and self.fill <= 0

    def clock(self, ready: bool) -> None:
        leaving, room = self.valid and ready, self.fill <= self.limit
        step = self.steps.popleft() if self.steps and (room or not self.steps[0]) else None
        if room:
            self._take(self.stages.popleft(), more=bool(step or self.steps or any(self.stages)))
            self.stages.append(step)
        self.fill -= self.beat_values if leaving else 0

    def _take(self, step: Step | None, more: bool) -> None:
        if self.trailer_due:
            self.fill += self.trailer_values
            self.trailer_due, self.ended = False, True
        elif step:
            self.fill += step.advance
            if not more and self.trailer_values:
                self.fill += -self.fill % self.word_values
                self.trailer_due = True
            elif not more:
                self.ended = True
