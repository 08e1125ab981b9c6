"""The soak: many frames through Verilator, compared frame by frame with the compiled model."""

from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import MbsdError
from mbsd_hw.flow.cosim.tops import TopBench, tops_of
from mbsd_hw.flow.cosim.verify import Verification, compare
from mbsd_hw.flow.soak.batches import Batch, batch_size, make_batch
from mbsd_hw.flow.soak.harness import Harness, Run, compile_harness
from mbsd_hw.progress import counting, say


@dataclass(frozen=True)
class Soak(Verification):
    resets: int


def soak(
    design: BaseDesign,
    verilog: str,
    frames: int,
    ebn0: float | None,
    *,
    seed: int = 1,
    jobs: int = 1,
) -> Soak:
    """Send `frames` frames through each top, and stop at the first that differs.

    Without `ebn0`, each code gets its own `working_ebn0`.
    """
    plain_frames = satisfied = clocks = resets = 0
    for top in tops_of(design):
        harness, done = compile_harness(top, verilog, frames), 0
        with (
            counting(f"frames through {top.module}", frames) as show,
            closing(_runs(harness, frames, ebn0, seed, jobs)) as runs,
        ):
            for batch, run in runs:
                done += run.right_frames
                clocks, resets = clocks + run.clocks, resets + run.resets
                if top.module == design.name:
                    plain_frames = done
                    satisfied += int(np.asarray(batch.packets.satisfied)[: run.right_frames].sum())
                if run.fault:
                    break
                show(done)
        mismatch, waveform = _explain(top, verilog, batch, run, done) if run.fault else (None, None)
        if mismatch:
            break
    return Soak("verilator", plain_frames, satisfied, clocks, mismatch, waveform, resets)


def _runs(
    harness: Harness, frames: int, ebn0: float | None, seed: int, jobs: int
) -> Generator[tuple[Batch, Run], None, None]:
    """Yield each batch and its run, in order.

    Threads suffice, since the work happens in compiled kernels and in other processes.
    """
    top = harness.top
    size = batch_size(top.product, frames)

    def work(number: int, count: int) -> tuple[Batch, Run]:
        batch = make_batch(top, count, ebn0, seed, number)
        return batch, harness.run(batch)

    pending: deque[Future[tuple[Batch, Run]]] = deque()
    pool = ThreadPoolExecutor(jobs)
    try:
        for number, first in enumerate(range(0, frames, size)):
            pending.append(pool.submit(work, number, min(size, frames - first)))
            if len(pending) >= 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _explain(
    top: TopBench, verilog: str, batch: Batch, run: Run, frame: int
) -> tuple[dict[str, Any], bytes | None]:
    """Replay the frame that differs under cocotb, to find the clock and get a waveform.

    The frame is run alone first, and then with all the traffic since the last reset.
    """
    fault = run.fault
    assert fault
    wrong = "never comes out" if fault.cause == "timeout" else f"has a wrong {fault.cause}"
    summary = f"frame {frame} {wrong}"
    say(f"{top.module}: {summary}; running it clock by clock")
    mismatch = {"top": top.module, "frame": frame, "signal": fault.cause}
    attempts = {
        "alone": (range(run.right_frames, run.right_frames + 1), b""),
        "from the last reset": (
            fault.frames_since_reset,
            fault.handshakes,
        ),
    }
    for how, (frames, handshakes) in attempts.items():
        packets = batch.packets.take(frames)
        try:
            shown = compare(top, verilog, packets, simulator=None, seed=1, handshakes=handshakes)
        except MbsdError as error:
            return mismatch | {"message": f"{top.module}: {summary}; no waveform, as {error}"}, None
        if shown.mismatch:
            detail = shown.mismatch["message"].removeprefix(f"{top.module}: ")
            message = f"{top.module}: {summary}; run {how}, there is a {detail}"
            return mismatch | shown.mismatch | {"message": message}, shown.waveform
    message = (
        f"{top.module}: {summary}, but not when it is run again from the last reset: either some "
        "state outlives a reset, or the compiled model differs from the golden one"
    )
    return mismatch | {"message": message}, None
