"""The datasheet's drawings, as text: the blocks of a decoder, and when its pins move."""

from typing import NamedTuple

from mbsd_hw.design.design import Design

TRACES = ("s_axis_tvalid", "s_axis_tready", "s_axis_tlast", "m_axis_tvalid", "m_axis_tlast")


class Phase(NamedTuple):
    label: str
    # "T" stands for the decoding's clocks.
    clocks: int | str
    high: tuple[str, ...]
    # The pins that are high on some of its clocks and low on others.
    changing: tuple[str, ...] = ()


def block_diagram(design: Design) -> str:
    """Three blocks in a row, and under the middle one the block that it trades messages with."""
    first, middle, lower, last, between = design.engine.blocks()
    width = max(map(len, middle + lower))
    joints = ["s_axis -->", "-->", "-->", "--> m_axis"]
    boxes = [_box(first), _box(middle, width), _box(last), [""] * 4]
    rows = [
        "".join(
            (joint if row == 1 else " " * len(joint)) + box[row]
            for joint, box in zip(joints, boxes, strict=True)
        )
        for row in range(4)
    ]
    margin = " " * (len(joints[0]) + len(boxes[0][0]) + len(joints[1]))
    rows += [margin + line for line in (f"   |  ^  {between}", "   v  |", *_box(lower, width))]
    return "\n".join(row.rstrip() for row in rows)


def _box(lines: tuple[str, str], width: int = 0) -> list[str]:
    width = max(width, *map(len, lines))
    edge = f"+{'-' * (width + 2)}+"
    return [edge, *(f"| {line:^{width}} |" for line in lines), edge]


def phases(design: Design) -> list[Phase]:
    """The phases of one frame's way through an idle decoder, without stalls."""
    valid, ready, last, out_valid, out_last = TRACES
    engine = design.engine
    # A port that pauses within a frame, as it must to keep to the pace of a RAM.
    pausing_in = (ready, last) if engine.input_clocks > design.input_beats else ()
    pausing_out = (out_valid,) if engine.output_clocks > design.output_beats else ()
    waiting = () if engine.is_ready_at_fixed_times else (ready,)
    every = [
        Phase("input", engine.input_clocks - 1, (valid, ready), pausing_in),
        Phase("last in", 1, (valid, ready, last)),
        Phase("load", engine.lead_in, (), waiting),
        Phase("decode", "T", (ready,) if design.overlap else (), waiting),
        Phase("hand on", engine.lead_out, (ready,), waiting),
        Phase("output", engine.output_clocks - 1, (ready, out_valid), waiting + pausing_out),
        Phase("last out", 1, (ready, out_valid, out_last), waiting),
    ]
    return [phase for phase in every if phase.clocks]


def timing_diagram(design: Design) -> str:
    steps, width = phases(design), 10
    rows = {
        "": [f"| {phase.label}".ljust(width) for phase in steps],
        "clocks": [f"| {phase.clocks}".ljust(width) for phase in steps],
    }
    for pin in TRACES:
        levels = ["x" if pin in p.changing else "‾" if pin in p.high else "_" for p in steps]
        edges = {("_", "‾"): "/", ("‾", "_"): "\\"}
        rows[pin] = [
            edges.get((before, level), level).ljust(width, level)
            for before, level in zip([levels[0], *levels], levels, strict=False)
        ]
    return "\n".join(f"{name:<15}{''.join(cells)}".rstrip() for name, cells in rows.items())
