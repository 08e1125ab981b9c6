"""The layered decoder's size, without synthesis. The LUTs are fitted to Yosys's counts for ECP5."""

from math import prod
from typing import NamedTuple

from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.ports import Ports, Sequences
from mbsd_hw.architectures.layered.program import BANK_BITS, Program
from mbsd_hw.design.base import MAX_TINY_MEMORY_BITS, Size

# A block RAM has a write enable for this many bits.
ENABLED_BITS = 9
# A block RAM uses all its bits at depths from the first of these to the second.
SHALLOWEST_BANK, DEEPEST_BANK = 512, 2048
# A ROM with no more words than this takes a few LUTs for each bit, and no block RAM.
MAX_WORDS_IN_LOGIC, ROM_BITS_IN_A_LUT = 64, 14
# One check unit, by the bits of a message.
UNIT_LUTS = {5: 119, 6: 260}
UNIT_FFS = {5: 90, 6: 106}
# What uneven levels add to a check unit's LUTs.
UNEVEN_LEVELS_LUTS = 10
# The sequencer, the writer, the control, and ports of one lane.
FIXED = Size(luts=520, ffs=520)


class CoreMemories(NamedTuple):
    """The shapes of the core's RAMs that follow from the ports."""

    # The positions under each write enable of the channel RAM, which `overlap` adds.
    granule: int
    # The RAM of results holds this many words of a frame, with this many bits at each position.
    result_words: int
    result_bits: int


def rom_banks(depth: int) -> list[range]:
    """The addresses of each of the ROMs that hold a table."""
    return [range(at, min(at + DEEPEST_BANK, depth)) for at in range(0, depth, DEEPEST_BANK)]


def ram_banks(depth: int) -> list[range]:
    """The addresses of each of the RAMs that hold a memory, so that few block RAMs stay empty."""
    *banks, last = rom_banks(depth)
    middle = last.start + DEEPEST_BANK // 2
    if middle < last.stop <= middle + SHALLOWEST_BANK:
        return [*banks, range(last.start, middle), range(middle, last.stop)]
    return [*banks, last]


def is_block_rom(depth: int, width: int) -> bool:
    return depth > MAX_WORDS_IN_LOGIC and depth * width > MAX_TINY_MEMORY_BITS


def channel_granule(program: Program, params: LayeredParameters, load_granule: int) -> int:
    """The divisor of the loader's granule that wastes the least of the channel RAM's width."""
    bits = params.message_bits + program.has_known_bits

    def enables(granule: int) -> int:
        return -(-program.units // granule) * -(-granule * bits // ENABLED_BITS)

    return min((g for g in range(1, load_granule + 1) if load_granule % g == 0), key=enables)


def estimated_size(ports: Ports, core: CoreMemories) -> Size:
    program, params = ports.program, ports.params
    units, rotation_bits = program.units, program.rotation_bits
    word = params.posterior_bits + program.has_known_bits
    rotator = word * (2 * rotation_bits if program.has_variable_units else rotation_bits)
    # The input window and its shifter, and a table for each byte of a beat.
    window = ports.window_beats * ports.beat_bytes * params.message_bits
    chunk = (
        ports.input.gathers
        * ports.input.max_stride
        * ports.input.spacings[-1]
        * params.message_bits
    )
    port_luts = (
        2 * chunk + 3 * window + 15 * ports.beat_bytes + 8 * ports.output_room * ports.value_bits
    )
    unit_luts = UNIT_LUTS[params.message_bits] + rotator + 12 * program.has_known_bits
    unit_luts += UNEVEN_LEVELS_LUTS * (params.arithmetic_version > 1)
    unit_ffs = UNIT_FFS[params.message_bits] + word * (2 + program.has_variable_units)
    luts = FIXED.luts + port_luts + units * (unit_luts + word * program.overlap)
    luts += sum(prod(rom) for rom in _roms(ports) if not is_block_rom(*rom)) // ROM_BITS_IN_A_LUT
    memories = _memories(ports, core)
    # The synthesis scripts build a tiny memory from a flip-flop and most of a LUT for each bit.
    tiny_bits = sum(bits for bits in map(prod, memories) if bits <= MAX_TINY_MEMORY_BITS)
    ffs = FIXED.ffs + window + 2 * chunk + units * unit_ffs + tiny_bits
    return Size(luts + 3 * tiny_bits // 4, ffs, memories)


def _memories(ports: Ports, core: CoreMemories) -> tuple[tuple[int, int], ...]:
    program, params = ports.program, ports.params
    units, depth, banks = program.units, program.posterior_words, 1 + program.overlap
    rotation_bits = program.rotation_bits
    word = params.posterior_bits + program.has_known_bits
    label = program.address_bits + rotation_bits + program.step_bits
    memories = [
        (program.stored_words, units * word),
        *(
            (len(bank), program.units_from_message(bank.start) * params.message_bits)
            for bank in ram_banks(program.message_words)
        ),
        (1 << program.rank_bits + BANK_BITS, units * (word + 1) + label),
        (banks * core.result_words, units * core.result_bits + rotation_bits),
        (depth, rotation_bits * (units > 1) + program.step_bits),
        *(rom for rom in _roms(ports) if is_block_rom(*rom)),
        *_transposer_banks(ports.input, params.message_bits),
        *_transposer_banks(ports.output, core.result_bits),
    ]
    if program.overlap:
        memories.append((2 * depth, units * (params.message_bits + program.has_known_bits)))
    return tuple(memory for memory in memories if memory[1])


def _roms(ports: Ports) -> list[tuple[int, int]]:
    tables = ports.code_table, *ports.program.roms
    return [(len(bank), table.width) for table in tables for bank in rom_banks(len(table))]


def _transposer_banks(sequences: Sequences, width: int) -> list[tuple[int, int]]:
    size = sequences.max_stride
    return [(2 * sequences.tiles << (size - 1).bit_length(), width)] * size * (sequences.tiles > 0)
