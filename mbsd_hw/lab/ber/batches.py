"""What a worker does: make some frames, decode them and count the errors."""

import hashlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.design import Design
from mbsd_hw.design.window import WindowDesign
from mbsd_hw.errors import CheckFailed
from mbsd_hw.files.sources import source_digest
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.counts import SUMS, Counts
from mbsd_hw.lab.ber.failures import Failure, max_kept
from mbsd_hw.lab.ber.rejection import confidence_samples
from mbsd_hw.lab.erasures import erased_frames
from mbsd_hw.lab.reference import Outcome, Reference
from mbsd_hw.lab.transport import join_outcomes
from mbsd_hw.link.transport_block import TransportBlock
from mbsd_hw.models.compiled.decoder import fast_decoder

if TYPE_CHECKING:
    from mbsd_hw.lab.ber.frames import Frames
    from mbsd_hw.lab.ber.shots import Shots

# The bits that are decoded in one call, which bounds a worker's memory. A design's model gains from
# many bits, as it takes the slow frames of a call together.
DESIGN_BITS = 1 << 24
MAX_SHOTS_AT_ONCE = 20_000
MAX_ROUNDS_AT_ONCE = 1 << 22
REFERENCE_BITS = 1 << 18


@dataclass(frozen=True)
class Experiment:
    """All that determines the outcome of each frame."""

    decoder: Design | Reference
    channel: Channel
    seed: int

    @property
    def frames(self) -> "Frames | Shots":
        # Numba is slow to load.
        from mbsd_hw.lab.ber.frames import Frames
        from mbsd_hw.lab.ber.shots import Shots
        from mbsd_hw.lab.ber.transport import TransportFrames

        if self.decoder.code.priors:
            return Shots(self.decoder.shot_model, self.channel, self.seed)
        kind = TransportFrames if isinstance(self.channel.link, TransportBlock) else Frames
        return kind(self.decoder.code, self.channel, self.seed, self.decoder.syndrome)

    @property
    def frames_at_once(self) -> int:
        bits = self.decoder.code.n * self.channel.link.code_blocks
        if isinstance(self.decoder, Reference):
            return max(1, REFERENCE_BITS // bits)
        wanted = max(DESIGN_BITS // bits, self.frames_to_fill_slots)
        return max(1, min(wanted, self.frames_that_fit))

    @property
    def frames_to_fill_slots(self) -> int:
        """The least shots in a batch.

        With fewer, one slow shot would leave most SIMD slots idle.
        """
        if isinstance(self.decoder, Reference) or not self.decoder.code.observables:
            return 0
        return min(self.decoder.engine.clock_limit, MAX_SHOTS_AT_ONCE, self.frames_that_fit)

    @property
    def frames_that_fit(self) -> int:
        """The most frames that a worker holds at once, as a sliding window's can be very long."""
        return MAX_ROUNDS_AT_ONCE // (self.decoder.rounds or 1)

    @property
    def digest(self) -> str:
        """A hash of the experiment, and of the program that simulates it in this process."""
        roots = [__name__]
        if isinstance(self.decoder, Design):
            files = "fast", "parameters"
            roots += [architecture_module(self.decoder.arch, file).__name__ for file in files]
            roots += filter(None, [self.decoder.engine.compiled_module])
        # NumPy may change its distributions' streams between releases, though not in a patch.
        program = source_digest(*roots), np.__version__.split(".")[:2]
        content = self.decoder.digest, self.decoder.rounds, self.channel, self.seed, program
        return hashlib.sha256(repr(content).encode()).hexdigest()


class Simulated(NamedTuple):
    """The result of a batch. Each row has the fields of `Counts`, up to an error or to the end.

    The rows are small enough to send, and still let a run stop exactly at its last error.
    """

    rows: NDArray[np.int64]
    seconds: float
    failures: list[Failure]
    # Each frame's decoding clocks, if the decoder has a clock.
    clocks: NDArray[np.unsignedinteger] | None
    # For each of a point's `histograms`, a row or an entry a frame.
    samples: dict[str, NDArray]


# Takes the frames, and the numbers of the first and the end. Gives the inputs and the outcome.
_Decode = Callable[["Frames | Shots", int, int], tuple[NDArray, Outcome]]
_preparing = threading.Lock()


def run_batch(experiment: Experiment, digest: str, first: int, end: int) -> Simulated:
    """Count over frames `first` to `end`, exclusive. `digest` must equal `experiment.digest`."""
    decoder, code, frames = experiment.decoder, experiment.decoder.code, experiment.frames
    with _preparing:
        decode = _prepare(decoder)
    require_same_program(experiment, digest)
    started = time.thread_time()
    rows: list[NDArray[np.int64]] = []
    failures: list[Failure] = []
    clocks: list[NDArray[np.int64]] = []
    samples: list[dict[str, NDArray]] = []
    size = experiment.frames_at_once
    link = experiment.channel.link
    all_message = code.priors or isinstance(link, TransportBlock)
    message = slice(None) if all_message else link.message_positions(code)
    for start in range(first, end, size):
        fed, outcome = decode(frames, start, min(start + size, end))
        if isinstance(link, TransportBlock):
            outcome, accepted = join_outcomes(link, outcome, erased_frames(code, fed))
            fed, outcome = fed.reshape(len(accepted), -1), outcome._replace(satisfied=accepted)
        failed = frames.failed(start, outcome.bits, outcome.satisfied)
        wrong = outcome.bits[failed] != frames.words(start + failed)
        rows.append(_rows(outcome, failed, wrong, wrong[:, message], start))
        if outcome.clocks is not None:
            clocks.append(outcome.clocks)
        samples.append(_samples(experiment, outcome, failed))
        for index, bits in zip(failed[: max_kept(code) - len(failures)], wrong, strict=False):
            places = tuple(np.flatnonzero(bits).tolist())
            failures.append(Failure(start + int(index) + 1, fed[index].copy(), places))
    each = _narrowed(np.concatenate(clocks)) if clocks else None
    joined = {name: np.concatenate([part[name] for part in samples]) for name in samples[0]}
    return Simulated(_joined(np.vstack(rows)), time.thread_time() - started, failures, each, joined)


def _samples(experiment: Experiment, outcome: Outcome, failed: NDArray) -> dict[str, NDArray]:
    """What the frames add to a point's `histograms`."""
    samples: dict[str, NDArray] = {}
    if "confidence" in outcome.details:
        samples |= confidence_samples(outcome.details["confidence"], failed)
    design, period = experiment.decoder, experiment.channel.round_clocks
    if period and isinstance(design, WindowDesign):
        clocks = outcome.details["window_clocks"]
        samples["backlog"] = design.engine.backlog(clocks, design.model.rounds + 1, period)
    return samples


def require_same_program(experiment: Experiment, digest: str) -> None:
    if _digest(experiment) != digest:
        raise CheckFailed("a worker has another version of mbsd_hw or NumPy; install the same")


def _narrowed(clocks: NDArray[np.int64]) -> NDArray[np.unsignedinteger]:
    return clocks.astype(np.min_scalar_type(int(clocks.max())))


def _rows(
    outcome: Outcome, failed: NDArray, wrong: NDArray, in_message: NDArray, first: int
) -> NDArray:
    """A row for each frame that `failed`, with the good ones before it, and one for the rest."""
    frames = len(outcome.bits)
    ends = np.union1d(failed + 1, [frames])
    starts = np.concatenate([[0], ends[:-1]])
    rows = np.zeros(len(ends), dtype=[(name, np.int64) for name in Counts._fields])
    rows["frames"] = ends - starts
    for unit, spent in ("iterations", outcome.iterations), ("clocks", outcome.clocks):
        if spent is not None:
            rows[unit] = np.add.reduceat(spent, starts)
            rows[f"worst_{unit}"] = np.maximum.reduceat(spent, starts)
    errors = rows[: len(failed)]
    for kind, bits in ("", wrong), ("information_", in_message):
        errors[f"{kind}frame_errors"] = bits.any(axis=1)
        errors[f"{kind}bit_errors"] = bits.sum(axis=1)
        errors[f"{kind}bit_errors_squared"] = errors[f"{kind}bit_errors"] ** 2
    errors["frame_errors"] = 1  # a shot that ends unsatisfied may have no wrong bit
    errors["undetected_errors"] = outcome.satisfied[failed]
    errors["last_error"] = first + failed + 1
    return rows.view(np.int64).reshape(len(ends), -1)


def _joined(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Merge each row that has no error into the next row."""
    with_error = np.flatnonzero(rows[:-1, Counts._fields.index("frame_errors")])
    starts = np.concatenate([[0], with_error + 1])
    sums, maxima = np.hsplit(rows, [SUMS])
    return np.hstack([np.add.reduceat(sums, starts), np.maximum.reduceat(maxima, starts)])


@lru_cache(maxsize=4)
def _digest(experiment: Experiment) -> str:
    return experiment.digest


@lru_cache(maxsize=2)
def _prepare(decoder: Design | Reference) -> _Decode:
    decode = _hardware(decoder) if isinstance(decoder, Design) else _software(decoder)
    # One easy frame, so that no batch is charged for compiling.
    clean = Channel("priors", 0) if decoder.code.priors else Channel("awgn", 100)
    frames = Experiment(decoder, clean, 0).frames
    frames.failed(0, decode(frames, 0, 1)[1].bits)
    return decode


def _hardware(design: Design) -> _Decode:
    model = fast_decoder(design)

    def decode(frames: "Frames | Shots", first: int, end: int) -> tuple[NDArray, Outcome]:
        fed = frames.inputs(first, end, design.nds)
        bits, satisfied, clocks = decoded = model.decode(fed)
        iterations = design.engine.iterations_in(clocks)
        return fed, Outcome(bits, satisfied, clocks, iterations, decoded.details)

    return decode


def _software(reference: Reference) -> _Decode:
    def decode(frames: Any, first: int, end: int) -> tuple[NDArray, Outcome]:
        llrs, syndromes = frames.llrs(first, end, reference.nds), frames.syndromes(first, end)
        states = frames.generators(first, end) if reference.k else None
        fed = llrs if syndromes is None else np.hstack([llrs, syndromes])
        return fed, reference.decode(llrs, syndromes, states)

    return decode
