"""Simulating the netlists that Yosys makes, to catch a fault of synthesis before a chip does.

Yosys has no behavioural model of the block RAMs of ECP5, Gowin or Xilinx, and Verilator takes
minutes to compile a netlist. This package has a simulator of its own, which starts in seconds.

circuit.py      gates, registers and memory ports: all that the simulator knows
cell.py         one cell of a netlist, with its parameters and pins
logic_cells.py  each family's LUTs, carry chains and flip-flops, as gates and registers
block_rams.py   each family's block RAMs, as memory ports
flatten.py      a module of Yosys's JSON netlist, and all under it, as one circuit
simulator.py    running a circuit, clock by clock
roms.py         comparing each ROM of a netlist with its words

The simulation has two values and one clock. It does not check timing or the wiring of clocks.
"""
