"""Building harness.cpp around one top, and running it on a batch."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mbsd_hw.files.cache import cached
from mbsd_hw.flow.cosim.tops import TopBench
from mbsd_hw.flow.cosim.verilator import find_verilator
from mbsd_hw.flow.soak.batches import Batch
from mbsd_hw.flow.tools import run_tool
from mbsd_hw.progress import step

SOURCE = Path(__file__).with_suffix(".cpp")
# Verilator's data-flow pass and its -O3 make adders that are written as gates twice as slow.
OPTIONS = ("-fno-dfg",)
# A design of more edges is not worth optimising for a soak that has at most this many clocks.
LARGE_EDGES, BRIEF_CLOCKS = 2_000, 4_000_000


class Fault(NamedTuple):
    """Where a batch's next frame went wrong, and what led there since the last reset."""

    frames_since_reset: range
    # The name of the pin that was wrong, or "timeout".
    cause: str
    handshakes: bytes


class Run(NamedTuple):
    clocks: int
    resets: int
    right_frames: int
    fault: Fault | None


@dataclass(frozen=True)
class Harness:
    top: TopBench
    program: Path

    def run(self, batch: Batch) -> Run:
        with tempfile.TemporaryDirectory() as scratch:
            folder, packets = Path(scratch), batch.packets
            assert packets.outputs
            for name, stream in (packets.inputs | packets.outputs).items():
                beats = np.concatenate([stream.pins[pin] for pin in self.top.payload(name)], axis=1)
                (folder / name).write_bytes(beats.tobytes())
                (folder / f"{name}_starts").write_bytes(stream.starts.astype(np.int64).tobytes())
            (folder / "frame_beats").write_bytes(packets.frame_beats.astype(np.int64).tobytes())
            patience = packets.most_clocks.max() + 100
            arguments = len(packets), batch.seed, batch.reset_chance, patience, int(batch.stalls)
            words = run_tool([self.program, *map(str, arguments)], folder, "soak.log").split()
            fault = None
            if words[3:]:
                first, sending = map(int, words[3:5])
                handshakes = (folder / "handshakes").read_bytes()
                fault = Fault(range(first, min(sending + 1, len(packets))), words[5], handshakes)
        clocks, resets, right_frames = map(int, words[:3])
        return Run(clocks, resets, right_frames, fault)


def compile_harness(top: TopBench, verilog: str, frames: int) -> Harness:
    def stream_list(streams: tuple[str, ...]) -> str:
        def pin_list(stream: str) -> str:
            sizes = ((pin, -(-top.ports[pin].shape // 8)) for pin in top.payload(stream))
            return ", ".join(f"PIN({pin}, {size})" for pin, size in sizes)

        return ", ".join(f"STREAM({stream}, {pin_list(stream)})" for stream in streams)

    pins = f"""\
#define CLOCK {top.part.clock_name}
#define RESET {top.part.reset_name}
#define RESET_ACTIVE_LOW {int(top.part.reset_active_low)}
#define INPUT_STREAMS {stream_list(top.inputs)}
#define OUTPUT_STREAMS {stream_list(top.outputs)}
"""
    verilator, product = find_verilator(), top.product
    is_brief = frames * product.most_clocks(top.design.longest) < BRIEF_CLOCKS
    long_run = not (is_brief and product.edges_per_clock > LARGE_EDGES)

    def make(folder: Path) -> None:
        with step(f"translating {top.module} to C++"):
            verilator.translate(verilog, top.module, OPTIONS, folder)
            (folder / "obj" / "pins.h").write_text(pins)
        verilator.link(folder, SOURCE, [], long_run)

    source = SOURCE.read_text(encoding="utf-8")
    inputs = [verilator.version, *OPTIONS, str(long_run), source, pins, top.module, verilog]
    return Harness(top, cached("soak", inputs, make) / "simulation")
