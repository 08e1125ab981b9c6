"""Designs with the top for 5G code blocks, and ways to send chosen blocks through that top."""

import numpy as np

from mbsd_hw import Design, load_code_set
from mbsd_hw.design.words import STATUS
from mbsd_hw.flow.cosim.streams import Exchange
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.soak.batches import Batch
from mbsd_hw.flow.soak.harness import compile_harness
from mbsd_hw.flow.verilog import emit_verilog

# Each size has codes with a few numbers of rows, so blocks that need more are void.
SMALL = ",".join(
    [*(f"nr-bg2-z3-rows{rows}" for rows in (4, 5, 6, 7)), "nr-bg1-z2-rows5", "nr-bg1-z2-rows6"]
)


def encoder(codes=SMALL, **options):
    options = {"encoder": True, "method": "program", "wrapper": "nr", "name": "dut"} | options
    return Design.create(load_code_set(codes), **options)


def decoder(codes=SMALL, **options):
    return Design.create(load_code_set(codes), "layered", wrapper="nr", name="dut", **options)


def exchange_of(design, blocks):
    return Exchange.joined(list(map(tops_of(design)[1].exchange_of, blocks)))


def clocks_through_verilog(design, packets, stalls=True):
    """Under Verilator, where every output beat must be the one in `packets`."""
    harness = compile_harness(tops_of(design)[1], emit_verilog(design), 1)
    run = harness.run(Batch(packets, seed=1, reset_chance=0, stalls=stalls))
    assert run.fault is None
    return run.clocks


def bits_of(packets, index, count, lanes):
    data = packets.outputs["m_axis"].take([index]).pins["m_axis_tdata"]
    return np.unpackbits(data, axis=1, bitorder="little")[:, :lanes].ravel()[:count]


def status_of(packets, index):
    stream = packets.outputs["m_axis"].take([index])
    return STATUS.unpack(stream.beat(-1)["m_axis_tuser"])


def harq_packet_of(packets, index):
    return packets.outputs["m_axis_harq"].take([index]).pins["m_axis_harq_tdata"].ravel().view("i1")
