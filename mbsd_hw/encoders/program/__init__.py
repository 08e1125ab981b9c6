"""An encoder that runs a program on whole circulants. Its only step is `sum ^= rotate(word)`.

From a matrix to the hardware, in the order in which to read the files:

| File | Gives |
| --- | --- |
| `equations.py` | Each block of the codeword as a sum of rotated blocks |
| `subexpressions.py` | The same sums with fewer terms |
| `instructions.py` | The instructions that work those sums out on words of P bits, and send them |
| `scheduling.py` | The instructions in an order that waits little for the pipeline |
| `sharing.py` | Which codes of a set can run one program |
| `core.py` | The tables for the ROMs, and the encoder's timing and size |
| `sequencer.py`, `datapath.py` | The gateware that reads the tables, and that does the steps |
| `accumulator.py` | The stage that finishes DVB-S2's parity bits |
| `gateware.py` | Those parts, joined |
"""
