"""A run's points as JSON, as CSV and as a table."""

import csv
import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.design.received import remark
from mbsd_hw.files.frames_out import write_frames
from mbsd_hw.flow.bundle.markdown import counted
from mbsd_hw.lab.ber.channels import CHANNEL_PARAMETERS
from mbsd_hw.lab.ber.counts import CONFIDENCE, Limits
from mbsd_hw.lab.ber.failures import Failure, patterns
from mbsd_hw.lab.ber.point import Point, label, limits
from mbsd_hw.lab.ber.rounds import BACKLOG_PERCENTILES
from mbsd_hw.lab.reference import Reference
from mbsd_hw.link.link import Link
from mbsd_hw.link.transport_block import TransportBlock
from mbsd_hw.version import VERSION

FORMAT_VERSION = 1
BITS_SHOWN = 12
SHOWN_PERCENTILES = {"50%": "clocks_p50", "99%": "clocks_p99", "99.9%": "clocks_p999"}


def results(points: Sequence[Point], stop: Limits, seed: int, command: str) -> dict[str, Any]:
    """The JSON object for points of one code. The other forms and the plot are made from it."""
    code, link = points[0].decoder.code, points[0].channel.link
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "command": command,
        "code": {
            "name": code.name,
            "n": code.n,
            "m": code.m,
            "information_bits": None if code.priors else code.information_bits,
            "punctured_bits": len(code.punctured),
            "shortened_bits": len(code.shortened),
            "rate": None if code.priors else code.rate,
            "observables": len(code.observables) if code.priors else None,
        },
        "link": None if code.priors else _link_entry(link, code),
        "seed": seed,
        "limits": stop._asdict(),
        "confidence": CONFIDENCE,
        "decoders": {
            label(decoder): {
                "arch": decoder.arch,
                "options": decoder.options,
                "nds": decoder.nds,
                "early_stop": decoder.early_stop,
                "limits": limits(decoder),
                "digest": decoder.digest,
            }
            for decoder in dict.fromkeys(point.decoder for point in points)
        },
        "points": [point.to_dict() for point in points],
        "rejection": [
            {"decoder": label(point.decoder), "channel": str(point.channel), "rows": rows}
            for point in points
            if (rows := point.rejection)
        ],
    }


def _link_entry(link: Link, code: Code) -> dict[str, Any]:
    sizes = {
        "message_bits": link.message_bits(code),
        "code_blocks": link.code_blocks,
        "sent_bits": len(link.positions(code)),
    }
    return {"title": None if link.is_plain else str(link), **sizes, "rate": link.rate(code)}


def heading(run: dict[str, Any]) -> str:
    """The code, and the link unless it is plain BPSK."""
    code, link = run["code"], run["link"]
    name = "".join(c if c.isprintable() else "?" for c in code["name"])
    if link is None:
        observables = counted(code["observables"], "observable")
        return f"{name}: n = {code['n']}, m = {code['m']}, {observables}"
    sizes = f"n = {code['n']}, {link['message_bits']} information bits, rate {link['rate']:.4g}"
    return f"{name}: {sizes}" + (f", {link['title']}" if link["title"] else "")


