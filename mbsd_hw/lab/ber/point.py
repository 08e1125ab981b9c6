"""One decoder's result on one channel."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.counts import (
    Counts,
    Histogram,
    Histograms,
    bit_rate_interval,
    percentile,
    rate_interval,
)
from mbsd_hw.lab.ber.failures import Failure
from mbsd_hw.lab.ber.rejection import rejection_rows
from mbsd_hw.lab.ber.rounds import round_figures
from mbsd_hw.lab.reference import Reference
from mbsd_hw.link.transport_block import TransportBlock

# The keys of the clocks' percentiles, with their shares in 10,000.
PERCENTILES = {
    "clocks_p50": 5000,
    "clocks_p90": 9000,
    "clocks_p99": 9900,
    "clocks_p999": 9990,
    "clocks_p9999": 9999,
}


@dataclass(frozen=True)
class ErrorRates:
    """A point as `mbsd ber --json` gives it. None stands where a figure has no meaning."""

    decoder: str
    arch: str
    channel: str
    ebn0: float | None
    crossover: float | None
    erasure: float | None
    frames: int
    frame_errors: int
    undetected_errors: int
    timeouts: int
    bit_errors: int
    information_frame_errors: int
    information_bit_errors: int
    fer: float
    fer_low: float
    fer_high: float
    ber: float
    ber_low: float
    ber_high: float
    information_ber: float
    information_ber_low: float
    information_ber_high: float
    mean_iterations: float | None
    worst_iterations: int | None
    mean_clocks: float | None
    worst_clocks: int | None
    seconds: float
    axis: str = "ebn0"
    esn0: float | None = None
    noise_factor: float | None = None
    modulation: str | None = None
    fading: str | None = None
    filler: int | None = None
    rate_match: str | None = None
    buffer: int | None = None
    unsatisfied_shots: int | None = None
    wrong_observables: int | None = None
    clocks_p50: int | None = None
    clocks_p90: int | None = None
    clocks_p99: int | None = None
    clocks_p999: int | None = None
    clocks_p9999: int | None = None
    payload_bits: int | None = None
    code_rate: str | None = None
    layers: int | None = None
    # With `answers`: the shots on which too few answers agreed, and the failures among those shots.
    doubtful_shots: int | None = None
    doubtful_failures: int | None = None
    # With a sliding window. The backlog is in rounds, if one comes every `round_clocks` clocks.
    rounds: int | None = None
    failures_per_round: float | None = None
    failures_per_round_low: float | None = None
    failures_per_round_high: float | None = None
    clocks_per_round: float | None = None
    round_clocks: int | None = None
    backlog_p50: int | None = None
    backlog_p90: int | None = None
    backlog_p99: int | None = None
    backlog_p999: int | None = None
    backlog_p9999: int | None = None
    worst_backlog: int | None = None


@dataclass(frozen=True)
class Point:
    """One decoder's counts on one channel.

    `seconds` is processor time, summed over the workers and over the runs that were resumed.
    """

    decoder: Design | Reference
    channel: Channel
    counts: Counts
    seconds: float
    histogram: Histogram = field(default=(), repr=False)
    histograms: Histograms = field(default_factory=dict, hash=False, repr=False)
    failures: tuple[Failure, ...] = field(default=(), compare=False, repr=False)

    @property
    def fer(self) -> float:
        return self.counts.frame_errors / self.counts.frames

    @property
    def ber(self) -> float:
        return self.counts.bit_errors / (self.counts.frames * self._bits[0])

    @property
    def _bits(self) -> tuple[int, int]:
        """The bits of a frame that can be wrong, and the bits of its message."""
        code = self.decoder.code
        if code.priors:
            return (len(code.observables) or code.n,) * 2
        if isinstance(self.channel.link, TransportBlock):
            return (self.channel.link.payload_bits,) * 2
        return len(code.decoded) - self.channel.link.filler, self.channel.message_bits(code)

    @property
    def mean_clocks(self) -> float | None:
        """The mean decoding clocks. None for sum-product, which has no clock."""
        return self.counts.clocks / self.counts.frames if self.counts.clocks else None

    @property
    def rejection(self) -> list[dict[str, Any]]:
        """The `rejection_rows`. Empty unless the design gives a confidence, and a model ran."""
        if isinstance(self.decoder, Reference):
            return []
        return rejection_rows(self.histograms, self.decoder.engine.max_confidence)

    def rates(self) -> ErrorRates:
        return ErrorRates(**self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The point as a flat record.

        Every point has all the keys, with None for those it lacks.
        """
        decoder, counts, code = self.decoder, self.counts, self.decoder.code
        frames = counts.frames
        record: dict[str, Any] = {"decoder": label(decoder), "arch": decoder.arch}
        record |= self.channel.to_dict(code)
        record |= {
            "frames": frames,
            "frame_errors": counts.frame_errors,
            "undetected_errors": counts.undetected_errors,
            "timeouts": counts.frame_errors - counts.undetected_errors,
            "bit_errors": counts.bit_errors,
            "information_frame_errors": counts.information_frame_errors,
            "information_bit_errors": counts.information_bit_errors,
        }
        record["fer"] = self.fer
        record["fer_low"], record["fer_high"] = rate_interval(counts.frame_errors, frames)
        for key, errors, squared, bits in (
            ("ber", counts.bit_errors, counts.bit_errors_squared, self._bits[0]),
            (
                "information_ber",
                counts.information_bit_errors,
                counts.information_bit_errors_squared,
                self._bits[1],
            ),
        ):
            record[key] = errors / (frames * bits)
            interval = bit_rate_interval(errors, squared, frames, bits)
            record[f"{key}_low"], record[f"{key}_high"] = interval
        for unit, limit in limits(decoder).items():
            known = limit is not None
            record[f"mean_{unit}"] = getattr(counts, unit) / frames if known else None
            record[f"worst_{unit}"] = getattr(counts, f"worst_{unit}") if known else None
        record["seconds"] = round(self.seconds, 6)
        record["unsatisfied_shots"] = record["timeouts"] if code.priors else None
        record["wrong_observables"] = counts.undetected_errors if code.observables else None
        # A board's tester keeps no histogram.
        for key, share in PERCENTILES.items():
            record[key] = percentile(self.histogram, share) if self.histogram else None
        record |= round_figures(counts, self.histograms, decoder)
        record["round_clocks"] = self.channel.round_clocks
        if rejection := self.rejection:
            # The highest confidence is an early answer's, and the next is that of full agreement.
            record["doubtful_shots"] = rejection[-2]["rejected_shots"]
            record["doubtful_failures"] = rejection[-2]["rejected_failures"]
        # Later keys come last, so that a CSV file's columns keep their places.
        return {entry.name: record.get(entry.name) for entry in fields(ErrorRates)}


