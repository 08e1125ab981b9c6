"""The cocotb test behind `mbsd verify`. It runs inside the simulator, in `verify.py`'s folder."""

import json
import pickle
import random
from collections import deque
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.packets import PacketModel
from mbsd_hw.flow.cosim.scoreboard import Mismatch, Scoreboard
from mbsd_hw.flow.cosim.streams import Stream
from mbsd_hw.flow.cosim.tops import tops_of


class Traffic:
    """Feeds frames and takes results, every other frame with random stalls on both ports.

    `handshakes` dictates the first clocks instead: `s_axis_tvalid` in bit 0 and `m_axis_tready`
    in bit 1. As in the soak, the pins show a frame's last beat while no beat is offered.
    """

    def __init__(self, stream: Stream, handshakes: bytes, max_clocks: int, seed: int) -> None:
        self._beat, self.handshakes, self.max_clocks = stream.beat, handshakes, max_clocks
        self.count, self.starts = len(stream), stream.starts.tolist()
        self.rng = random.Random(seed)
        self.beats: deque[dict[str, int]] = deque()
        self.idle_beat = self._beat(self.starts[1] - 1)
        self.valid = False
        self.sent = self.received = self.satisfied = 0

    @property
    def finished(self) -> bool:
        return self.received == self.count

    def inputs(self, board: Scoreboard) -> dict[str, int]:
        """This clock's inputs. The handshakes follow the model, which the Verilog must match."""
        outputs, dictated = board.model.outputs, board.clocks < len(self.handshakes)
        if board.clocks > self.max_clocks:
            self.count = self.sent
        if not self.beats and self.sent < self.count and (dictated or outputs.s_axis_tready):
            self.beats.extend(map(self._beat, range(*self.starts[self.sent : self.sent + 2])))
            self.idle_beat = self.beats[-1]
            self.sent += 1
        if dictated:
            ready, self.valid = map(bool, divmod(self.handshakes[board.clocks], 2))
        else:
            self.valid = bool(self.beats) and (self.valid or self._willing(self.sent))
            ready = bool(outputs.m_axis_tvalid) and self._willing(self.received + 1)
        beat = self.beats[0] if self.valid else self.idle_beat
        inputs = {**beat, "s_axis_tvalid": int(self.valid), "m_axis_tready": int(ready)}

        if self.valid and outputs.s_axis_tready:
            self.valid = False
            self.beats.popleft()
        if ready and outputs.m_axis_tlast:
            self.received += 1
            self.satisfied += STATUS.unpack(getattr(outputs, "m_axis_tuser", 0))["satisfied"]
            print(f"frames done: {self.received}", flush=True)
        return inputs

    def _willing(self, frame: int) -> bool:
        return frame % 2 == 1 or self.rng.random() < 0.7


@cocotb.test()
async def compare_with_model(dut: Any) -> None:
    design, packets, handshakes, job = pickle.loads(Path("job.pickle").read_bytes())
    top = next(top for top in tops_of(design) if top.module == job["top"])
    traffic = Traffic(packets.inputs, handshakes, job["max_clocks"], job["seed"])
    board = Scoreboard(dut, top.product, top.model() or PacketModel(dut, top, packets))
    clk, half_period = getattr(dut, top.part.clock_name), Timer(5, "ns")
    reset, inactive = top.part.reset_name, int(top.part.reset_active_low)

    # One clock of reset must be enough, from whatever state the simulator powered up in.
    driven = dict.fromkeys([*packets.inputs.pins, "s_axis_tvalid", "m_axis_tready"], 0) | {
        reset: 1 - inactive
    }
    pins = {name: getattr(dut, name) for name in driven}
    for name, value in driven.items():
        pins[name].value = value
    clk.value = 0
    await half_period

    report: dict[str, Any] = {"mismatch": None}
    try:
        # A few clocks more show that the outputs return to idle.
        idle_clocks = 0
        while idle_clocks < 4:
            clk.value = 1
            await half_period
            inputs = {reset: inactive, **traffic.inputs(board)}
            board.check(inputs)
            for name, value in inputs.items() - driven.items():
                pins[name].value = value
            driven = inputs
            clk.value = 0
            await half_period
            idle_clocks += traffic.finished
    except Mismatch as mismatch:
        board.write_waveform(Path("mismatch.vcd"))
        found = {"clock": mismatch.clock, "signal": mismatch.signal, "message": str(mismatch)}
        report["mismatch"] = found
    report |= {"frames": traffic.received, "satisfied": traffic.satisfied, "clocks": board.clocks}
    Path("report.json").write_text(json.dumps(report))
