"""The program counter and the program's ROMs, which give the sequencer an instruction a clock."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Value

from mbsd_hw.architectures.layered.gateware.fields import later, packed, unpacked
from mbsd_hw.architectures.layered.gateware.memories import read_rom
from mbsd_hw.architectures.layered.pipeline import (
    BLOCK_FETCH_CLOCKS,
    BLOCK_LOOKUP_CLOCKS,
    FEEDBACK_CLOCKS,
)
from mbsd_hw.architectures.layered.program import Program
from mbsd_hw.architectures.layered.size import is_block_rom
from mbsd_hw.design.records import Records
from mbsd_hw.gateware.logic import delayed, named, resized
from mbsd_hw.gateware.memory import Rom, address_bits
from mbsd_hw.gateware.parts import Schematic, register

# From a ROM's address to its word.
ROM_CLOCKS = 2


class Fetch(NamedTuple):
    """The program counter's state on this clock, and the word that it fetched `clocks` earlier."""

    # The counter is past its start, which it stays at between frames.
    counting: Value
    # The counter is at an instruction, at the pass's last instruction, and at its last clock.
    reading: Value
    final: Value
    wrap: Value
    # A row of `Program.instructions`.
    word: Value
    clocks: int


def fetch_by_clock(parts: Schematic, program: Program, run: Value, code: Any, coming: Any) -> Fetch:
    """Fetch from a ROM with a word for each clock. `coming` is the next frame's `CoreCode`."""
    m, codes = parts.m, program.codes
    counter = position = _counter(codes, "last", "position")
    idle_left, reading = _counter(codes, "idle_after", "idle_left"), register(1, "reading")
    final = named(m, reading & (position == code.last), "at_final")
    wrap = named(m, Mux(reading, final & (code.idle_after == 0), idle_left == 1), "wrap")
    m.d.sync += [
        reading.eq(~run | wrap | (reading & ~final)),
        position.eq(Mux(~run | ~reading | final, 0, position + 1)),
        idle_left.eq(Mux(reading, code.idle_after, idle_left - 1)),
    ]
    if len(codes) > 1:
        counter = register(address_bits(len(program.instructions)), "program_counter")
        restart = Mux(run, code.program, coming.program)
        m.d.sync += counter.eq(Mux(~run | ~reading | final, restart, counter + 1))
    word = read_rom(parts, "program", program.instructions, counter)
    return Fetch(run, reading, final, wrap, word, ROM_CLOCKS)


def fetch_by_block(parts: Schematic, program: Program, run: Value, code: Any) -> Fetch:
    """Fetch from ROMs with an entry for each block, going round each loop once for each group."""
    m, tables = parts.m, program.block_tables
    start = unpacked(m, tables.starts, read_rom(parts, "starts", tables.starts, code.program), "at")
    counting = run
    for clock in range(BLOCK_LOOKUP_CLOCKS):
        counting = delayed(m, counting & run, f"started{clock + 1}")

    number, entry = (
        _counter(program.codes, "last", "loop"),
        _counter(tables.loops, "last_entry", "entry"),
    )
    fold, reading = _counter(tables.loops, "last_fold", "fold"), register(1, "reading")
    most_idle = max(tables.loops.largest("idle_after"), program.max_degree + FEEDBACK_CLOCKS)
    idle_left = register(most_idle.bit_length(), "idle_left")
    # The entry's number in the program, and that of the loop's first entry.
    bits = address_bits(program.longest_pass)
    index, first_index = register(bits, "index"), register(bits, "first_index")

    in_last_loop, next_loop = (
        named(m, number == code.last, "in_last_loop"),
        register(1, "next_loop"),
    )
    following = delayed(m, start.loops + Mux(in_last_loop, 0, number + 1), "following_loop")
    loop = _held_loop(
        parts, tables.loops, Mux(counting, following, start.loops), ~counting | next_loop
    )
    ends_update = named(m, reading & (entry == loop.last_entry), "ends_update")
    ends_loop = named(m, ends_update & (fold == loop.last_fold), "ends_loop")
    # A pass ends when its last write can be read.
    idle = named(
        m, Mux(in_last_loop, loop.last_entry + (FEEDBACK_CLOCKS - 1), loop.idle_after), "idle"
    )
    at_once = ends_loop & ~in_last_loop & (loop.idle_after == 0)
    m.d.comb += next_loop.eq(Mux(reading, at_once, idle_left == 1))
    wrap = named(m, ~reading & in_last_loop & (idle_left == 1), "wrap")
    m.d.sync += [
        reading.eq(~counting | next_loop | (reading & ~ends_loop)),
        idle_left.eq(Mux(reading, idle, idle_left - 1)),
    ]
    with m.If(~counting | wrap):
        m.d.sync += [signal.eq(0) for signal in (number, entry, fold, index, first_index)]
    with m.Else():
        m.d.sync += number.eq(number + next_loop)
        with m.If(reading):
            m.d.sync += [
                entry.eq(Mux(ends_update, 0, entry + 1)),
                fold.eq(Mux(ends_loop, 0, fold + ends_update)),
                index.eq(Mux(ends_update & ~ends_loop, first_index, index + 1)),
            ]
        with m.If(ends_loop):
            m.d.sync += first_index.eq(index + 1)

    word = _instruction(parts, program, start, code.units, index, fold, ends_update)
    clocks = BLOCK_FETCH_CLOCKS - BLOCK_LOOKUP_CLOCKS + ROM_CLOCKS
    return Fetch(counting, reading & counting, ends_loop & in_last_loop, wrap, word, clocks)