def curves(run: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """Each decoder's points, under its label."""
    return {name: list(group) for name, group in groupby(run["points"], lambda p: p["decoder"])}


def as_csv(run: dict[str, Any]) -> str:
    """The points as CSV. Each row stands alone, so files can be joined."""
    name = run["code"]["name"]
    # A spreadsheet would take such a name for a formula.
    name = f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
    origin = {key: run[key] for key in ("seed", "format_version", "command")}
    rows = [{"code": name, **point, **origin} for point in run["points"]]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_table(run: dict[str, Any]) -> str:
    """The points as plain text that is never wrapped or cut, with a block for each decoder."""
    lines = [f"{heading(run)}, seed {run['seed']}"]
    for decoder, points in curves(run).items():
        most = {u: n for u, n in run["decoders"][decoder]["limits"].items() if n is not None}
        each = " a code block" if run["link"] and run["link"]["code_blocks"] > 1 else ""
        each = " a window" if points[0].get("rounds") else each
        limit = ", ".join(f"{count:,} {unit}" for unit, count in most.items())
        lines += ["", f"{decoder} (at most {limit}{each})"]
        rows = [
            point_cells(point, "clocks" if "clocks" in most else "iterations") for point in points
        ]
        lines += aligned(rows)
        if period := points[0].get("round_clocks"):
            lines += ["", f"Rounds in the FIFO, if one comes every {period:,} clocks"]
            lines += aligned([_backlog_cells(point) for point in points])
        for entry in run.get("rejection", []):
            if entry["decoder"] == decoder:
                lines += ["", f"If doubtful shots are rejected, at {entry['channel']}"]
                lines += aligned([_rejection_cells(row) for row in entry["rows"]])
    for entry in run.get("failures", []):
        if entry["patterns"]:
            lines += ["", f"The commonest of {entry['kept']:,} failures at {entry['channel']}"]
            lines += aligned([_pattern_cells(pattern) for pattern in entry["patterns"]])
    return "\n".join(lines)


def aligned(rows: Sequence[dict[str, str]]) -> list[str]:
    """The lines of a table, under its columns' titles."""
    widths = [max(len(title), *(len(row[title]) for row in rows)) for title in rows[0]]
    table = [list(rows[0]), *(row.values() for row in rows)]
    return ["  ".join(map(str.rjust, cells, widths)) for cells in table]


def failure_files(path: Path, decoder: Design | Reference) -> list[Path]:
    """The files of `--failures`: one, or two if frames have both soft values and syndromes."""
    both = decoder.syndrome and not decoder.code.priors
    return [path, path.with_stem(f"{path.stem}-syndromes")] if both else [path]


def write_failures(path: Path, decoder: Design | Reference, failures: Sequence[Failure]) -> None:
    """Write the frames as the decoder was fed them, with the comment that `mbsd decode` reads."""
    code, values = decoder.code, [failure.values for failure in failures]
    soft: NDArray
    syndromes: NDArray
    if isinstance(decoder, Design):
        kind = "bytes"
        soft, syndromes = decoder.split(np.array(values, np.int8).reshape(-1, decoder.input_bytes))
    else:
        kind, sent = "llr", 0 if code.priors else len(code.sent)
        width = sent + (code.m if decoder.syndrome else 0)
        soft, syndromes = np.hsplit(np.array(values, np.float32).reshape(-1, width), [sent])
    if not code.priors:
        write_frames(path, soft, remark(kind), "soft")
    if decoder.syndrome:
        write_frames(failure_files(path, decoder)[-1], syndromes.astype(np.uint8), name="syndromes")


def failure_report(points: Sequence[Point]) -> list[dict[str, Any]]:
    """What `--failures` adds to the JSON object: an entry for each point."""
    return [
        {
            "channel": str(point.channel),
            "frame_errors": point.counts.frame_errors,
            "kept": len(point.failures),
            "patterns": []  # a transport block's wrong bits are the payload's, not a codeword's
            if isinstance(point.channel.link, TransportBlock)
            else patterns(point.decoder.code, point.failures),
            "rows": [
                {"frame": int(f.frame), "wrong": [*map(int, f.wrong)]} for f in point.failures
            ],
        }
        for point in points
    ]


def _backlog_cells(point: dict[str, Any]) -> dict[str, str]:
    cells = {CHANNEL_PARAMETERS[point["axis"]].title: f"{point[point['axis']]:g}"}
    for key, share in BACKLOG_PERCENTILES.items():
        cells["worst" if share == 10_000 else f"{share / 100:g}%"] = f"{point[key]:,}"
    return cells | {
        "keeps up": "yes" if point["clocks_per_round"] < point["round_clocks"] else "no"
    }


def _rejection_cells(row: dict[str, Any]) -> dict[str, str]:
    return {
        "confidence below": str(row["min_confidence"]),
        "shots rejected": f"{row['rejected_shots']:,}",
        "failures gone": f"{row['rejected_failures']:,}",
        "failures left": f"{row['kept_failures']:,}",
        "failed": "-" if row["fer"] is None else _short(row["fer"]),
    }


def _pattern_cells(pattern: dict[str, Any]) -> dict[str, str]:
    bits = pattern["commonest"]["bits"]
    return {
        "wrong bits": str(pattern["wrong_bits"]),
        "unsatisfied checks": str(pattern["unsatisfied_checks"]),
        "frames": f"{pattern['frames']:,}",
        "with these bits": f"{pattern['commonest']['frames']:,}",
        "bits": " ".join(map(str, bits[:BITS_SHOWN])) + (" ..." if len(bits) > BITS_SHOWN else ""),
    }


def point_cells(point: dict[str, Any], unit: str) -> dict[str, str]:
    def rate(key: str) -> str:
        return _short(point[key]) if point[key] else f"<{_short(point[f'{key}_high'])}"

    axis, shots = point["axis"], point["unsatisfied_shots"] is not None
    wrong = "undetected" if point["wrong_observables"] is None else "wrong observables"
    cells = {
        CHANNEL_PARAMETERS[axis].title: f"{point[axis]:g}",
        "shots" if shots else "frames": f"{point['frames']:,}",
        "unsatisfied"
        if shots
        else "CRC fails"
        if point["payload_bits"]
        else "time-outs": f"{point['timeouts']:,}",
        wrong: f"{point['undetected_errors']:,}",
        "failed" if shots else "FER": rate("fer"),
        f"{CONFIDENCE:.0%} interval": "..".join(
            _short(point[e], 1) for e in ("fer_low", "fer_high")
        ),
    }
    if point.get("rounds"):
        cells |= {"rounds": f"{point['rounds']:,}", "failed a round": rate("failures_per_round")}
        return cells | {"clocks a round": f"{point['clocks_per_round']:,.2f}"}
    if not shots:
        cells |= {"BER": rate("ber"), "info BER": rate("information_ber")}
    cells[unit] = f"{point[f'mean_{unit}']:,.1f}"
    if point["clocks_p50"] is not None:
        cells |= {title: f"{point[key]:,}" for title, key in SHOWN_PERCENTILES.items()}
    return cells | {"worst": f"{point[f'worst_{unit}']:,}"}


def _short(rate: float, decimals: int = 2) -> str:
    return f"{rate:.{decimals}e}".replace("e-0", "e-").replace("e+00", "") if rate else "0"
