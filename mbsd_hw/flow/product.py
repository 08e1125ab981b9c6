"""What the tools ask of a design. The printer, the bundle, the benches and the soak ask no more."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.flow.pace import Pace

if TYPE_CHECKING:
    from mbsd_hw.flow.cosim.tops import TopBench
    from mbsd_hw.gateware.top import Top


class Answers(NamedTuple):
    """What must come out for some frames of one code: their bits, and fields of the status."""

    # The plain top's frames. With soft output, each bit is a signed byte.
    bits: NDArray
    satisfied: NDArray[np.bool_]
    clocks: NDArray[np.int64]
    confidence: NDArray | int = 0


class BenchVector(NamedTuple):
    """One frame of the plain testbench. A `max_clocks` of 0 is no limit."""

    code_number: int
    frame: NDArray[np.int8]
    max_clocks: int
    answer: Answers


class Product(ABC):
    """A design's gateware, its models, its test frames and its part of the datasheet.

    A `number` picks one of the design's codes. A design's only code has the number 0.
    """

    # The gateware and the bench of the plain top, under None, and of each wrapper, under its name.
    tops: ClassVar[Mapping[str | None, tuple[type["Top"], type["TopBench"]]]]
    # Whether `mbsd ber` can add error rates to the datasheet.
    has_error_rates: ClassVar[bool] = False
    # What each option means.
    option_help: dict[str, str]
    # The flags of `mbsd build` that choose this kind of hardware.
    flags: tuple[str, ...]
    # The inner wires that the `pin_model` predicts, each with the names that releases gave it.
    probes: Mapping[str, tuple[str, ...]] = {}

    # The modules that the gateware imports by their names, which a cache must know of.
    named_modules: tuple[str, ...]
    # The wires between variable and check nodes, if a Tanner graph is laid out in wires.
    graph_wires: int | None = None
    # The clocks that the model spends on the first of the `vectors`, if that takes it long.
    vector_clocks = 0

    def __init__(self, design: Any) -> None:
        self.design = design

    @property
    @abstractmethod
    def edges_per_clock(self) -> int:
        """The work in a clock, in edges of a Tanner graph. It sets how long a simulation takes."""

    @abstractmethod
    def options(self) -> dict[str, Any]:
        """The value of every option, in the order in which the defaults follow from each other."""

    def own_options(self) -> dict[str, Any]:
        """The options that the datasheet lists even at their defaults, if they are few."""
        return {}

    def essential_options(self) -> dict[str, Any]:
        """The options that the datasheet lists at their defaults even where there are many."""
        return {}

    @abstractmethod
    def with_options(self, options: dict[str, Any]) -> BaseDesign:
        """A design of this product for its codes, with `options` and otherwise the defaults."""

    @abstractmethod
    def concerns(self) -> list[str]:
        """Reasons why the design may disappoint its user, a sentence each."""

    @abstractmethod
    def clocks(self) -> dict[str, int | None]:
        """The keys `clocks_per_frame` and `clocks_per_iteration` of a build's report."""

    @abstractmethod
    def pace(self) -> Pace:
        """The design's speed at its pins, for the datasheet and for `--throughput`."""

    @abstractmethod
    def most_clocks(self, number: int) -> int:
        """An upper limit on the clocks from a frame's first beat in to its last beat out."""

    @abstractmethod
    def test_noise(self, asked: float | None) -> float | None:
        """The `ebn0` for `test_frames`, from the one that was asked for, if any."""

    @abstractmethod
    def test_words(self, report: dict[str, Any]) -> tuple[str, str]:
        """Two phrases for a verification's summary: what the frames were, and how they ended."""

    @abstractmethod
    def test_frames(self, number: int, count: int, ebn0: float | None, seed: int) -> NDArray:
        """Random input frames, a row each. `ebn0` is the noise, for a design that meets any."""

    def sideband_words(self, number: int, count: int, rng: np.random.Generator) -> NDArray:
        """A random `s_axis_tuser` for each frame, or zeros for a design without that port."""
        return np.zeros(count, np.uint32)

    @abstractmethod
    def answers(self, number: int, frames: NDArray[np.int8], max_clocks: NDArray) -> Answers:
        """The expected outputs for `frames`, from a model that is quick enough for the soak."""

    @abstractmethod
    def vectors(self) -> Iterator[BenchVector]:
        """A few frames with their expected outputs, from a model that needs no compiler."""

    def pin_model(self, *, dma: bool) -> Any:
        """A model of a top on every clock, like `DecoderModel`. Without one, `answers` serves."""
        return None

    @abstractmethod
    def overview(self) -> tuple[str, list[tuple[str, str]], str]:
        """The datasheet's first sentence, rows for the table below that, and a block diagram."""

    @abstractmethod
    def port_meanings(self) -> dict[str, str]:
        """The datasheet's rows for the plain top's ports, but for the handshakes."""

    def packet_rules(self) -> str:
        """The datasheet's text on the lengths of packets, where frames have no fixed length."""
        return ""

    @abstractmethod
    def sections(self) -> dict[str, str]:
        """The datasheet's own sections for this kind of hardware, by their titles."""

    @abstractmethod
    def code_table(self) -> str:
        """The datasheet's table of a design's several codes."""


def product_of(design: BaseDesign) -> Product:
    return import_module(f"mbsd_hw.products.{design.product}").PRODUCT(design)
