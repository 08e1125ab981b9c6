"""The checks of a board's netlist, between synthesis and routing.

The Verilog is verified against the model, but synthesis can still go wrong without a word.
"""

from pathlib import Path
from typing import Any

from mbsd_hw.board.gateware.self_test import most_clocks
from mbsd_hw.board.pins import pins_of
from mbsd_hw.board.target import Target
from mbsd_hw.board.top import RESET_BITS, top_name
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, note
from mbsd_hw.flow.netlist.circuit import NoModel
from mbsd_hw.flow.netlist.flatten import Netlist
from mbsd_hw.flow.netlist.roms import check_roms
from mbsd_hw.flow.netlist.simulator import NetlistSimulation
from mbsd_hw.flow.synthesis import synthesize_module
from mbsd_hw.flow.verilog.memories import printed_roms
from mbsd_hw.progress import counting, step

# The simulation of the self-test ends at this many gates times clocks, after a few minutes.
MAX_GATE_CLOCKS = 3e10
CLOCKS_PER_RUN = 512
# The module that holds a design's ROMs alone.
ROMS_TOP = "mbsd_roms_alone"


def check_netlist(design: Design, target: Target, verilog: str, folder: Path) -> dict[str, Any]:
    """Compare the ROMs and simulate the self-test, in the netlist that synthesis left in `folder`.

    Gives the build's keys for what was checked, or raises `CheckFailed`.
    """
    with step("checking the netlist"):
        netlist = Netlist(folder / "netlist.json", target.family)
        try:
            roms = check_roms(netlist, printed_roms(verilog))
            simulated = _self_test(design, target, netlist)
        except CheckFailed as fault:
            log = folder / "yosys.log"
            raise CheckFailed(f"{fault}, so no bitstream was made (log: {log})") from None
    return {"netlist_roms": roms, "netlist_self_test": simulated}


def check_roms_alone(target: Target, verilog: str) -> dict[str, Any]:
    """Synthesize just the ROMs and compare them, as for a board whose netlist Vivado makes."""
    roms = printed_roms(verilog)
    if roms:
        # One top holds them all, as Yosys takes long to start and to read a design.
        instances = "".join(f"  (* keep *) {name} rom{at} ();\n" for at, name in enumerate(roms))
        whole = f"{verilog}\nmodule {ROMS_TOP};\n{instances}endmodule\n"
        folder = synthesize_module(ROMS_TOP, whole, target.family, ROMS_TOP).folder
        check_roms(Netlist(folder / "netlist.json", target.family), roms)
    return {"netlist_roms": len(roms), "netlist_self_test": False}


def _self_test(design: Design, target: Target, netlist: Netlist) -> bool:
    """Run the board's top from power-up until its pass LED lights.

    Gives False, with a note, if that cannot be simulated or would take too long.
    """
    try:
        circuit = netlist.circuit(top_name(design, target))
    except NoModel as reason:
        note(f"the netlist's self-test was not simulated: {reason}")
        return False
    active_low = {pin.port: pin.active_low for pin in pins_of(target.board)}
    simulation, idle_line = NetlistSimulation(circuit), {"uart_rx": not active_low["uart_rx"]}
    needed = 2**RESET_BITS + most_clocks(design)
    allowed = min(needed, int(MAX_GATE_CLOCKS / len(circuit.gates)))
    with counting("clocks of the netlist's self-test", allowed) as show:
        for clock in range(0, allowed, CLOCKS_PER_RUN):
            show(clock)
            if (
                simulation.run(CLOCKS_PER_RUN, idle_line, "led_pass")[-1, 0]
                != active_low["led_pass"]
            ):
                return True
    if allowed < needed:
        note(
            f"the netlist's self-test may take {needed:,} clocks, and its simulation was left "
            f"unfinished after {allowed:,}; the board's LEDs will show the result"
        )
        return False
    raise CheckFailed(f"Yosys's netlist of {design.name} for {target.name} fails its self-test")
