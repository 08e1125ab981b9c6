"""Logic depth, from a synthesized netlist."""

import json
import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import count
from pathlib import Path
from typing import Any

from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.families import family_named

# A carry chain counts as one level where a path enters it, and not again at each link.
_CARRY_INPUTS = {"CI", "CIN"}
# A memory or a shift register ends a path, as a flip-flop does.
_CLOCK_INPUTS = {"CLK", "CLKA", "CLKB", "CLKR", "CLKW", "RCLK", "WCLK", "WCK", "CLKARDCLK"}
_PIN_BUFFERS = {"IBUF", "OBUF"}

# One bit of one instance of a module.
_Net = tuple[int, int | str]


def logic_depth(netlist: Path, top: str, family: str) -> int:
    """The most LUTs on a path between registers or ports. A carry chain counts as one."""
    modules = json.loads(netlist.read_bytes())["modules"]
    sources = _flatten(modules, top, family_named(family).flip_flop)
    depth: dict[_Net, int] = {}
    try:
        for net in TopologicalSorter(sources).static_order():
            arrivals = (depth[source] + cost for source, cost in sources.get(net, {}).items())
            depth[net] = max(arrivals, default=0)
    except CycleError:
        raise CheckFailed(f"{top} has a loop with no register in it") from None
    return max(depth.values(), default=0)


def _flatten(modules: dict[str, Any], top: str, flip_flop: str) -> dict[_Net, dict[_Net, int]]:
    """For each net, the nets that it follows within a clock, and the levels between them."""
    sources: dict[_Net, dict[_Net, int]] = defaultdict(dict)
    numbers = count()

    def is_part(kind: str) -> bool:
        return kind in modules and not {"blackbox", "whitebox"} & modules[kind]["attributes"].keys()

    def link(net: _Net, source: _Net, cost: int) -> None:
        # Yosys writes a constant as a string, and no path starts at one.
        if isinstance(net[1], int) and isinstance(source[1], int):
            sources[net][source] = max(cost, sources[net].get(source, 0))

    def place(module: str) -> int:
        here = next(numbers)
        for cell in modules[module]["cells"].values():
            kind, pins = cell["type"], cell["connections"]
            if is_part(kind):
                inside = place(kind)
                for name, port in modules[kind]["ports"].items():
                    for inner, outer in zip(port["bits"], pins.get(name, ()), strict=False):
                        if port["direction"] == "input":
                            link((inside, inner), (here, outer), 0)
                        else:
                            link((here, outer), (inside, inner), 0)
            elif not _CLOCK_INPUTS & pins.keys() and not re.fullmatch(flip_flop, kind):
                outputs = {name for name in pins if cell["port_directions"][name] == "output"}
                driven = [bit for name in outputs for bit in pins[name]]
                for name in pins.keys() - outputs:
                    cost = int(name not in _CARRY_INPUTS and kind not in _PIN_BUFFERS)
                    for bit in pins[name]:
                        for output in driven:
                            link((here, output), (here, bit), cost)
        return here

    place(top)
    return sources
