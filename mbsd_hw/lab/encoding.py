"""The sending half of a link: from messages to the bits sent, and on to what a receiver sees."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.design.soft import llr_scale, quantize, sample_scale
from mbsd_hw.errors import InputError, note
from mbsd_hw.files.frames import FILLER, read_frames
from mbsd_hw.files.framing import WrongLength
from mbsd_hw.link.information import equivalent_sigma
from mbsd_hw.link.link import Link
from mbsd_hw.link.transport_block import TransportBlock

# Every frame is held in memory, and as text a value takes some eight bytes.
MAX_BITS = 100_000_000
# The BCH code's parity bits in those of DVB-S2's normal frames that have fewer than 192.
_NORMAL_BCH_BITS = {"2/3": 160, "5/6": 160, "8/9": 128, "9/10": 128}


class Reception(NamedTuple):
    """What a receiver sees, a frame a row.

    `sigma` is the noise's standard deviation on each axis.
    """

    samples: NDArray[np.float32]
    llrs: NDArray[np.float32]
    sigma: float

    def values(self, kind: str, code: Code, link: Link, nds: float | None) -> NDArray:
        """The values as "samples", as true "llr"s, or as the "bytes" for a design's scale `nds`."""
        if kind != "bytes":
            return self.samples if kind == "samples" else self.llrs
        if link.is_plain:
            return quantize(self.samples * sample_scale(nds, self.sigma))
        if nds is None:
            return quantize(self.llrs)
        return quantize(self.llrs * llr_scale(nds, equivalent_sigma(link.recover(code, self.llrs))))


def generators(seed: int) -> list[np.random.Generator]:
    """A generator for the messages and one for the noise, so that the noise changes no message."""
    require_integer("seed", seed, 0, 2**64 - 1)
    return np.random.default_rng(seed).spawn(2)


def require_room(frames: int, code: Code, link: Link, what: str) -> None:
    require_integer(
        what, frames, 1, MAX_BITS // max(code.n * link.code_blocks, len(link.positions(code)))
    )


def random_words(code: Code, frames: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """Words of any n bits; or with fixed priors, errors that are drawn from the priors."""
    if code.priors:
        priors = np.array(code.priors)
        return np.array([rng.random(code.n) < priors for _ in range(frames)], np.uint8)
    return code.with_shortened(rng.integers(0, 2, (frames, len(code.decoded)), np.uint8))


def read_words(path: str | Path, code: Code, raw: str | None) -> NDArray[np.uint8]:
    """Rows of all n bits, whose syndromes are wanted."""
    hints = {code.m: "that is the length of a syndrome"}
    if not code.priors:
        hints[code.information_bits] = "a syndrome is that of a whole word, and not of a message"
    hints.pop(code.n, None)
    names = "words", "messages"
    words = read_frames(path, code.n, bits=True, raw=raw, names=names, hints=hints, noun="word")
    for frame, place in np.argwhere(words.values[:, list(code.shortened)])[:1]:
        bit = code.shortened[place]
        raise InputError(f"{path}: word {frame + 1} has a 1 at bit {bit}, which is shortened")
    return words.values


def read_messages(
    path: str | Path, code: Code, link: Link, raw: str | None
) -> tuple[NDArray[np.uint8], Link]:
    """The messages without their filler bits, and the link with as many as the file marks."""
    if isinstance(link, TransportBlock):
        with_crc = {
            link.payload_bits + link.sizes.crc_bits: "leave out the CRC, which is added here"
        }
        options: dict = {"names": ("messages", "payload"), "hints": with_crc, "noun": "payload"}
        return read_frames(path, link.payload_bits, bits=True, raw=raw, **options).values, link
    whole, size = code.information_bits, len(link.message_positions(code))

    def read(length: int) -> NDArray[np.int8]:
        sizes = code.n, len(code.sent)
        hints = dict.fromkeys(sizes, "give the messages, not the codewords")
        if code.shortened:
            hints[whole + len(code.shortened)] = "leave out the shortened bits"
        hints[whole] = "leave out the filler bits"
        if rival := _without_bch(code):
            hints[rival[0]] = rival[1]
        hints.pop(length, None)
        return read_frames(
            path,
            length,
            bits=True,
            marks=True,
            raw=raw,
            names=("messages",),
            hints=hints,
            rival=rival,
            noun="message",
        ).values

    try:
        rows = read(size)
    except WrongLength as error:
        try:
            rows = read(whole)
        except WrongLength:
            raise error from None
        if not (rows == FILLER).any():
            raise
    marked = rows == FILLER
    if not (filler := int(marked.sum(axis=1).max())):
        return rows.astype(np.uint8), link
    if rows.shape[1] != whole or not marked[:, -filler:].all():
        raise InputError(
            f"{path}: -1 and '-' mark filler bits, which must be the same last bits of every row "
            f"of {whole}; write the other bits as 0 and 1"
        )
    if link.filler not in (0, filler):
        raise InputError(f"{path}: it marks {filler} filler bits, but --filler is {link.filler}")
    if not link.filler:
        note(f"{path}: the last {filler} bits are marked as filler; decode with --filler {filler}")
    return rows[:, :-filler].astype(np.uint8), replace(link, filler=filler)


def _without_bch(code: Code) -> tuple[int, str] | None:
    """The length of a DVB-S2 code's baseband frame, and why such a frame is no message."""
    if not code.name.startswith("dvb-s2-") or code.shortened:
        return None
    rate = code.name.rpartition("-")[2]
    parity = 168 if "short" in code.name else _NORMAL_BCH_BITS.get(rate, 192)
    return code.information_bits - parity, (
        f"a BBFRAME lacks the {parity} parity bits of DVB-S2's outer BCH code, which is not "
        "covered; append them first"
    )


def send(
    code: Code, link: Link, bits: NDArray[np.uint8], rng: np.random.Generator, **level: float
) -> Reception:
    """Send bits through the link's channel, at the `ebn0` or the `esn0` that is given."""
    ((name, decibels),) = level.items()
    if not -50 <= decibels <= 50:
        raise InputError(f"--{name} must be from -50 to 50 dB, not {decibels}")
    sigma = link.sigma(code, **level)

    def normals(count: int) -> NDArray[np.float32]:
        return rng.standard_normal((len(bits), count), dtype=np.float32)

    return Reception(*link.transmit(bits, sigma, normals), sigma)
