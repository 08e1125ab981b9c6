"""RAM and ROM, each read on a clock edge as block RAM is.

Synthesis takes block RAM or LUT RAM only where `style` asks, so other tables stay logic.
"""

from collections.abc import Sequence
from functools import reduce
from math import ceil
from operator import or_
from typing import Any, Literal

from amaranth.hdl import Cat, Module, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from mbsd_hw.gateware.parts import Part, Schematic

# Where synthesis puts a memory. "distributed" is LUT RAM, which iCE40 lacks; "logic" is flip-flops
# and LUTs; and "auto" leaves the choice to the tool.
Style = Literal["block", "distributed", "logic", "auto"]
# Yosys's time grows with the square of a memory's write enables, so a RAM with more than this many
# is split into banks. Banks of this size fill whole block RAMs.
MAX_BANK_LANES = 16
# The shapes of an iCE40's block RAM, as (words, bits of a word).
ICE40_SHAPES = ((2048, 2), (1024, 4), (512, 8), (256, 16))


def address_bits(depth: int) -> int:
    return max(1, (depth - 1).bit_length())


class Ram(Part):
    """A RAM with one write port and one read port.

    A word has `lanes` write lanes of `width` bits each, the first lowest.
    """

    def __init__(self, depth: int, width: int, lanes: int = 1, style: Style = "block") -> None:
        if min(depth, width, lanes) < 1:
            raise ValueError(f"a RAM cannot have {depth} words of {lanes} × {width} bits")
        self.depth, self.width, self.lanes, self.style = depth, width, lanes, style
        shape = f"{depth}x{lanes}x{width}" if lanes > 1 else f"{depth}x{width}"
        self.module_name = f"ram_{shape}" if style == "block" else f"ram_{shape}_{style}"
        super().__init__(
            {
                "write": In(lanes),  # an enable for each write lane
                "write_address": In(address_bits(depth)),
                "write_data": In(lanes * width),
                "read": In(1),  # low holds `read_data`
                "read_address": In(address_bits(depth)),
                "read_data": Out(lanes * width),  # valid one clock after `read`
            }
        )

    def comment(self) -> str:
        enables = f", with a write enable for each {self.width}" if self.lanes > 1 else ""
        return (
            f"RAM of {self.depth} words of {self.lanes * self.width} bits{enables}.\n"
            "It gives a word one clock after `read`, and holds it. A word is undefined until it\n"
            "has been written, and in the clock in which it is written."
        )

    def elaborate(self, platform: Any) -> Module:
        if self.lanes > MAX_BANK_LANES:
            return self._in_banks(platform)
        m = Module()
        m.submodules.words = words = Memory(
            shape=self.lanes * self.width,
            depth=self.depth,
            init=[],
            attrs={} if self.style == "auto" else {"ram_style": self.style},
        )
        writer, reader = words.write_port(granularity=self.width), words.read_port()
        m.d.comb += [
            writer.en.eq(self.write),
            writer.addr.eq(self.write_address),
            writer.data.eq(self.write_data),
            reader.en.eq(self.read),
            reader.addr.eq(self.read_address),
            self.read_data.eq(reader.data),
        ]
        return m

    def _in_banks(self, platform: Any) -> Module:
        m = Module()
        parts = Schematic(m, platform)
        banks: list[Value] = []
        for first in range(0, self.lanes, MAX_BANK_LANES):
            end = min(first + MAX_BANK_LANES, self.lanes)
            shape = self.depth, self.width, end - first, self.style
            bank = parts.place(f"bank{len(banks)}", Ram, *shape).connect(
                write=self.write[first:end],
                write_address=self.write_address,
                write_data=self.write_data[first * self.width : end * self.width],
                read=self.read,
                read_address=self.read_address,
            )
            banks.append(bank.read_data)
        m.d.comb += self.read_data.eq(Cat(banks))
        return parts.finish()


def padded_shape(depth: int, width: int) -> tuple[int, int]:
    """The least (depth, width) that holds a ROM and is a whole grid of iCE40 block RAMs.

    Of grids with equally many RAMs, the one with the fewest rows needs the least logic.
    """
    grids = []
    for words, bits in ICE40_SHAPES:
        rows, columns = ceil(depth / words), ceil(width / bits)
        grids.append((rows * columns, rows, rows * words, columns * bits))
    return min(grids)[2:]


def padded_words(words: Sequence[int], width: int) -> tuple[list[int], int]:
    """A ROM's words and their width, padded so that no bit of a block RAM is left undefined.

    Yosys 0.71 reorders the contents of an iCE40's block RAM with XORs, so an undefined bit destroys
    defined bits in the same row of 16. Yosys also removes every column of bits that is constant.
    Zeros would therefore be no padding: the added columns are copies of a column that varies, and
    the added words are copies of the last word.
    """
    varying = reduce(or_, (word ^ words[0] for word in words))
    if not varying:
        return list(words), width
    depth, columns = padded_shape(len(words), varying.bit_count())
    added = columns - varying.bit_count()
    copied, ones = varying & -varying, (1 << added) - 1 << width
    wide = [word | ones if word & copied else word for word in words]
    return wide + wide[-1:] * (depth - len(words)), width + added


class Rom(Part):
    """A table of constants. `name` distinguishes this ROM from the design's other ROMs.

    `words` is a tuple of the contents. An address beyond the last word reads an undefined value.
    """

    def __init__(self, name: str, words: Sequence[int], width: int, style: Style = "block") -> None:
        if not words or width < 1 or not all(0 <= word < 1 << width for word in words):
            raise ValueError(f"the ROM {name} needs words that fit {width} bits")
        self.words, self.width, self.style = words, width, style
        self.stored_words, self.stored_width = (
            padded_words(words, width) if style == "block" else (list(words), width)
        )
        self.module_name = f"rom_{name}"
        super().__init__(
            {"read": In(1), "read_address": In(address_bits(len(words))), "read_data": Out(width)}
        )

    def comment(self) -> str:
        text = (
            f"ROM of {len(self.words)} words of {self.width} bits.\n"
            "It gives a word one clock after `read`, and holds it."
        )
        stored = len(self.stored_words), self.stored_width
        if stored != (len(self.words), self.width):
            text += (
                f"\nThe array is padded to {stored[0]} words of {stored[1]} bits, because Yosys"
                " 0.71 loses bits of a ROM\nthat fills an iCE40's block RAM only in part."
            )
        return text

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Vivado reads `rom_style` on a ROM, and Yosys either.
        m.submodules.words = words = Memory(
            shape=self.stored_width,
            depth=len(self.stored_words),
            init=self.stored_words,
            attrs={} if self.style == "auto" else {"rom_style": self.style},
        )
        reader = words.read_port()
        m.d.comb += [
            reader.en.eq(self.read),
            reader.addr.eq(self.read_address),
            self.read_data.eq(reader.data[: self.width]),
        ]
        return m
