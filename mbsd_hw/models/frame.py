"""The golden model of one frame, and the rule that stops a fully parallel core."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.design import Design
from mbsd_hw.design.parallel import core_parameters
from mbsd_hw.design.soft import with_certain_zeros


class Tick(NamedTuple):
    """What a core's outputs show during one clock. Core clock 0 is the first with `run` high.

    Arrays must not change after they are yielded.
    """

    # The variable-to-check message on each edge, or None while the registers still hold what an
    # earlier frame left.
    to_checks: NDArray | None = None
    # A hard decision for each decoded variable, on the clocks when they are valid.
    decisions: NDArray | None = None
    # Inner values worth studying, by name, that go with these decisions.
    details: dict[str, NDArray] | None = None
    # With the decisions, in a core that has soft output: each variable's index in `soft_values`.
    estimates: NDArray | None = None


@dataclass(frozen=True)
class Frame:
    """One decoded frame. `history` has the details of every valid set of decisions, in order.

    `confidence` is that of the status word, which is 0 without `--answers`.
    With `soft_output`, `soft` has each bit's soft value. Like `bits`, it covers all n bits.
    """

    bits: NDArray[np.uint8]
    satisfied: bool
    clocks: int
    history: list[dict[str, NDArray]] = field(default_factory=list, repr=False, compare=False)
    confidence: int = 0
    soft: NDArray[np.int8] | None = None

    def output(self, design: Design) -> NDArray:
        """The values that the design's plain top sends for this frame."""
        return design.frame_format().output_frames(self.bits if self.soft is None else self.soft)


def xor_checks(code: Code, to_checks: NDArray) -> NDArray[np.bool_]:
    """On each edge, the XOR of the bits on the check's other edges."""
    ones = np.bincount(code.edge_check, to_checks, minlength=code.m).astype(np.int64)
    return (ones & 1).astype(bool)[code.edge_check] ^ to_checks.astype(bool, copy=False)


def all_soft_values(code: Code, decoded: NDArray[np.int8]) -> NDArray[np.int8]:
    """From the soft outputs of the variables that a core decodes, in the last axis, to all n."""
    return with_certain_zeros(code.with_shortened(decoded), code.shortened)


def core_ticks(design: Design, frame: NDArray[np.int8]) -> Iterator[Tick]:
    """An endless run of a fully parallel core on one input frame: a `Tick` for each clock."""
    core, run = design.core, architecture_module(design.arch, "model").run
    if design.syndrome:
        return run(core, core.channel_words(frame), core.split(frame)[1])
    return run(core, core.channel_words(frame))


def ending(
    design: Design, clock: int, tick: Tick, limit: int = 0, syndrome: ArrayLike = 0
) -> Frame | None:
    """The frame's result, if this core clock's decisions end it. `limit` is a `frame_limit`."""
    if tick.decisions is None:
        return None
    params = core_parameters(design)
    word = design.code.with_shortened(tick.decisions.astype(np.uint8))
    satisfied = bool((design.code.syndrome(word) == syndrome)[: design.code.tested_checks].all())
    clocks = clock + params.stop_clocks
    if (satisfied and design.early_stop) or clocks >= (limit or params.clock_limit):
        soft = None
        if design.soft_output:
            soft = all_soft_values(design.code, params.soft_values[tick.estimates])
        return Frame(design.outputs(word), satisfied, clocks, soft=soft)
    return None


def decode_frame(design: Design, soft: ArrayLike, max_clocks: int = 0) -> Frame:
    """Decode one frame of soft values (see `quantize`), one for each bit that is sent.

    For a design that takes syndromes, `design.frames` makes the frame. `max_clocks` is the frame's
    own limit, as a design with `sideband` takes it; 0 sets none.
    """
    if design.codes is not None:
        design = design.select(design.codes.longest)
    limit = design.frame_limit(max_clocks)
    return design.engine.model.decode(design, design.frame_format().checked(soft), limit)
