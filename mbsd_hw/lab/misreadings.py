"""Signs that received values are not what the user says, and remedies that were tried on them.

A decoder that is fed the wrong thing tends to return all zeros, which satisfy every check. So the
values are looked at as well as the results. No flag is advised unless the user's own frames have
been decoded with it, and with fewer failures.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.design import Design
from mbsd_hw.design.received import Meaning, is_unsigned_bytes
from mbsd_hw.design.soft import STEPS_PER_UNIT, sample_scale
from mbsd_hw.errors import InputError
from mbsd_hw.lab.receiver import Receiver
from mbsd_hw.lab.reference import Outcome
from mbsd_hw.link.amplitude import estimate_signal
from mbsd_hw.link.information import equivalent_sigma
from mbsd_hw.link.modulation import MODULATIONS

NEARLY_ALL = 0.9
# Only a file's first frames are looked at, up to this many values or this many frames.
MAX_VALUES = 2**20
MAX_FRAMES = 200
# Each other reading is tried on this many frames that failed, and the best on MAX_FRAMES.
RETRIED_FRAMES = 6
# Where most frames decode, another reading must gain this many: a few may be luck.
MIN_GAIN = 4
# No code of a useful rate corrects a larger share of its bits.
MAX_CORRECTED = 0.3
# Median sizes of LLRs at which codes work, the likeliest first.
USUAL_LLRS = (4, 8, 2)
ONE_SIGN = "all stand for the same bit"


class Reading(NamedTuple):
    """One way to interpret a file's soft values: the meaning of each value or of its logarithm."""

    meaning: Meaning
    logarithms: bool = False


