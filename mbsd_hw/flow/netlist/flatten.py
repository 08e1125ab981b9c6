"""From Yosys's hierarchical JSON netlist to one flat circuit."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mbsd_hw.flow.netlist.block_rams import BLOCK_RAMS
from mbsd_hw.flow.netlist.cell import Cell
from mbsd_hw.flow.netlist.circuit import HIGH, LOW, Circuit, NoModel, same
from mbsd_hw.flow.netlist.logic_cells import LOGIC_CELLS

# Gowin's netlists take their constants from cells.
_CONSTANT_CELLS = {"GND": LOW, "VCC": HIGH}


class Netlist:
    """A synthesized design. `modules` has its modules by name, without the family's own cells."""

    def __init__(self, path: Path, family: str) -> None:
        self.family = family
        self.modules: dict[str, Any] = {
            name: module
            for name, module in json.loads(path.read_bytes())["modules"].items()
            if not {"blackbox", "whitebox"} & module["attributes"].keys()
        }

    def circuit(self, top: str, undefined: int = 0) -> Circuit:
        """The module `top` with all under it. Each undefined bit takes the value `undefined`."""
        circuit = Circuit()
        for name, port in self.modules[top]["ports"].items():
            circuit.ports[name] = [circuit.new_net() for _ in port["bits"]]
        self._add(circuit, self.modules[top], circuit.ports, undefined)
        return circuit

    def _add(
        self, circuit: Circuit, module: Any, outer: Mapping[str, list[int]], undefined: int
    ) -> None:
        """Adds one instance of `module`, whose ports are on the `outer` nets."""
        nets: dict[int | str, int] = defaultdict(circuit.new_net)
        nets |= {"0": LOW, "1": HIGH, "x": HIGH if undefined else LOW}
        cells = []
        for cell in module["cells"].values():
            if cell["type"] in _CONSTANT_CELLS:
                ((bit,),) = cell["connections"].values()
                nets[bit] = _CONSTANT_CELLS[cell["type"]]
            else:
                cells.append(cell)
        inputs_first = sorted(outer, key=lambda name: module["ports"][name]["direction"] != "input")
        for name in inputs_first:
            # An output that nothing reads is connected to no bits.
            for bit, net in zip(module["ports"][name]["bits"], outer[name], strict=False):
                if bit in nets:  # an output that repeats a constant, an input or another output
                    circuit.add_gate(same, [nets[bit]], net)
                else:
                    nets[bit] = net
        for cell in cells:
            kind = cell["type"]
            pins = {pin: [nets[bit] for bit in bits] for pin, bits in cell["connections"].items()}
            if kind in self.modules:
                self._add(circuit, self.modules[kind], pins, undefined)
            else:
                _model(self.family, kind)(Cell(circuit, kind, cell["parameters"], pins, undefined))


@cache
def _model(family: str, kind: str) -> Callable[[Cell], object]:
    for pattern, model in (LOGIC_CELLS[family] | BLOCK_RAMS[family]).items():
        if re.fullmatch(pattern, kind):
            return model
    raise NoModel(f"the netlist's simulator has no model of the cell {kind}")
