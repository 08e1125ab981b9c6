"""Which of a design's codes serves each 5G NR code block, for `--wrapper nr`."""

from collections.abc import Sequence
from typing import NamedTuple

from mbsd_hw.codes.code_set import Member
from mbsd_hw.errors import InputError
from mbsd_hw.link.code_block import CodeBlock
from mbsd_hw.link.rate_matching import BASE_GRAPHS

# The stages hold eight beats twice over, so their logic grows with the lanes.
MAX_NR_LANES = 32


class NrSize(NamedTuple):
    """The codes of one base graph and one Z. Each has one block row more than the one before."""

    # The number of the code with `fewest_rows`.
    first_number: int
    fewest_rows: int
    most_rows: int

    def number(self, rows: int) -> int:
        """The number of the shortest code that has this many block rows."""
        return self.first_number + max(rows - self.fewest_rows, 0)


class NrCatalogue:
    """A design's 5G NR codes, arranged for looking up the code of a descriptor.

    `sizes` has an entry for each pair of a base graph's number and a Z that the design has.
    """

    def __init__(self, members: Sequence[Member], lanes: int) -> None:
        if lanes & lanes - 1 or lanes > MAX_NR_LANES:
            raise InputError(
                f"--wrapper nr needs --lanes to be a power of two up to {MAX_NR_LANES}, not {lanes}"
            )
        self.lanes = lanes
        self.sizes: dict[tuple[int, int], NrSize] = {}
        for number, member in enumerate(members):
            if member.nr_base_graph is None:
                raise InputError(
                    f"--wrapper nr is for 5G NR's codes as the standard has them, and "
                    f"{member.name} is not one; use the family nr, or a part like nr-bg2-z64-rows"
                )
            key, alone = (member.nr_base_graph, member.matrix.size), member.rows
            known = self.sizes.get(key)
            if known and known.most_rows + 1 == member.rows and known.number(alone) == number:
                self.sizes[key] = known._replace(most_rows=member.rows)
            elif known is None or known.most_rows < member.rows:
                self.sizes[key] = NrSize(number, member.rows, member.rows)
        self.number_bits = max((len(members) - 1).bit_length(), 1)

    @property
    def buffer_values(self) -> int:
        """N of the largest size: the longest circular buffer that a descriptor can ask for."""
        return max(BASE_GRAPHS[graph - 1].buffer * z for graph, z in self.sizes)

    def size_for(self, block: CodeBlock) -> NrSize | None:
        """The block's size; None if its descriptor is invalid, or the design lacks its code."""
        size = self.sizes.get((block.shape.graph.number, block.shape.z))
        return size if size and block.makes_sense and block.rows <= size.most_rows else None
