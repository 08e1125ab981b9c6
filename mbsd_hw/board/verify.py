"""Comparing a board with the golden model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.board.host import Link
from mbsd_hw.flow.stimulus import design_of
from mbsd_hw.models.frame import Frame, decode_frame
from mbsd_hw.progress import counting

Rows = NDArray[np.int8] | Sequence[NDArray[np.int8]]


@dataclass
class BoardVerification:
    compared: int = 0
    # The frames that matched, how many of them satisfied every check, and their total clocks.
    frames: int = 0
    satisfied: int = 0
    clocks: int = 0
    # One for each frame that differs: its number, from 1, and a message.
    mismatches: list[dict[str, Any]] = field(default_factory=list)


def verify_board(
    link: Link, frames: Rows, numbers: Sequence[int] | NDArray | None = None
) -> BoardVerification:
    """Every frame's bits, its flag and its number of clocks must equal the model's.

    `numbers` gives each frame's code, where the design has several.
    """
    outcome = BoardVerification()
    with counting("frames compared", len(frames)) as show:
        for number, frame in enumerate(frames, 1):
            code = 0 if numbers is None else int(numbers[number - 1])
            label = f"frame {number} of {len(frames)}"
            board = link.decode_frame(frame, label, code)
            model = decode_frame(design_of(link.design, code), frame)
            if differences := _differences(board, model):
                outcome.mismatches.append({"frame": number, "message": f"{label}: {differences}"})
            else:
                outcome.frames += 1
                outcome.satisfied += board.satisfied
                outcome.clocks += board.clocks
            outcome.compared += 1
            show(number)
    return outcome


def _differences(board: Frame, model: Frame) -> str:
    found = []
    if len(wrong := np.flatnonzero(board.bits != model.bits)):
        found.append(f"{len(wrong)} bit(s) differ from the model's, the first being bit {wrong[0]}")
    if board.satisfied != model.satisfied:
        found.append(
            f"'satisfied' is {board.satisfied:d} on the board, {model.satisfied:d} in the model"
        )
    if board.clocks != model.clocks:
        found.append(f"the board took {board.clocks} clocks, the model {model.clocks}")
    return "; ".join(found)
