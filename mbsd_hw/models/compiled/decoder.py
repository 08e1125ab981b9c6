"""The compiled models: the golden model's results for whole batches, without its clocks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import lru_cache
from importlib import import_module
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.design import Design
from mbsd_hw.models.frame import Frame, all_soft_values


class Decoded(NamedTuple):
    """What the output port would give, one row or entry a frame."""

    bits: NDArray[np.uint8]
    satisfied: NDArray[np.bool_]
    clocks: NDArray[np.int64]

    @property
    def details(self) -> Mapping[str, NDArray]:
        """Further arrays by name, with a row or entry a frame, which only some designs give."""
        return {}


class Detailed(Decoded):
    """A `Decoded` that has `details`. It still unpacks into the same three arrays.

    `confidence` is that of the status word. `window_clocks` has the clocks of each sliding window.
    `soft` has the soft output of every bit.
    """

    def __new__(cls, bits: NDArray, satisfied: NDArray, clocks: NDArray, **_: NDArray) -> Self:
        return super().__new__(cls, bits, satisfied, clocks)

    def __init__(self, *_: NDArray, **details: NDArray) -> None:
        self._details = details

    @property
    def details(self) -> Mapping[str, NDArray]:
        return self._details


def joined_frames(design: Design, frames: Sequence[Frame]) -> Decoded:
    """Single frames' results, in the form that the design's compiled model gives."""
    arrays = [np.array([getattr(frame, key) for frame in frames]) for key in Decoded._fields]
    if design.engine.max_confidence:
        return Detailed(*arrays, confidence=np.array([frame.confidence for frame in frames]))
    if design.soft_output:
        return with_soft_output(np.array([frame.soft for frame in frames], np.int8), *arrays[1:])
    return Decoded(*arrays)


def with_soft_output(soft: NDArray[np.int8], satisfied: NDArray, clocks: NDArray) -> Decoded:
    """The results of a design with soft output, whose signs are the hard decisions."""
    return Detailed((soft < 0).view(np.uint8), satisfied, clocks, soft=soft)


class FastDecoder(ABC):
    """A design's compiled model. `decode` uses one core, without the GIL.

    Set-up that all frames share belongs in `__init__`.
    """

    # Whether `decode` gives a code's observables itself. Otherwise it gives all hard decisions.
    gives_outputs: ClassVar[bool] = False

    def __init__(self, design: Design) -> None:
        self.design = design

    @abstractmethod
    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        """Decode input frames: rows of `design.input_bytes`."""

    def decode_within(self, soft: NDArray[np.int8], max_clocks: ArrayLike) -> Decoded:
        """Decode input frames under one clock limit for all, or one for each (see `decode_frame`).

        A kernel has one limit, so frames that overran a lower one are decoded again under their
        own.
        """
        asked, which = np.unique(np.broadcast_to(max_clocks, len(soft)), return_inverse=True)
        limits = np.array([self.design.frame_limit(clocks) for clocks in asked], np.int64)[which]
        result = self._cut_to(int(limits.max(initial=0))).decode(soft)
        late = self.reach_limits(result.clocks, limits) & (limits < limits.max(initial=0))
        for limit in np.unique(limits[late]).tolist():
            frames = np.flatnonzero(late & (limits == limit))
            again = self._cut_to(limit).decode(soft[frames])
            result.bits[frames], result.satisfied[frames], result.clocks[frames] = again
            for name, values in again.details.items():
                result.details[name][frames] = values
        return result

    def reach_limits(self, clocks: NDArray[np.int64], limits: NDArray[np.int64]) -> NDArray:
        """Which frames their own `limits` may change, given the `clocks` under a higher limit."""
        return clocks > limits

    def _cut_to(self, limit: int) -> "FastDecoder":
        if limit in (0, self.design.engine.clock_limit):
            return self
        return _cut_decoder(self.design, limit)


class _AroundCore(FastDecoder):
    """Puts back the shortened bits that a core lacks, or takes the observables of its decisions."""

    def __init__(self, design: Design, core: FastDecoder) -> None:
        super().__init__(design)
        self.core = core

    def decode(self, soft: NDArray[np.int8]) -> Decoded:
        decoded, code = self.core.decode(soft), self.design.code
        if code.observables:
            return decoded._replace(bits=self.design.outputs(decoded.bits))
        if self.design.soft_output:
            return with_soft_output(all_soft_values(code, decoded.details["soft"]), *decoded[1:])
        return decoded._replace(bits=code.with_shortened(decoded.bits))


def fast_decoder(design: Design) -> FastDecoder:
    if design.codes is not None:
        design = design.select(design.codes.longest)
    if module := design.engine.compiled_module:
        return import_module(module).DECODER(design)
    core = architecture_module(design.arch, "fast").DECODER(design.core)
    complete = core.gives_outputs if design.code.observables else design.core is design
    return core if complete else _AroundCore(design, core)


@lru_cache(maxsize=8)
def _cut_decoder(design: Design, limit: int) -> FastDecoder:
    return fast_decoder(design.engine.cut_to(limit))
