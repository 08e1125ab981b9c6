"""The layered decoder's size, without synthesis. The LUTs are fitted to Yosys's counts for ECP5."""

from math import prod

from mbsd_hw.architectures.layered.ports import MAX_TABLE_BITS_IN_LOGIC, Ports
from mbsd_hw.architectures.layered.program import BANK_BITS
from mbsd_hw.design.base import MAX_TINY_MEMORY_BITS, Size

# One lane, by the bits of a message.
LANE_LUTS = {5: 119, 6: 260}
LANE_FFS = {5: 90, 6: 106}
# What uneven levels add to a lane's LUTs.
UNEVEN_LEVELS_LUTS = 10
# The sequencer, the writer, the control, and ports of one lane.
FIXED = Size(luts=520, ffs=520)


def estimated_size(ports: Ports) -> Size:
    program, params = ports.program, ports.params
    lanes, rotation_bits = program.lanes, program.rotation_bits
    word = params.posterior_bits + program.has_known_bits
    rotator = word * (2 * rotation_bits if program.has_variable_lanes else rotation_bits)
    # The input window and its shifter, and a table for each byte of a beat.
    window = ports.window_beats * ports.beat_bytes * params.message_bits
    port_luts = 3 * window + 15 * ports.beat_bytes + 8 * ports.output_room
    lane_luts = LANE_LUTS[params.message_bits] + rotator + 12 * program.has_known_bits
    lane_luts += UNEVEN_LEVELS_LUTS * (params.arithmetic_version > 1)
    lane_ffs = LANE_FFS[params.message_bits] + word * (2 + program.has_variable_lanes)
    luts = FIXED.luts + port_luts + lanes * (lane_luts + word * program.overlap)
    memories = _memories(ports)
    # The synthesis scripts build a tiny memory from a flip-flop and most of a LUT for each bit.
    tiny_bits = sum(bits for bits in map(prod, memories) if bits <= MAX_TINY_MEMORY_BITS)
    ffs = FIXED.ffs + window + lanes * lane_ffs + tiny_bits
    return Size(luts + 3 * tiny_bits // 4, ffs, memories)


def _memories(ports: Ports) -> tuple[tuple[int, int], ...]:
    program, params, codes = ports.program, ports.params, ports.code_table
    lanes, depth, banks = program.lanes, program.posterior_words, 1 + program.overlap
    rotation_bits = program.rotation_bits
    word = params.posterior_bits + program.has_known_bits
    label = program.address_bits + rotation_bits + program.step_bits
    memories = [
        (depth, lanes * word),
        (program.message_words, lanes * params.message_bits),
        (1 << program.rank_bits + BANK_BITS, lanes * (word + 1) + label),
        (banks * depth, lanes + rotation_bits),
        (len(program.instructions), program.instructions.width),
        (depth, rotation_bits * (lanes > 1) + program.step_bits),
    ]
    if program.overlap:
        memories.append((2 * depth, lanes * (params.message_bits + program.has_known_bits)))
    if len(codes) * codes.width > MAX_TABLE_BITS_IN_LOGIC:
        memories.append((len(codes), codes.width))
    return tuple(memory for memory in memories if memory[1])
