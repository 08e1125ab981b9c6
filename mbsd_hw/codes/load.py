"""From whatever a user has to a `Code`: a file, a built-in name or a matrix in memory."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from mbsd_hw.codes import formats
from mbsd_hw.codes.analysis import suspicions
from mbsd_hw.codes.code import ROLES, Code
from mbsd_hw.codes.detectors import model_suspicions, with_detectors
from mbsd_hw.codes.formats import FORMATS, error_model
from mbsd_hw.codes.formats.reading import Reading
from mbsd_hw.codes.names import PREFIX, is_file, name_meant, named_code, named_codes, nearest_names
from mbsd_hw.codes.priors import with_priors
from mbsd_hw.codes.roles import with_roles
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.text import naming, read_bytes, unpacked_name
from mbsd_hw.files.variables import split_name

# Published matrices have up to a sixth of their checks redundant. A transposed one therefore seems
# to have a rate of up to a sixth, and a tall matrix with a higher rate than this may be meant as it
# is.
LOWEST_TALL_RATE = 0.2


def load_code(
    source: Any,
    *,
    format: str | None = None,
    transpose: bool | None = None,
    lift: int | None = None,
    puncture: Any = None,
    shorten: Any = None,
    information_positions: Any = None,
    priors: Any = None,
    detectors: Any = None,
    observables: Any = None,
) -> Code:
    """Read a parity-check matrix: a path, a built-in name, an array, a sparse matrix or a `Code`.

    A file's `format` comes from its content, and `transpose` from its shape, unless given. `lift`
    expands a base matrix. `puncture` gives the bits that are not sent, `shorten` those that are
    known to be 0, and `information_positions` those that hold the message. Each is a list, counted
    from 0, or text such as "0-31,40" or "last:512", and replaces the source's own.

    For syndrome decoding, `priors` gives each bit's probability of being 1: one number, a list or
    a file. A Stim circuit or detector error model, as a file or an object, brings its own priors
    and observables. `detectors` keeps only some of its rows: "one-basis", or a list. For a model
    that is given as matrices, `observables` is a file or an array with a row for each observable.

    Raises `InputError`. What was inferred, and what is legal but suspect, comes as a warning.
    """
    _require_options(format, transpose, lift)
    lift = None if lift is None else int(lift)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if path == "":
        raise InputError("the matrix's file name is empty")
    label = source.name if isinstance(source, Code) else path or "the matrix"
    name = None if path is None else name_meant(source)
    ready = name is not None or isinstance(source, Code)
    with naming(label):
        if ready:
            reading = Reading(named_code(name) if name else source)
            if name and is_file(label):
                reading.inferred.append(f"took the built-in code; the file is ./{label}")
        elif path is None:
            reading = formats.from_memory(source, format, lift)
        else:
            reading = _read_file(path, format, lift)
            if isinstance(source, str) and path in named_codes():
                reading.inferred.append(f"read the file; the built-in code is {PREFIX}{path}")
        if lift is not None and not reading.lifted:
            raise InputError("this is a whole matrix, and --lift applies only to a base matrix")
        if path and not ready and transpose is None and not reading.oriented:
            transpose = _looks_transposed(reading)
        code = _transposed(reading.code) if transpose else reading.code
        code, remarks = with_roles(code, puncture, shorten, information_positions)
        reading.inferred += remarks
        is_model, as_given = bool(code.priors), code
        if is_model and priors is not None:
            reading.inferred.append("--priors replaces its own probabilities")
        if observables is not None and priors is None and not is_model:
            raise InputError("--observables needs --priors, each column's probability of an error")
        if priors is not None or observables is not None:
            flips = None if observables is None else _observables(observables, code.n)
            code, remarks = with_priors(code, code.priors if priors is None else priors, flips)
            reading.inferred += remarks
        if detectors is not None:
            whole = code
            with naming("detectors"):
                code = with_detectors(whole, detectors)
            reading.inferred.append(
                f"kept {code.m:,} of {whole.m:,} detectors and {code.n:,} of {whole.n:,} columns"
            )
    if reading.inferred:
        note(f"{label}: {'; '.join(reading.inferred)}")
    if not ready:
        for suspicion in (
            model_suspicions(code) if code.observables or is_model else suspicions(as_given)
        ):
            warn(f"{label}: {suspicion}")
        if code.m > code.n and lift is not None and not code.priors:
            warn(
                f"{label}: {code.m // lift} block rows on only {code.n // lift} block columns "
                "leave hardly any information bits; if each line lists the shifts of one block, "
                "write a block row on each line, and the shifts of one block as 18&170"
            )
        elif code.m > code.n and transpose is None and not reading.oriented:
            warn(f"{label}: more checks than bits; pass transpose=True if each column is a check")
    return code


def _require_options(format: Any, transpose: Any, lift: Any) -> None:
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if transpose is not None and not isinstance(transpose, bool | np.bool_):
        raise InputError(f"transpose must be true or false, not {transpose!r}")
    whole = isinstance(lift, int | np.integer) and not isinstance(lift, bool)
    if lift is not None and not (whole and lift >= 1):
        raise InputError(f"lift must be a whole number of at least 1, not {lift!r}")


def _read_file(name: str, format: str | None, lift: int | None) -> Reading:
    if "\0" in name:
        raise InputError("not a file name")
    path, variable = split_name(name)
    if not os.path.lexists(path):
        hint = f" ({', '.join(near)})" if (near := nearest_names(name)) else ""
        raise InputError(f"no such file, and not a built-in code{hint}; see `mbsd code list`")
    data, unpacked = read_bytes(path), unpacked_name(path)
    format = format or error_model.recognise(data, unpacked.suffix.lower())
    reading = formats.read(data, format, lift, variable)
    reading.code = replace(reading.code, name=unpacked.stem.encode(errors="replace").decode())
    return reading


def _observables(source: Any, n: int) -> Code:
    """The matrix of observables, with a row for each, as the checks of a code of n bits."""
    in_file = isinstance(source, str | os.PathLike)
    with naming(f"observables: {source}" if in_file else "observables"):
        if in_file:
            matrix = _read_file(os.fspath(source), None, None).code
        else:
            rows = source if hasattr(source, "tocoo") else np.atleast_2d(source)
            matrix = formats.from_memory(rows).code
        if n not in (matrix.n, matrix.m):
            raise InputError(f"{matrix.m:,} rows of {matrix.n:,} values, but H has {n:,} columns")
    return matrix if matrix.n == n else Code(n, matrix.variables)


def _looks_transposed(reading: Reading) -> bool:
    """Whether a matrix with more checks than bits was saved transposed.

    It could also have very many redundant checks, so an unclear case is refused.
    """
    code = reading.code
    if code.m <= code.n:
        return False
    shape = f"{code.m} checks on {code.n} bits"
    # The rank is the same either way, and quicker to find for the wide matrix.
    rank = Code(code.m, code.variables).rank
    if 1 - rank / code.n >= LOWEST_TALL_RATE or not all(code.checks):
        raise InputError(
            f"as written, {shape} of rank {rank}, and it is unclear if that is meant; give "
            f"--transpose for {code.n} checks on {code.m} bits, or --no-transpose, or unwrap "
            "any rows that span lines"
        )
    reading.inferred.append(
        f"read as transposed (n = {code.m}, m = {code.n}), since as written it has {shape}; "
        "--no-transpose overrules"
    )
    return True


def _transposed(code: Code) -> Code:
    if code.priors:
        raise InputError("an error model's rows are its detectors, so it cannot be transposed")
    for kind in ROLES:
        if getattr(code, kind):
            raise InputError(f"it names {kind} columns, so it cannot be transposed")
    return Code(code.m, code.variables, name=code.name)
