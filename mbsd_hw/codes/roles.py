"""Which bits of a code are punctured, which are shortened, and which hold the message."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.positions import format_positions, parse_positions
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.text import naming


def with_roles(
    code: Code, puncture: Any = None, shorten: Any = None, information: Any = None
) -> tuple[Code, list[str]]:
    """`code` with the positions given in place of its own, and a remark on each list replaced."""
    if puncture is None and shorten is None and information is None:
        return code, []
    remarks = []

    def choose(flag: str, given: Any, kind: str, own: tuple[int, ...]) -> tuple[int, ...]:
        if given is None:
            return own
        with naming(flag):
            bits = parse_positions(given, code.n)
        if own and set(own) != set(bits):
            remarks.append(f"--{flag} replaces its own {kind} bits, {format_positions(own):.60}")
        return bits

    punctured = set(choose("puncture", puncture, "punctured", code.punctured))
    shortened = set(choose("shorten", shorten, "shortened", code.shortened))
    chosen = choose("information-positions", information, "information", code.information)
    if puncture is None:
        # A bit that the code punctures and the user shortens is shortened: it is still not sent,
        # and is now known.
        punctured -= shortened
    changed = replace(
        code,
        punctured=tuple(sorted(punctured)),
        shortened=tuple(sorted(shortened)),
        information=tuple(bit for bit in chosen if bit not in shortened),
    )
    if shortened and not changed.information_bits:
        raise InputError(f"shorten: with these {len(shortened)} bits at 0, no message bit is left")
    if shorten is not None and not chosen:
        _warn_of_shortened_parity(replace(changed, shortened=()), shortened)
    return changed, remarks


def _warn_of_shortened_parity(whole: Code, shortened: set[int]) -> None:
    """Warn of a shortened parity bit: `last:24` more likely meant the end of the message."""
    positions = whole.encoder.information_positions.tolist()
    if positions == list(range(len(positions))) and (parity := shortened.difference(positions)):
        warn(
            f"{whole.name}: shortened bit {min(parity)} is a parity bit; standards shorten the "
            f"information bits, which are {format_positions(positions)}"
        )


def information_positions(code: Code) -> NDArray[np.int32]:
    """The bits that hold the message. A note names them, unless they are chosen or the first."""
    positions = code.encoder.information_positions
    if not code.information and (positions != np.arange(len(positions))).any():
        listed = format_positions(positions)
        if len(listed) > 200:
            listed = listed[:160].rpartition(",")[0] + ",... (`mbsd code info --json` lists all)"
        note(
            f"{code.name}: the {len(positions)} information bits are at {listed}, counted from 0; "
            "--information-positions, given with the matrix, chooses others"
        )
    return positions
