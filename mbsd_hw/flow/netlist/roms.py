"""Comparing each ROM of a synthesized netlist with the words in its Verilog."""

from collections.abc import Mapping, Sequence

import numpy as np

from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.netlist.flatten import Netlist
from mbsd_hw.flow.netlist.simulator import NetlistSimulation


def check_roms(netlist: Netlist, roms: Mapping[str, Sequence[int]]) -> int:
    """Gives the number of ROMs compared, or raises `CheckFailed` at the first that is wrong.

    `roms` has the words of each `Rom`, by its module's name. A ROM that is not part of the
    netlist's top is passed over.
    """
    present = [module for module in roms if module in netlist.modules]
    for module in present:
        if wrong := wrong_addresses(netlist, module, roms[module]):
            raise CheckFailed(
                f"Yosys's netlist for {netlist.family} has {len(wrong):,} wrong word(s) in the ROM "
                f"{module}, the first at address {wrong[0]:,}"
            )
    return len(present)


def wrong_addresses(netlist: Netlist, module: str, words: Sequence[int]) -> list[int]:
    """The addresses at which a ROM does not give its word, or does not hold it for a clock.

    A word must not depend on an undefined bit, so the ROM is read with such bits at 0 and at 1.
    """
    wrong: set[int] = set()
    for undefined in 0, 1:
        simulation = NetlistSimulation(netlist.circuit(module, undefined))
        # The padding of a ROM may lie beyond its ports.
        depth = min(len(words), 1 << len(simulation.ports["read_address"]))
        mask = (1 << len(simulation.ports["read_data"])) - 1
        # Each read is followed by a clock at another address with `read` low.
        clocks = np.arange(2 * depth + 1)
        idle = clocks % 2
        inputs = {"read": 1 - idle, "read_address": (clocks // 2) ^ -idle}
        bits = simulation.run(len(clocks), inputs, "read_data")[1:]
        for clock, row in enumerate(np.packbits(bits, axis=1, bitorder="little")):
            if int.from_bytes(row.tobytes(), "little") != words[clock // 2] & mask:
                wrong.add(clock // 2)
    return sorted(wrong)
