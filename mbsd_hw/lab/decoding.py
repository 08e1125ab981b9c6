"""Decoding a user's frames: `decode_frames`, which is all of `mbsd decode` but its printing."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.batches import BATCH_VALUES, batches
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.roles import information_positions
from mbsd_hw.codes.syndromes import read_syndromes
from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import MAX_CLOCKS, require_integer
from mbsd_hw.design.received import Meaning, Scaling
from mbsd_hw.errors import InputError, note, warn
from mbsd_hw.files.frame_search import ComplexValues
from mbsd_hw.lab.captures import Capture, read_capture
from mbsd_hw.lab.erasures import erased_frames
from mbsd_hw.lab.misreadings import RETRIED_FRAMES, doubt_about, recovered, telling_frames
from mbsd_hw.lab.receiver import Board, Receiver
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.selection import selection_for
from mbsd_hw.lab.transport import join_outcomes
from mbsd_hw.link.amplitude import has_erasures
from mbsd_hw.link.link import Link
from mbsd_hw.link.modulation import MODULATIONS
from mbsd_hw.link.transport_block import TransportBlock
from mbsd_hw.progress import counting

Rows = ArrayLike | os.PathLike[str]
Reader = Callable[[Link], Capture]
# The bits of the codewords that are decoded at a time, which bounds the memory.
BATCH_BITS = 1 << 22
FRAMES_LISTED = 10


@dataclass(frozen=True, eq=False)
class DecodedFrames:
    """What the output port gives, one row or entry a frame.

    With soft output, `soft` has a soft value for each of the `bits`, except in a transport block.
    With fixed priors, `observables` has their flips, and so has `bits` if there are any.
    A design with `answers` also gives the `confidence` of its status word.
    Sum-product has `iterations`, and no `clocks`. A frame of soft values is `erased` if they leave
    some message bit unknown: its bits are then worthless, even if they are `satisfied`.

    A transport block is one frame. Its `bits` are the payload, its clocks are those of all its code
    blocks, and `crc` says whether to accept it: every CRC holds, and no code block is an erasure.
    """

    bits: NDArray[np.uint8]
    satisfied: NDArray[np.bool_]
    clocks: NDArray[np.int64] | None
    iterations: NDArray[np.int64] | None = None
    observables: NDArray[np.uint8] | None = None
    erased: NDArray[np.bool_] | None = None
    crc: NDArray[np.bool_] | None = None
    confidence: NDArray[np.uint8] | None = None
    soft: NDArray[np.int8] | None = None

    def __len__(self) -> int:
        return len(self.bits)

    def to_dict(self) -> dict[str, list]:
        """The columns that are not None, as `pandas.DataFrame` and `json` take them."""
        return {name: column.tolist() for name, column in vars(self).items() if column is not None}


def frame_numbers(chosen: NDArray[np.bool_]) -> str:
    """The first few of the chosen frames, counted from 1, for a message."""
    numbers = (np.flatnonzero(chosen)[: FRAMES_LISTED + 1] + 1).tolist()
    return ", ".join(map(str, numbers[:FRAMES_LISTED] + ["..."] * (len(numbers) > FRAMES_LISTED)))


def decode_frames(
    design: Design | Code | Reference,
    soft: Rows | None = None,
    *,
    syndromes: Rows | None = None,
    select: str | int | None = None,
    link: Link | None = None,
    kind: str | None = None,
    sigma: float | None = None,
    ebn0: float | None = None,
    esn0: float | None = None,
    zero: float = 0.0,
    gain: float | None = None,
    amplitude: float | None = None,
    raw: str | None = None,
    max_clocks: int = 0,
    information: bool = False,
    decoder: Board | None = None,
) -> DecodedFrames:
    """Decode rows of soft values (see `quantize`), or a file, bit for bit as the hardware does.

    A `Code` in place of a design stands for sum-product. With fixed priors the rows are syndromes.
    `kind` says that the values are "llr" (a file's default), "samples" (that of complex symbols),
    "probabilities" or "bytes" (an array's). `kind` and the other keywords are the flags of `mbsd
    decode`. `decoder` takes the model's place, as a board does.
    """
    if isinstance(design, Code):
        design = Reference.create(design, syndrome=syndromes is not None)
    if not isinstance(design, Design | Reference):
        raise InputError(
            "the first argument is a decoder's Design, from Design.create or Design.load, or a Code"
        )
    link = Link() if link is None else link
    if not isinstance(link, Link):
        raise InputError(f"link must be a Link, not {link!r:.40}")
    if isinstance(design, Design):
        select = selection_for(design, select, link)
        information = information or design.frame_format().sends_information_only(dma=False)
    receiver = _receiver(design, select, max_clocks, decoder)
    code = receiver.decoder.code
    levels = {"sigma": sigma, "ebn0": ebn0, "esn0": esn0}
    levels = {name: level for name, level in levels.items() if level is not None}
    if code.priors:
        unusual = {"information": information, "zero": zero, kind: kind}
        unusual |= {"gain": gain not in (None, 1), "amplitude": amplitude}
        if flags := [*levels, *(name for name, given in unusual.items() if given)]:
            raise InputError(f"{code.name} has fixed priors, so --{flags[0]} does not apply")
        if (soft is None) == (syndromes is None) or not link.is_plain:
            raise InputError(f"{code.name} has fixed priors, so give syndromes alone, and no link")
        return _decode_shots(receiver, soft if syndromes is None else syndromes, raw, decoder)
    if soft is None:
        raise InputError("give the soft values; only a code with fixed priors needs none")

    if isinstance(link, TransportBlock):
        link.require_its_code(code)
        if syndromes is not None:
            raise InputError("a transport block has codewords, so --syndromes does not apply")
    receiver = replace(receiver, syndromes=_syndromes_beside(receiver, syndromes))
    read = partial(read_capture, soft, code, kind=kind, raw=raw, hard=zero == 0.5)
    capture = _capture(receiver, read, link, gain)
    sample = capture.sample()
    sigma = _sigma(code, link, levels, sample)
    meaning = capture.meaning(link, kind, sigma=sigma, zero=zero, gain=gain, amplitude=amplitude)
    if gain is None and raw:
        _note_unseen_sign(code, capture, meaning)
    if information:
        information_positions(code)  # names them, if they are unusual
    scaling = _scaling(receiver, capture, sample, meaning)
    return _decode_values(receiver, capture, scaling, decoder, information)


def _receiver(
    design: Design | Reference, select: Any, max_clocks: Any, board: Board | None
) -> Receiver:
    limit = max_clocks.item() if isinstance(max_clocks, np.integer) else max_clocks
    require_integer("--max-clocks", limit, 0, MAX_CLOCKS)
    if board and limit:
        raise InputError("--max-clocks needs the model: a board's UART carries no clock limit")
    receiver = Receiver(design, select, max_clocks=limit)
    if isinstance(one := receiver.decoder, Reference):
        if limit or board or select is not None:
            raise InputError(
                f"--max-clocks, --port and --select are for hardware, and not for {one.arch}"
            )
    elif limit > one.engine.clock_limit:
        warn(f"--max-clocks {limit} is beyond the design's own limit, {one.engine.clock_limit}")
    elif 0 < limit < (shortest := one.frame_limit(limit)):
        warn(f"--max-clocks {limit} is less than the shortest frame, which takes {shortest} clocks")
    return receiver


def _decode_shots(
    receiver: Receiver, source: Any, raw: str | None, board: Board | None
) -> DecodedFrames:
    code = receiver.decoder.code
    syndromes = read_syndromes(source, receiver.decoder.shot_model, raw)
    receiver = replace(receiver, syndromes=syndromes)

    def decode(rows: NDArray, first: int) -> DecodedFrames:
        nothing = np.zeros((len(rows), 0), np.int8)
        outcome = receiver.decode(nothing, slice(first, first + len(rows)), board)
        confidence, soft = map(outcome.details.get, ("confidence", "soft"))
        return DecodedFrames(*outcome[:4], confidence=confidence, soft=soft)

    decoded = _in_batches(syndromes, code.n, decode, board)
    return replace(decoded, observables=decoded.bits[:, : len(code.observables)])


def _scaling(receiver: Receiver, capture: Capture, sample: NDArray, meaning: Meaning) -> Scaling:
    try:
        scaling = receiver.scaling(sample, meaning)
    except InputError:
        # The error names a frame of the sample, so find that frame's number in the capture.
        first = 0
        for rows in batches(capture.values):
            meaning.levels(capture.real(rows), first)
            first += len(rows)
        raise
    for assumed in scaling.notes:
        note(assumed)
    return scaling


def _decode_values(
    receiver: Receiver, capture: Capture, scaling: Scaling, board: Board | None, information: bool
) -> DecodedFrames:
    code, meaning, link = receiver.decoder.code, scaling.meaning, scaling.meaning.link
    shorter_codes = set()
    doubts: list[str] = []
    # Values that are known to be the port's own bytes may be anything, and are not doubted.
    is_suspect = not (meaning == capture.stated == Meaning("bytes"))
    # Under a clock limit frames are expected to fail.
    retry = not receiver.max_clocks and not (capture.stated and link.is_plain)

    def decode(rows: NDArray, first: int) -> DecodedFrames:
        fed = _fed(receiver, capture, scaling, rows, first)
        if receiver.select is not None and (used := receiver.running(fed)[0].code) != code:
            if used.name not in shorter_codes:
                note(f"decoded as {used.name}, since nothing was received for the later rows")
            shorter_codes.add(used.name)
        outcome = receiver.decode(fed, slice(first, first + len(rows)), board)
        if is_suspect and len(rows) and not first:
            values = capture.real(rows[: telling_frames(max(rows.size, fed.size) // len(rows))])
            their_input = fed[: len(values) * link.code_blocks]
            if doubt := doubt_about(receiver, values, meaning, their_input, outcome, retry):
                doubts.append(doubt)
        erased = erased_frames(code, fed)
        if isinstance(link, TransportBlock):
            outcome, crc = join_outcomes(link, outcome, erased)
            erased = np.asarray(erased.reshape(-1, link.code_blocks).any(axis=1))
            return DecodedFrames(*outcome[:4], erased=erased, crc=crc)
        kept = link.message_positions(code) if information else slice(None)
        soft = outcome.details["soft"][:, kept] if "soft" in outcome.details else None
        return DecodedFrames(outcome.bits[:, kept], *outcome[1:4], erased=erased, soft=soft)

    decoded = _in_batches(capture.values, code.n * link.code_blocks, decode, board)
    if decoded.erased is not None and decoded.erased.any():
        doubts.append(
            f"{decoded.erased.sum()} of {len(decoded)} frames are erasures "
            f"({frame_numbers(decoded.erased)}): what was received leaves message bits unknown, so "
            "the result is no message, even where it satisfies every check"
        )
    if doubts:
        warn(". ".join(doubts))
    return decoded


def _fed(
    receiver: Receiver, capture: Capture, scaling: Scaling, rows: NDArray, first: int
) -> NDArray:
    """What the decoder takes for these rows of a capture. Few values are floats at a time."""
    sent, parts = len(receiver.decoder.code.sent), []
    growth = max(sent * scaling.meaning.link.code_blocks / rows.shape[1], 1)
    for part in batches(rows, int(BATCH_VALUES / growth)):
        parts.append(receiver.feed(scaling, capture.real(part), first))
        first += len(part)
    return np.vstack(parts) if parts else np.zeros((0, sent), np.int8)


def _in_batches(
    rows: NDArray, bits: int, decode: Callable[[NDArray, int], DecodedFrames], board: Board | None
) -> DecodedFrames:
    """Decode `rows` in batches, and join the results. Each row is decoded to `bits` bits.

    `decode` takes a batch and the number of its first row. A board takes all rows at once, and
    shows its own progress.
    """
    if board or not len(rows):
        return decode(rows, 0)
    columns: dict[str, Any] = {"clocks": None}
    first, size = 0, max(1, BATCH_BITS // max(bits, rows.shape[1]))
    with counting("frames decoded", len(rows)) as show:
        for batch in batches(rows, size * rows.shape[1]):
            show(first)
            for name, part in vars(decode(batch, first)).items():
                if part is not None:
                    if not first:
                        columns[name] = np.empty((len(rows), *part.shape[1:]), part.dtype)
                    columns[name][first : first + len(batch)] = part
            first += len(batch)
    return DecodedFrames(**columns)


def _note_unseen_sign(code: Code, capture: Capture, meaning: Meaning) -> None:
    """Note that a wrong sign would go unseen, if each codeword's complement is a codeword too."""
    known = capture.implied == "bytes" or meaning.kind == "probabilities"
    all_flip = meaning.kind != "samples" or meaning.link.mapping.bits <= 2
    symmetric = not (code.shortened or meaning.link.filler or (code.check_degrees % 2).any())
    if symmetric and all_flip and not known:
        note(
            "took positive values for bit 0. Every check of this code is even, so with the other "
            "sign all checks hold too, and all bits are inverted: give --gain -1 if positive means "
            "1, as in GNU Radio's soft bits, or --gain 1 if it does not"
        )


def _capture(receiver: Receiver, read: Reader, link: Link, gain: float | None) -> Capture:
    try:
        capture = read(link)
    except ComplexValues as error:
        raise InputError(f"{error}; {_which_modulation(receiver, read, link, gain or 1)}") from None
    if receiver.syndromes is not None and len(receiver.syndromes) != len(capture.values):
        counts = f"{len(capture.values)} frames and {len(receiver.syndromes)} syndromes"
        raise InputError(f"each frame needs one syndrome, but there are {counts}")
    return capture


def _which_modulation(receiver: Receiver, read: Reader, link: Link, gain: float) -> str:
    """Advise on `--modulation`, by trying each one that fits on the first frames."""
    tried: dict[str, tuple[int, int]] = {}
    for name in MODULATIONS:
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            meaning = Meaning("samples", gain=gain, link=replace(link, modulation=name))
            capture = read(meaning.link)
            scaling = receiver.scaling(capture.sample(), meaning)
            fed = _fed(receiver, capture, scaling, capture.values[:RETRIED_FRAMES], 0)
            bits, satisfied, *_ = receiver.decode(fed, slice(len(fed)))
            tried[name] = int(recovered(receiver, fed, bits, satisfied).sum()), len(fed)
    best = max(tried, key=lambda name: tried[name][0] / tried[name][1], default=None)
    if best is None or not tried[best][0]:
        return "say which modulation they have, though none that was tried decodes the first frames"
    return "give --modulation {}, which decodes {} of the first {} frames".format(
        best, *tried[best]
    )


def _syndromes_beside(receiver: Receiver, source: Any) -> NDArray | None:
    decoder = receiver.decoder
    if source is None:
        if decoder.syndrome:
            note("took every syndrome as 0, as a codeword's is; --syndromes gives them")
        return None
    if not decoder.syndrome:
        raise InputError("--syndromes needs a design that was made with --syndrome")
    return read_syndromes(source, decoder.code)


def _sigma(code: Code, link: Link, levels: dict[str, Any], values: NDArray) -> float | None:
    """The noise's standard deviation, from the one noise level that is given, if any."""
    if len(levels) > 1:
        raise InputError("give only one of sigma, ebn0 and esn0")
    if levels.keys() <= {"sigma"}:
        return levels.get("sigma")
    ((name, level),) = levels.items()
    if not (isinstance(level, Real) and -50 <= float(level) <= 50 and code.information_bits):
        raise InputError(f"--{name} must be from -50 to 50 dB, on a code with information bits")
    sigma = link.sigma(code, **levels)
    if name == "ebn0" and not link.rate_match and has_erasures(values):
        share = np.count_nonzero(values) / values.size
        note(f"{1 - share:.0%} of the values are 0, so Eb/N0 counts only the others as sent")
        return sigma * share**0.5
    return sigma
