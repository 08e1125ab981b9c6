"""Linear algebra on circulants, which are the polynomials over GF(2) modulo x^Z - 1.

A polynomial is an integer, whose bit s stands for the identity moved right by s. A row of
circulants is one integer too, with 2Z bits for each entry, so that a product has room before it is
reduced.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from operator import xor


def shifts_of(polynomial: int) -> Iterator[int]:
    """The exponents of a polynomial's terms, in ascending order."""
    return (shift for shift, digit in enumerate(f"{polynomial:b}"[::-1]) if digit == "1")


class CirculantRows:
    """Arithmetic on rows of up to `columns` circulants of Z = `size`."""

    def __init__(self, size: int, columns: int) -> None:
        self.size, self.stride = size, 2 * size
        self._entry_mask = (1 << size) - 1
        self._row_mask = sum(self._entry_mask << self.stride * j for j in range(columns))

    def unit(self, column: int) -> int:
        """The row with the identity in one column, and zeros elsewhere."""
        return 1 << self.stride * column

    def entry(self, row: int, column: int) -> int:
        return row >> self.stride * column & self._entry_mask

    def terms(self, row: int) -> list[tuple[int, int]]:
        """The column and the shift of each term of a row."""
        return [divmod(place, self.stride) for place in shifts_of(row)]

    def shifted(self, row: int, shift: int) -> int:
        return self._reduced(row << shift % self.size)

    def times(self, row: int, polynomial: int) -> int:
        """A row's product with a polynomial whose degree is at most Z."""
        return self._reduced(_product(row, polynomial)) if polynomial > 1 else row * polynomial

    def _reduced(self, row: int) -> int:
        return (row ^ row >> self.size) & self._row_mask


def echelon_rows(
    rows: CirculantRows, matrix: list[int], order: Iterable[int]
) -> Iterator[tuple[int, int]]:
    """Eliminate the columns in this order, and give each column that has a pivot with its row.

    Each pivot divides x^Z - 1. The rows generate every word that `matrix` does. The rows after any
    one of them generate every such word that is zero in the columns eliminated so far. This is
    Howell's form.
    """
    modulus, pool = 1 << rows.size | 1, matrix
    for column in order:
        pivot, pool = _gather_column(rows, pool, column)
        if pivot:
            common, factor, _ = _extended_gcd(rows.entry(pivot, column), modulus)
            pool.append(rows.times(pivot, divide(modulus, common)[0]))
            yield column, rows.times(pivot, factor)


def _gather_column(rows: CirculantRows, pool: Iterable[int], column: int) -> tuple[int, list[int]]:
    """Combine rows reversibly, until only one has an entry in `column`.

    Gives that row and the rest.
    """
    pivot, others = 0, []
    for row in pool:
        if entry := rows.entry(row, column):
            held = rows.entry(pivot, column)
            common, of_pivot, of_row = _extended_gcd(held, entry)
            pivot, row = (
                rows.times(pivot, of_pivot) ^ rows.times(row, of_row),
                rows.times(pivot, divide(entry, common)[0])
                ^ rows.times(row, divide(held, common)[0]),
            )
        if row:
            others.append(row)
    return pivot, others


def _product(a: int, b: int) -> int:
    """The product of two polynomials. A dense `b` is taken a byte at a time, with a table."""
    if b.bit_count() < 256:
        return reduce(xor, (a << shift for shift in shifts_of(b)), 0)
    multiples = [0]
    for shift in range(8):
        multiples += [multiple ^ a << shift for multiple in multiples]
    product = 0
    for byte in b.to_bytes(-(-b.bit_length() // 8), "big"):
        product = product << 8 ^ multiples[byte]
    return product


def divide(a: int, b: int) -> tuple[int, int]:
    """The quotient and the remainder of two polynomials."""
    quotient = 0
    while (shift := a.bit_length() - b.bit_length()) >= 0:
        a ^= b << shift
        quotient |= 1 << shift
    return quotient, a


def _extended_gcd(a: int, b: int) -> tuple[int, int, int]:
    """The greatest common divisor of two polynomials, and s and t with s a + t b equal to it."""
    first, second = (a, 1, 0), (b, 0, 1)
    while second[0]:
        if (shift := first[0].bit_length() - second[0].bit_length()) < 0:
            first, second = second, first
        else:
            (r0, s0, t0), (r1, s1, t1) = first, second
            first = r0 ^ r1 << shift, s0 ^ s1 << shift, t0 ^ t1 << shift
    return first
