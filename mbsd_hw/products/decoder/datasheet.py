"""The parts of a datasheet that only a decoder has."""

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS
from mbsd_hw.design.soft import STEPS_PER_UNIT
from mbsd_hw.flow.bundle.markdown import counted, table
from mbsd_hw.products.decoder.diagrams import phases, timing_diagram
from mbsd_hw.products.decoder.frames import output_content


def port_meanings(design: Design) -> dict[str, str]:
    lanes, unit = design.lanes, "byte" if design.syndrome else "soft value"
    whose = "A frame of the longest code" if design.codes else "A frame"
    return {
        "s_axis_tdata": f"{counted(lanes, unit)}, the earliest in the low byte",
        "s_axis_tlast": f"High on a frame's last beat. {whose} is "
        f"{counted(design.input_beats, 'beat')}",
        "s_axis_tdest": "Read on a frame's first beat: the number of its [code](#codes). One that "
        "names no code is taken as 0, and its output has status bit 1 set and bit 0 clear",
        "s_axis_tuser": _sideband(design),
        "m_axis_tdata": _output_beat(design),
        "m_axis_tlast": f"High on a frame's last beat. {whose} is "
        f"{counted(design.output_beats, 'beat')}: {output_content(design)}",
        "m_axis_tuser": "The status, held through the frame. Bit 0: every check is satisfied. "
        f"Bit 1: framing error. {confidence_meaning(design)}Bits 31..8: clocks spent decoding",
        "m_axis_tid": "The frame's tag",
    }


def confidence_meaning(design: Design) -> str:
    """The sentences on the status word's confidence, or nothing for a design without one."""
    if not (early := design.engine.max_confidence):
        return ""
    return (
        f"Bits 7..4: the confidence, which is how many answers agreed with the lightest, 1 to "
        f"{early - 1}; or {early} for an answer that came early, or 0 without an answer. "
    )


def _output_beat(design: Design) -> str:
    order = f"{design.frame_format().output_order}, padded with zeros"
    if not design.soft_output:
        return f"{counted(design.lanes, 'bit')}, {order}"
    return (
        f"{counted(design.lanes, 'soft value')}, {order}. Each is a bit's posterior "
        f"log-likelihood ratio × {STEPS_PER_UNIT}, as a signed byte, and is negative for a 1"
    )


def _sideband(design: Design) -> str:
    lengths = design.engine.frame_lengths
    steps = f". A limit is rounded down to that plus a multiple of {lengths.step}"
    whose = "For the longest code that is" if design.codes else "That is"
    return (
        "Read on a frame's first beat. Bits 7..0: a tag. Bits 31..8: the most clocks to spend "
        f"decoding, or 0 for the design's own limit. {whose} {lengths[-1]}. Whatever the limit, "
        f"decoding can first end after {lengths.start} clocks{steps if lengths.step > 1 else ''}"
    )


def timing(design: Design) -> str:
    engine = design.engine
    rows = [
        ("Input", engine.input_clocks),
        ("Decoding, T", _decoding_clocks(design)),
        *([("An iteration", engine.clocks_per_iteration)] if engine.clocks_per_iteration else []),
        ("Last input beat to first output beat, with the decoder idle", f"T + {engine.latency(0)}"),
        ("Output", engine.output_clocks),
        ("Frame to frame, without stalls", _period(design)),
    ]
    frame = "One frame of the longest code" if design.codes else "One frame"
    key = " A pin marked x may be high or low." if any(p.changing for p in phases(design)) else ""
    return f"""\
{frame} through an idle decoder, with `m_axis_tready` high. T is the count in `m_axis_tuser`.{key}

```text
{timing_diagram(design)}
```

{table(["Step", "Clocks"], rows)}"""


def _decoding_clocks(design: Design) -> str:
    limit = design.engine.clock_limit
    iterations = design.engine.iterations_in(np.array([limit]))
    in_iterations = "" if iterations is None else f" ({iterations[0]} iterations)"
    if design.engine.max_confidence:
        return f"until an early answer or enough answers have come, and at most {limit}"
    if design.early_stop:
        return f"until every check is satisfied, and at most {limit}{in_iterations}"
    return f"always {limit}{in_iterations}"


def _period(design: Design) -> str:
    engine, lengths = design.engine, design.engine.frame_lengths
    quickest = lengths[0] if design.early_stop or design.sideband else lengths[-1]
    overhead, shortest = engine.period(MAX_CLOCKS) - MAX_CLOCKS, engine.period(quickest)
    floor = f", and at least {shortest}" if shortest > quickest + overhead else ""
    return f"T + {overhead}{floor}: from {shortest} to {engine.period(lengths[-1])}"
