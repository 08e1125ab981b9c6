"""The decoder, as the tools see it."""

from collections.abc import Iterator
from dataclasses import fields
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import COMMON_HELP, COMMON_OPTIONS, Design
from mbsd_hw.errors import InputError
from mbsd_hw.flow.cosim.tops import DmaBench, PlainBench
from mbsd_hw.flow.product import Answers, BenchVector, Product
from mbsd_hw.flow.stimulus import design_of, noisy_frames, sideband_words, working_ebn0
from mbsd_hw.gateware.decoder import Decoder, DmaDecoder
from mbsd_hw.gateware.nr.decoder import NrDecoder
from mbsd_hw.models.dma import DmaModel
from mbsd_hw.models.ports import DecoderModel
from mbsd_hw.products.decoder import datasheet, diagrams, frames, vectors
from mbsd_hw.products.decoder.pace import DecoderPace
from mbsd_hw.products.nr.decoder import NrDecoderBench


@lru_cache(maxsize=16)
def _compiled_model(design: Design) -> Any:
    from mbsd_hw.models.compiled.decoder import fast_decoder

    return fast_decoder(design)


class DecoderProduct(Product):
    design: Design
    tops = MappingProxyType(
        {
            None: (Decoder, PlainBench),
            "dma": (DmaDecoder, DmaBench),
            "nr": (NrDecoder, NrDecoderBench),
        }
    )
    has_error_rates = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.option_help = COMMON_HELP | {o.name: o.metadata["help"] for o in fields(design.params)}
        self.flags = "--arch", design.arch
        folder = f"mbsd_hw.architectures.{ARCHITECTURES[design.arch]}"
        self.named_modules = (
            design.engine.gateware_module,
            f"{folder}.gateware",
            f"{folder}.parameters",
        )
        self.graph_wires = design.engine.graph_wires
        # Without early termination, the first test vector is decoded up to the limit.
        self.vector_clocks = 0 if design.early_stop else design.engine.clock_limit
        earlier = design.engine.earlier_probe_names
        self.probes = {
            name: (name, earlier[name]) if name in earlier else (name,)
            for name in design.engine.probes
        }

    @property
    def edges_per_clock(self) -> int:
        return self.design.engine.edges_per_clock

    def options(self) -> dict[str, Any]:
        common = {name: getattr(self.design, name) for name in COMMON_OPTIONS}
        return common | self.own_options() if common["nds"] is None else self.own_options() | common

    def own_options(self) -> dict[str, Any]:
        return self.design.params.options()

    def essential_options(self) -> dict[str, Any]:
        params = self.design.params
        return {name: getattr(params, name) for name in params.always_listed}

    def with_options(self, options: dict[str, Any]) -> Design:
        return Design.create(self.design.codes or self.design.code, self.design.arch, **options)

    def concerns(self) -> list[str]:
        return self.design.engine.concerns()

    def clocks(self) -> dict[str, int | None]:
        """The report's clocks. Those of a frame are the worst case, in which no frame converges."""
        engine = self.design.engine
        worst = engine.period(engine.clock_limit)
        return {"clocks_per_iteration": engine.clocks_per_iteration, "clocks_per_frame": worst}

    def pace(self) -> DecoderPace:
        return DecoderPace(self.design)

    def most_clocks(self, number: int) -> int:
        engine = design_of(self.design, number).engine
        ports = max(engine.input_clocks + engine.output_clocks, 2 * engine.design.code.n)
        return engine.latency(engine.clock_limit) + ports

    def test_noise(self, asked: float | None) -> float | None:
        design = self.design
        if asked is None:
            return None if design.codes or design.code.priors else working_ebn0(design)
        if design.code.priors:
            raise InputError(
                "--ebn0 does not apply to fixed priors, from which the errors are drawn"
            )
        if not -50 <= asked <= 50:
            raise InputError(f"--ebn0 must be from -50 to 50 dB, not {asked}")
        return asked

    def test_words(self, report: dict[str, Any]) -> tuple[str, str]:
        noise = (
            "drawn from the priors" if self.design.code.priors else "at each code's own noise level"
        )
        frames = noise if report["ebn0"] is None else f"at {report['ebn0']:g} dB"
        return frames, f"; {report['satisfied_frames']} frames satisfied every check"

    def test_frames(self, number: int, count: int, ebn0: float | None, seed: int) -> NDArray:
        return noisy_frames(design_of(self.design, number), count, ebn0, seed)[1]

    def sideband_words(self, number: int, count: int, rng: np.random.Generator) -> NDArray:
        return sideband_words(design_of(self.design, number), count, rng)

    def answers(self, number: int, frames: NDArray[np.int8], max_clocks: NDArray) -> Answers:
        design = design_of(self.design, number)
        decoded = _compiled_model(design).decode_within(frames, max_clocks)
        values = design.frame_format().output_frames(decoded.details.get("soft", decoded.bits))
        confidence = decoded.details.get("confidence", 0)
        return Answers(values, decoded.satisfied, decoded.clocks, confidence)

    def vectors(self) -> Iterator[BenchVector]:
        return vectors.vectors(self.design)

    def pin_model(self, *, dma: bool) -> DecoderModel:
        return (DmaModel if dma else DecoderModel)(self.design)

    def overview(self) -> tuple[str, list[tuple[str, str]], str]:
        design = self.design
        rows = [("Architecture", f"`{design.arch}`: {design.params.summary}")]
        rows += design.engine.summary_rows()
        return f"A {design.engine.kind} LDPC decoder.", rows, diagrams.block_diagram(design)

    def port_meanings(self) -> dict[str, str]:
        return datasheet.port_meanings(self.design)

    def sections(self) -> dict[str, str]:
        inputs = frames.input_frames(self.design)
        return {"What to feed it": inputs, "Timing": datasheet.timing(self.design)}

    def code_table(self) -> str:
        return frames.code_table(self.design)


PRODUCT = DecoderProduct
