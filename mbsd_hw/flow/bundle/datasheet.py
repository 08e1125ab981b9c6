"""A build's datasheet, in Markdown."""

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.flow.bundle.instantiation import instantiation
from mbsd_hw.flow.bundle.markdown import counted, escaped, table
from mbsd_hw.flow.bundle.measured import Results, clock_constraint, error_rates, other_results
from mbsd_hw.flow.bundle.speed import speed
from mbsd_hw.flow.command import build_command, chosen_options, flag_words
from mbsd_hw.flow.cosim.tops import tops_of
from mbsd_hw.flow.product import Product, product_of
from mbsd_hw.flow.size import memory_bits
from mbsd_hw.flow.verilog import FLATTEN_MACRO
from mbsd_hw.flow.verilog.memories import RAM_PER_LANE_MACRO, ROM_AS_CASE_MACRO
from mbsd_hw.models.dma import DmaFormat
from mbsd_hw.version import VERSION

# A design with no more options of its own than this has them all listed, chosen or not.
FEW_OPTIONS = 7
# The default width of the length registers of AMD's AXI DMA.
AXI_DMA_LENGTH_BITS = 14
_MEMORIES = f"""\
Every RAM and ROM is inferred, in a form for Yosys and Vivado. **ASIC synthesis ignores `initial`,
and would leave each ROM empty: define the macro `{ROM_AS_CASE_MACRO}`**, which gives the words in a
`case` statement. For Quartus define `{RAM_PER_LANE_MACRO}`, or it may build a RAM that has write
lanes from logic."""


def datasheet(design: BaseDesign, results: Results) -> str:
    product = product_of(design)
    sections = {
        "Options": _options(product),
        "Ports": _ports(product),
        "The DMA top": _dma_top(product) if design.wrapper == "dma" else "",
        **tops_of(design)[-1].sections(),
        "The AXI DMA's length limit": _dma_length_limit(design) if "dma" in product.tops else "",
        **product.sections(),
        "Speed": speed(product.pace(), results),
        "Memories": _MEMORIES if memory_bits(design) else "",
        "Clock constraint": clock_constraint(design, results),
        "Error rates": error_rates(results) if product.has_error_rates else "",
        "Results so far": other_results(results),
        "Files": _files(design),
        "Codes": product.code_table() if design.codes else "",
    }
    texts = [f"## {title}\n\n{text}" for title, text in sections.items() if text]
    return "\n\n".join([_summary(product), *texts]) + "\n"


def _summary(product: Product) -> str:
    design, code = product.design, product.design.code
    sentence, own_rows, diagram = product.overview()
    size = f"{escaped(code.name)}: n = {code.n}, m = {code.m}, {code.edges} edges"
    if design.codes:
        rows = [("Codes", f"{len(design.codes):,}, [listed below](#codes). The longest is {size}")]
    elif code.priors:
        rows = [("Error model", f"{size}, {counted(len(code.observables), 'observable')}")]
    else:
        rows = [("Code", f"{size}, rank {code.rank}, rate {code.rate:.4g}")]
    if bits := memory_bits(design):
        rows.append(("Memory", f"{bits:,} bits of RAM and ROM"))
    rows += [
        *own_rows,
        ("Design hash", f"`{design.digest[:16]}`"),
        ("Made by", f"mbsd_hw {VERSION}, as `{build_command(design)}`"),
    ]
    return "\n\n".join(
        [
            f"# {design.name}",
            sentence,
            *(f"**Warning:** {escaped(concern)}." for concern in product.concerns()),
            table(["", ""], rows),
            f"```text\n{diagram}\n```",
        ]
    )


def _options(product: Product) -> str:
    own = product.own_options()
    listed = own if len(own) <= FEW_OPTIONS else product.essential_options()
    shown = listed | chosen_options(product.design)
    rows = [
        (f"`{' '.join(flag_words(name, value))}`", _meaning(product.option_help[name], value))
        for name, value in shown.items()
    ]
    if not rows:
        return "Every option has its default. `design.json` has the values."
    rest = "Every other option has its default. `design.json` has the values."
    return f"{table(['Option', 'Meaning'], rows)}\n\n{rest}"


def _meaning(text: str, value: object) -> str:
    sentence = escaped(text[0].upper() + text[1:])
    return f"Turns this off. {sentence}" if value is False else sentence


