"""The core of the decoders that are built on equality elements."""

from abc import abstractmethod
from typing import Any, ClassVar

from amaranth.hdl import Module, Value

from mbsd_hw.gateware.core import Core
from mbsd_hw.gateware.parts import Part, Placed, Schematic
from mbsd_hw.gateware.selector import Selector
from mbsd_hw.models.probability import EqualityParameters
from mbsd_hw.models.randomness import colour_variables


class EqualityCore(Core):
    """A schedule, random sources with a selector each, and the variables that share them."""

    # The part that times the core. Its constructor takes the parameters, and it has the input `run`
    # and the output `decisions_valid`.
    schedule: ClassVar[type[Part]]
    # The variable node. Its constructor takes the degree and the parameters, and it has the input
    # `select` besides `variable_ports`.
    variable: ClassVar[type[Part]]

    def variable_options(self) -> tuple[bool, ...]:
        return ()

    @abstractmethod
    def connect_variables(
        self, parts: Schematic, schedule: Placed, spare: list[Value], groups: list[list[Placed]]
    ) -> None:
        """Connect the variables' inputs that are special to the architecture.

        For each random source, `groups` lists its variables, and `spare` has the bits of its word
        that the selector does not use.
        """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        code, params = self.design.code, self.design.params
        assert isinstance(params, EqualityParameters)
        width, parts = params.channel_bits, Schematic(m, platform)
        schedule = parts.place("schedule", self.schedule, params).connect(run=self.run)
        m.d.comb += self.decisions_valid.eq(schedule.decisions_valid)

        colours = colour_variables(code, params.sources).tolist()
        words = self.place_sources(parts, max(colours) + 1, params.word_bits)
        selectors = [
            parts.place(f"selector{index}", Selector, width).connect(word=word[:width])
            for index, word in enumerate(words)
        ]
        variables = []
        groups: list[list[Placed]] = [[] for _ in words]
        for column, colour in enumerate(colours):
            kind = len(code.variables[column]), params, *self.variable_options()
            node = parts.place(f"v{column}", self.variable, *kind)
            variables.append(node.connect(select=selectors[colour].select))
            groups[colour].append(node)
        self.connect_variables(parts, schedule, [word[width:] for word in words], groups)
        self.place_graph(parts, variables)
        return parts.finish()
