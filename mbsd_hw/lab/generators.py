"""Random words for compiled code. The same state gives the same words on every machine."""

from typing import Any

from numpy.typing import NDArray

from mbsd_hw.models.compiled.vectors import SLOTS, kernel, load, splat, store, unsigned

# The shape and the size of the state of one generator in each SIMD slot.
STATE = 4, SLOTS
STATE_WORDS = 4 * SLOTS


@kernel
def split_mix(key: int, first: int, words: NDArray) -> None:
    """Steele, Lea and Flood's SplitMix64, which can start at any word of its sequence."""
    step = unsigned(0x9E3779B97F4A7C15)
    state = key + unsigned(first) * step
    for index in range(len(words)):
        state += step
        word = (state ^ state >> unsigned(30)) * unsigned(0xBF58476D1CE4E5B9)
        word = (word ^ word >> unsigned(27)) * unsigned(0x94D049BB133111EB)
        words[index] = word ^ word >> unsigned(31)


@kernel
def state_in(words: NDArray) -> tuple:
    return load(words, 0), load(words, 1), load(words, 2), load(words, 3)


@kernel
def next_words(state: tuple) -> tuple[Any, tuple]:
    """A word from each SIMD slot, and the next state: Doty-Humphrey's SFC64, as in NumPy."""
    a, b, c, counter = state
    words = a + b + counter
    turned = (c << splat(24)) | (c >> splat(40))
    return words, (b ^ (b >> splat(11)), c + (c << splat(3)), turned + words, counter + splat(1))


@kernel
def fill_words(key: int, stream: int, words: NDArray) -> None:
    """Fill `words`, four or more whole vectors, from one of a `key`'s independent streams."""
    split_mix(key, stream * STATE_WORDS, words[:STATE_WORDS])
    state = state_in(words)
    for index in range(len(words) // SLOTS):
        made, state = next_words(state)
        store(words, index, made)
