"""The golden model of a sliding-window decoder: one experiment, window by window.

`design/window.py` gives the rule. The model says what comes out, and leaves the clocks of the ports
to the gateware.
"""

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.design.window import WindowDesign
from mbsd_hw.design.window_frames import round_bits
from mbsd_hw.models.frame import Frame, decode_frame


def decode(design: WindowDesign, frame: NDArray[np.int8], limit: int) -> Frame:
    """Decode one experiment, with `limit` clocks for each window.

    The result's confidence is the least of any window.
    """
    core, observables = design.core, design.output_bits
    real = round_bits(design.model, frame)
    rounds = np.vstack([real, np.zeros((design.window, real.shape[1]), np.uint8)])
    flips, windows = np.zeros(observables, np.uint8), []
    for first in range(0, len(real), design.commit):
        syndrome = rounds[first : first + design.window].ravel()
        windows.append(result := decode_frame(core, core.frames(syndromes=syndrome), limit))
        flips ^= result.bits[:observables]
        carry = result.bits[observables:].reshape(design.model.reach, real.shape[1])
        rounds[first + design.commit :][: len(carry)] ^= carry
    return Frame(
        flips,
        all(window.satisfied for window in windows),
        sum(window.clocks + design.commit for window in windows),
        confidence=min(window.confidence for window in windows),
    )
