"""Blackman and Vigna's xoroshiro128+, from any place in its cycle of 2¹²⁸ - 1 words.

A step is linear over GF(2), so the state at place p is x^p, modulo the step's characteristic
polynomial, applied to the state 1. Such a remainder is called a jump here, and is held as an
integer whose bit i is the coefficient of x^i.
"""

from collections.abc import Iterator

STATE_BITS, WORD_BITS = 128, 64
ROTATE_LOW, SHIFT, ROTATE_HIGH = 24, 16, 37
POLYNOMIAL = 0x1_0008828E513B43D5_095B8F76579AA001
_MASK = (1 << WORD_BITS) - 1


def product(a: int, b: int) -> int:
    """The jump that equals jump `a` followed by jump `b`."""
    result = 0
    for digit in f"{b:b}":
        result <<= 1
        if result >> STATE_BITS:
            result ^= POLYNOMIAL
        if digit == "1":
            result ^= a
    return result


def jump_to(place: int) -> int:
    jump = 1
    for digit in f"{place:b}":
        jump = product(product(jump, jump), 1 << int(digit))
    return jump


def words(jump: int) -> Iterator[int]:
    """The generator's words, from the place that `jump` leads to.

    As in the hardware, the state starts at zero and takes in the jump's coefficients, one a step
    and the highest first.
    """
    low = high = 0
    for power in reversed(range(STATE_BITS)):
        low, high = _step(low, high)
        low ^= jump >> power & 1
    while True:
        yield (low + high) & _MASK
        low, high = _step(low, high)


def _step(low: int, high: int) -> tuple[int, int]:
    both = low ^ high
    rotated = low << ROTATE_LOW | low >> (WORD_BITS - ROTATE_LOW)
    following = both << ROTATE_HIGH | both >> (WORD_BITS - ROTATE_HIGH)
    return (rotated ^ both ^ both << SHIFT) & _MASK, following & _MASK
