"""A decoder on a dev board.

catalog.py      the boards; pins.py reads their pins from amaranth-boards
target.py       a board with its clock and baud rate; pll.py makes other clocks
gateware/       what surrounds the decoder; top.py joins the two and the pins
tester/         a channel and error counters beside the decoder
estimate.py     a design's size before synthesis; room.py sets it against a chip
fit.py          refuses what is too large; advice.py says what would fit
bitstream.py    synthesis, routing and packing, by toolchains.py; vivado.py for Xilinx
netlist_check.py  the netlist's ROMs and self-test, before routing
program.py      loading a bitstream
protocol.py     the packets on the UART; host.py is the computer's end
"""
