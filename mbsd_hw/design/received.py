"""A user's received values, turned into the decoder's soft values."""

import math
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.soft import STEPS_PER_UNIT, llr_scale, quantize
from mbsd_hw.errors import InputError
from mbsd_hw.files.remarks import write_remark
from mbsd_hw.link.amplitude import Signal, estimate_signal, has_erasures
from mbsd_hw.link.information import MAX_VALUES, equivalent_sigma, is_noisier_than_bpsk
from mbsd_hw.link.link import Link

FORMAT_VERSION = 1
# Each kind of value, and the usual names of an array of them.
KINDS = {
    "llr": ("llr", "llrs"),
    "samples": ("samples", "y", "rx", "symbols"),
    "probabilities": ("probabilities", "p"),
    "bytes": ("soft",),
}
# Products of values beyond this could overflow, and all of them saturate.
_HUGE = 1e100


@dataclass(frozen=True)
class Meaning:
    """How to read a user's values.

    A value v stands for `gain` × (v - `zero`), which is a value of `kind`, received over `link`.
    """

    kind: str = "llr"
    # The standard deviation of the channel's noise, divided by the signal's amplitude.
    sigma: float | None = None
    zero: float = 0.0
    gain: float = 1.0
    link: Link = field(default_factory=Link)
    # The factor by which unit-energy symbols were multiplied, if the user knows it.
    amplitude: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {self.kind!r:.40}")
        if self.sigma is not None and not (
            isinstance(self.sigma, Real) and 1e-3 <= self.sigma <= 1e3
        ):
            raise InputError(f"--sigma must be from 0.001 to 1000, not {self.sigma}")
        for name, value in ("zero", self.zero), ("gain", self.gain):
            if not isinstance(value, Real) or not math.fabs(value) < _HUGE:
                raise InputError(f"--{name} must be a finite number, not {value!r:.40}")
        if self.gain == 0:
            raise InputError("--gain 0 would erase every value")
        if self.amplitude is not None:
            if not (isinstance(self.amplitude, Real) and 1 / _HUGE < self.amplitude < _HUGE):
                raise InputError(f"--amplitude must be above 0, not {self.amplitude!r:.40}")
            if self.kind != "samples":
                raise InputError("--amplitude is that of --samples; --gain scales other values")
        if self.kind == "samples" and self.link.fading:
            raise InputError("faded samples cannot be decoded without their gains; give LLRs")

    @property
    def is_plain(self) -> bool:
        return (self.zero, self.gain) == (0, 1)

    def levels(self, values: NDArray, first: int = 0) -> NDArray[np.float64]:
        """The values in the kind's own unit, positive for bit 0. Probabilities become LLRs.

        `first` is the number of frames before these, so that an error can name the right frame.
        """
        if self.kind == "bytes" and self.zero == 0 and is_unsigned_bytes(values):
            values = np.where(values > 127, values - 256, values)
        levels = self.gain * (np.clip(values, -_HUGE, _HUGE) - self.zero)
        if self.kind == "bytes" and self.is_plain:
            sound = (levels == np.rint(levels)) & (levels >= -128) & (levels <= 127)
            _require(values, first, sound, "a signed byte")
        if self.kind != "probabilities":
            return np.clip(levels, -_HUGE, _HUGE, out=levels)
        sound = (levels > -1e-6) & (levels < 1 + 1e-6)
        _require(values, first, sound, "a probability, from 0 to 1")
        ones = np.clip(levels, 1e-15, 1 - 1e-15)
        return np.log1p(-ones) - np.log(ones)

    def inverted(self) -> Self:
        """This meaning with bits 0 and 1 exchanged."""
        zero = self.zero + 1 / self.gain if self.kind == "probabilities" else self.zero
        return replace(self, zero=zero, gain=-self.gain)


def remark(kind: str, sigma: float | None = None) -> str:
    """The header comment that tells `mbsd decode` which kind of values a file holds."""
    noise = {} if sigma is None else {"sigma": f"{sigma:.6g}"}
    return write_remark(FORMAT_VERSION, values=kind, **noise)


def is_unsigned_bytes(values: NDArray) -> bool:
    """Whether all the values are whole numbers from 0 to 255, and some exceed 127."""
    in_range = values.size and values.min() >= 0 and 127 < values.max() < 256
    return bool(in_range and (values == np.rint(values)).all())