def telling_frames(frame_values: int) -> int:
    """How many of a file's first frames stand for it, if each has so many values."""
    return min(MAX_FRAMES, max(MAX_VALUES // frame_values, 1))


def doubt_about(
    receiver: Receiver,
    values: NDArray,
    meaning: Meaning,
    fed: NDArray,
    outcome: Outcome,
    retry: bool,
) -> str | None:
    """A warning that the values seem to be misread, or None.

    With `retry`, other readings are tried when frames fail, even if the values look sound. `values`
    are the `telling_frames`, and `fed` is what the decoder got for them. The `outcome` may go on to
    later frames.
    """
    bits, satisfied = outcome.bits[: len(fed)], outcome.satisfied[: len(fed)]
    symptom = _implausible(receiver, values, meaning, fed)
    # Values of one sign decode at once, to all zeros or all ones.
    constant_fails = ONE_SIGN in (symptom or "")
    failed = np.flatnonzero(~recovered(receiver, fed, bits, satisfied, constant_fails))
    most = 2 * len(failed) > len(fed)
    # A wrong scale loses some frames, and not most, under NDS or where it makes hard bits.
    hard = np.median(np.abs(fed[fed != 0])) >= 127 if fed.any() else False
    some = len(failed) >= MIN_GAIN and (receiver.decoder.nds is not None or hard)
    if not (symptom or (retry and (most or some))):
        return None
    if remedy := _remedy(receiver, values, meaning, failed, len(fed), constant_fails):
        return f"{symptom or 'the sign, scale or order of the values seems wrong'}; {remedy}"
    if not symptom and satisfied[failed].sum() > len(fed) / 2:
        return "most frames end on a codeword far from their values; check the scale and the code"
    return symptom


def recovered(
    receiver: Receiver,
    fed: NDArray,
    bits: NDArray,
    satisfied: NDArray,
    constant_fails: bool = False,
) -> NDArray[np.bool_]:
    """Which frames ended on a word that satisfies every check and is near to their values."""
    known = fed != 0
    overruled = known & ((fed < 0) != bits[:, receiver.decoder.code.sent])
    near = overruled.sum(axis=1) <= MAX_CORRECTED * known.sum(axis=1)
    sound = satisfied & near & (known.mean(axis=1) > 1 - NEARLY_ALL)
    return sound & (np.ptp(bits, axis=1) > 0) if constant_fails else sound


def _implausible(receiver: Receiver, values: NDArray, meaning: Meaning, fed: NDArray) -> str | None:
    """Why the values cannot be of that meaning, or will lose their information."""
    levels, decoder = meaning.levels(values), receiver.decoder
    if meaning.kind != "probabilities" and _has_one_sign(levels):
        if np.isin(values, (0, 1)).all():
            return f"every value is 0 or 1, like hard bits, but as soft values {ONE_SIGN}"
        return f"the values run from {values.min():g} to {values.max():g}, so {ONE_SIGN}"
    if cause := _wrong_unit(decoder.nds, levels, meaning):
        return cause
    # A link's values, and samples, are scaled for the decoder here.
    if not isinstance(decoder, Design) or not meaning.link.is_plain or meaning.kind == "samples":
        return None
    table = decoder.channel_table
    if (saturated := np.isin(table[fed], table[[-127, 127]]).mean()) > NEARLY_ALL:
        return f"{saturated:.0%} of the values saturate and act as hard bits"
    if (erased := (fed == 0).mean()) > NEARLY_ALL:
        return f"{erased:.0%} of the values round to 0, in steps of 1/4"
    return None


def _has_one_sign(levels: NDArray) -> bool:
    """Whether the values have one sign.

    A clean all-zero word, with its one peak, does not count.
    """
    sizes = np.minimum(np.abs(levels), 1e30)
    if levels.min() < 0 < levels.max() or sizes.min() == sizes.max():
        return False
    spread = (sizes - sizes.mean()) / (sizes.std() or 1)
    # A Gaussian's kurtosis is 3, give or take sqrt(24 / count); that of two peaks is lower.
    one_peak = np.mean(spread**4) > np.clip(3 - 4 * np.sqrt(24 / sizes.size), 1.9, 2.6)
    return not (one_peak and np.mean(sizes < sizes.max() / 5) < 0.2)


def _wrong_unit(nds: float | None, levels: NDArray, meaning: Meaning) -> str | None:
    if meaning.kind not in ("llr", "samples") or meaning.link.mapping.bits > 1 or not levels.any():
        return None
    signal = estimate_signal(levels, amplitude=meaning.amplitude)
    if meaning.kind == "samples":
        noise = signal.sigma * signal.amplitude
        given = meaning.sigma if nds is None else None
        if given and abs(np.log(given / noise)) + 0.4 < abs(np.log(given / signal.sigma)):
            return (
                f"sigma is a share of the amplitude, here {signal.amplitude:.3g}, and the samples "
                f"have a sigma of {signal.sigma:.2g}"
            )
        return None
    near_one = 0.7 < signal.amplitude < 1.3 and (nds is None or nds > 1.5)
    # The variance of true LLRs is twice their mean, which makes this scale 1.
    if near_one and sample_scale(None, signal.sigma) > 2.5:
        return "the values lie around ±1, as samples do and LLRs do not"
    return None


def _remedy(
    receiver: Receiver,
    values: NDArray,
    given: Meaning,
    failed: NDArray,
    count: int,
    constant_fails: bool,
) -> str | None:
    """Advice that recovers most of the frames that `failed`, of the `count` that were decoded."""
    if not len(failed):
        return None

    def successes(reading: Reading, frames: NDArray) -> int:
        # All the values go into the scale, as they will when the user follows the advice.
        read = np.log(values) if reading.logarithms else values
        fed = receiver.feed(receiver.scaling(read, reading.meaning), read)
        bits, satisfied, *_ = receiver.decode(fed[frames], frames)
        one_sign = constant_fails or not fed.min() < 0 < fed.max()
        return int(recovered(receiver, fed[frames], bits, satisfied, one_sign).sum())

    tried = failed[:RETRIED_FRAMES]
    rescued = dict.fromkeys(_other_readings(receiver, values, given, constant_fails), 0)
    for reading in rescued:
        with suppress(InputError):  # the values cannot have that meaning
            rescued[reading] = successes(reading, tried)
    best = max(rescued, key=rescued.__getitem__)
    if 2 * rescued[best] <= len(tried):
        return None
    before, after = count - len(failed), successes(best, np.arange(count))
    halved = 2 * (count - after) < len(failed)
    if not halved or (after - before < MIN_GAIN and 2 * before >= count):
        return None
    advice = (
        f"{'take their logarithms, and ' if best.logarithms else ''}give {_flags(best.meaning)}"
    )
    if best.meaning.link != given.link:
        advice += f" --modulation {best.meaning.link.modulation}"
    if given.sigma is not None and best.meaning.sigma is None:
        advice += " without a noise level"
    frames = "frames" if given.link.code_blocks == 1 else "code blocks"
    advice += f", which decodes {after} of the first {count} {frames} in place of {before}"
    inverted = best._replace(meaning=best.meaning.inverted())
    if rescued.get(inverted) == rescued[best]:
        advice += "; the opposite sign does as well, so check that the bits are not inverted"
    return advice


def _other_readings(
    receiver: Receiver, values: NDArray, given: Meaning, one_sign: bool
) -> Iterator[Reading]:
    """Other ways to read the values, the likelier first, as the first of equals is advised."""
    if one_sign or (given.kind == "bytes" and is_unsigned_bytes(values)):
        for meaning in _unsigned_meanings(values, given):
            yield from (Reading(meaning), Reading(meaning.inverted()))
        if values.min() > 0:
            ratios = Meaning(link=given.link)
            yield from (Reading(ratios, True), Reading(ratios.inverted(), True))
        return
    others = [given.inverted()]
    if given.link.rate_match and given.kind != "samples":
        # The interleaver depends on the modulation, even where the values are LLRs.
        for name in MODULATIONS:
            with suppress(InputError):
                others.append(replace(given, link=replace(given.link, modulation=name)))
    if given.sigma is not None:
        others.append(replace(given, sigma=None))
    if given.kind == "llr" and receiver.decoder.nds is not None and given.link.is_plain:
        others.append(replace(given, sigma=equivalent_sigma(given.levels(values))))
    if given.kind != "probabilities" and given.link.mapping.bits <= 2:
        samples = replace(given, kind="samples", sigma=None, amplitude=None)
        others += [samples, samples.inverted()]
    if given.kind in ("llr", "bytes"):
        others += [replace(given, gain=gain) for gain in _other_gains(values, given)]
    if given.kind == "samples" and given.link.mapping.bits > 2:
        others += [replace(given, amplitude=one) for one in _other_amplitudes(values, given)]
    yield from (Reading(meaning) for meaning in others if meaning != given)


def _other_gains(values: NDArray, given: Meaning) -> list[float]:
    """Other gains to try. A demapper's integers may have any scale, so usual LLRs are aimed at."""
    sizes = np.abs(given.levels(values)) / (STEPS_PER_UNIT if given.kind == "bytes" else 1)
    size = float(np.median(sizes[sizes > 0])) if sizes.any() else 1
    usual = [] if 0.25 < size < 16 else [wanted / size for wanted in USUAL_LLRS]
    return [*(float(f"{given.gain * x:.2g}") for x in usual), given.gain * 4, given.gain / 4]


def _other_amplitudes(values: NDArray, given: Meaning) -> list[float]:
    """Other amplitudes to try, as symbols that nearly all lie on one level do not show which."""
    levels = given.link.mapping.levels
    size = float(np.median(np.abs(given.levels(values))))
    return [1, *(float(f"{size / level:.3g}") for level in levels[levels > 0] if size)]


def _unsigned_meanings(values: NDArray, given: Meaning) -> Iterator[Meaning]:
    low, high, plain = values.min(), values.max(), Meaning(link=given.link)
    if np.isin(values, (0, 1)).all():
        yield replace(plain, kind="samples", zero=0.5, gain=-2)
    elif low >= 0 and high <= 1:
        yield replace(plain, kind="probabilities")
    elif low >= 0 and high < 2**32 and (values == np.rint(values)).all():
        middle = (2 ** int(high).bit_length() - 1) / 2
        offsets = [replace(plain, kind="samples", zero=middle)]
        if given.kind != "samples":
            offsets.insert(0, replace(plain, zero=middle, gain=float(f"{-7 / middle:.2g}")))
        signed = [replace(plain, kind="bytes")] if is_unsigned_bytes(values) else []
        # Both can decode, one of them to the complement. Two's complement leaves the middle empty.
        hollow = np.mean(np.abs(values - middle) < middle / 2) < 0.1
        yield from [*signed, *offsets] if hollow else [*offsets, *signed]
    else:
        yield replace(plain, kind="samples", zero=float(f"{np.mean(values.clip(-1e30, 1e30)):.4g}"))


def _flags(meaning: Meaning) -> str:
    flags = {"zero": meaning.zero or None, "gain": None if meaning.gain == 1 else meaning.gain}
    flags |= {"sigma": meaning.sigma, "amplitude": meaning.amplitude}
    words = [f"--{name} {value:.12g}" for name, value in flags.items() if value is not None]
    return " ".join([f"--{meaning.kind}", *words])
