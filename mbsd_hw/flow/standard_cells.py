"""Area in the standard cells of a liberty file, and OpenSTA's estimate of the clock."""

import json
import re
import shutil
import subprocess
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.files.cache import cached
from mbsd_hw.files.text import decode_text, naming, read_bytes
from mbsd_hw.flow.size import memory_bits
from mbsd_hw.flow.synthesis import run_yosys
from mbsd_hw.flow.tools import find_tool, locate, run_tool
from mbsd_hw.flow.verilog.memories import ROM_AS_CASE_MACRO
from mbsd_hw.progress import step

# Each bit of memory becomes about seven cells, and Yosys can address only 4 GB.
MAX_MEMORY_BITS = 200_000
_MAP = "strash;&get,-n;&dch;&nf;&put"
# Without buffers, a register that drives every node would set the clock. To ABC a register is an
# input, which it buffers only with -p, and only if it is told of a driving cell.
_BUFFER = "topo;buffer,-p,-c;topo;upsize;dnsize"
_TIMING_SCRIPT = """\
read_liberty cells.lib
read_verilog netlist.v
link_design {top}
create_clock -name clk -period 0 [get_ports clk]
report_checks
puts "slack in seconds: [sta::worst_slack_cmd max]"
"""


@dataclass(frozen=True)
class Liberty:
    name: str
    text: str = field(repr=False)
    # The smallest buffer; None if the library has none, or has no delays.
    buffer: str | None


@dataclass(frozen=True)
class CellArea:
    cells: int
    # In the library's unit, usually µm². Wires and the clock tree are left out.
    area: float
    # Holds yosys.log, cells.lib and the flat netlist.v.
    folder: Path


def read_liberty(path: Path) -> Liberty:
    """Read a library, gzipped or not, and make sure that it could hold a decoder."""
    with naming(path):
        text = decode_text(read_bytes(path))
        plain = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
        header, *pieces = re.split(r'\bcell\s*\(\s*"?([^\s")]+)"?\s*\)', plain)
        cells = dict(zip(pieces[::2], pieces[1::2], strict=True))
        if not re.search(r"\blibrary\s*\(", header) or not cells:
            raise InputError("not a liberty file: it has no `library` group with cells")
        if plain.count("{") != plain.count("}"):
            raise InputError("its braces do not match; is the file cut short?")
        if not any(re.search(r"\bff\s*\(", body) for body in cells.values()):
            raise InputError("the library has no flip-flop")
    buffers = [name for name, body in cells.items() if _is_timed_buffer(body)]
    smallest = min(buffers, key=lambda name: _area(cells[name]), default=None)
    return Liberty(path.name, text, smallest)


def map_to_cells(design: BaseDesign, verilog: str, liberty: Liberty) -> CellArea:
    """Synthesize a design. A library has no memory macros, so RAMs and ROMs become logic."""
    if (bits := memory_bits(design)) > MAX_MEMORY_BITS:
        raise CheckFailed(
            f"its {bits:,} bits of memory are too many to build from flip-flops (at most "
            f"{MAX_MEMORY_BITS:,}), and an area without them would mislead"
        )
    files = {"design.v": verilog, "cells.lib": liberty.text}
    mapping = f"-script +{_MAP}"
    if liberty.buffer:
        files["abc.constr"] = f"set_driving_cell {liberty.buffer}\nset_load 0\n"
        mapping = f"-constr abc.constr {mapping};{_BUFFER}"
    commands = [
        "read_liberty -lib -ignore_miss_func cells.lib",
        f"read_verilog -D{ROM_AS_CASE_MACRO} design.v",
        # Each kind of node is synthesized once, but buffers need the whole graph.
        f"synth -noabc -top {design.name}",
        "setattr -mod -unset keep_hierarchy",
        "flatten -noscopeinfo",
        # Copies of a register are one output to ABC, which would leave their driver overloaded.
        "opt_merge",
        "dfflibmap -liberty cells.lib",
        f"abc -liberty cells.lib {mapping}",
        "splitnets",
        "opt_clean -purge",
        "tee -q -o area.json stat -json -liberty cells.lib",
        "write_verilog -noattr -noexpr -nohex -nodec -simple-lhs netlist.v",
    ]
    folder = run_yosys("synthesis for standard cells", files, commands)
    report = json.loads((folder / "area.json").read_bytes())["design"]
    if left := [kind for kind in report["num_cells_by_type"] if kind.startswith("$")]:
        raise CheckFailed(f"{liberty.name} has no cell for Yosys's {left[0]}")
    if not report.get("area"):
        raise CheckFailed(f"{liberty.name} gives its cells no area")
    return CellArea(report["num_cells"], round(report["area"], 3), folder)


@cache
def timer_version() -> str | None:
    """OpenSTA's version, or None if it is not installed."""
    if (program := locate("sta")) is None:
        return None
    answer = subprocess.run([program, "-version"], capture_output=True, text=True, check=False)
    return f"OpenSTA {answer.stdout.strip()}"


def estimate_clock(design: BaseDesign, area: CellArea) -> float:
    """The fastest clock in MHz between registers, with an ideal clock tree and no wires."""
    script = _TIMING_SCRIPT.format(top=design.name)

    def make(folder: Path) -> None:
        for name in "cells.lib", "netlist.v":
            shutil.copy(area.folder / name, folder)
        (folder / "timing.tcl").write_text(script)
        command = [find_tool("sta", "install OpenSTA"), "-no_init", "-no_splash", "-exit"]
        with step("timing of the standard cells"):
            run_tool([*command, "timing.tcl"], folder, "sta.log")
        _period(folder / "sta.log")

    folder = cached("opensta", [str(timer_version()), area.folder.name, script], make)
    return round(1e-6 / _period(folder / "sta.log"), 1)


def _period(log: Path) -> float:
    text = log.read_text(encoding="utf-8")
    # OpenSTA goes on after an error, and its exit status is still 0.
    if error := re.search(r"^Error.*", text, re.MULTILINE):
        raise CheckFailed(f"sta failed: {error[0][:300]} (log: {log})")
    slack = re.search(r"^slack in seconds: -(\d\S*)$", text, re.MULTILINE)
    if not slack or not float(slack[1]):
        raise CheckFailed(f"sta found no timed path between registers (log: {log})")
    return float(slack[1])


def _is_timed_buffer(body: str) -> bool:
    functions = re.findall(r'\bfunction\s*:\s*"([^"]*)"', body)
    special = re.search(r'\b(ff|latch)\s*\(|\bthree_state\b|\bdont_use\s*:\s*"?true', body)
    copies = len(functions) == 1 and re.fullmatch(r"[\s(]*[A-Za-z_]\w*[\s)]*", functions[0])
    return bool(copies) and not special and "cell_rise" in body


def _area(body: str) -> float:
    found = re.search(r'\barea\s*:\s*"?(\d*\.?\d+(?:[eE][-+]?\d+)?)', body)
    return float(found[1]) if found else 0.0
