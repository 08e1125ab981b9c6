"""Fewer terms for the same sums. Each term costs the encoder a pass over a block."""

from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.encoders.program.equations import Equations, Sum, Term, Window

# A shared pair costs two terms and a wait for the pipeline, so it must occur this often.
MIN_OCCURRENCES = 5
# A sum counts as dense if it has this many rotations of one vector.
DENSE_ROTATIONS = 2 * MIN_OCCURRENCES
# The search looks at every two vectors, so it stops adding vectors at this many.
MAX_VECTORS = 32


def simplified(equations: Equations) -> Equations:
    """Equal sums with fewer terms. A vector may now refer to one that comes after it."""
    vectors = list(equations.vectors)
    _inline_single_uses(vectors, set(equations.columns), equations.size)
    dense: dict[frozenset[int], list[int]] = {}
    for number, definition in enumerate(vectors):
        if not isinstance(definition, Window):
            uses = Counter(term.vector for term in definition)
            if often := frozenset(v for v, count in uses.items() if count >= DENSE_ROTATIONS):
                dense.setdefault(often, []).append(number)
    for sources, sums in dense.items():
        _share_pairs(vectors, sums, sorted(sources), equations.size)
    return equations._replace(vectors=vectors)


def _inline_single_uses(vectors: list[Sum | Window], kept: set[int], size: int) -> None:
    """Replace a term by its vector's own terms, where nothing else needs that vector."""
    uses = Counter(kept)
    for definition in vectors:
        if isinstance(definition, Window):
            uses[definition.vector] += 2
        else:
            uses.update(term.vector for term in definition)
    for number, definition in enumerate(vectors):
        if isinstance(definition, Window):
            continue
        terms: Counter[Term] = Counter()
        for term in definition:
            inner = vectors[term.vector]
            if uses[term.vector] > 1 or isinstance(inner, Window):
                terms[term] += 1
            else:
                terms.update(Term(vector, (shift + term.shift) % size) for vector, shift in inner)
                vectors[term.vector] = ()
        vectors[number] = tuple(term for term, count in terms.items() if count % 2)


def _share_pairs(
    vectors: list[Sum | Window], sums: list[int], sources: list[int], size: int
) -> None:
    """Make a vector of the commonest pair of terms, in any rotation, and repeat.

    The inverse of the gap's matrix is dense, and this cuts its terms to about a third.
    """
    # For each vector, whether each of the sums (axis 0) has it at each shift (axis 1).
    present = {source: np.zeros((len(sums), size), bool) for source in sources}
    others: list[list[Term]] = [[] for _ in sums]
    for at, number in enumerate(sums):
        for term in vectors[number]:
            assert isinstance(term, Term)
            if term.vector in present:
                present[term.vector][at, term.shift] = True
            else:
                others[at].append(term)
    while len(present) < MAX_VECTORS:
        count, first, second, distance = _commonest_pair(present)
        if count < MIN_OCCURRENCES:
            break
        pairs = np.zeros((len(sums), size), bool)
        for at, shift in np.argwhere(present[first]).tolist():
            partner = at, (shift + distance) % size
            if present[first][at, shift] and present[second][partner]:
                present[first][at, shift] = present[second][partner] = False
                pairs[at, shift] = True
        present[len(vectors)] = pairs
        vectors.append((Term(first), Term(second, distance)))
    for at, number in enumerate(sums):
        shared = (
            Term(vector, shift)
            for vector, shifts in present.items()
            for shift in np.flatnonzero(shifts[at]).tolist()
        )
        vectors[number] = (*others[at], *shared)


def _commonest_pair(present: dict[int, NDArray[np.bool_]]) -> tuple[int, int, int, int]:
    """How often the commonest pair occurs, its two vectors, and the difference of their shifts."""
    size = next(iter(present.values())).shape[1]
    spectra = {vector: np.fft.rfft(shifts) for vector, shifts in present.items()}
    best = 0, 0, 0, 0
    for first, second in combinations_with_replacement(present, 2):
        correlation = (spectra[first].conj() * spectra[second]).sum(axis=0)
        counts = np.rint(np.fft.irfft(correlation, size)).astype(int)
        if first == second:
            # A term cannot pair with itself, and a pair half a turn apart is counted from each end.
            counts[0] = 0
            counts[size // 2] //= 2 - size % 2
        if counts.max() > best[0]:
            best = int(counts.max()), first, second, int(counts.argmax())
    return best
