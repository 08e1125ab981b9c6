"""Breaking long lines of Verilog."""

import re
import textwrap
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

LINE = 100
# A shorter concatenation stays in one piece.
LONG_CONCATENATION = 60


def indented(lines: list[str]) -> list[str]:
    return ["  " + line for line in lines]


def attribute_lines(attributes: Mapping[str, Any], margin: str = "") -> str:
    """Each attribute on a line of its own, to go before what they describe."""

    def literal(value: Any) -> str:
        return str(int(value)) if isinstance(value, int) else f'"{value}"'

    return "".join(f"(* {key} = {literal(value)} *)\n{margin}" for key, value in attributes.items())


def wrapped(line: str) -> str:
    """Break a long line.

    Each part of a long concatenation gets a line, and other text is filled.
    """
    if len(line) <= LINE or "(*" in line:
        return line
    margin = " " * (len(line) - len(line.lstrip()))
    if cuts := _concatenation(line):
        pieces = [line[start + 1 : end].strip() for start, end in pairwise(cuts)]
        body = [f"{margin}  {piece}," for piece in pieces]
        body[-1] = body[-1].rstrip(",")
        return "\n".join(map(wrapped, [line[: cuts[0] + 1], *body, margin + line[cuts[-1] :]]))
    return textwrap.fill(
        line,
        LINE,
        subsequent_indent=margin + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _concatenation(line: str) -> list[int]:
    """The places of the braces and commas of the first long concatenation that has an operator."""
    depth, cuts = 0, []
    for mark in re.finditer(r"[{},]", line):
        depth += mark[0] == "{"
        if depth == 1:
            cuts.append(mark.start())
        depth -= mark[0] == "}"
        if cuts and not depth:
            text = line[cuts[0] : cuts[-1]]
            if len(cuts) > 2 and len(text) > LONG_CONCATENATION and re.search("[~&|^?+=]", text):
                return cuts
            cuts = []
    return []