def limits(decoder: Design | Reference) -> dict[str, int | None]:
    """The iterations and the clocks of a frame that never converges."""
    if isinstance(decoder, Reference):
        clocks = decoder.k and 2 * decoder.k * decoder.iterations
        return {"iterations": decoder.iterations, "clocks": clocks}
    clocks = decoder.engine.clock_limit
    iterations = decoder.engine.iterations_in(np.array([clocks]))
    return {"iterations": None if iterations is None else int(iterations[0]), "clocks": clocks}


def label(decoder: Design | Reference) -> str:
    """The architecture, its k or parallel, the options that were chosen, and the NDS scale."""
    if isinstance(decoder, Design):
        wants_nds = decoder.params.default_scale(decoder.code) is not None
    else:
        wants_nds = decoder.k is not None
    words, chosen = [decoder.arch], decoder.unusual_options()
    for name, value in decoder.options.items():
        if name in ("k", "parallel") or name in chosen:
            text = ",".join(map(str, value)) if isinstance(value, tuple) else value
            words.append(f"{name}={text}")
    if decoder.nds is not None or wants_nds:
        words.append("nds=off" if decoder.nds is None else f"nds={decoder.nds:.12g}")
    if decoder.syndrome and not decoder.code.priors:
        words.append("syndrome")
    return " ".join(words if decoder.early_stop else [*words, "early_stop=False"])
