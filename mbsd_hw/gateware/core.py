"""The base class of every fully parallel architecture's core."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Value
from amaranth.lib.wiring import In, Member, Out

from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import ParallelParameters, core_parameters
from mbsd_hw.gateware.check import XorCheck
from mbsd_hw.gateware.lfsr import RandomSources
from mbsd_hw.gateware.parts import Part, Placed, Schematic
from mbsd_hw.models import randomness


def variable_ports(degree: int, params: ParallelParameters) -> dict[str, Member]:
    """The ports that a variable node needs, so that `Core.place_graph` can connect it."""
    width = degree * params.message_bits
    return {
        "channel": In(params.channel_bits),
        "from_checks": In(width),
        "to_checks": Out(width),
        "decision": Out(1),
    }


class Core(Part):
    """The Tanner graph in hardware; each architecture has its own.

    `channel` and `syndrome` are steady while `run` is high. One clock with `run` low must be enough
    to forget the last frame, or any power-up state, and `decisions_valid` must be right from core
    clock 0. The hard decisions are tested while `decisions_valid` is high. `to_checks` is there for
    `mbsd verify` to watch. With `--answers`, a pulse on `restart` clears the messages two clocks
    later. With soft output, each variable's `estimate` is valid with its decision.
    """

    module_name = "core"

    def __init__(self, design: Design) -> None:
        self.design = design
        code, params = design.code, core_parameters(design)
        super().__init__(
            {
                "run": In(1),  # high while a frame is decoded; its first clock is core clock 0
                **({"restart": In(1)} if params.answer_rule else {}),
                # A channel word for each variable, the first lowest.
                "channel": In(0 if code.priors else code.n * params.channel_bits),
                # The parity that each check must reach.
                "syndrome": In(code.m if design.syndrome else 0),
                "decisions": Out(code.n),  # a hard decision for each variable
                "decisions_valid": Out(1),
                "estimates": Out(code.n * params.estimate_bits if design.soft_output else 0),
                # A message for each edge, in the code's edge order.
                "to_checks": Out(code.edges * params.message_bits),
            }
        )

    def place_sources(self, parts: Schematic, sources: int, width: int) -> list[Value]:
        """Place the random sources, and return their words.

        The words follow `randomness.word_stream`, whose first result shows on core clock 1.
        """
        seeds = randomness.source_seeds(self.design.seed, sources)
        shape = width, randomness.LENGTH, randomness.TAP
        bank = parts.place("sources", RandomSources, seeds, *shape)
        bank.connect(run=self.run.replicate(sources))
        return [bank.words[index * width : (index + 1) * width] for index in range(sources)]

    def place_graph(
        self,
        parts: Schematic,
        variables: Sequence[Placed],
        check: type[Part] = XorCheck,
        *args: Any,
    ) -> list[Placed]:
        """Place `check(degree, *args)` for each row that has edges, and wire up the graph.

        A variable has `variable_ports`; a check has `from_variables` and `to_variables`. A
        check with the input `syndrome` gets its bit. With fixed priors `channel` is a constant, and
        a variable may do without that port.
        """
        code, params = self.design.code, core_parameters(self.design)

        def messages(port: Value) -> list[Value]:
            bits = params.message_bits
            return [port[at : at + bits] for at in range(0, len(port), bits)]

        to_checks = [message for node in variables for message in messages(node.to_checks)]
        from_checks: dict[int, Value] = {}
        checks = []
        for row in range(code.m):
            edges = code.check_edges[code.check_start[row] : code.check_start[row + 1]].tolist()
            if edges:
                node = parts.place(f"c{row}", check, len(edges), *args)
                checks.append(node.connect(from_variables=Cat(to_checks[e] for e in edges)))
                if "syndrome" in node.part.signature.members:
                    node.connect(syndrome=self.syndrome[row] if len(self.syndrome) else Cat())
                from_checks.update(zip(edges, messages(node.to_variables), strict=True))

        width = params.channel_bits
        for column, node in enumerate(variables):
            own = range(code.variable_start[column], code.variable_start[column + 1])
            node.connect(from_checks=Cat(from_checks[edge] for edge in own))
            if not code.priors:
                node.connect(channel=self.channel[column * width : (column + 1) * width])
            elif "channel" in node.part.signature.members:
                node.connect(channel=Const(int(self.design.prior_words[column]), width))
        parts.m.d.comb += [
            self.decisions.eq(Cat(node.decision for node in variables)),
            self.to_checks.eq(Cat(node.to_checks for node in variables)),
        ]
        if len(self.estimates):
            parts.m.d.comb += self.estimates.eq(Cat(node.estimate for node in variables))
        return checks