class Scaling(NamedTuple):
    """How a user's values become a decoder's input. One scaling serves a whole file."""

    code: Code
    meaning: Meaning
    # Sentences that tell the user what had to be assumed.
    notes: tuple[str, ...] = ()
    # The factor on the LLRs, after rate recovery.
    factor: float = 1.0
    # The amplitude and the noise for demapping; None if the values are not demapped.
    signal: Signal | None = None
    # Whether a sample of 0 stands for a symbol that was not sent.
    has_gaps: bool = False

    def scaled(self, values: NDArray, first: int = 0) -> NDArray[np.float64]:
        """The LLRs of the bits in `code.sent`, times the factor of noise-dependent scaling.

        `first` is as in `Meaning.levels`.
        """
        link, levels = self.meaning.link, self.meaning.levels(values, first)
        if self.meaning.kind == "bytes":
            levels /= STEPS_PER_UNIT
        if self.signal:
            # A gain of 0 makes every bit of a missing symbol unknown.
            gains = (levels != 0).astype(np.float64) if self.has_gaps else None
            levels = link.mapping.demap(levels / self.signal.amplitude, self.signal.sigma, gains)
            levels = levels[:, : len(link.positions(self.code))]
        return link.recover(self.code, levels) * self.factor

    def soft_values(self, values: NDArray, first: int = 0) -> NDArray[np.int8]:
        """The scaled values, quantized to the signed bytes that a design takes."""
        scaled = self.scaled(values, first)
        if self.meaning.kind != "bytes":
            return quantize(scaled)
        return np.rint(np.clip(scaled * STEPS_PER_UNIT, -128, 127)).astype(np.int8)


def find_scaling(code: Code, nds: float | None, values: NDArray, meaning: Meaning) -> Scaling:
    """Choose the scaling for a decoder with this `nds`, from a sample of a file's frames.

    Noise-dependent scaling (NDS) is defined for BPSK samples. Other values are first made true
    LLRs, and then scaled like the LLRs of the BPSK channel that carries as much information.
    """
    link, sigma, scaling = meaning.link, meaning.sigma, Scaling(code, meaning)
    if not len(values):
        return scaling
    if meaning.kind == "bytes":
        unsigned = meaning.zero == 0 and is_unsigned_bytes(values)
        complement = "read 128 to 255 as -128 to -1, in two's complement"
        return scaling._replace(notes=(complement,) if unsigned else ())
    levels, notes = meaning.levels(values), []
    if meaning.kind == "samples":
        signal, gaps = (
            estimate_signal(levels, link.mapping, meaning.amplitude),
            has_erasures(levels),
        )
        if signal.amplitude != 1 and meaning.amplitude is None:
            notes.append(f"estimated the amplitude as {signal.amplitude:.3g}")
        if nds is not None and link.is_plain and not gaps:
            return Scaling(code, meaning, tuple(notes), nds / signal.amplitude)
        if sigma is None:
            notes.append(f"estimated the noise as sigma = {signal.sigma:.3f}")
        signal = Signal(signal.amplitude, sigma or signal.sigma)
        scaling = scaling._replace(signal=signal, has_gaps=gaps)
    elif link.is_plain and nds is not None:
        if sigma is None:
            return scaling  # without the noise level, take the LLRs as scaled already
        if not is_noisier_than_bpsk(levels, sigma):
            return scaling._replace(factor=llr_scale(nds, sigma))
        notes.append("these LLRs are less sure than BPSK's would be at the noise that was given")
    if nds is not None:
        # Rate recovery can make the frames many times longer, and the estimate uses at most
        # MAX_VALUES values.
        some = values[: max(1, MAX_VALUES // (len(code.sent) * link.code_blocks))]
        scaling = scaling._replace(factor=llr_scale(nds, equivalent_sigma(scaling.scaled(some))))
        notes.append(f"fed {scaling.factor:.3g} × the LLRs, a scale derived from their sizes")
    return scaling._replace(notes=tuple(notes))


def _require(values: NDArray, first: int, sound: NDArray[np.bool_], what: str) -> None:
    if not sound.all():
        frame, place = np.unravel_index(sound.argmin(), sound.shape)
        raise InputError(
            f"frame {first + frame + 1}, value {place + 1}: {values[frame, place]:g} is not {what}"
        )
