"""What lies between a decoder's two streams, and all that others need to know of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.base import Size

if TYPE_CHECKING:
    from mbsd_hw.design.design import Design


class Schedule(NamedTuple):
    """The times of frames sent back to back. Clock 0 is when the first frame starts decoding."""

    # Each frame's first clock of decoding, and that of one more frame.
    starts: list[int]
    # The clock after each frame's last output beat.
    ends: list[int]


class Blocks(NamedTuple):
    """The two lines of text in each box of the datasheet's block diagram."""

    input: tuple[str, str]
    variables: tuple[str, str]
    checks: tuple[str, str]
    output: tuple[str, str]
    # What joins the variables to the checks.
    between: str


class Engine(ABC):
    """One design's timing, size and probes. The datasheet, studies, tester and benches ask here.

    T is a frame's decoding clocks, as its status word counts them. All timing is that of the plain
    top without stalls. In a core with several codes it is that of `design.code`.
    """

    # The engine's name, for sentences such as "a fully parallel decoder".
    kind: ClassVar[str]
    # The module that gives `decode(design, frame, limit) -> Frame`, and PORTS, a subclass of
    # `EngineModel`.
    model_module: ClassVar[str]
    # The module that gives `elaborate(top, platform) -> Module`, which drives every output of
    # either top.
    gateware_module: ClassVar[str]
    # Whether `s_axis_tready` rises for the next frame at the same point of every frame.
    is_ready_at_fixed_times: ClassVar[bool]
    # The module that gives DECODER, a `FastDecoder`, if the architecture's own does not serve.
    compiled_module: ClassVar[str | None] = None
    # What released builds call the probes that have been renamed since.
    earlier_probe_names: ClassVar[Mapping[str, str]] = {}

    def __init__(self, design: "Design") -> None:
        self.design = design

    @property
    def model(self) -> ModuleType:
        return import_module(self.model_module)

    @property
    def gateware(self) -> ModuleType:
        return import_module(self.gateware_module)

    @property
    @abstractmethod
    def frame_lengths(self) -> range:
        """The clock limits that a frame can have. The first is also the least T.

        An engine that can stop within an iteration has values of T between them too.
        """

    @property
    def clock_limit(self) -> int:
        """T of a frame that never converges."""
        return self.frame_lengths[-1]

    @property
    def max_confidence(self) -> int:
        """The greatest confidence in a frame's status, or 0 for a decoder that gives none."""
        return rule.early_confidence if (rule := self.design.params.answer_rule) else 0

    @abstractmethod
    def cut_to(self, clocks: int) -> "Design":
        """This decoder with the clock limit `clocks`, which is one of `frame_lengths`."""

    @property
    @abstractmethod
    def clocks_per_iteration(self) -> int | None:
        """The clocks of one iteration. None for a decoder without iterations."""

    def clocks_per_iteration_of(self, number: int) -> int | None:
        """The clocks of an iteration for the code with this number, in a design of several."""
        return self.design.select(number).engine.clocks_per_iteration

    @abstractmethod
    def iterations_in(self, clocks: NDArray[np.int64]) -> NDArray[np.int64] | None:
        """How many iterations frames of these lengths ran, where that has a meaning."""

    @property
    def input_clocks(self) -> int:
        """The clocks from a frame's first input beat to its last, both included."""
        return self.design.input_beats

    @property
    def max_input_stall(self) -> int:
        """The most clocks in a row on which `s_axis_tready` is low within a frame."""
        return 0

    @property
    @abstractmethod
    def lead_in(self) -> int:
        """Clocks between the last input beat and the first clock of decoding, when idle."""

    @property
    @abstractmethod
    def lead_out(self) -> int:
        """Clocks between the last clock of decoding and the first output beat."""

    @property
    def output_clocks(self) -> int:
        """The clocks from a frame's first output beat to its last, both included."""
        return self.design.output_beats

    @property
    def load_clocks(self) -> int:
        """The clocks from the first input beat to the first clock of decoding."""
        return self.input_clocks + self.lead_in

    def latency(self, clocks: int) -> int:
        """The clocks from a frame's last input beat to its first output beat.

        The decoder is idle when the frame arrives, and spends `clocks` on decoding it.
        """
        return self.lead_in + clocks + self.lead_out + 1

    @abstractmethod
    def schedule(self, clocks: Sequence[int], pauses: Sequence[int] | None = None) -> Schedule:
        """The times of frames that take these numbers of decoding clocks.

        After each frame, `m_axis_tready` is low for its pause, if any.
        """

    def start_times(self, clocks: Sequence[int]) -> list[int]:
        return self.schedule(clocks).starts

    def period(self, clocks: int) -> int:
        """Clocks from frame to frame in the long run, if each has this T."""
        ends = self.schedule([clocks] * 4).ends
        return ends[-1] - ends[-2]

    @property
    def drops_excess(self) -> bool:
        """Whether a long packet is dropped from the end of its frame up to its `tlast`."""
        return self.design.drop_excess

    @abstractmethod
    def size(self) -> Size:
        """An estimate of the plain top's size, without synthesis."""

    @property
    def edges_per_clock(self) -> int:
        """The work in a clock, which sets how long a simulation takes."""
        return max(self.design.code.edges // (self.clocks_per_iteration or 1), 1)

    @property
    def graph_wires(self) -> int | None:
        """The wires between variable and check nodes, if the Tanner graph is laid out in wires."""
        return None

    @property
    @abstractmethod
    def probes(self) -> tuple[str, ...]:
        """Wires of either top that show the engine at work, and that the port model predicts.

        With the probes a fault is caught on the clock where it first matters, even in a frame that
        decodes correctly all the same.
        """

    @abstractmethod
    def blocks(self) -> Blocks:
        """The labels of the datasheet's block diagram."""

    def summary_rows(self) -> list[tuple[str, str]]:
        """The engine's own rows in the datasheet's first table, each a title and its text."""
        return []

    def concerns(self) -> list[str]:
        """Reasons why this decoder will do badly on its code, a sentence each."""
        return self.design.params.concerns(self.design.core.code)
