"""The sliding-window decoder, as the tools see it. Its frames are whole experiments."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.window import WindowDesign
from mbsd_hw.design.window_frames import packets_of
from mbsd_hw.design.window_options import WINDOW_OPTIONS
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.product import Answers, BenchVector
from mbsd_hw.gateware.window import WindowDecoder
from mbsd_hw.models.frame import decode_frame
from mbsd_hw.products.decoder import DecoderProduct
from mbsd_hw.products.decoder.diagrams import block_diagram
from mbsd_hw.products.window import datasheet
from mbsd_hw.products.window.bench import RoundsBench
from mbsd_hw.products.window.pace import WindowPace

# More clocks than an experiment spends in the FIFO's registers and in the output port's.
PIPELINE_CLOCKS = 20


class WindowProduct(DecoderProduct):
    design: WindowDesign
    tops = MappingProxyType({None: (WindowDecoder, RoundsBench)})

    def __init__(self, design: WindowDesign) -> None:
        super().__init__(design)
        self.option_help |= {name: meaning for name, (meaning, _) in WINDOW_OPTIONS.items()}
        # The longest test experiment refills the window, and ends within a commit.
        self.test_rounds = 2 * design.window + design.commit + 1

    def options(self) -> dict[str, Any]:
        return self.design.shape() | super().options()

    def essential_options(self) -> dict[str, Any]:
        return self.design.shape()

    def with_options(self, options: dict[str, Any]) -> WindowDesign:
        design = self.design
        return WindowDesign.create(design.model, design.arch, **{"window": design.window} | options)

    def clocks(self) -> dict[str, int | None]:
        """No figures: an experiment may have any length, so it has no worst case."""
        return {"clocks_per_iteration": None, "clocks_per_frame": None}

    def pace(self) -> WindowPace:
        return WindowPace(self.design)

    def most_clocks(self, number: int) -> int:
        design = self.design
        windows = design.windows_in(self.test_rounds) * (design.engine.clock_limit + design.commit)
        ports = self.test_rounds * design.round_beats + design.output_beats
        return windows + design.window + ports + PIPELINE_CLOCKS

    def test_words(self, report: dict[str, Any]) -> tuple[str, str]:
        frames = f"of up to {self.test_rounds} rounds, drawn from the priors"
        return frames, f"; {report['satisfied_frames']} frames had every window satisfied"

    def test_frames(self, number: int, count: int, ebn0: float | None, seed: int) -> NDArray:
        """Stretches of the repeating round, each `test_rounds` long. The bench cuts them short."""
        model, rng = self.design.model, np.random.default_rng(seed)
        shape = count, self.test_rounds + model.reach, model.round_size
        detectors = np.zeros(shape, np.uint8)
        for probability, rows, _ in model.repeating_errors:
            happens = rng.random((count, self.test_rounds)) < probability
            for later, site in (divmod(row, model.round_size) for row in rows):
                detectors[:, later : later + self.test_rounds, site] ^= happens
        return packets_of(detectors[:, : self.test_rounds])

    def answers(self, number: int, frames: NDArray[np.int8], max_clocks: NDArray) -> Answers:
        """The expected outputs, with the clocks saturated as the status word saturates them."""
        answers = super().answers(number, frames, max_clocks)
        return answers._replace(
            clocks=np.minimum(answers.clocks, (1 << STATUS.widths["clocks"]) - 1)
        )

    def vectors(self) -> Iterator[BenchVector]:
        """An experiment that fills the window and goes on, and then one of a single round."""
        design = self.design
        frames = self.test_frames(0, 2, None, seed=0)
        for frame, rounds in zip(frames, (design.window + 1, 1), strict=True):
            packet = frame[: rounds * design.model.round_bytes]
            result = decode_frame(design, packet)
            status = np.array([result.satisfied]), np.array([result.clocks]), result.confidence
            yield BenchVector(0, packet, 0, Answers(result.bits[None], *status))

    def pin_model(self, *, dma: bool) -> Any:
        return None

    def overview(self) -> tuple[str, list[tuple[str, str]], str]:
        sentence = "A sliding-window decoder for a quantum memory experiment of any length."
        return sentence, datasheet.summary_rows(self.design), block_diagram(self.design)

    def port_meanings(self) -> dict[str, str]:
        return datasheet.port_meanings(self.design)

    def packet_rules(self) -> str:
        return datasheet.PACKET_RULES

    def sections(self) -> dict[str, str]:
        return {
            "What to feed it": datasheet.rounds(self.design),
            "Timing": datasheet.timing(self.design),
        }


PRODUCT = WindowProduct
