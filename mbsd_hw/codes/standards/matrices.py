"""Each standard's rule for making H from the numbers in tables/."""

import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files

from mbsd_hw.codes.base_matrix import BaseMatrix, Block
from mbsd_hw.codes.code import Code

# Each of 5G's sets of lifting sizes is one of these numbers, doubled any number of times up to 384.
NR_SETS = (2, 3, 5, 7, 9, 11, 13, 15)
NR_SIZES = dict(
    sorted((a << j, i) for i, a in enumerate(NR_SETS) for j in range(8) if a << j <= 384)
)
NR_ROWS = {1: 46, 2: 42}

# Rate 4/5 in sums of permutations, where 0 is the identity. Lower rates drop columns on the left.
AR4JA_BLOCKS = (
    "-        -        -        -        -       -        - -   0 -   0+1",
    "21+22+23 0        15+16+17 0        9+10+11 0        0 0   - 0   2+3+4",
    "0        24+25+26 0        18+19+20 0       12+13+14 0 5+6 - 7+8 0",
)
AR4JA_INFORMATION_BLOCKS = {"1/2": 2, "2/3": 4, "4/5": 8}

DVB_FRAMES, DVB_GROUP = {"short": 16_200, "normal": 64_800}, 360


def wifi(n: int, rate: str) -> Code:
    return _expand(_blocks(_table("wifi", f"{n}-{rate}")), n // 24)


def wimax(n: int, rate: str, variant: bool = False) -> Code:
    """A WiMAX code.

    The `variant` of rate 5/6, which several projects have, has one shift of 50 for 68.
    """
    size, rows = n // 24, _table("wimax", rate)
    if variant:
        rows[3][0] = "50"
    scaled = ((i, j, s if rate == "2/3A" else s * size // 96) for i, j, s in _blocks(rows))
    return _expand(scaled, size)


def wigig(rate: str) -> Code:
    return _expand(_blocks(_table("wigig", rate)), 42)


def ccsds_tc(n: int) -> Code:
    return _expand(_blocks(_table("ccsds-tc", str(n))), n // 8)


def ccsds_c2() -> Code:
    return _expand(((i, j, s) for j, i, s in _blocks(_table("ccsds-c2", "columns"))), 511)


def ar4ja(k: int, rate: str) -> Code:
    """An AR4JA code.

    Each of its permutations is four circulants, one in each quarter of the rows.
    """
    information = AR4JA_INFORMATION_BLOCKS[rate]
    size = k // information
    theta = [0, *_numbers("ar4ja", "theta")[0]]
    phi = [[0, *quarter] for quarter in _numbers("ar4ja", f"phi-{size}")]
    quarters = (
        (4 * i + q, 4 * j + (theta[t] + q) % 4, phi[q][t])
        for i, j, t in _blocks([row.split()[-information - 3 :] for row in AR4JA_BLOCKS])
        for q in range(4)
    )
    return _expand(quarters, size // 4, punctured=range(k + 2 * size, k + 3 * size))


def nr(graph: int, size: int, rows: int) -> Code:
    whole = nr_base_matrix(graph, size)
    return whole.cut(rows, whole.columns - whole.rows + rows).expand(punctured=range(2 * size))


@cache
def nr_base_matrix(graph: int, size: int) -> BaseMatrix:
    table = _numbers("nr", f"bg{graph}")
    return BaseMatrix.of(size, ((i, j, shifts[NR_SIZES[size]]) for i, j, *shifts in table))


def ethernet() -> Code:
    """10GBASE-T. A column is a line over GF(64), and marks its value at six points."""
    powers = [1]
    while len(powers) < 63:
        doubled = powers[-1] << 1
        powers.append(doubled ^ 0b1000011 if doubled & 64 else doubled)
    index = {element: i for i, element in enumerate([0, *powers])}
    columns = []
    for slope, *offsets in _numbers("10gbase-t", "columns"):
        rises = [0, *(slope and powers[(index[slope] - 1 + i) % 63] for i in range(5))]
        columns += [[64 * b + index[t ^ rise] for b, rise in enumerate(rises)] for t in offsets]
    return _from_columns(columns)


def ft8() -> Code:
    return _from_triples("ft8")


def mackay_204() -> Code:
    return _from_triples("mackay")


def dvb_s2(frame: str, rate: str) -> Code:
    """A DVB-S2 code.

    Bit r of a group has the checks (x + r q) mod m for each address x; q = m/360.
    """
    groups, columns = _numbers(f"dvb-s2-{frame}", rate), DVB_FRAMES[frame] // DVB_GROUP
    q, first = columns - len(groups), len(groups)
    blocks = [Block(x % q, j, -(x // q)) for j, group in enumerate(groups) for x in group]
    blocks += [Block(i, first + i, 0) for i in range(q)]
    blocks += [Block(i + 1, first + i, 0) for i in range(q - 1)] + [Block(0, columns - 1, -1)]
    return BaseMatrix(DVB_GROUP, q, columns, tuple(blocks), accumulator=True).expand()


@cache
def _file(name: str) -> dict[str, str]:
    return tomllib.loads((files(__package__) / "tables" / f"{name}.toml").read_text("utf-8"))


def _table(name: str, key: str) -> list[list[str]]:
    return [line.split() for line in _file(name)[key].splitlines()]


def _numbers(name: str, key: str) -> list[list[int]]:
    return [list(map(int, line)) for line in _table(name, key)]


def _blocks(rows: list[list[str]]) -> list[tuple[int, int, int]]:
    cells = ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row))
    return [(i, j, int(shift)) for i, j, cell in cells if cell != "-" for shift in cell.split("+")]


def _expand(
    blocks: Iterable[tuple[int, int, int]], size: int, punctured: Iterable[int] = ()
) -> Code:
    return BaseMatrix.of(size, blocks).expand(punctured)


def _from_triples(name: str) -> Code:
    checks = [check for line in _numbers(name, "columns") for check in line]
    return _from_columns([checks[i : i + 3] for i in range(0, len(checks), 3)])


def _from_columns(columns: Sequence[Sequence[int]]) -> Code:
    checks: list[list[int]] = [[] for _ in range(max(map(max, columns)) + 1)]
    for variable, column in enumerate(columns):
        for check in column:
            checks[check].append(variable)
    return Code(len(columns), tuple(map(tuple, checks)))
