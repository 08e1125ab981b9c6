"""From lines of text to their numbers: plain lines in bulk, the others cell by cell."""

import csv
import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.errors import InputError
from mbsd_hw.files.table import BLANK

NUMBER = re.compile(r"[-+]?(([0-9]++[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|inf(inity)?)", re.I)
# Standards print a dash for a zero block, and spreadsheets a word for a logical value.
WHOLE_WORDS = {"-": "-1", "true": "1", "false": "0"}
_COMPLEX = re.compile(r"\(?[-+.\de ]{0,99}\d[ij]\)?")
NOTHING = re.compile(r"[-+]?nan|na|null|none|", re.I)
LARGEST = 2**53


def split_line(line: str, separator: str | None) -> list[str]:
    """The cells of a line. A line that lacks the separator is split at its spaces."""
    if separator is None or separator not in line:
        return line.replace('"', " ").split()
    if separator != "\t":
        line = line.lstrip()
    try:
        quoted = '"' in line and next(
            csv.reader([line], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in quoted or line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def convert(
    text: str, lines: NDArray, separator: str | None, whole: bool
) -> tuple[NDArray, NDArray[np.int64]]:
    """All the values, and how many each line has. With `whole` the values must be integers."""
    if plain := _in_bulk(text, separator, whole):
        return plain
    known: dict[str, list[float]] = {}
    values, widths = [], []
    for index, line in enumerate(text.split("\n")):
        if line not in known:
            cells = split_line(line, separator) if re.search(r'[^\s,;"]', line) else []
            known[line] = _numbers(cells, lines[index], whole)
        values += known[line]
        widths.append(len(known[line]))
    return np.array(values, np.int64 if whole else None), np.array(widths)


def _in_bulk(text: str, separator: str | None, whole: bool) -> tuple[NDArray, NDArray] | None:
    """The quick way to `convert`. None unless the text is plain numbers, singly separated."""
    data, mark = f"\n{text}\n".encode(), (separator or "").encode()
    if separator != ",":
        data = data.replace(b",", b".")
    if data.translate(None, b"0123456789+-.eE \t\n" + mark):
        return None
    characters = np.frombuffer(data, np.uint8)
    line_ends = np.flatnonzero(characters == ord("\n"))
    inside = (characters > ord(" ")) & (characters != ord(mark or b" "))
    starts = np.flatnonzero(inside[1:] & ~inside[:-1]) + 1
    widths = np.diff(np.searchsorted(starts, line_ends))
    if mark:
        marks = np.flatnonzero(characters == ord(mark))
        counts, tight = np.diff(np.searchsorted(marks, line_ends)), data.replace(b" ", b"")
        if mark * 2 in tight or b"\n" + mark in tight or (counts != widths - 1)[counts > 0].any():
            return None
        data = data.replace(mark, b" ")
    digits = characters[starts] - np.uint8(ord("0"))
    if len(starts) == np.count_nonzero(inside) and (digits <= 9).all():
        # Single digits stay one byte each, as a dense matrix may have a hundred million.
        return digits.view(np.int8), widths
    try:
        values = np.array(list(map(float, data.split())))
    except ValueError:
        return None
    if whole and ((values != np.floor(values)) | (np.abs(values) > LARGEST)).any():
        return None
    return values.astype(np.int64) if whole else values, widths


def _numbers(cells: list[str], line: int, whole: bool) -> list[float]:
    known: dict[str, float] = dict.fromkeys(cells, 0)
    for cell in known:
        try:
            known[cell] = _number(cell, whole)
        except ValueError as error:
            raise InputError(f"line {line}: value {cells.index(cell) + 1}, {error}") from None
    return [known[cell] for cell in cells]


def _number(cell: str, whole: bool) -> Any:
    if whole:
        cell = WHOLE_WORDS.get(cell.lower(), cell)
    if NOTHING.fullmatch(cell) or (whole and cell.lower().lstrip("-") in ("inf", "infinity")):
        return BLANK if whole else np.nan
    if not whole and _COMPLEX.fullmatch(cell):
        with suppress(ValueError):
            return complex(cell.replace("i", "j"))
    if len(cell) > 400 or not (cell.isascii() and NUMBER.fullmatch(cell)):
        raise ValueError(f"{cell[:24]!r}, is not a number")
    value = float(cell.replace(",", "."))
    if whole and abs(value) > LARGEST:
        raise ValueError(f"{cell[:24]}, is too large")
    if whole and not value.is_integer():
        raise ValueError(f"{cell[:24]}, is not a whole number")
    return int(value) if whole else value
