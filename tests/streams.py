"""Running one stage in Amaranth's simulator, with random stalls on both of its streams."""

import numpy as np
from amaranth.sim import Simulator

# A stage has given all that it will give once its source has been idle for this many clocks.
IDLE_CLOCKS = 12


def through(stage, payloads, stall=0.4, seed=1, **inputs):
    """What the stage's source gives for these payloads, and the clocks on which it gave them.

    Each side stalls on a share `stall` of the clocks. `inputs` are the values of other ports.
    """
    rng, given, clocks = np.random.default_rng(seed), [], []
    sink, source = stage.sink, stage.source

    async def bench(sim):
        for name, value in inputs.items():
            sim.set(getattr(stage, name), value)
        waiting, offering, held, idle = list(payloads), False, None, 0
        for clock in range(100 + 100 * len(payloads)):
            offering = bool(waiting) and (offering or rng.random() >= stall)
            sim.set(sink.valid, offering)
            if offering:
                sim.set(sink.payload, waiting[0])
            sim.set(source.ready, ready := bool(rng.random() >= stall))
            shown = sim.get(source.payload) if sim.get(source.valid) else None
            assert held is None or shown == held, "an offered payload changed before it was taken"
            held = None if ready else shown
            if ready and shown is not None:
                given.append(shown)
                clocks.append(clock)
            if offering and sim.get(sink.ready):
                waiting, offering = waiting[1:], False
            idle = idle + 1 if shown is None and not waiting else 0
            await sim.tick()
            if idle == IDLE_CLOCKS:
                return
        raise AssertionError("the stage hangs")

    simulator = Simulator(stage)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return given, clocks


def packed(values, width):
    """The values side by side in one number, the first in the lowest bits."""
    return sum(int(value) % (1 << width) << at * width for at, value in enumerate(values))
