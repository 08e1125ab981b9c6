"""`Link`: how a code's bits are chosen, sent and recovered. Every command shares it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.channel import noise_sigma
from mbsd_hw.codes.code import Code
from mbsd_hw.errors import InputError
from mbsd_hw.link.modulation import MODULATIONS, Modulation
from mbsd_hw.link.rate_matching import REDUNDANCY_VERSIONS, NrShape, select_bits

FADINGS = ("rayleigh",)
# The LLR of a bit that is known for sure. It saturates every decoder, and 0 times it is still 0.
CERTAIN = 600.0
MAX_FRAME_BITS = 1 << 22
# A function from a count to that many standard normal numbers for each frame, a frame a row.
Normals = Callable[[int], NDArray[np.float32]]


@dataclass(frozen=True)
class Link:
    """Everything between a code's encoder and its decoder, except the noise level.

    `modulation` is "bpsk", "qpsk", "16qam", "64qam" or "256qam". With `fading` "rayleigh", each
    symbol has a gain of its own, which the receiver knows. The last `filler` information bits are
    zeros, which are neither sent nor part of a message. `rate_match` lists the transmissions of a
    5G NR code block as pairs (E, rv), or as the text "E:RV,E:RV"; a frame is then all of them, one
    after another. `buffer` limits their circular buffer to Ncb bits.
    """

    modulation: str = "bpsk"
    fading: str | None = None
    filler: int = 0
    rate_match: tuple[tuple[int, int], ...] = ()
    buffer: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.modulation, str) or self.modulation not in MODULATIONS:
            known = ", ".join(MODULATIONS)
            raise InputError(f"--modulation must be one of {known}, not {self.modulation!r:.40}")
        if self.fading not in (None, *FADINGS):
            raise InputError(f"--fading must be {' or '.join(FADINGS)}, not {self.fading!r:.40}")
        object.__setattr__(self, "filler", as_count("--filler", self.filler, 0))
        object.__setattr__(self, "rate_match", _transmissions(self.rate_match))
        if self.buffer is not None:
            object.__setattr__(self, "buffer", as_count("--buffer", self.buffer, 1))
            if not self.rate_match:
                raise InputError("--buffer limits the circular buffer, so it needs --rate-match")
        self.require_whole_symbols()

    def require_whole_symbols(self) -> None:
        for length, _ in self.rate_match:
            if length % self.mapping.bits:
                raise InputError(
                    f"--rate-match: E = {length} is no multiple of the {self.mapping.bits} bits "
                    f"in a symbol of {self.mapping.title}"
                )

    def __str__(self) -> str:
        words = [self.mapping.title]
        if self.fading:
            words.append(f"{self.fading.title()} fading")
        if self.filler:
            words.append(f"{self.filler} filler bits")
        if self.rate_match:
            words.append(f"E:RV = {self.to_dict()['rate_match']}")
        if self.buffer:
            words.append(f"Ncb = {self.buffer}")
        return ", ".join(words)

    def to_dict(self) -> dict[str, Any]:
        """The keywords that make this link again, as plain numbers and text."""
        transmissions = ",".join(f"{length}:{version}" for length, version in self.rate_match)
        keywords = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return keywords | {"rate_match": transmissions or None}

    @property
    def mapping(self) -> Modulation:
        return MODULATIONS[self.modulation]

    @property
    def is_plain(self) -> bool:
        """Whether the link is BPSK without fading, with each of the code's bits sent once."""
        return self == Link()

    @property
    def code_blocks(self) -> int:
        """The number of codewords that a frame carries."""
        return 1

    @property
    def owners(self) -> NDArray[np.int64] | int:
        """For each bit of a frame, the number of its codeword; or one number for all the bits."""
        return 0

    def message_bits(self, code: Code) -> int:
        """The length of a frame's message."""
        return len(self.message_positions(code))

    def message_positions(self, code: Code) -> NDArray[np.int32]:
        """The bits of a codeword that hold the message: the information bits less the filler."""
        positions = code.encoder.information_positions
        if self.filler and self.filler >= len(positions):
            raise InputError(
                f"--filler {self.filler} leaves no message: the code has {len(positions)} "
                "information bits"
            )
        return positions[: len(positions) - self.filler]

    def filler_positions(self, code: Code) -> NDArray[np.int32]:
        if not self.filler:
            return np.zeros(0, np.int32)
        return code.encoder.information_positions[len(self.message_positions(code)) :]

    def positions(self, code: Code) -> NDArray[np.integer]:
        """For each bit of a frame, in the order sent, its position in the codeword.

        With rate matching, positions may repeat, or lie beyond an NR code that has only its first
        rows.
        """
        return _positions(self, code)

    def find_positions(self, code: Code) -> NDArray[np.integer]:
        """Compute the result of `positions`, without its cache. Subclasses override this."""
        filler = self.filler_positions(code)
        if not self.rate_match:
            return np.setdiff1d(code.sent, filler)
        shape, skipped = _nr_shape(code), np.union1d(filler, code.shortened)
        buffer, width = shape.circular_buffer(self.buffer), self.mapping.bits
        if np.isin(buffer, skipped).all():
            raise InputError(f"--buffer {self.buffer} holds nothing but filler bits")
        parts = (
            select_bits(buffer, shape.start(version, len(buffer)), skipped, length, width)
            for length, version in self.rate_match
        )
        return np.concatenate([*parts])

    def last_position(self, code: Code) -> int:
        """The highest position in a codeword that is ever sent."""
        return int(self.positions(code).max())

    def rate(self, code: Code) -> float:
        """Message bits for each bit sent."""
        return self.message_bits(code) / len(self.positions(code))

    def sigma(self, code: Code, ebn0: float | None = None, esn0: float | None = None) -> float:
        """The noise's standard deviation on each axis, from one of Eb/N0 and Es/N0 in dB."""
        if esn0 is not None:
            return noise_sigma(esn0, 1)
        assert ebn0 is not None
        return noise_sigma(ebn0, self.rate(code) * self.mapping.bits)

    def codewords(self, code: Code, messages: ArrayLike) -> NDArray[np.uint8]:
        """The whole codeword of each row of message bits. The rows leave out the filler."""
        bits, size = np.atleast_2d(messages), len(self.message_positions(code))
        if bits.ndim != 2 or bits.shape[1] != size:
            raise InputError(f"expected {size} message bits a frame, not shape {bits.shape}")
        return code.encoder.encode(np.pad(bits, ((0, 0), (0, self.filler))))

    def encode(self, code: Code, messages: ArrayLike) -> NDArray[np.uint8]:
        """Encode rows of message bits into rows of the bits that are sent."""
        return self.select(code, self.codewords(code, messages))

    def select(self, code: Code, codewords: NDArray[np.uint8]) -> NDArray[np.uint8]:
        self.require_sendable(code)
        frames = codewords.reshape(-1, self.code_blocks * code.n)
        return frames.take(self.owners * code.n + self.positions(code), axis=1)

    def require_sendable(self, code: Code) -> None:
        if (last := self.last_position(code)) >= code.n:
            shape = _nr_shape(code)
            raise InputError(
                f"--rate-match reaches block row {shape.rows_for(last)}, but {code.name} has "
                f"{shape.rows}; use {shape.name()}, or limit the buffer with --buffer"
            )

    def modulate(self, bits: ArrayLike) -> NDArray:
        """Map rows of bits to rows of unit-energy symbols: complex, or real for BPSK."""
        samples = self.mapping.modulate(np.atleast_2d(bits).astype(np.uint8))
        return samples.view(np.complex64) if self.mapping.axes == 2 else samples

    def transmit(
        self, bits: NDArray[np.uint8], sigma: float, normals: Normals
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Send rows of bits through the channel. Gives the samples, and the bits' true LLRs.

        A receiver that knows the fading turns its phase back, so only the gain's size is drawn.
        """
        clean, gains = self.mapping.modulate(bits), None
        count, symbols = clean.shape[1], clean.shape[1] // self.mapping.axes
        drawn = normals(count + 2 * symbols if self.fading else count)
        if self.fading:
            real, imaginary = np.hsplit(drawn[:, count:], 2)
            gains = np.sqrt((real**2 + imaginary**2) / 2).repeat(self.mapping.axes, axis=1)
            clean *= gains
        samples = clean + np.float32(sigma) * drawn[:, :count]
        return samples, self.mapping.demap(samples, sigma, gains)[:, : bits.shape[1]]

    def recover(self, code: Code, llrs: NDArray) -> NDArray:
        """Undo the rate matching: turn frames of LLRs into those of `code.sent`, a codeword a row.

        Repeated bits add up. A bit that was never sent gets 0, and a filler bit is a certain 0.
        """
        if not (self.filler or self.rate_match):
            return llrs
        width = max(code.n, self.last_position(code) + 1)
        places = self.owners * width + self.positions(code)
        whole = np.zeros((len(llrs) * self.code_blocks, width), llrs.dtype)
        for sums, frame in zip(whole.reshape(-1, self.code_blocks * width), llrs, strict=True):
            sums[:] = np.bincount(places, frame, len(sums))
        whole[:, self.filler_positions(code)] = CERTAIN
        return whole.take(code.sent, axis=1)


@lru_cache(maxsize=8)
def _positions(link: Link, code: Code) -> NDArray[np.integer]:
    return link.find_positions(code)


def _nr_shape(code: Code) -> NrShape:
    if shape := NrShape.of(code):
        return shape
    raise InputError(
        f"--rate-match is for 5G NR's codes, such as nr-bg2-z8, and {code.name} is not one; a base "
        "graph from a file needs its first 2·Z bits punctured"
    )


def as_count(name: str, value: Any, lowest: int, highest: int = MAX_FRAME_BITS) -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or not lowest <= int(value) <= highest:
        limits = f"from {lowest} to {highest}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r:.40}")
    return int(value)


def _transmissions(given: Any) -> tuple[tuple[int, int], ...]:
    form = f"--rate-match takes E:RV for each transmission, as in 600:0,600:2, not {given!r:.60}"
    if isinstance(given, str):
        found = [re.fullmatch(r"\s*(\d{1,9})(?::(\d{1,9}))?\s*", part) for part in given.split(",")]
        if not all(found):
            raise InputError(form)
        given = [(int(match[1]), int(match[2] or 0)) for match in found if match]
    try:
        pairs = [(length, version) for length, version in (() if given is None else given)]
    except (TypeError, ValueError):
        raise InputError(form) from None
    for length, version in pairs:
        as_count("--rate-match: E", length, 1)
        if version not in REDUNDANCY_VERSIONS:
            raise InputError(f"--rate-match: a redundancy version is 0 to 3, not {version!r:.40}")
    as_count("--rate-match: the sum of E", sum(length for length, _ in pairs), 0)
    return tuple((int(length), int(version)) for length, version in pairs)
