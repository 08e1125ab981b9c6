"""Tables for ROMs, which store only the fields that differ between their records."""

from collections.abc import Mapping, Sequence

from mbsd_hw.packing import Word

# Synthesis would put a multiplexer straight after the block RAMs of a deeper ROM, which is slow.
BANK_WORDS = 2048
# A ROM of this many bits takes some 130 LUTs, and is not worth a block RAM.
MAX_BITS_IN_LOGIC = 1536


class Records:
    """Records with the same named fields, each a number that is not negative.

    A field that has one value throughout is among the `constants`, and takes no bit of `words`.
    The gateware gets it as a constant, so a design has no logic for a feature that it never uses.
    """

    def __init__(self, records: Sequence[Mapping[str, int]]) -> None:
        values = {name: {int(record[name]) for record in records} for name in records[0]}
        self.constants = {name: min(found) for name, found in values.items() if len(found) == 1}
        varying = [name for name in values if name not in self.constants]
        self.word = Word(**{name: max(values[name]).bit_length() for name in varying})
        self.words = tuple(
            self.word.pack(**{name: int(record[name]) for name in varying}) for record in records
        )

    def __len__(self) -> int:
        return len(self.words)

    @property
    def banks(self) -> list[tuple[tuple[int, ...], bool]]:
        """The words of each ROM that holds a part of the table, and whether it is block RAM."""
        banks = (self.words[at : at + BANK_WORDS] for at in range(0, len(self), BANK_WORDS))
        return [(words, len(words) * self.word.bits > MAX_BITS_IN_LOGIC) for words in banks]

    @property
    def memories(self) -> list[tuple[int, int]]:
        """The depth and width of each of the table's block ROMs."""
        return [(len(words), self.word.bits) for words, is_block in self.banks if is_block]
