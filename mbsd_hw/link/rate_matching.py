"""5G NR's bit selection and interleaving, for one code block (3GPP TS 38.212, 5.4.2)."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.errors import InputError

REDUNDANCY_VERSIONS = range(4)
# Block rows that hold the core parity bits. Each later row adds one block column of its own.
CORE_ROWS = 4


class BaseGraph(NamedTuple):
    """The shape of an NR base graph, counted in blocks of Z bits.

    The first two block columns are punctured, and are not in the circular buffer.
    """

    number: int
    information: int
    buffer: int
    # Where each redundancy version starts in the whole buffer.
    starts: tuple[int, ...]


BASE_GRAPHS = BaseGraph(1, 22, 66, (0, 17, 33, 56)), BaseGraph(2, 10, 50, (0, 13, 25, 43))


class NrShape(NamedTuple):
    graph: BaseGraph
    z: int
    rows: int

    @classmethod
    def of(cls, code: Code) -> Self | None:
        """Recognise an NR code by its sizes and puncturing, even if it came from a file."""
        z = len(code.punctured) // 2
        if not z or code.punctured != tuple(range(2 * z)) or code.m % z:
            return None
        graphs = (graph for graph in BASE_GRAPHS if code.n - code.m == graph.information * z)
        return next((cls(graph, z, code.m // z) for graph in graphs), None)

    def name(self, rows: int | None = None) -> str:
        """The name of the built-in code with this many block rows; the default is all rows."""
        whole = f"nr-bg{self.graph.number}-z{self.z}"
        all_rows = self.graph.buffer + 2 - self.graph.information
        return whole if rows in (None, all_rows) else f"{whole}-rows{rows}"

    def rows_for(self, position: int) -> int:
        """The fewest block rows whose code has a bit at this position."""
        return max(CORE_ROWS, position // self.z + 1 - self.graph.information)

    def circular_buffer(self, size: int | None) -> NDArray[np.int64]:
        """The codeword position of each bit in the circular buffer, which `size` (Ncb) limits."""
        whole = self.graph.buffer * self.z
        least = (self.graph.information - 2) * self.z
        if size is not None and size < least:
            raise InputError(f"--buffer {size} cannot hold the {least} systematic bits")
        return 2 * self.z + np.arange(min(size or whole, whole))

    def start(self, version: int, buffer_size: int) -> int:
        """k0: the place in the circular buffer at which a redundancy version begins."""
        return self.graph.starts[version] * buffer_size // (self.graph.buffer * self.z) * self.z


def select_bits(
    buffer: NDArray[np.int64],
    start: int,
    skipped: NDArray,
    length: int,
    bits_per_symbol: int,
    count: int | None = None,
) -> NDArray[np.int64]:
    """The codeword position of each of a transmission's `length` bits, or of its first `count`.

    The buffer is read from `start`, around and around, without the `skipped` positions. The
    interleaver then writes the bits in `bits_per_symbol` rows, and reads them by columns.
    """
    turned = np.roll(buffer, -start)
    column, row = np.divmod(np.arange(length if count is None else count), bits_per_symbol)
    ring = turned[~np.isin(turned, skipped)]
    return ring[(row * (length // bits_per_symbol) + column) % len(ring)]
