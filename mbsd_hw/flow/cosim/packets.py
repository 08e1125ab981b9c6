"""What a top must show on each clock, when its model gives only whole packets."""

from collections import namedtuple
from typing import Any

from mbsd_hw.flow.cosim.streams import Exchange, Position
from mbsd_hw.flow.cosim.tops import TopBench


class PacketModel:
    """Stands in for a model of the pins, and leaves the timing to the simulated top `dut`.

    The top may take and give beats when it likes, within the rules of a stream. It must not give a
    packet before that packet's frame has come, withdraw a beat, or stall for longer than the
    slowest frame can take. A stream's outputs must be 0 while its `tvalid` is low.
    """

    def __init__(self, dut: Any, top: TopBench, packets: Exchange) -> None:
        assert packets.outputs
        self.dut, self.frame_beats = dut, packets.frame_beats
        self.patience = int(packets.most_clocks.max())
        self._inputs = {name: Position(stream) for name, stream in packets.inputs.items()}
        self._outputs = {name: Position(stream) for name, stream in packets.outputs.items()}
        self._idle = {pin: 0 for name in top.outputs for pin in top.payload(name)}
        handshakes = [f"{name}_tready" for name in top.inputs]
        handshakes += [f"{name}_tvalid" for name in top.outputs]
        self._pins: Any = namedtuple("Pins", [*handshakes, *self._idle])  # type: ignore[misc]
        self._stalled: set[str] = set()
        self._waited = 0

    @property
    def _oldest_frame(self) -> int:
        return min(output.frame for output in self._outputs.values())

    def _has_arrived(self, frame: int) -> bool:
        sent = self._inputs["s_axis"]
        if frame == sent.frame < len(self.frame_beats):
            return bool(sent.beat >= self.frame_beats[frame])
        return frame < sent.frame

    def _is_high(self, pin: str) -> bool:
        return str(getattr(self.dut, pin).value) == "1"

    @property
    def outputs(self) -> Any:
        is_late, oldest = self._waited > self.patience, self._oldest_frame
        shown = dict(self._idle)
        for name, sent in self._inputs.items():
            must_take = is_late and not self._has_arrived(oldest) and sent.frame <= oldest
            shown[f"{name}_tready"] = int(self._is_high(f"{name}_tready") or must_take)
        for name, output in self._outputs.items():
            must_give = name in self._stalled or (is_late and output.frame == oldest)
            valid = self._has_arrived(output.frame) and (
                self._is_high(f"{name}_tvalid") or must_give
            )
            shown |= {f"{name}_tvalid": int(valid), **(output.pins() if valid else {})}
        return self._pins(**shown)

    def clock(self, **inputs: int) -> None:
        pins, oldest = self.outputs._asdict() | inputs, self._oldest_frame
        offered = {name for name in self._inputs | self._outputs if pins[f"{name}_tvalid"]}
        moved = {name for name in offered if pins[f"{name}_tready"]}
        needed = [name for name, sent in self._inputs.items() if sent.frame <= oldest]
        # A bench may wait for `tready` before it offers a beat, so a low `tready` counts as well.
        is_starved = any(name not in offered and pins[f"{name}_tready"] for name in needed)
        is_over = oldest == len(self.frame_beats)
        is_stuck = not (is_over or is_starved or moved or offered & self._outputs.keys())
        self._waited = self._waited + 1 if is_stuck else 0
        self._stalled = offered - moved
        for name in moved:
            (self._inputs | self._outputs)[name].advance()
