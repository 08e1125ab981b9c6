"""The parts of a datasheet that only a sliding-window decoder has."""

import numpy as np

from mbsd_hw.design.window import WindowDesign
from mbsd_hw.design.window_engine import FIFO_CLOCKS, FIFO_MARGIN
from mbsd_hw.flow.bundle.markdown import counted, table
from mbsd_hw.products.decoder.datasheet import confidence_meaning
from mbsd_hw.products.decoder.frames import fixed_priors, output_content

PACKET_RULES = """\
An experiment is one packet, and gives one output frame, which depends on that packet alone. A
packet may have any number of rounds, so **every source must send `tlast`**. A `tlast` within a
round fills that round with zeros, and sets the framing bit."""


def summary_rows(design: WindowDesign) -> list[tuple[str, str]]:
    model = design.model
    columns = len(model.repeating_errors)
    return [
        ("A round", f"{counted(model.round_size, 'detector')} and {columns:,} columns"),
        (
            "Window",
            f"{counted(design.window, 'round')}, which give the error model's n, m and edges",
        ),
        ("Architecture", f"`{design.arch}`: {design.params.summary}"),
    ]


def port_meanings(design: WindowDesign) -> dict[str, str]:
    confidence = confidence_meaning(design)
    least = "An experiment has the least confidence of its windows. " if confidence else ""
    return {
        "s_axis_tdata": f"{counted(design.lanes, 'byte')} of a round, the earliest in the low byte",
        "s_axis_tlast": "High on the last beat of an experiment's last round. A round is "
        f"{counted(design.round_beats, 'beat')}",
        "m_axis_tdata": f"{counted(design.lanes, 'bit')}, the earliest in bit 0, padded with zeros",
        "m_axis_tlast": f"High on the last of {counted(design.output_beats, 'beat')}, which say "
        f"{output_content(design)}",
        "m_axis_tuser": "The status, held through the frame. Bit 0: every window ended satisfied. "
        f"Bit 1: framing error. {confidence}{least}Bits 31..8: the clocks of all windows, up to "
        "the greatest number that fits",
    }


def rounds(design: WindowDesign) -> str:
    model = design.model
    numbers = np.reshape(model.detector_numbers, (-1, model.round_size))
    later = model.repeating
    rows = [(str(number), _listed(numbers[number])) for number in range(later)]
    rows.append((f"{later} + i", f"{_listed(numbers[later])}, each plus {model.stride} × i"))
    for number in range(later + 1, len(numbers)):
        name = f"R - {model.min_rounds - number}" if number < model.min_rounds else "R"
        more = f"{model.stride} × (R - {model.min_rounds})"
        rows.append((name, f"{_listed(numbers[number])}, each plus {more}"))
    return f"""\
Send the detection events round by round. A round is {model.round_size} bits in \
{counted(model.round_bytes, "byte")}, with the earliest in
bit 0, and starts on a beat of its own. The bits that pad it are ignored. An experiment of R rounds
ends with the readout of the data, and so sends the rounds 0 to R. These are the detectors of the
circuit or model, in the order of each round's bits; a dash is a bit to send as 0.

{table(["Round", "Detectors"], rows)}

{fixed_priors(design)}"""


def _listed(numbers: np.ndarray) -> str:
    """Detectors in their order, with runs of consecutive ones as `first..last`."""
    runs = np.split(numbers, 1 + np.flatnonzero((np.diff(numbers) != 1) | (numbers[:-1] < 0)))
    texts = (f"{run[0]}..{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return ", ".join("-" if text == "-1" else text for text in texts)


def timing(design: WindowDesign) -> str:
    engine, commit = design.engine, design.commit
    shortest, limit = engine.frame_lengths[0], engine.clock_limit
    most_left = design.windows_in(design.window + commit - 1)
    rows = [
        ("A round's input", design.round_beats),
        ("A round's last beat to its move into a window that has room", FIFO_CLOCKS),
        ("Decoding a window, T", f"from {shortest} to {limit}" if design.early_stop else limit),
        (f"Window to window, which is {counted(commit, 'round')}", f"T + {commit}"),
        ("The end of the last window's T to the first output beat", engine.lead_out),
        ("Output", engine.output_clocks),
    ]
    return f"""\
{table(["Step", "Clocks"], rows)}

After an experiment's last round has moved in, at most {counted(most_left, "window")} remain to be \
decoded.

The decoder keeps up if the time of {counted(commit, "round")} exceeds \
the mean of T + {commit} clocks.
Rounds that come during a slow window wait in the FIFO. `s_axis_tready` stays high until that holds
{engine.fifo_depth - FIFO_MARGIN:,} rounds, and no round is ever lost. `mbsd ber --build DIR \
--round-clocks N` gives the mean,
and how many rounds wait if one comes every N clocks."""
