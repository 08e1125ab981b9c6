"""What a matrix's graph looks like: degrees, girth, and whatever is legal but suspect."""

from collections import Counter
from collections.abc import Iterable

from mbsd_hw.codes.code import Code


def degree_counts(degrees: Iterable[int]) -> dict[int, int]:
    """How many nodes have each degree."""
    return dict(sorted(Counter(map(int, degrees)).items()))


def girth(code: Code) -> int | None:
    """The length of the Tanner graph's shortest cycle, or None if it has no cycle."""
    graph = [{code.n + check for check in checks} for checks in code.variables]
    graph += map(set, code.checks)
    _remove(graph, [node for node, neighbours in enumerate(graph) if len(neighbours) == 1])
    shortest = len(graph) + 2
    for variable in range(code.n):
        if shortest > 4 and graph[variable]:
            shortest = _shortest_cycle(graph, variable, shortest)
            _remove(graph, [variable])
    return shortest if shortest <= len(graph) else None


def suspicions(code: Code) -> list[str]:
    """A warning for each oddity of the matrix. Rows and columns count from 1, as in files."""
    found = []
    for kind, lists, effect in (
        ("row", code.checks, "such a row checks nothing"),
        ("column", code.variables, "such a bit is unprotected"),
    ):
        if empty := [index for index, ones in enumerate(lists, 1) if not ones]:
            found.append(f"empty {kind} {empty[0]}{_and_more(empty)}: {effect}")
    first: dict[tuple[int, ...], int] = {}
    columns = enumerate(code.variables, 1)
    if equal := [(first[c], v) for v, c in columns if c and first.setdefault(c, v) != v]:
        found.append(
            f"duplicate columns {equal[0][0]} and {equal[0][1]}{_and_more(equal)}: errors in both "
            "bits go undetected"
        )
    degree, density = code.edges / code.n, code.edges / (code.n * code.m)
    # Short codes have a high share of ones, and finite-geometry codes a high column degree, but a
    # parity-check matrix seldom has both.
    if (degree > 6 and density > 0.1) or degree > 40:
        found.append(
            f"the matrix is dense ({density:.0%} ones, {degree:.1f} a column) and may be a "
            "generator matrix, not a parity-check matrix"
        )
    elif _is_systematic_generator(code):
        found.append(
            f"an identity beside a dense part, with {code.m} rows on only {code.n} columns, may be "
            "a generator matrix; the parity-check matrix of [I P] is [P' I], and of [P I] is [I P']"
        )
    return found


def _is_systematic_generator(code: Code) -> bool:
    """Whether the matrix is an identity beside a dense part, and more likely G than H.

    Read as H it would have a rate below a half, which a dense code seldom has.
    """
    m, n = code.m, code.n
    if not m + 1 < n < 2 * m or 4 * (code.edges - m) < m * (n - m):
        return False
    identity = tuple((row,) for row in range(m))
    return identity in (code.variables[:m], code.variables[-m:])


def _and_more(cases: list) -> str:
    return f" (and {len(cases) - 1} more)" if len(cases) > 1 else ""


def _remove(graph: list[set[int]], nodes: list[int]) -> None:
    """Delete `nodes`, and then every node that is left with a single neighbour."""
    while nodes:
        node = nodes.pop()
        for neighbour in graph[node]:
            graph[neighbour].remove(node)
            if len(graph[neighbour]) == 1:
                nodes.append(neighbour)
        graph[node] = set()


def _shortest_cycle(graph: list[set[int]], root: int, bound: int) -> int:
    """The length of the shortest cycle through `root`, or `bound` if that is less.

    The length is twice the depth at which two paths from `root` first meet.
    """
    previous: set[int] = set()
    level = {root}
    for length in range(2, bound, 2):
        reached = [node for parent in level for node in graph[parent] if node not in previous]
        previous, level = level, set(reached)
        if len(level) < len(reached):
            return length
        if not level:
            break
    return bound
