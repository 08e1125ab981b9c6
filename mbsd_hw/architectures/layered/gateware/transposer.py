"""The RAM in which a port turns the rows of a deep region into columns (see `segments`)."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import place_ram, split
from mbsd_hw.architectures.layered.gateware.rotator import rotated
from mbsd_hw.architectures.layered.ports import TRANSPOSER_STAGES, Sequences
from mbsd_hw.gateware.logic import look_up, named
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part, Schematic
from mbsd_hw.gateware.pipeline import Pipeline


class Transposer(Part):
    """Holds two halves of square tiles. Value j of line i is read as value i of line j.

    On each clock with `enable`, one line of a tile in `half` is written if `write` is high, and one
    line of a tile in the other half is read. `read_values` follows three such clocks later.

    Value j of line i lies in bank (i + j) mod the size, so every line meets each bank once.
    """

    def __init__(self, name: str, size: int, width: int, tiles: int) -> None:
        self.module_name, self.size, self.width, self.tiles = name, size, width, tiles
        line, tile = In(address_bits(size)), In(address_bits(tiles))
        super().__init__(
            {
                "enable": In(1),
                "half": In(1),
                "write": In(1),
                "write_line": line,
                "write_tile": tile,
                "write_values": In(size * width),
                "read_line": line,
                "read_tile": tile,
                "read_values": Out(size * width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, size, banks = Schematic(m, platform), self.size, range(self.size)
        pipe = Pipeline(m, self.write, self.enable)
        # `rotated` moves values down, so on the reversed line it moves value j up to bank i + j.
        reversed_line = split(self.write_values, self.width)[::-1]
        places = [-1 - bank for bank in banks]
        pipe["skewed"] = Cat(rotated(m, reversed_line, self.write_line, places, "skew"))
        pipe.update({"writes": self.write, "line": self.read_line})
        depth = 2 * self.tiles << len(self.read_line)
        pipe["write_address"] = Cat(self.write_line, self.half, self.write_tile)
        pipe["read_tile"] = Cat(~self.half, self.read_tile)
        pipe.clock()
        words = []
        for bank, value in zip(banks, split(pipe["skewed"], self.width), strict=True):
            lines = [(bank - line) % size for line in banks]
            line = look_up(lines, pipe["line"], len(self.read_line), f"line_in_bank{bank}")
            ram = place_ram(parts, f"bank{bank}", depth, self.width).connect(
                write=pipe["writes"] & self.enable,
                write_address=pipe["write_address"][: address_bits(depth)],
                write_data=value,
                read=self.enable,
                read_address=Cat(line, pipe["read_tile"])[: address_bits(depth)],
            )
            words.append(ram.read_data)
        pipe.clock()
        pipe["banks"] = Cat(words)
        pipe.clock()
        line_values = rotated(m, split(pipe["banks"], self.width), pipe["line"], banks, "unskew")
        m.d.comb += self.read_values.eq(Cat(line_values))
        pipe.finish()
        return parts.finish()


def through_transposer(
    parts: Schematic, pipe: Pipeline, name: str, sequences: Sequences, values: list[Value]
) -> list[Value]:
    """A step's values, `TRANSPOSER_STAGES` later: the transposer's if the step is `transposed`.

    `pipe` must hold `transposed` and the `TILE_FIELDS`.
    """
    width = len(values[0])
    pipe["direct"] = Cat(values)
    pipe.clock()
    written, read = ("row", "column") if sequences.inward else ("column", "row")
    transposer = parts.place("transposer", Transposer, name, len(values), width, sequences.tiles)
    transposer.connect(
        enable=pipe.enable,
        half=pipe["half"],
        write=pipe["valid"] & pipe["transposed"],
        write_line=pipe[written],
        write_tile=pipe[f"{written}_tile"],
        write_values=pipe["direct"],
        read_line=pipe[read],
        read_tile=pipe[f"{read}_tile"],
    )
    for _ in range(TRANSPOSER_STAGES - 1):
        pipe.clock()
    chosen = Mux(pipe["transposed"], transposer.read_values, pipe["direct"])
    return split(named(parts.m, chosen, "step_values"), width)
