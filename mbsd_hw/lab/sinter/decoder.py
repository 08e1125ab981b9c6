"""A design behind sinter's interface. Only this file needs sinter."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import sinter
from numpy.typing import NDArray

from mbsd_hw.codes.detectors import Mechanism, code_of, with_detectors
from mbsd_hw.codes.formats.error_model import mechanisms_in
from mbsd_hw.codes.rounds import load_rounds
from mbsd_hw.design.design import Design
from mbsd_hw.errors import MbsdNote
from mbsd_hw.models.compiled.decoder import fast_decoder

# In a model's text: the start of an error's line, its probability, and its targets.
_ERROR = re.compile(r"^( *error(?:\[.*?\])?)\((.*?)\)(.*)$", re.MULTILINE)


class SinterDecoder(sinter.Decoder):
    """An architecture with its options, and perhaps the detectors that it keeps."""

    def __init__(self, arch: str, detectors: str | None, options: dict[str, Any]) -> None:
        self.arch, self.detectors, self.options = arch, detectors, options

    def compile_decoder_for_dem(self, *, dem: Any) -> sinter.CompiledDecoder:
        if "window" in self.options and (window := self._sliding_window(dem)):
            return window
        errors = [error for error in mechanisms_in(dem) if error.probability]
        uncertain = [error for error in errors if error.probability < 1]
        if not any(error.detectors and error.observables for error in uncertain):
            # No detector tells of an observable, so every shot has the same likeliest answer.
            return _Compiled(dem, None, [error for error in errors if error.probability > 0.5])
        code = code_of(uncertain, dem.num_detectors, dem.num_observables)
        if self.detectors:
            code = with_detectors(code, self.detectors)
        design = Design.create(code, self.arch, **self.options)
        return _Compiled(dem, design, [error for error in errors if error.probability == 1])

    def _sliding_window(self, dem: Any) -> sinter.CompiledDecoder | None:
        """A window for the model, or None if no error flips both a detector and an observable."""

        def is_decoded(error: re.Match[str]) -> bool:
            return 0 < float(error[2]) < 1 and "D" in error[3]

        text = str(dem)
        if not any(is_decoded(error) and "L" in error[3] for error in _ERROR.finditer(text)):
            return None
        # An error that is left out keeps its line, and so the model keeps all its detectors.
        decoded = _ERROR.sub(lambda e: e[0] if is_decoded(e) else f"{e[1]}(0){e[3]}", text)
        with warnings.catch_warnings(action="ignore", category=MbsdNote):
            model = load_rounds(type(dem)(decoded), detectors=self.detectors)
        certain: list[Mechanism] = []
        if any(float(error[2]) == 1 for error in _ERROR.finditer(text)):
            only_certain = _ERROR.sub(lambda e: e[0] if float(e[2]) == 1 else "", text)
            certain += mechanisms_in(type(dem)(only_certain))
        return _Compiled(dem, Design.create(model, self.arch, **self.options), certain)


class _Compiled(sinter.CompiledDecoder):
    """A decoder for one model. The `assumed` errors are in every shot; the design finds the rest.

    sinter judges the observables alone, so a shot that ends unsatisfied may still be right.
    """

    def __init__(self, dem: Any, design: Design | None, assumed: list[Mechanism]) -> None:
        self.design, self.decoder = design, design and fast_decoder(design)
        self.detectors = dem.num_detectors
        self.events = _packed_sum((error.detectors for error in assumed), dem.num_detectors)
        self.flips = _packed_sum((error.observables for error in assumed), dem.num_observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: NDArray) -> NDArray:
        if not (self.design and self.decoder):
            return np.tile(self.flips, (len(bit_packed_detection_event_data), 1))
        packed = bit_packed_detection_event_data ^ self.events
        events = np.unpackbits(packed, axis=1, count=self.detectors, bitorder="little")
        if self.design.code.dropped_detectors:
            events = events[:, self.design.code.detectors]
        frames = self.design.frames(syndromes=events)
        return np.packbits(self.decoder.decode(frames).bits, axis=1, bitorder="little") ^ self.flips


def _packed_sum(effects: Iterable[frozenset[int]], length: int) -> NDArray[np.uint8]:
    """The XOR of these sets of bits, packed as Stim packs a shot."""
    bits = np.zeros(length, np.uint8)
    for flipped in effects:
        bits[list(flipped)] ^= 1
    return np.packbits(bits, bitorder="little")