def _counter(table: Records, field: str, name: str) -> Any:
    """A register that can hold any value of a table's field."""
    return register(address_bits(table.largest(field) + 1), name)


def _held_loop(parts: Schematic, loops: Records, address: Value, take: Value) -> Any:
    """The `LoopEntry` whose address was given on the clock before the latest `take`."""
    m, word = parts.m, register(loops.width, "held_loop")
    if loops.width:
        style = "block" if is_block_rom(len(loops), loops.width) else "logic"
        rom = parts.place("loops", Rom, "loops", loops.words, loops.width, style)
        rom.connect(read=1, read_address=resized(address, address_bits(len(loops))))
        with m.If(take):
            m.d.sync += word.eq(rom.read_data)
    return unpacked(m, loops, word, "loop")


def _instruction(
    parts: Schematic,
    program: Program,
    start: Any,
    units: Value,
    index: Value,
    fold: Value,
    last: Value,
) -> Value:
    """The instruction of a loop's entry in one of the loop's updates, five clocks later."""
    m, tables = parts.m, program.block_tables

    def entry(name: str) -> Any:
        table = getattr(tables, name)
        address = (getattr(start, name) + index)[: address_bits(len(table))]
        word = read_rom(parts, name, table, delayed(m, address, f"{name}_address"))
        return unpacked(m, table, word, name)

    block, shift = entry("blocks"), entry("shifts")
    word = delayed(m, shift.word + later(m, fold, "late_fold", 1 + ROM_CLOCKS), "unwrapped_word")
    column = delayed(m, _product(m, block.column, start.folds), "column_address")
    rotation = later(m, shift.rotation, "unturned_rotation")
    turns = named(m, word >= start.folds, "turns")
    turned = named(m, rotation + 1, "turned")
    fields = {
        "address": column + Mux(turns, word - start.folds, word)[: len(word)],
        "rotation": Mux(turns, Mux(turned == units, 0, turned), rotation),
        "last": later(m, last, "late_last", 2 + ROM_CLOCKS),
        **{name: later(m, getattr(block, name), f"late_{name}") for name in block._fields[1:]},
    }
    table = program.instructions
    return delayed(m, packed(table, fields), "fetched_instruction") if table.width else Cat()


def _product(m: Module, value: Value, factor: Value) -> Value:
    """A product with a factor of a few bits, as a sum, which takes no multiplier block."""
    terms = (Mux(bit, value, 0) << place for place, bit in enumerate(factor))
    return named(m, Value.cast(sum(terms))[: len(value) + len(factor)], "product")
