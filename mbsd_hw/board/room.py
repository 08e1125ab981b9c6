"""A chip's resources, and how much of them a design takes."""

from collections.abc import Mapping

from mbsd_hw.board.catalog import Board
from mbsd_hw.board.estimate import Size
from mbsd_hw.board.pins import family_of

LUTS, FLIP_FLOPS, CELLS, RAMS = "LUTs", "flip-flops", "logic cells", "block RAMs"
# An iCE40 cell holds a LUT and the flip-flop that it feeds. About this share finds no partner.
UNPAIRED = 0.5


def capacity(board: Board, resource: str) -> int:
    return {FLIP_FLOPS: board.ffs, RAMS: board.block_rams or 0}.get(resource, board.luts)


def fullest(board: Board, used: Mapping[str, float]) -> tuple[str, float]:
    """The resource that runs out first, and the share of it that is used."""
    shares = {resource: count / capacity(board, resource) for resource, count in used.items()}
    return max(shares.items(), key=lambda item: item[1])


def scarcest_logic(size: Size, board: Board) -> tuple[str, float]:
    """The kind of logic that runs out first on this board, and how much of it `size` takes."""
    if family_of(board) == "ice40":
        return CELLS, max(size.luts, size.ffs) + UNPAIRED * min(size.luts, size.ffs)
    used = {LUTS: size.luts, FLIP_FLOPS: size.ffs}
    resource, _ = fullest(board, used)
    return resource, used[resource]
