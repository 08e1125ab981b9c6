"""One primitive cell of a netlist, as the models of cells see it."""

from collections.abc import Mapping
from dataclasses import dataclass

from mbsd_hw.flow.netlist.circuit import LOW, Circuit, NoModel


@dataclass(frozen=True)
class Cell:
    # The circuit to which the cell's model adds its elements.
    circuit: Circuit
    kind: str
    # As in Yosys's JSON: a text, or a number in binary with "x" for an undefined bit.
    parameters: Mapping[str, str]
    # The circuit's nets on each connected pin, the lowest bit first.
    connections: Mapping[str, list[int]]
    # The value, 0 or 1, that an undefined bit takes.
    undefined: int

    def number(self, name: str, default: int = 0) -> int:
        if name not in self.parameters:
            return default
        return int(self.parameters[name].replace("x", str(self.undefined)), 2)

    def bits(self, name: str, count: int) -> list[int]:
        """The lowest bits of a parameter, the lowest first."""
        number = self.number(name)
        return [number >> bit & 1 for bit in range(count)]

    def text(self, name: str, default: str) -> str:
        # Yosys ends a text with a space if it could be taken for a binary number.
        return self.parameters.get(name, default).rstrip()

    def bus(self, pin: str, width: int) -> list[int]:
        """The nets of a bus, which may also be a row of pins such as DIA0 and DIA1.

        A pin that is not connected gets a net of its own, which is low unless the cell drives it.
        """
        if pin in self.connections:
            nets = self.connections[pin][:width]
            return nets + [self.circuit.new_net() for _ in range(width - len(nets))]
        return [self.pin(f"{pin}{bit}") for bit in range(width)]

    def pin(self, name: str, default: int | None = None) -> int:
        """The net of one pin. Without a connection it is `default`, or else a net of its own."""
        if nets := self.connections.get(name):
            return nets[0]
        return self.circuit.new_net() if default is None else default

    def pins(self, *names: str) -> list[int]:
        return [self.pin(name) for name in names]

    def require(self, modelled: bool, feature: str) -> None:
        """Refuse a feature that the cell's model lacks, rather than simulate it wrongly."""
        if not modelled:
            raise NoModel(f"the netlist's simulator has no model of {self.kind} with {feature}")

    def require_usual(self, **usual: str) -> None:
        """Each of these parameters must be absent, or have the given text."""
        for name, text in usual.items():
            self.require(self.text(name, text) == text, f"{name} other than {text}")

    def require_low(self, *pins: str) -> None:
        for pin in pins:
            self.require(set(self.connections.get(pin, [])) <= {LOW}, f"a signal on {pin}")
