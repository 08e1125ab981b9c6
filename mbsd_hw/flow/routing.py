"""A design's clock after place and route, with its ports kept off the pins."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth.hdl import Value
from amaranth.lib.wiring import In

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.files.cache import cached
from mbsd_hw.flow.cosim.tops import measured_top
from mbsd_hw.flow.families import Device, family_named
from mbsd_hw.flow.synthesis import Area, synthesize_module
from mbsd_hw.flow.tools import find_tool, run_tool, tool_version
from mbsd_hw.gateware.parts import Part
from mbsd_hw.progress import say, step

# More than any design reaches, so that the router never stops trying.
ASKED_MHZ = 250
ROUTER_ARGUMENTS = ("--freq", str(ASKED_MHZ), "--timing-allow-fail")
_PHASES = {
    "Running main analytical placer": "placing",
    "Running simulated annealing": "refining the placement",
    "Routing..": "routing",
}


@dataclass(frozen=True)
class Timing:
    device: str
    fmax_mhz: float
    # The LUTs as the router counts them, with the sites that begin and end carry chains.
    luts: int
    # The slowest path: the registers at its ends, and its delays in logic and in wires.
    path_from: str
    path_to: str
    path_logic_ns: float
    path_routing_ns: float
    # Holds nextpnr.log and report.json.
    folder: Path


def require_router(family: str) -> str:
    router = family_named(family).router
    if router is None:
        raise InputError(f"no open router for {family} is on PyPI; leave out --route")
    return router


def route(design: BaseDesign, verilog: str, family: str, seed: int = 1) -> Timing:
    top = measured_top(design)
    return route_module(top.module, top.part(design), verilog, family, seed)


def route_module(name: str, part: Part, verilog: str, family: str, seed: int = 1) -> Timing:
    """Route any module of `verilog`, whose ports are those of `part`.

    `seed` is the placer's. Each seed's route is cached by itself, and all share one synthesis.
    """
    chip, router = family_named(family), require_router(family)
    top = f"{name}_harness"
    area = synthesize_module(name, verilog + _harness(name, part, top), family, top)
    device = _device_for(area, chip.devices)
    arguments = [*device.arguments, *chip.router_arguments, *ROUTER_ARGUMENTS, "--seed", str(seed)]

    def make(folder: Path) -> None:
        shutil.copy(area.folder / "netlist.json", folder)
        (folder / "pins.cst").write_text(device.pin_constraints)
        command = [find_tool(router), *arguments, "--json=netlist.json", "--report=report.json"]
        with step(f"place and route on {device.name}"):
            run_tool(command, folder, "nextpnr.log", on_line=show_router_phase)

    folder = cached("nextpnr", [tool_version(router), area.folder.name, *arguments], make)
    report = json.loads((folder / "report.json").read_bytes())
    used = report["utilization"]
    luts = sum(sites * used[kind]["used"] for kind, sites in chip.routed_luts.items())
    fmax = min(clock["achieved"] for clock in report["fmax"].values())
    return Timing(device.name, round(fmax, 1), luts, *_critical_path(report), folder)


def show_router_phase(line: str) -> None:
    for marker, phase in _PHASES.items():
        if marker in line:
            say(f"  {phase}")


def _device_for(area: Area, devices: tuple[Device, ...]) -> Device:
    """The smallest chip that leaves the router room, or else the largest, if the design fits it."""
    need = max(area.luts, area.ffs)
    largest = devices[-1]
    if need > largest.luts:
        raise CheckFailed(
            f"{area.luts:,} LUTs and {area.ffs:,} flip-flops do not fit {largest.name}, "
            f"which has {largest.luts:,} of each"
        )
    if area.block_rams > largest.block_rams:
        raise CheckFailed(
            f"{area.block_rams:,} block RAMs do not fit {largest.name}, "
            f"which has {largest.block_rams:,}"
        )
    roomy = (d for d in devices if need < 0.6 * d.luts and area.block_rams <= d.block_rams)
    return next(roomy, largest)


def _critical_path(report: dict[str, Any]) -> tuple[str, str, float, float]:
    clocked = [p for p in report["critical_paths"] if "<async>" not in (p["from"], p["to"])]
    path = max((p["path"] for p in clocked), key=lambda hops: sum(hop["delay"] for hop in hops))
    wires = sum(hop["delay"] for hop in path if hop["type"] == "routing")
    logic = sum(hop["delay"] for hop in path) - wires
    ends = path[0]["to"]["cell"], path[-1]["to"]["cell"]
    # Yosys names a cell after its register, followed by the cell types around it.
    start, end = (re.split(r"_(?:TRELLIS|SB|DFF|LUT|CCU2C|ALU)", name)[0] for name in ends)
    return (
        start.removeprefix("decoder."),
        end.removeprefix("decoder."),
        round(logic, 2),
        round(wires, 2),
    )


def _harness(name: str, part: Part, top: str) -> str:
    """A top with a flip-flop on every port of the part, as in a real design, and no LUT itself."""
    # The part gives only its ports here, so Amaranth need not warn that it is never elaborated.
    part._MustUse__used = True
    connections = [f".{part.clock_name}(clk)"] if part.clocked else []
    if part.resets:
        connections.append(f".{part.reset_name}(inputs[0])")
    used = {"inputs": 1, "outputs": 0}
    for port, (value, flow) in part.flat_ports.items():
        bus = "inputs" if flow == In else "outputs"
        if width := len(Value.cast(value)):
            connections.append(f".{port}({bus}[{used[bus]} +: {width}])")
            used[bus] += width
    return f"""
module {top} (input wire clk, input wire stimulus, output wire response);
  reg [{used["inputs"] - 1}:0] inputs;
  wire [{used["outputs"] - 1}:0] outputs;
  (* keep *) reg [{used["outputs"] - 1}:0] captured;
  always @(posedge clk) inputs <= {{inputs[{used["inputs"] - 2}:0], stimulus}};
  always @(posedge clk) captured <= outputs;
  assign response = captured[0];
  {name} decoder ({", ".join(connections)});
endmodule
"""
