"""From a board's Verilog to its bitstream, or to the reason why there is none."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mbsd_hw.board import vivado
from mbsd_hw.board.estimate import Size
from mbsd_hw.board.fit import Fit
from mbsd_hw.board.netlist_check import check_netlist, check_roms_alone
from mbsd_hw.board.room import CELLS, FLIP_FLOPS, LUTS, RAMS, capacity, fullest
from mbsd_hw.board.target import Target
from mbsd_hw.board.toolchains import BITSTREAM, ROUTED, Toolchain, toolchain_for
from mbsd_hw.board.top import board_verilog, top_name
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, note
from mbsd_hw.files.cache import cached
from mbsd_hw.flow.families import family_named
from mbsd_hw.flow.routing import require_router, show_router_phase
from mbsd_hw.flow.synthesis import synthesize_under
from mbsd_hw.flow.tools import find_tool, run_tool, tool_version
from mbsd_hw.progress import say, step

# nextpnr's names for what can run out.
_RESOURCES = {
    "ICESTORM_LC": CELLS,
    "TRELLIS_COMB": LUTS,
    "TRELLIS_FF": FLIP_FLOPS,
    "LUT4": LUTS,  # which includes the LUT that each ALU blocks
    "DFF": FLIP_FLOPS,
    "ICESTORM_RAM": RAMS,
    "DP16KD": RAMS,
    "BSRAM": RAMS,
}
_NO_ROOM = re.compile(r"(unable|failed) to (place|find .*(placement|route)|expand|route)", re.I)


@dataclass(frozen=True)
class BoardBuild:
    result: dict[str, Any]
    files: dict[str, str | bytes]
    # The name of the bitstream among `files`; for Xilinx, that of the script that Vivado runs.
    product: str


def build_for_board(design: Design, decoder_verilog: str, target: Target) -> BoardBuild:
    top = top_name(design, target)
    with step(f"elaborating the top for {target.name}"):
        verilog = board_verilog(design, target)
    result: dict[str, Any] = {
        "board": target.name,
        "device": target.device,
        "clock_mhz": target.clock_mhz,
        "baud": target.baud,
    }
    if target.revision:
        result["revision"] = target.revision
    if target.copies:
        result |= _tester_result(design, target)
    files: dict[str, str | bytes] = {f"{top}.v": verilog}
    if target.family == "xilinx":
        result |= check_roms_alone(target, decoder_verilog + verilog)
        files[f"{top}.xdc"] = vivado.constraints(target)
        files[f"{top}.tcl"] = vivado.script(target, design.name, top)
        return BoardBuild(result, files, f"{top}.tcl")

    area = synthesize_under(design, decoder_verilog + verilog, target.family, top)
    fit = Fit(design, target, Size(area.luts, area.ffs, area.block_rams))
    fit.require_plausible()
    result |= check_netlist(design, target, decoder_verilog + verilog, area.folder)
    toolchain = toolchain_for(target)
    folder = _route(fit, toolchain, area.folder)
    log = (folder / "nextpnr.log").read_text(encoding="utf-8")
    used = _utilisation(log, target)
    fit.require_room(used)
    if problem := timing_problem(target, folder):
        raise CheckFailed(f"{design.name} {problem} (log: {folder / 'nextpnr.log'})")

    result |= {
        "fmax_mhz": round(_fmax(folder), 1),
        "luts": area.luts,
        "ffs": area.ffs,
        "block_rams": area.block_rams,
        "lut_rams": area.lut_rams,
        "utilisation": round(fullest(target.board, used)[1], 3),
        "resources": {
            name: {"used": count, "available": capacity(target.board, name)}
            for name, count in used.items()
        },
    }
    bitstream = top + toolchain.bitstream_suffix
    files |= {
        bitstream: (folder / BITSTREAM).read_bytes(),
        top + toolchain.constraint_suffix: toolchain.constraints,
        f"yosys_{target.name}.log": (area.folder / "yosys.log").read_bytes(),
        f"nextpnr_{target.name}.log": log,
        f"pack_{target.name}.log": (folder / "pack.log").read_bytes(),
    }
    return BoardBuild(result, files, bitstream)


def _tester_result(design: Design, target: Target) -> dict[str, Any]:
    from mbsd_hw.board.tester.speed import pace

    with step(f"simulating the tester's pace at {target.tester_ebn0:g} dB"):
        clocks, decoding, frames = pace(design, target.tester_ebn0)
    if clocks > 2 * (decoding + 1):
        note(
            f"a frame takes {clocks:.1f} clocks, mostly at the ports; "
            f"more --lanes and --overlap would take that towards {decoding + 1:.1f}"
        )
    return {
        "copies": target.copies,
        "tester_ebn0": target.tester_ebn0,
        "tester_frames_simulated": frames,
        "tester_clocks_per_frame": round(clocks, 3),
        "tester_frames_per_second": round(target.copies * target.clock_mhz * 1e6 / clocks, 1),
    }


def _route(fit: Fit, toolchain: Toolchain, synthesized: Path) -> Path:
    """A folder with nextpnr's log and report, and the bitstream if the clock was met."""
    target = fit.target
    router = require_router(target.family)
    # A missed clock is found from the report and not from an error, so that it is cached like any
    # other result.
    arguments = [*toolchain.router_arguments, f"--freq={target.clock_mhz:g}", "--timing-allow-fail"]
    arguments += family_named(target.family).router_arguments
    # A PLL's clock is chosen close to the design's limit, so late nets are routed again.
    if target.pll:
        arguments.append("--tmg-ripup")
    arguments += ["--seed=1", "--json=netlist.json", "--report=report.json"]
    reused = True

    def make(folder: Path) -> None:
        nonlocal reused
        reused = False
        (folder / f"pins{toolchain.constraint_suffix}").write_text(toolchain.constraints)
        shutil.copy(synthesized / "netlist.json", folder)
        try:
            with step(f"place and route on {target.device}"):
                _run_router([find_tool(router), *arguments], folder, fit)
            if not timing_problem(target, folder):
                with step("packing the bitstream"):
                    packer, *options = toolchain.packer
                    run_tool([find_tool(packer), *options], folder, "pack.log")
                if not (folder / BITSTREAM).is_file():
                    raise CheckFailed(f"{packer} wrote no bitstream (log: {folder / 'pack.log'})")
        finally:
            for large in ("netlist.json", ROUTED):
                (folder / large).unlink(missing_ok=True)

    tools = tool_version(router), tool_version(toolchain.packer_package), *toolchain.packer
    folder = cached(
        "bitstream", [*tools, synthesized.name, toolchain.constraints, *arguments], make
    )
    if reused:
        say(f"unchanged since an earlier build for {target.name}; using its result")
    return folder


