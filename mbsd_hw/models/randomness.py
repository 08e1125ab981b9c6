"""The decoder's random words in software, and which variable gets which.

Every source is an LFSR of x³¹ + x²⁸ + 1 with its own start. It leaps `width` bits a clock, so
each bit of each word is fresh. The period 2³¹ - 1 is prime, so every leap keeps it maximal.

A saved design must rebuild bit for bit, so nothing here may rest on a library's generator.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.code import Code, Indices

LENGTH = 31
TAP = 28


def source_seeds(seed: int, sources: int) -> tuple[int, ...]:
    """Each source's nonzero start state."""
    digests = (hashlib.sha256(f"{seed}/{index}".encode()).digest() for index in range(sources))
    return tuple(int.from_bytes(digest[:8]) % (2**LENGTH - 1) + 1 for digest in digests)


def word_stream(seeds: Sequence[int], width: int) -> Iterator[NDArray[np.int64]]:
    """Yield every source's word, clock after clock.

    The gateware shows the first words on core clock 1.
    """
    if not 1 <= width <= TAP:
        raise ValueError(f"a random word has 1 to {TAP} bits, not {width}")
    state = np.array(seeds, dtype=np.int64)
    mask = (1 << width) - 1
    while True:
        word = state & mask
        yield word
        fresh = (word ^ (state >> (LENGTH - TAP))) & mask
        state = (state >> width) | (fresh << (LENGTH - width))


def word_table(seeds: Sequence[int], width: int, clocks: int) -> NDArray[np.int32]:
    """The first `clocks` results of `word_stream`, a row for each clock."""
    row = np.dtype((np.int32, (len(seeds),)))
    return np.fromiter(islice(word_stream(seeds, width), clocks), row, clocks)


@lru_cache(maxsize=16)
def colour_variables(code: Code, max_colours: int) -> Indices:
    """Give each variable a source, so that the variables that feed one variable node differ.

    The colouring is greedy, and takes time linear in the edges for bounded degrees. Where
    `max_colours` is too few, a variable takes the colour that clashes least. Colours run from 0
    without gaps.
    """
    members = [np.array(check, dtype=np.int32) for check in code.checks]
    # feeding[v, c]: how many of the variables that feed v, itself included, have colour c.
    feeding = np.zeros((code.n, min(max_colours, code.n)), dtype=np.int32)
    colours = np.zeros(code.n, dtype=np.int32)
    for variable in np.argsort(-code.variable_degrees, kind="stable"):
        # A partner counts once for each check shared, and the variable once for each of its own:
        # two equal words in one check cancel in its XOR, which is the worst clash.
        fed = np.concatenate([[variable], *(members[c] for c in code.variables[variable])])
        colours[variable] = feeding[fed].sum(axis=0).argmin()
        feeding[fed, colours[variable]] += 1
    colours.flags.writeable = False
    return colours
