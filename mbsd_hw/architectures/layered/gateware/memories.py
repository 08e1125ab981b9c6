"""RAMs and ROMs that give a word two clocks after its address, from a register.

A block RAM's output is too slow for the multiplexer that synthesis would put behind a deep memory.
So a deep memory is cut into banks. Each bank has a register of its own, which is cleared unless the
bank was read, and the word is the OR of those registers.
"""

from collections.abc import Callable
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Mux, Value

from mbsd_hw.architectures.layered.gateware.fields import place_ram
from mbsd_hw.architectures.layered.size import is_block_rom, ram_banks, rom_banks
from mbsd_hw.design.records import Records
from mbsd_hw.gateware.logic import delayed, named, resized
from mbsd_hw.gateware.memory import Rom, address_bits
from mbsd_hw.gateware.parts import Schematic


def read_rom(parts: Schematic, name: str, table: Records, address: Value) -> Value:
    """The table's word at `address`."""
    if not table.width:
        return Cat()
    banks, words = rom_banks(len(table)), []
    for number, bank in enumerate(banks):
        label = name + f"_bank{number}" * (len(banks) > 1)
        style = "block" if is_block_rom(len(bank), table.width) else "logic"
        content = table.words[bank.start : bank.stop]
        rom = parts.place(label, Rom, label, content, table.width, style)
        rom.connect(read=Const(1), read_address=resized(address, address_bits(len(bank))))
        words.append(rom.read_data)
    return _joined(parts, name, banks, words, address, Const(1), Const(1))


def read_ram(
    parts: Schematic,
    name: str,
    depth: int,
    bits_from: Callable[[int], int],
    wanted: Value | None = None,
    **ports: Value,
) -> Value:
    """The word at `read_address`, or 0 unless it is `wanted`, which comes a clock later.

    `ports` are a `Ram`'s. Only clocks with `read` count, if that port is given. `bits_from` gives
    the bits that are in use at an address and beyond, so that a later bank can be narrower.
    """
    write, data, banks, words = ports["write"], ports["write_data"], ram_banks(depth), []
    read = ports.get("read", Const(1))
    for number, bank in enumerate(banks):
        width, bits = min(len(data) // len(write), bits_from(bank.start)), address_bits(len(bank))
        enables = write[: -(-bits_from(bank.start) // width)]
        if len(banks) > 1:
            enables = Mux(_is_in(bank, ports["write_address"]), enables, 0)
        label = name + f"_bank{number}" * (len(banks) > 1)
        ram = place_ram(parts, label, len(bank), width, len(enables)).connect(
            write=enables,
            write_address=resized(ports["write_address"], bits),
            write_data=data[: width * len(enables)],
            read=read,
            read_address=resized(ports["read_address"], bits),
        )
        words.append(ram.read_data[: bits_from(bank.start)])
    wanted = Const(1) if wanted is None else wanted
    return _joined(parts, name, banks, words, ports["read_address"], wanted, read)


def _is_in(bank: range, address: Value) -> Value:
    """A bank starts at a multiple of its depth, rounded up to a power of two."""
    bits = (len(bank) - 1).bit_length()
    return address[bits:] == bank.start >> bits


def _joined(
    parts: Schematic,
    name: str,
    banks: list[range],
    words: list[Value],
    address: Value,
    wanted: Value,
    read: Value,
) -> Value:
    m, registers = parts.m, []
    with m.If(read):
        if len(banks) == 1:
            return delayed(m, Mux(wanted, words[0], 0), f"{name}_word")
        for number, (bank, word) in enumerate(zip(banks, words, strict=True)):
            was_read = delayed(m, _is_in(bank, address), f"{name}_reads_bank{number}")
            registers.append(delayed(m, Mux(was_read & wanted, word, 0), f"{name}_word{number}"))
    return named(m, reduce(or_, registers), f"{name}_word")