def _run_router(command: list[str], folder: Path, fit: Fit) -> None:
    """Run nextpnr, and stop it before any placing if the packed design is too large."""
    lines: list[str] = []
    used: dict[str, int] = {}

    def watch(line: str) -> None:
        lines.append(line)
        show_router_phase(line)
        if not used and not line.strip() and (counted := _utilisation("".join(lines), fit.target)):
            used.update(counted)
            fit.require_room(used)
            resource, share = fullest(fit.target.board, used)
            say(f"  {share:.0%} of the {resource}; the log is {folder / 'nextpnr.log'}")

    try:
        run_tool(command, folder, "nextpnr.log", on_line=watch)
    except CheckFailed:
        if not used or not any(_NO_ROOM.search(line) for line in lines if "ERROR" in line):
            raise
        resource, share = fullest(fit.target.board, used)
        log = folder / "nextpnr.log"
        reason = f"at {share:.0%} of the {resource}, nextpnr found no room (log: {log})"
        raise fit.refusal(reason) from None


def _utilisation(log: str, target: Target) -> dict[str, int]:
    table = log.partition("Device utilisation:")[2].partition("\n\n")[0]
    counts = re.findall(r"(\w+):\s+(\d+)/", table)
    used = {_RESOURCES[name]: int(count) for name, count in counts if name in _RESOURCES}
    if not (used.get(RAMS) and target.board.block_rams):
        used.pop(RAMS, None)
    return used


def _fmax(folder: Path) -> float:
    clocks = json.loads((folder / "report.json").read_bytes())["fmax"]
    return min(clock["achieved"] for clock in clocks.values())


def timing_problem(target: Target, folder: Path) -> str | None:
    """Why the design that was routed in `folder` fails timing, or None if it does not."""
    if "Hold/min time violation" in (folder / "nextpnr.log").read_text(encoding="utf-8"):
        return f"violates hold times on {target.name}, so no bitstream was made"
    fmax = _fmax(folder)
    if fmax >= target.clock_mhz:
        return None
    slower = target.clock_within(fmax)
    return (
        f"misses its clock on {target.name}: it reaches {fmax:.1f} MHz and needs "
        f"{target.clock_mhz:g}, so no bitstream was made"
        + (f"; try --clock {slower:g}" if slower else "")
    )
