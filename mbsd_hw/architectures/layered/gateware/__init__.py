"""The layered decoder in hardware.

    stream -> framer -> loader -> core -> sender -> stream

top.py         these four parts, and the `control` that hands a frame from one to the next
core.py        the pipeline: `sequencer` with `fetch`, `rotator`, `check_unit`, `writer` and
               `termination`, around the `memories`
addresses.py   the counters with which the loader and the sender go through the words
transposer.py  the RAM through which both move DVB-S2's parity bits
fields.py      small helpers that the parts share
"""

from mbsd_hw.architectures.layered.gateware.top import elaborate

__all__ = ["elaborate"]
