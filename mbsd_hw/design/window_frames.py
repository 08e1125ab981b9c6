"""A window's input packet: an experiment's rounds of detectors, each padded to whole bytes."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.design.frames import DecoderFrames, packed_values
from mbsd_hw.errors import InputError

if TYPE_CHECKING:
    from mbsd_hw.design.window import WindowDesign


class RoundFrames(DecoderFrames):
    """A window's frames, which may have any number of rounds.

    `input_values` is the length of an experiment with the model's own number of rounds.
    """

    status_text = (
        "bit 0, every window ended satisfied; bit 1, framing error; bits 31..8, clocks spent on "
        "the windows"
    )

    def __init__(self, design: "WindowDesign") -> None:
        super().__init__(design)
        model = design.model
        self.round_bytes = model.round_bytes
        self.input_values = (model.rounds + 1) * model.round_bytes
        self.input_text = (
            f"an experiment's rounds up to tlast, each with {model.round_size} detectors, the "
            "earliest in bit 0, and padded to whole beats"
        )

    def checked(self, frame: ArrayLike) -> NDArray[np.int8]:
        packet = np.asarray(frame)
        is_bytes = packet.dtype in (np.int8, np.uint8) and packet.ndim == 1
        if not is_bytes or not len(packet) or len(packet) % self.round_bytes:
            raise InputError(
                f"an experiment has {self.round_bytes} bytes for each round, which `Design.frames` "
                f"packs, not the shape {packet.shape} of {packet.dtype}"
            )
        return packet.view(np.int8)


def round_bits(model: RepeatingModel, packets: NDArray[np.int8]) -> NDArray[np.uint8]:
    """The detectors of the packets in the last axis, by round and site."""
    rounds = packets.shape[-1] // model.round_bytes
    by_round = packets.view(np.uint8).reshape(*packets.shape[:-1], rounds, model.round_bytes)
    return np.unpackbits(by_round, -1, model.round_size, "little")


def packets_of(bits: NDArray) -> NDArray[np.int8]:
    """Pack detectors, indexed by round and site in the last two axes, into packets."""
    packed = packed_values(bits, 1)
    return packed.reshape(*packed.shape[:-2], packed.shape[-2] * packed.shape[-1]).view(np.int8)


def pack_rounds(model: RepeatingModel, shots: ArrayLike) -> NDArray[np.int8]:
    """Packets from shots that hold all the detectors of the model's source, in its order."""
    events = np.atleast_1d(shots)
    rounds = model.rounds_with(events.shape[-1])
    if rounds is None:
        raise InputError(
            f"a shot of {model.rounds:,} rounds has {model.detectors_in(model.rounds):,} "
            f"detectors, and each further round adds {model.stride:,}, but these shots have "
            f"{events.shape[-1]:,}"
        )
    if events.dtype != bool and ((events != 0) & (events != 1)).any():
        raise InputError("a shot's detection events are 0 or 1")
    positions = model.shot_positions(rounds)
    return packets_of(events.astype(bool, copy=False)[..., positions] & (positions >= 0))


def unpack_rounds(model: RepeatingModel, packets: NDArray[np.int8]) -> NDArray[np.uint8]:
    """The reverse of `pack_rounds`, with 0 for the detectors that a packet does not hold."""
    bits = round_bits(model, packets)
    rounds = bits.shape[-2] - 1
    positions = model.shot_positions(rounds)
    shots = np.zeros((*packets.shape[:-1], model.detectors_in(rounds)), np.uint8)
    shots[..., positions[positions >= 0]] = bits[..., positions >= 0]
    return shots
