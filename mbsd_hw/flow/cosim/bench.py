"""The cocotb test behind `mbsd verify`. It runs inside the simulator, in `verify.py`'s folder."""

import json
import pickle
import random
from collections import deque
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from amaranth.lib.wiring import In
from cocotb.triggers import Timer

from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.packets import PacketModel
from mbsd_hw.flow.cosim.scoreboard import Mismatch, Scoreboard
from mbsd_hw.flow.cosim.streams import Exchange, Position
from mbsd_hw.flow.cosim.tops import TopBench, tops_of


class Traffic:
    """Feeds frames and takes results, every other frame with random stalls on all streams.

    `handshakes` dictates the first clocks instead, with a bit for each input's `tvalid` and then
    one for each output's `tready`. As in the soak, the pins show a packet's last beat while no beat
    is offered.
    """

    def __init__(
        self, top: TopBench, packets: Exchange, handshakes: bytes, max_clocks: int, seed: int
    ) -> None:
        self.handshakes, self.max_clocks, self.rng = handshakes, max_clocks, random.Random(seed)
        self.sources = {name: Position(packets.inputs[name]) for name in top.inputs}
        self.idle_pins = {pin: 0 for name in top.inputs for pin in top.payload(name)}
        # The inputs whose beat has been offered and not yet taken.
        self.offered: set[str] = set()
        # For each output, the frames whose packets on it are still to come.
        self.awaited = {
            name: deque(np.flatnonzero(stream.lengths).tolist())
            for name, stream in (packets.outputs or {"m_axis": packets.inputs["s_axis"]}).items()
        }
        self.count, self.started, self.satisfied = len(packets), 0, 0

    @property
    def received(self) -> int:
        """How many frames have come out whole."""
        return min([self.count, *(frames[0] for frames in self.awaited.values() if frames)])

    @property
    def finished(self) -> bool:
        return self.received == self.count

    def inputs(self, board: Scoreboard) -> dict[str, int]:
        """This clock's inputs. The handshakes follow the model, which the Verilog must match."""
        outputs = board.model.outputs._asdict()
        inputs: dict[str, int] = {}
        dictated: dict[str, int] = {}
        if board.clocks < len(self.handshakes):
            names = enumerate([*self.sources, *self.awaited])
            dictated = {name: self.handshakes[board.clocks] >> bit & 1 for bit, name in names}
        if board.clocks > self.max_clocks:
            self.count = self.started
        for name in self.sources:
            inputs |= self._send(name, outputs[f"{name}_tready"], dictated.get(name))
        for name, frames in self.awaited.items():
            valid = outputs[f"{name}_tvalid"]
            ready = dictated[name] if dictated else valid and self._willing(frames[0])
            inputs[f"{name}_tready"] = int(ready)
            if ready and outputs[f"{name}_tlast"]:
                frames.popleft()
                self.satisfied += STATUS.unpack(outputs.get(f"{name}_tuser", 0))["satisfied"]
                print(f"frames done: {self.received}", flush=True)
        return self.idle_pins | inputs

    def _send(self, name: str, ready: int, dictated: int | None) -> dict[str, int]:
        """One input's pins. A new frame waits for `tready`, so that a run can be cut short."""
        source = self.sources[name]
        may_start = source.frame < self.started or (ready and source.frame < self.count)
        if dictated is None:
            valid = name in self.offered or (may_start and self._willing(source.frame))
        else:
            valid = bool(dictated) and source.frame < self.count
        if source.beat == 0 and source.frame < self.count and name not in self.offered:
            self.idle_pins |= source.stream.beat(source.stream.starts[source.frame + 1] - 1)
        if not valid:
            return {f"{name}_tvalid": 0}
        pins, self.started = source.pins(), max(self.started, source.frame + 1)
        self.offered.add(name)
        if ready:
            self.offered.remove(name)
            source.advance()
        return pins | {f"{name}_tvalid": 1}

    def _willing(self, frame: int) -> bool:
        return frame % 2 == 0 or self.rng.random() < 0.7


@cocotb.test()
async def compare_with_model(dut: Any) -> None:
    design, packets, handshakes, job = pickle.loads(Path("job.pickle").read_bytes())
    top = next(top for top in tops_of(design) if top.module == job["top"])
    traffic = Traffic(top, packets, handshakes, job["max_clocks"], job["seed"])
    board = Scoreboard(dut, top.model() or PacketModel(dut, top, packets), top.probes)
    clk, half_period = getattr(dut, top.part.clock_name), Timer(5, "ns")
    reset, inactive = top.part.reset_name, int(top.part.reset_active_low)

    # One clock of reset must be enough, from whatever state the simulator powered up in.
    driven = {pin: 0 for pin, port in top.ports.items() if port.flow == In} | {reset: 1 - inactive}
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
