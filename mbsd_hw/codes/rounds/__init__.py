"""Error models of memory experiments, in which one round repeats any number of times.

`model.py` has such a model, which keeps the repeating round once. `finding.py` finds the rounds in
a matrix. `stim_source.py` first cuts a long Stim circuit or model down to a few rounds, so that its
length costs little. `window.py` makes the matrix that a sliding window decodes.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.detectors import ONE_BASIS, with_detectors
from mbsd_hw.codes.formats import error_model
from mbsd_hw.codes.load import load_code
from mbsd_hw.codes.names import is_file, name_meant
from mbsd_hw.codes.rounds.finding import find_rounds
from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.codes.rounds.stim_source import Excerpt, excerpt_of
from mbsd_hw.errors import InputError, note
from mbsd_hw.files.text import naming, read_bytes, unpacked_name


def load_rounds(source: Any, **options: Any) -> RepeatingModel:
    """Read a memory experiment for a sliding window, and find the round that repeats in it.

    `source` and the `options` are those of `load_code`. A Stim circuit or error model is not
    flattened, so it may have any number of rounds. Raises `InputError` if no round repeats.
    """
    if isinstance(source, RepeatingModel) and all(value is None for value in options.values()):
        return source
    label = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    detectors = options.pop("detectors", None)
    with naming(label or "the model"):
        excerpt = _stim_excerpt(source, label, options)
    excerpt = excerpt or Excerpt(load_code(source, **options))
    label = label or (source.name if isinstance(source, Code) else "the model")
    with naming(label):
        code = excerpt.code
        if not (code.priors and code.observables):
            raise InputError(
                "--window needs an error model with observables, such as a .stim or a .dem file"
            )
        if detectors is not None:
            if excerpt.omitted_detectors and str(detectors) not in (ONE_BASIS, "all"):
                raise InputError(f"with --window, a long model takes {ONE_BASIS}, but no list")
            with naming("detectors"):
                code = with_detectors(code, detectors)
        model, clue = find_rounds(code, excerpt.coordinates, excerpt.omitted_detectors)
    kept = "" if model.round_size == model.stride else f" (of {model.stride:,})"
    note(
        f"{label}: by {clue}, {model.rounds:,} rounds and a final readout, with "
        f"{model.round_size:,}{kept} detectors and {len(model.repeating_errors):,} columns a round"
    )
    return model


def _stim_excerpt(source: Any, path: str | None, options: dict[str, Any]) -> Excerpt | None:
    """A few rounds of a Stim source. None for another source, or if options change columns."""
    if any(value is not None for name, value in options.items() if name != "format"):
        return None
    if error_model.is_stim_object(source):
        return excerpt_of(source)
    if not path or name_meant(source) or not is_file(path):
        return None
    data, unpacked = read_bytes(Path(path)), unpacked_name(Path(path))
    format = options.get("format") or error_model.recognise(data, unpacked.suffix.lower())
    if format not in error_model.FORMATS:
        return None
    excerpt = excerpt_of(error_model.parse(data, format))
    name = unpacked.stem.encode(errors="replace").decode()
    return excerpt._replace(code=replace(excerpt.code, name=name))
