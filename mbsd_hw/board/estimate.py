"""The size of a board's top without synthesis: the engine's own estimate, and what surrounds it."""

from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

from mbsd_hw.board.gateware.self_test import (
    MAX_STORED_BYTES,
    MAX_STORED_RESULT_BYTES,
    PATTERN_BYTES,
)
from mbsd_hw.board.protocol import result_bytes
from mbsd_hw.board.tester.codewords import table_rows
from mbsd_hw.board.tester.gateware.delay_line import in_ram
from mbsd_hw.board.tester.packets import NOISE, store_bytes
from mbsd_hw.design.base import MAX_TINY_MEMORY_BITS, BaseDesign
from mbsd_hw.design.design import Design

# The shapes of one block RAM with a write port and a read port: its words, their bits, and the bits
# under each write enable.
SHAPES_4_KBIT = ((256, 16, 1), (512, 8, 8), (1024, 4, 4), (2048, 2, 2))
SHAPES_18_KBIT = (
    (512, 36, 9),
    (1024, 18, 9),
    (2048, 9, 9),
    (4096, 4, 4),
    (8192, 2, 2),
    (16384, 1, 1),
)


class Size(NamedTuple):
    luts: float
    ffs: float
    block_rams: int = 0


def block_rams(memories: Iterable[tuple[int, int]], family: str) -> int:
    """The block RAMs that memories of (depth, width) take.

    A deep memory's pieces lie side by side, each on a whole number of write enables.
    """

    def count(depth: int, width: int, words: int, bits: int, enabled: int) -> int:
        return ceil(ceil(depth / words) * ceil(width / enabled) * enabled / bits)

    shapes = SHAPES_4_KBIT if family == "ice40" else SHAPES_18_KBIT
    return sum(min(count(*memory, *shape) for shape in shapes) for memory in memories)


def decoder_size(design: BaseDesign, family: str = "ecp5") -> Size:
    """A decoder's or an encoder's estimated size, with its memories counted in block RAMs."""
    luts, ffs, memories = design.size()
    large = [(depth, width) for depth, width in memories if depth * width > MAX_TINY_MEMORY_BITS]
    return Size(luts, ffs, block_rams(large, family))


def with_server(design: Design, decoder: Size, family: str, copies: int = 0) -> Size:
    """The size of a board's whole top, from that of its decoder. `copies` is 0 without a tester."""
    tested = [decoder, _station_size(design, family)] * copies if copies else [decoder]
    return Size(*map(sum, zip(_server_size(design), *tested, strict=True)))


def _server_size(design: Design) -> Size:
    """The UART server's size, fitted to synthesis: a fixed part, the test frame, and the lanes."""
    stored = design.input_bytes if design.input_bytes <= MAX_STORED_BYTES else PATTERN_BYTES
    luts, ffs = 380 + stored + 2 * design.lanes, 215 + 8 * design.lanes
    if result_bytes(design.output_bits) > MAX_STORED_RESULT_BYTES:  # the self-test's CRC
        luts, ffs = luts + 40, ffs + 60
    if design.codes:  # the code's number, and five bytes of delay
        luts, ffs = luts + 20, ffs + 56
    return Size(luts, ffs)


def _station_size(design: Design, family: str) -> Size:
    """The tester's size for one decoder, fitted to synthesis: counters, codewords and noise."""
    lanes, rows = design.lanes, table_rows(design.code)
    frames = [(beats, lanes) for beats in (design.input_beats, *[design.output_beats] * 2)]
    memories = [(rows * beats, lanes) for beats, _ in frames[:2]]
    memories += [*[NOISE] * lanes, (8 * store_bytes(design.code.n), 1)]
    memories += [frame for frame in frames if in_ram(*frame)]
    held = sum(beats * lanes for beats, _ in frames if not in_ram(beats, lanes))
    # The counters grow with the logarithm of the code's length.
    digits = design.code.n.bit_length()
    luts, ffs = 1050 + 55 * digits + 160 * lanes, 700 + 20 * digits + held + 130 * lanes
    return Size(luts, ffs, block_rams(memories, family))
