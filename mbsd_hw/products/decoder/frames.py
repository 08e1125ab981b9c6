"""The datasheet's sections on what a frame holds."""

from mbsd_hw.design.design import Design
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.flow.bundle.markdown import counted, escaped, listed_bits, table

# With more codes than this, the table leaves out the clock limits, which need each code's whole
# matrix.
MAX_CODES_IN_FULL = 32


def input_frames(design: Design) -> str:
    if design.code.priors:
        return f"{_syndrome(design)}\n\n{fixed_priors(design)}"
    paragraphs = [f"{_soft_value(design)}\n{_saturation(design)}"]
    if design.codes:
        paragraphs.append(
            "A frame has a value for each bit that its code sends, in the order of the matrix's "
            "columns; see [Codes](#codes). `mbsd code info NAME` gives a code's other figures."
        )
    else:
        paragraphs.append(
            f"A frame has {design.soft_values} values, in the order of the matrix's "
            f"columns.{_unsent(design)}"
        )
    if design.syndrome:
        paragraphs.append(_syndrome(design))
    elif not design.codes:
        code = design.code
        paragraphs.append(
            f"The {code.information_bits} information bits of mbsd_hw's encoder are, in order, "
            f"bits {listed_bits(code.encoder.information_positions)}, counted from 0."
        )
    return "\n\n".join(paragraphs)


def output_content(design: Design) -> str:
    code = design.code
    if code.observables:
        return f"whether each of the {counted(len(code.observables), 'observable')} flipped"
    kind = "soft values of" if design.soft_output else "hard decisions on"
    if code.priors:
        unit = "soft value" if design.soft_output else "bit"
        return f"the error, a {unit} for each of the {code.n} columns"
    if design.frame_format().sends_information_only(dma=False):
        return f"the {kind} the {counted(design.output_bits, 'information bit')}"
    return f"the {kind} all {'n' if design.codes else code.n} bits"


def code_table(design: Design) -> str:
    assert design.codes
    titles = ["`s_axis_tdest`", "Code", "Bits out, n", "Checks, m", "Soft values in"]
    titles.append("Clocks an iteration")
    iteration = design.engine.clocks_per_iteration_of
    rows: list[list[object]] = [
        [number, escaped(member.name), member.n, member.m, member.sent, iteration(number)]
        for number, member in enumerate(design.codes.members)
    ]
    if design.frame_format().sends_information_only(dma=False):
        titles[2] = "Information bits out"
        for row, member in zip(rows, design.codes.members, strict=True):
            row[2] = len(member.information_positions)
    if len(rows) <= MAX_CODES_IN_FULL:
        titles.append("T at most")
        rows = [[*row, design.select(number).engine.clock_limit] for number, row in enumerate(rows)]
    return table(titles, rows)


def _soft_value(design: Design) -> str:
    if design.nds is None:
        rule = (
            "A soft value is the log-likelihood ratio (LLR), ln P(0)/P(1). For BPSK samples "
            "y = ±1 + noise of variance σ², that is 2y/σ²."
        )
    else:
        rule = (
            f"A soft value is **{design.nds:g} × y**, for BPSK samples y = ±1 + noise, whatever "
            "the noise level (noise-dependent scaling). To feed log-likelihood ratios, as from QAM "
            "or a fading channel, build with `--nds off`."
        )
    byte = f"multiply by {STEPS_PER_UNIT}, round, and limit to ±127"
    return f"{rule}\nSend it as a signed byte: {byte}. **Positive means bit 0.**"


def _saturation(design: Design) -> str:
    words = design.channel_table
    changing = [soft for soft in range(128) if (words[[soft, -soft]] != words[[127, -127]]).any()]
    limit = max(changing, default=0) + 1
    return (
        f"Inputs saturate at ±{limit / STEPS_PER_UNIT:g}, the byte ±{limit}: "
        "a larger magnitude has the same effect as this one."
    )


def _syndrome(design: Design) -> str:
    code = design.code
    place = "After them comes" if design.soft_values else "A frame is"
    size = "m bits" if design.codes else f"{code.m} bits in {counted(-(-code.m // 8), 'byte')}"
    text = (
        f"{place} the syndrome: {size}, in the order of the matrix's rows, with the earliest in "
        "bit 0 of its byte. The decoder looks for the likeliest word with that syndrome."
    )
    if code.dropped_detectors:
        text += f" The rows are the error model's detectors {listed_bits(code.detectors)}."
    return text


def fixed_priors(design: Design) -> str:
    low, high = min(design.code.priors), max(design.code.priors)
    values = f"all {low:.3g}" if low == high else f"from {low:.3g} to {high:.3g}"
    return (
        f"There are no soft values. The columns' prior probabilities, {values}, are constants in "
        "the circuit, so other priors need another build."
    )


def _unsent(design: Design) -> str:
    code, text = design.code, ""
    if code.punctured:
        text += f" Punctured, and so not sent: bits {listed_bits(code.punctured)}."
    if code.shortened:
        text += (
            f" Shortened, and so not sent, and 0 in the output: bits {listed_bits(code.shortened)}."
        )
    return text
