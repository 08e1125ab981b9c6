"""The datasheet's section on a top for 5G code blocks."""

from mbsd_hw.flow.bundle.instantiation import instantiation
from mbsd_hw.flow.bundle.markdown import counted, table
from mbsd_hw.flow.cosim.tops import TopBench
from mbsd_hw.gateware.nr.planner import PLANNING_CLOCKS
from mbsd_hw.link.descriptor import DESCRIPTOR

_FIELDS = {
    "z": "Z, the lifting size",
    "is_base_graph_2": "0 for base graph 1, and 1 for base graph 2",
    "redundancy_version": "The redundancy version",
    "bits_per_symbol": "Qm: 1, 2, 4, 6 or 8",
    "block_bits": "B, the block's bits with its CRC and without filler",
    "buffer_bits": "Ncb, the length of the circular buffer",
    "has_crc": "The block ends in a CRC-24B, which the encoder appends and the decoder checks",
    "harq_in": "Decoder: add the soft buffer that comes as one packet on `s_axis_harq`",
    "harq_out": "Decoder: send the combined soft buffer as one packet on `m_axis_harq`",
    "max_iterations": "Decoder: the most iterations, or 0 for the design's own limit",
    "sent_bits": "E, the bits that are sent: a multiple of Qm",
    "tag": "A tag, which comes back on `m_axis_tid`",
}


def section(top: TopBench, packets: str) -> str:
    """The section's text. `packets` has the paragraphs on what this top's streams carry."""
    design, rows = top.design, []
    for name, meaning in _FIELDS.items():
        low, width = DESCRIPTOR.offsets[name], DESCRIPTOR.widths[name]
        rows.append((f"{low + width - 1}..{low}" if width > 1 else low, meaning))
    sizes = counted(len(design.nr_catalogue.sizes), "pair")
    return f"""\
`{top.module}`, in the same file, is the {design.product} with the stages for 5G NR's code blocks.
It has codes for {sizes} of a base graph and a Z, and picks each block's code itself. `--synth` and
`--route` measure this top; the timing below is that of the plain top.

Each block is one beat on `s_axis_ctrl`, and one packet on `s_axis` with {design.lanes} lanes. Send
descriptors early: each takes {PLANNING_CLOCKS} clocks to work out, which pass during the block
before it.

{table(["Bits", "Field of `s_axis_ctrl_tdata`"], rows)}

{packets}

A descriptor that makes no sense, or that needs a code which this design lacks, still takes its
packets. Its output is one beat of zeros with the framing error, which is bit 1 of `m_axis_tuser`.

```verilog
{instantiation(top)}
```"""