def _ports(product: Product) -> str:
    design, plain, meanings = (
        product.design,
        tops_of(product.design)[0],
        product.port_meanings().items(),
    )
    rows = [(f"`{p}`", plain.ports[p].shape, text) for p, text in meanings if p in plain.ports]
    dma = "\n\nFor a DMA engine or a block design, `--wrapper dma` adds a second top."
    return f"""\
All are synchronous to the rising edge of `clk`. One clock of `rst` (active high) is enough, and is
needed after power-up. The streams follow AXI4-Stream: each has `tvalid` and `tready`, and takes
backpressure for any time. Outputs are 0 while `m_axis_tvalid` is low.

{table(["Port", "Bits", "Meaning"], rows)}

{product.packet_rules() or _packet_rules(design)}

```verilog
{instantiation(plain)}
```{dma if "dma" in product.tops and not design.wrapper else ""}"""


def _packet_rules(design: BaseDesign) -> str:
    return f"""\
Each frame gives one output frame, which depends on that frame alone. An early `tlast` ends the
frame; what is missing counts as 0, and the framing bit is set.

{_long_packets(design)}"""


def _long_packets(design: BaseDesign) -> str:
    if design.drops_excess:
        return (
            "A packet that is too long is dropped from the end of its frame up to its `tlast`. It "
            "gives one output, with the framing bit set. So **every source must send `tlast`**."
        )
    return (
        "**A packet that is too long gives two outputs or more.** A frame ends by count, with the "
        "framing bit set if `tlast` is absent, and the next beat starts another frame. That puts a "
        "DMA engine out of step for good. `--drop-excess` drops the rest of such a packet."
    )


def _dma_top(product: Product) -> str:
    design, top, packets = product.design, tops_of(product.design)[1], DmaFormat(product.design)
    sent = ["a 32-bit word with the code's number"] if design.codes else []
    bits = packets.frames.dma_output()[1].replace("the", f"the {len(packets.positions)}", 1)
    received = [f"{bits}, {packets.frames.output_order}, padded to 32-bit words"]
    if packets.frames.sideband:
        sent.append("a 32-bit word like `s_axis_tuser` above")
        received.append("a word with the tag")
    sent.append(f"the frame's {packets.frames.input_bytes} bytes")
    received.append("a status word like `m_axis_tuser` above")
    rows = [
        (name, size, -(-size // packets.beat_bytes), "In order: " + "; then ".join(content))
        for name, size, content in (
            ("In", packets.input_bytes, sent),
            ("Out", packets.output_bytes, received),
        )
    ]
    longest = " These sizes are those of the longest code." if design.codes else ""
    return f"""\
`{top.module}`, in the same file, is the same {design.product} for a DMA engine. Its streams are
{8 * packets.beat_bytes} bits wide, and its ports carry the attributes that Vivado's block designs
read. Vivado itself has not been tried on it. Words are little-endian.

{table(["Packet", "Bytes", "Beats", "Content"], rows)}

The timing below is that of the plain top; this one's differs in loading and sending.{longest}

```verilog
{instantiation(top)}
```"""


def _dma_length_limit(design: BaseDesign) -> str:
    """A warning that packets are too long for an AXI DMA with its default settings, if they are."""
    packets, limit = DmaFormat(design), 2**AXI_DMA_LENGTH_BITS - 1
    longest = max(packets.input_bytes, packets.output_bytes)
    if longest <= limit:
        return ""
    return (
        f"A packet has up to {longest:,} bytes, and by default AMD's AXI DMA moves at most "
        f"{limit:,} in one transfer. **Set its Width of Buffer Length Register to "
        f"{longest.bit_length()} bits or more.**"
    )


def _files(design: BaseDesign) -> str:
    top = design.name
    rows = [
        (
            f"`{top}.v`",
            f"The {design.product}, in Verilog-2005. Its `keep_hierarchy` attributes are tuned for "
            f"Yosys; define the macro `{FLATTEN_MACRO}` to let another tool flatten it",
        ),
        (
            f"`{top}_tb.v`, `{top}_in.hex`, `{top}_out.hex`",
            f"Self-checking testbench of `{top}`, and its vectors",
        ),
        (f"`{top}.core`, `{top}.vlt`", "FuseSoC core; Verilator lint waivers"),
        ("`design.json`", "The design: `mbsd build --design design.json` rebuilds it"),
    ]
    return table(["File", "Content"], rows)
