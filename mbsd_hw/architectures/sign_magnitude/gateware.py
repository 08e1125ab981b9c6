"""The sign-magnitude decoder in hardware. `model.py` beside it gives the timing."""

from typing import Any

import numpy as np
from amaranth.hdl import Module

from mbsd_hw.architectures.sign_magnitude.check import Check
from mbsd_hw.architectures.sign_magnitude.draws import DitherSchedule, MemorySchedule, draws_for
from mbsd_hw.architectures.sign_magnitude.parameters import WORD_BITS, SignMagnitudeParameters
from mbsd_hw.architectures.sign_magnitude.sources import source_of_variables
from mbsd_hw.architectures.sign_magnitude.variable import ChannelVariable, MemoryVariable
from mbsd_hw.gateware.core import Core
from mbsd_hw.gateware.parts import Schematic


class SignMagnitudeCore(Core):
    """The Tanner graph of the sign-magnitude decoder, with its random sources."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, code, params = self.design, self.design.code, self.design.params
        assert isinstance(params, SignMagnitudeParameters)
        parts = Schematic(m, platform)
        kind = MemorySchedule if params.has_memory else DitherSchedule
        schedule = parts.place("schedule", kind, params).connect(run=self.run)
        if params.answer_rule:
            schedule.connect(restart=self.restart)
        m.d.comb += self.decisions_valid.eq(schedule.started)

        colours = source_of_variables(code, params.sources).tolist()
        sources = [
            parts.place(f"draws{index}", *draws_for(index, params)).connect(
                run=self.run, word=word, **schedule.outputs
            )
            for index, word in enumerate(self.place_sources(parts, max(colours) + 1, WORD_BITS))
        ]
        node, limits = (
            (MemoryVariable if params.has_memory else ChannelVariable),
            params.limits(code),
        )
        if params.has_memory:
            variants = design.prior_words.clip(~limits, limits)
        else:
            variants = np.where(code.variable_degrees > 0, code.variable_start[:-1] % 2, 0)
        nodes = zip(code.variable_degrees.tolist(), variants.tolist(), colours, strict=True)
        variables = [
            parts.place(f"v{column}", node, degree, variant, params).connect(
                **sources[colour].outputs
            )
            for column, (degree, variant, colour) in enumerate(nodes)
        ]
        self.place_graph(parts, variables, Check, design.syndrome)
        return parts.finish()


CORE = SignMagnitudeCore
