"""What a top must show on each clock, when its model gives only whole packets."""

from collections import namedtuple
from typing import Any

from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import PlainBench


class PacketModel:
    """Stands in for a model of the pins, and leaves the timing to the simulated top `dut`.

    The top may take and give beats when it likes, within the rules of a stream. It may give no
    packet before that packet's frame has come, withdraw no beat, and keep nobody waiting for longer
    than the slowest frame can take. Its outputs must be 0 while it gives nothing.
    """

    def __init__(self, dut: Any, top: PlainBench, packets: Exchange) -> None:
        assert packets.outputs
        self.dut, self.expected = dut, packets.outputs
        self.patience = int(packets.most_clocks.max())
        self.probes: dict[str, int] = {}
        self._idle = dict.fromkeys(top.payload("m_axis"), 0)
        self._pins: Any = namedtuple("Pins", ["s_axis_tready", "m_axis_tvalid", *self._idle])  # type: ignore[misc]
        # For each packet, the input beats after which it may start.
        self._due = (packets.inputs.starts[:-1] + packets.frame_beats).tolist()
        self._beats_in = self._beats_out = self._packets_out = self._waited = 0
        self._is_stalled = False

    @property
    def _owes_packet(self) -> bool:
        return self._packets_out < len(self._due) and self._beats_in >= self._due[self._packets_out]

    @property
    def outputs(self) -> Any:
        is_late, owes = self._waited > self.patience, self._owes_packet
        ready = str(self.dut.s_axis_tready.value) == "1" or (is_late and not owes)
        valid = owes and (str(self.dut.m_axis_tvalid.value) == "1" or self._is_stalled or is_late)
        beat = self.expected.beat(self._beats_out) if valid else self._idle
        return self._pins(s_axis_tready=int(ready), m_axis_tvalid=int(valid), **beat)

    def clock(self, **inputs: int) -> None:
        shown = self.outputs
        takes = inputs["s_axis_tvalid"] and shown.s_axis_tready
        gives = shown.m_axis_tvalid and inputs["m_axis_tready"]
        is_awaited = self._owes_packet or not shown.s_axis_tready
        self._waited = self._waited + 1 if is_awaited and not (takes or shown.m_axis_tvalid) else 0
        self._is_stalled = shown.m_axis_tvalid and not gives
        self._beats_in += takes
        self._beats_out += gives
        self._packets_out += gives and shown.m_axis_tlast
