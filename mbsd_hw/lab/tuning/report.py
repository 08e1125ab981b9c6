"""A tuning as JSON, and as text."""

from typing import Any

from mbsd_hw.lab.ber.results import aligned, point_cells
from mbsd_hw.lab.tuning.moves import changes
from mbsd_hw.lab.tuning.tune import Tuning
from mbsd_hw.lab.tuning.verdict import area
from mbsd_hw.version import VERSION

FORMAT_VERSION = 1
SIDES = ("before", "after")


def report(tuning: Tuning, command: str) -> dict[str, Any]:
    """The JSON object. Its `after` is the design that is kept: the start, unless `improved`."""
    search = tuning.search
    before, after = ([pair[side] for pair in tuning.comparisons] for side in (0, tuning.improved))
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "command": command,
        "arch": search.start.arch,
        "channel": search.channel.title,
        "aim": search.aim,
        "seed": search.start.seed,
        "trials": search.trials,
        "limits": tuning.limits._asdict(),
        "improved": tuning.improved,
        "changes": {
            name: dict(zip(SIDES, values, strict=True))
            for name, values in changes(search.start, tuning.design).items()
        },
        "before": {"points": [point.to_dict() for point in before], **area(search.start)},
        "after": {"points": [point.to_dict() for point in after], **area(tuning.design)},
    }


def as_text(outcome: dict[str, Any]) -> str:
    improved, before, after = outcome["improved"], outcome["before"], outcome["after"]
    search = f"{outcome['trials']:,} trials for {outcome['aim']}, with seed {outcome['seed']},"
    if improved:
        lines = [f"{search} changed:"]
        for name, change in outcome["changes"].items():
            lines.append(f"  {name}: {' to '.join(_spelled(change[side]) for side in SIDES)}")
    else:
        lines = [f"{search} found nothing better; the options stay as they were."]
    _, comma, title = outcome["channel"].partition(",")
    link = f", over{title}" if comma else ""
    rows = [
        {"": side if improved else "", **point_cells(outcome[side]["points"][index], "clocks")}
        for index in range(len(before["points"]))
        for side in SIDES[: 1 + improved]
    ]
    lines += ["", f"On frames that the search never saw{link}:", *aligned(rows), ""]
    sizes = [
        f"{_size(before[key], after[key] if improved else None)} {unit}"
        for key, unit in (
            ("luts", "LUTs"),
            ("ffs", "flip-flops"),
            ("memory_bits", "bits of memory"),
        )
        if before[key]
    ]
    return "\n".join([*lines, f"Area, estimated without synthesis: {', '.join(sizes)}"])


def _size(before: int, after: int | None) -> str:
    return (
        f"{before:,}" if after is None else f"{before:,} to {after:,} ({after / before - 1:+.1%})"
    )


def _spelled(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()
