"""The parts of a datasheet that only an encoder has."""

from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.flow.bundle.markdown import counted, escaped, listed_bits, table

# With more codes than this, the table leaves out the clocks, which take a while to count.
MAX_CODES_IN_FULL = 256


def port_meanings(design: EncoderDesign) -> dict[str, str]:
    lanes, longest = design.lanes, design.frame_format()
    whose = "A frame of the longest code" if design.codes else "A frame"

    def last_beat(bits: int) -> str:
        return f"High on a frame's last beat. {whose} is {counted(-(-bits // lanes), 'beat')}"

    return {
        "s_axis_tdata": f"{counted(lanes, 'message bit')}, the earliest in bit 0. Higher bits, and "
        "those after the message's end, are ignored",
        "s_axis_tlast": last_beat(longest.input_values),
        "s_axis_tdest": "Read on a frame's first beat: the number of its [code](#codes). One that "
        "names no code is taken as 0, and its output has status bit 1 set",
        "m_axis_tdata": f"{counted(lanes, 'bit')}, the earliest in bit 0, padded with zeros",
        "m_axis_tlast": last_beat(longest.output_bits),
        "m_axis_tuser": "The status, held through the frame. Bit 1: framing error. The rest is 0",
    }


def frames(design: EncoderDesign) -> str:
    code = design.code
    same = "The output is what `mbsd encode` gives for the same message, bit for bit."
    if design.codes:
        return f"A frame is one message of the code that it names; see [Codes](#codes). {same}"
    text = (
        f"A frame is one message of {counted(code.information_bits, 'bit')}. They become bits "
        f"{listed_bits(code.encoder.information_positions)} of the codeword, counted from 0. The "
        f"encoder sends {len(code.sent)} of the {code.n} bits, in the order of the columns."
    )
    if code.punctured:
        text += f" Punctured, and so not sent: bits {listed_bits(code.punctured)}."
    if code.shortened:
        text += f" Shortened, and so 0 and not sent: bits {listed_bits(code.shortened)}."
    return f"{text}\n\n{same}"


def timing(design: EncoderDesign) -> str:
    steps, period = design.core.busy_clocks(design.longest), design.clocks_per_frame()
    slowest = max(steps, key=steps.__getitem__)
    remedy = "--parallel" if slowest == "Encoding" else "--lanes"
    frame = "A frame of the longest code" if design.codes else "A frame"
    return f"""\
The steps work on different frames at the same time, so the slowest sets the pace. {frame}
takes these clocks, with `m_axis_tready` high. No output starts before the whole message has come.

{table(["Step", "Clocks"], [*steps.items(), ("Frame to frame, without stalls", period)])}

That is {design.frame_format().output_bits / period:.3g} bits sent a clock. The slowest step is \
{slowest.lower()}, whose speed follows from `{remedy}`."""


def code_table(design: EncoderDesign) -> str:
    titles = ["`s_axis_tdest`", "Code", "Message bits in", "Bits out"]
    rows: list[list[object]] = [
        [number, escaped(member.name), len(member.information_positions), member.sent]
        for number, member in enumerate(design.members)
    ]
    if len(rows) <= MAX_CODES_IN_FULL:
        titles.append("Clocks a frame")
        rows = [[*row, design.clocks_per_frame(number)] for number, row in enumerate(rows)]
    return table(titles, rows)
