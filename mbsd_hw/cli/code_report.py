"""What `mbsd code` prints: the facts of one code, and the list of those that have a name."""

import json
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any

from mbsd_hw.codes.analysis import degree_counts, girth
from mbsd_hw.codes.base_matrix import find_base_matrix
from mbsd_hw.codes.builtin import BUILT_IN
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.names import named_codes, nearest_names
from mbsd_hw.codes.positions import format_positions
from mbsd_hw.codes.standards import STANDARDS
from mbsd_hw.codes.standards.nr_sizes import block_sizes, parse_rate
from mbsd_hw.errors import InputError, warn
from mbsd_hw.progress import one_line, step

LONG_CODE = 5000
WIDTH = 72


def report(code: Code, written: dict[str, str], as_json: bool) -> None:
    with progress("Finding the rank and the girth", code.n):
        facts = _facts(code)
    if code.information_bits == 0 and not code.priors:
        warn(f"{code.name}: the rank is n, so the only codeword is zero")
    if code.rate > 1:
        warn(f"{code.name}: fewer bits are sent than there are information bits")
    if as_json:
        print(json.dumps(facts | written))
        return
    redundant = f" (redundant checks: {code.m - code.rank})" if code.m > code.rank else ""
    _print_lines(
        {
            "name": code.name,
            "bits (n)": code.n,
            "checks (m)": code.m,
            "edges": code.edges,
            "rank": f"{code.rank}{redundant}",
            **(_error_model_lines(code) if code.priors else _channel_code_lines(code)),
            "variable degrees": _distribution(facts["variable_degrees"]),
            "check degrees": _distribution(facts["check_degrees"]),
            "girth": facts["girth"] or "none (no cycles)",
            "circulant size": _structure(code),
            **written,
        }
    )


def report_nr(payload: int, rate: str, as_json: bool) -> None:
    sizes = block_sizes(payload, parse_rate(rate))
    count, total = sizes.code_blocks, sizes.total_sent_bits
    flags = f"--code {sizes.code} --filler {sizes.filler_bits} --rate-match {sizes.sent_bits}:0"
    whole = f"--code nr --transport-block {payload} --rate {rate} --rate-match {total}:0"
    flags = flags if count == 1 else whole
    if as_json:
        found = {"code": sizes.code, **sizes._asdict(), "total_sent_bits": total}
        print(json.dumps(found | {"flags": flags, "transport_flags": whole}))
        return
    crc = f"the {sizes.crc_bits}-bit CRC" if count == 1 else "its own 24-bit CRC"
    padding = f", with zeros ({sizes.padding_bits}) in the last" if sizes.padding_bits else ""
    _print_lines(
        {
            "base graph": sizes.base_graph,
            "lifting size (Z)": sizes.z,
            "code blocks (C)": f"{count}{padding}",
            "message bits": f"{sizes.message_bits} a code block, with {crc}",
            "filler bits": sizes.filler_bits,
            "sent bits (E)": f"{sizes.sent_bits}, for a rate of "
            f"{sizes.message_bits / sizes.sent_bits:.4f}",
            "flags": flags,
            **({"or from a payload": whole} if count == 1 else {}),
        }
    )


def _print_lines(lines: dict[str, Any]) -> None:
    for label, value in lines.items():
        print(one_line(f"{label:<18}{value}"))


def _channel_code_lines(code: Code) -> dict[str, str]:
    return {
        "information bits": _positions(code.encoder.information_positions.tolist()),
        "punctured bits": _positions(code.punctured),
        **({"shortened bits": _positions(code.shortened)} if code.shortened else {}),
        "rate": f"{code.rate:.4f} ({code.information_bits}/{len(code.sent)})",
    }


def _error_model_lines(code: Code) -> dict[str, Any]:
    lowest, highest = min(code.priors), max(code.priors)
    span = f"{lowest:.3g}" if lowest == highest else f"{lowest:.3g} to {highest:.3g}"
    lines = {
        "priors": f"{span}; {sum(code.priors):.3g} errors in the average shot",
        "observables": len(code.observables) or "none",
    }
    if code.dropped_detectors:
        lines["kept detectors"] = _positions(code.detectors.tolist())
    return lines


def _structure(code: Code) -> str:
    base = find_base_matrix(code)
    if base.size == 1:
        return "1 (not quasi-cyclic in this order of rows and columns)"
    layout = ", interleaved as in DVB-S2" if base.accumulator else ""
    return f"{base.size} (quasi-cyclic: {base.rows} × {base.columns} blocks{layout})"


def _facts(code: Code) -> dict[str, Any]:
    return {
        "name": code.name,
        "n": code.n,
        "m": code.m,
        "edges": code.edges,
        "rank": code.rank,
        "rate": code.rate,
        "girth": girth(code),
        "variable_degrees": degree_counts(code.variable_degrees),
        "check_degrees": degree_counts(code.check_degrees),
        "information_bits": code.information_bits,
        "information_positions": code.encoder.information_positions.tolist(),
        "punctured": list(code.punctured),
        "shortened": list(code.shortened),
        "sent_bits": len(code.sent),
        "circulant_size": find_base_matrix(code).size,
        **(_error_model_facts(code) if code.priors else {}),
    }


def _error_model_facts(code: Code) -> dict[str, Any]:
    return {
        "priors": code.priors,
        "observables": code.observables,
        "detectors": code.detectors.tolist(),
    }


def _positions(bits: Sequence[int]) -> str:
    text = format_positions(bits)
    if len(text) > 60:
        text = text[:45].rpartition(",")[0] + ",... (--json lists all)"
    return f"{len(bits)} at {text}" if bits else text


def _distribution(counts: dict[int, int]) -> str:
    return ", ".join(f"{count} of degree {degree}" for degree, count in counts.items())


def progress(label: str, size: int) -> AbstractContextManager[None]:
    return step(label) if size > LONG_CODE else nullcontext()


def list_families(as_json: bool) -> None:
    if as_json:
        families = [
            {"pattern": f.pattern, "standard": f.standard, "choices": f.choices} for f in STANDARDS
        ]
        print(json.dumps({"families": families, "names": list(named_codes())}))
        return
    shown = []
    for family in STANDARDS:
        lines = [family.standard]
        for blank, values in family.choices.items():
            text = _choices(values)
            lines.append(f"{blank}: {'as above' if text in shown and len(text) > WIDTH else text}")
            shown.append(text)
        if family.choices:
            lines.append(f"such as {next(iter(family.codes()))}")
        _entry(family.pattern.replace("{", "").replace("}", ""), *lines)
    _entry("others", ", ".join(BUILT_IN))


def list_names(start: str, as_json: bool) -> None:
    names = [name for name in named_codes() if name.lower().startswith(start.lower())]
    if not names:
        hint = f"nearest are {', '.join(near)}; " if (near := nearest_names(start)) else ""
        raise InputError(f"no code's name starts with {start!r}; {hint}see `mbsd code list`")
    print(json.dumps({"names": names}) if as_json else "\n".join(names))


def _choices(values: list[Any]) -> str:
    if (
        len(values) > 10
        and type(values[0]) is int
        and len({b - a for a, b in pairwise(values)}) == 1
    ):
        values = [*values[:2], "...", values[-1]]
    return ", ".join(map(str, values))


def _entry(heading: str, *texts: str) -> None:
    lines = [line for text in texts for line in textwrap.wrap(text, WIDTH, break_on_hyphens=False)]
    for index, line in enumerate(lines):
        print(f"{'' if index else heading:<24}{line}")
