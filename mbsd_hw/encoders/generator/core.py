"""The generator encoder's table, its timing and its size."""

from collections.abc import Sequence
from itertools import accumulate
from math import gcd

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.base import Size
from mbsd_hw.design.encoder import (
    MAX_GENERATOR_ENTRIES,
    Catalogue,
    EncoderCore,
    EncoderDesign,
    parity_entries,
)
from mbsd_hw.design.records import Records
from mbsd_hw.encoders.program.programs import equations_for
from mbsd_hw.errors import InputError, note
from mbsd_hw.gateware.stages.gearbox import gearbox_luts

# The generator is the default method up to this many entries for parity bits. It then takes some
# thousands of LUTs, less than any fully parallel decoder of the same code.
MAX_USUAL_ENTRIES = 1 << 18
# With smaller circulants than this, a program takes hundreds of clocks even for a short code.
MIN_USEFUL_SIZE = 16


def is_better_than_program(members: Sequence[Member]) -> bool:
    """Whether the codes are short, and a program would have small circulants for one of them."""
    sizes = (equations_for(member).size for member in members)
    return parity_entries(members) <= MAX_USUAL_ENTRIES and min(sizes) < MIN_USEFUL_SIZE


class GeneratorCore(EncoderCore):
    summary = "the generator matrix in logic, a beat of the message a clock"
    steps = "XOR of the generator's rows", "shift register"

    def __init__(self, design: EncoderDesign) -> None:
        super().__init__(design)
        members, lanes = design.members, design.lanes
        message_bits = tuple(len(member.information_positions) for member in members)
        self.beats = [-(-bits // lanes) for bits in message_bits]
        self.sent = [member.sent for member in members]
        self.granule = gcd(*self.sent)
        groups = [{"count": sent // self.granule} for sent in self.sent]
        codes = [{"group": number} for number in range(len(members))]
        self.catalogue = Catalogue(Records(codes), Records(groups), message_bits)

    @staticmethod
    def chosen_parallel(members: Sequence[Member], lanes: int, asked: int | None) -> None:
        if (entries := parity_entries(members)) > MAX_GENERATOR_ENTRIES:
            raise InputError(
                f"a generator matrix of {entries:,} parity entries is too large for logic, where "
                f"the limit is {MAX_GENERATOR_ENTRIES:,}; use --method program"
            )
        if asked is not None:
            note("the generator matrix takes a whole beat a clock, so parallel is ignored")

    def rows(self, lanes: int) -> tuple[NDArray[np.uint8], list[int]]:
        """The generator's rows, by beat and lane; and the first beat of each code."""
        tables = []
        for number, message_bits in enumerate(self.catalogue.message_bits):
            beats = -(-message_bits // lanes)
            code = self.design.code_of(number)
            rows = code.encoder.encode(np.eye(code.information_bits, dtype=np.uint8))[:, code.sent]
            padding = (0, beats * lanes - len(rows)), (0, max(self.sent) - rows.shape[1])
            tables.append(np.pad(rows, padding).reshape(beats, lanes, -1))
        return np.concatenate(tables), list(accumulate(map(len, tables[:-1]), initial=0))

    def busy_clocks(self, number: int) -> dict[str, int]:
        sending = -(-self.sent[number] // self.design.lanes)
        return {"Loading and encoding": self.beats[number], "Sending": sending}

    def size(self) -> Size:
        members, lanes, sent = self.design.members, self.design.lanes, max(self.sent)
        products = min(lanes, max(self.catalogue.message_bits)) * (sent // 2)
        table = parity_entries(members) / 8 if sum(self.beats) > 8 else 0
        luts = table + 0.7 * products + sent + gearbox_luts(sent, self.granule, lanes) + 50
        return Size(luts, products + 2 * sent + 6 * lanes + 50)

    def facts(self) -> dict[str, str]:
        return {"Register": f"{max(self.sent):,} bits, one for each bit that is sent"}


CORE = GeneratorCore
