"""The encoder, as the tools see it. Its model is the software encoder behind `mbsd encode`."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.encoder import ENCODER_HELP, METHODS, EncoderDesign
from mbsd_hw.errors import InputError
from mbsd_hw.flow.cosim.tops import DmaBench, PlainBench
from mbsd_hw.flow.product import Answers, BenchVector, Product
from mbsd_hw.flow.stimulus import spread_codes
from mbsd_hw.gateware.encoder import DmaEncoder, Encoder
from mbsd_hw.gateware.nr.encoder import NrEncoder
from mbsd_hw.products.encoder import datasheet
from mbsd_hw.products.encoder.pace import EncoderPace
from mbsd_hw.products.nr.encoder import NrEncoderBench

# More clocks than any frame spends in the registers between the encoder's steps.
PIPELINE_CLOCKS = 100
# The plain testbench gets no further frame once its frames have taken this many clocks.
VECTOR_CLOCKS = 10_000


class EncoderProduct(Product):
    design: EncoderDesign
    tops = MappingProxyType(
        {
            None: (Encoder, PlainBench),
            "dma": (DmaEncoder, DmaBench),
            "nr": (NrEncoder, NrEncoderBench),
        }
    )
    option_help = ENCODER_HELP
    flags = ("--encoder",)
    named_modules = tuple(f"mbsd_hw.encoders.{method}.gateware" for method in METHODS)

    @property
    def edges_per_clock(self) -> int:
        """The encoder's LUTs: simulating a LUT costs about as much as a decoder's edge."""
        return int(self.design.size().luts)

    def options(self) -> dict[str, Any]:
        return {name: getattr(self.design, name) for name in ENCODER_HELP}

    def own_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.options().items() if value is not None}

    def with_options(self, options: dict[str, Any]) -> EncoderDesign:
        return EncoderDesign.create(self.design.codes or self.design.code, **options)

    def concerns(self) -> list[str]:
        return self.design.core.concerns()

    def clocks(self) -> dict[str, int | None]:
        return {"clocks_per_iteration": None, "clocks_per_frame": self.design.clocks_per_frame()}

    def pace(self) -> EncoderPace:
        return EncoderPace(self.design)

    def most_clocks(self, number: int) -> int:
        return sum(self.design.core.busy_clocks(number).values()) + PIPELINE_CLOCKS

    def test_noise(self, asked: float | None) -> None:
        if asked is not None:
            raise InputError("--ebn0 does not apply to an encoder, whose messages meet no noise")

    def test_words(self, report: dict[str, Any]) -> tuple[str, str]:
        return "of random bits", ""

    def test_frames(self, number: int, count: int, ebn0: float | None, seed: int) -> NDArray:
        shape = count, self.design.frame_format(number).input_values
        return np.random.default_rng(seed).integers(2, size=shape, dtype=np.int8)

    def answers(self, number: int, frames: NDArray[np.int8], max_clocks: NDArray) -> Answers:
        code, count = self.design.code_of(number), len(frames)
        bits = code.encoder.encode(frames)[:, code.sent]
        return Answers(bits, np.zeros(count, bool), np.zeros(count, np.int64))

    def vectors(self) -> Iterator[BenchVector]:
        clocks = 0
        for seed, number in enumerate(spread_codes(self.design)):
            messages = self.test_frames(number, 1, None, seed)
            yield BenchVector(number, messages[0], 0, self.answers(number, messages, np.zeros(1)))
            if (clocks := clocks + self.most_clocks(number)) > VECTOR_CLOCKS:
                return

    def overview(self) -> tuple[str, list[tuple[str, str]], str]:
        design, core = self.design, self.design.core
        rows = [("Method", f"`{design.method}`: {core.summary}"), *core.facts().items()]
        return "An LDPC encoder.", rows, " --> ".join(["s_axis", *core.steps, "m_axis"])

    def port_meanings(self) -> dict[str, str]:
        return datasheet.port_meanings(self.design)

    def sections(self) -> dict[str, str]:
        frames = datasheet.frames(self.design)
        return {"What to feed it": frames, "Timing": datasheet.timing(self.design)}

    def code_table(self) -> str:
        return datasheet.code_table(self.design)


PRODUCT = EncoderProduct
