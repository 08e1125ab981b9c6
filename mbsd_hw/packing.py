"""Words of packed fields. Each is declared once, for the models, the host and the gateware."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Word:
    """Named fields with their widths, the first in the lowest bits.

    `pack` and `unpack` take integers or NumPy arrays of them. The gateware makes its `lib.data`
    layout from `widths`, so that a model need not load Amaranth.
    """

    def __init__(self, **widths: int) -> None:
        self.widths = widths
        self.offsets = {name: sum(list(widths.values())[:at]) for at, name in enumerate(widths)}
        self.bits = sum(widths.values())

    def pack(self, **values: Any) -> Any:
        """The word that has these fields. Fields that are left out are 0."""
        return sum(value * (1 << self.offsets[name]) for name, value in values.items())

    def unpack(self, word: Any) -> dict[str, Any]:
        return {
            name: word >> self.offsets[name] & (1 << width) - 1
            for name, width in self.widths.items()
        }

    def mask(self, name: str) -> int:
        """A word with ones in the bits of one field."""
        return (1 << self.widths[name]) - 1 << self.offsets[name]


def word_bytes(words: ArrayLike) -> NDArray[np.uint8]:
    """The four bytes of each 32-bit word, lowest first, in a new last axis."""
    return np.asarray(words).astype("<u4")[..., None].view(np.uint8)
