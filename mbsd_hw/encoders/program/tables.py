"""The programs of a design, as the records that the gateware reads."""

from math import gcd

from mbsd_hw.design.encoder import Catalogue
from mbsd_hw.design.records import Records
from mbsd_hw.encoders.program.instructions import Instruction, Operand, Span, Use
from mbsd_hw.encoders.program.programs import EncodingJob, Program

Record = dict[str, int]


class Tables:
    """The ROMs' contents: `instructions`, their `operands` in the same order, and the `catalogue`.

    A code's record has its group and the index of its last instruction. A group is the codes that
    run one program with one Z, and its record has where that program starts and the sizes.
    """

    def __init__(self, programs: list[Program], jobs: list[EncodingJob], parallel: int) -> None:
        self.parallel = parallel
        self.words = max(program.words for program in programs)
        self.address_bits = max((self.words - 1).bit_length(), 1)
        every = [(program, i) for program in programs for i in program.instructions]
        # The lengths of all that is sent are multiples of this many bits.
        self.granule = gcd(
            parallel,
            *(i.bits for _, i in every if i.use),
            *(job.size for job in jobs if job.size != programs[job.program].size),
        )
        self.accumulates = any(i.use == Use.ACCUMULATE for _, i in every)
        # The most times that a program's Z is halved to give a code's Z.
        self.reductions = (
            max(programs[job.program].size // job.size for job in jobs).bit_length() - 1
        )
        # Whether an operand can straddle two words, and is not just one word rotated.
        self.reads_two_words = self.reductions > 0 or any(
            operand.shift % parallel and not (operand.cyclic and program.size == parallel)
            for program, instruction in every
            for operand in instruction.operands
        )

        instructions, first_instructions = _joined(
            [list(map(self._instruction, program.instructions)) for program in programs]
        )
        operands, first_operands = _joined(list(map(self._operands, programs)))
        self.instructions, self.operands = Records(instructions), Records(operands)
        groups = {job._replace(instructions=0): None for job in jobs}
        numbers = {group: number for number, group in enumerate(groups)}
        codes = (
            {
                "group": numbers[job._replace(instructions=0)],
                "last_instruction": job.instructions - 1,
            }
            for job in jobs
        )
        starts = (
            {
                "first_instruction": first_instructions[group.program],
                "first_operand": first_operands[group.program],
                **self._sizes(group),
            }
            for group in groups
        )
        self.catalogue = Catalogue(
            Records(list(codes)), Records(list(starts)), tuple(job.message_bits for job in groups)
        )

    def _length(self, bits: int) -> tuple[int, int]:
        """The number of a vector's last word, and the granules in that word."""
        last_word, last_bit = divmod(bits - 1, self.parallel)
        return last_word, last_bit // self.granule + 1

    def _origin(self, address: int) -> int:
        """A vector's address for the sequencer, which counts from the tail, a word earlier."""
        return (address - 1) % (1 << self.address_bits)

    def _sizes(self, job: EncodingJob) -> Record:
        size_words, size_bits = divmod(job.size, self.parallel)
        # Only a program for several Z has instructions that take their lengths from here.
        block = self._length(job.size) if self.reductions else (0, 0)
        return {
            "size_words": size_words,
            "size_bits": size_bits,
            "block_last_word": block[0],
            "block_count": block[1],
            "message_last_word": self._length(job.message_bits)[0] if self.reductions else 0,
        }

    def _instruction(self, instruction: Instruction) -> Record:
        is_own = instruction.span == Span.OWN
        last_word, count = self._length(instruction.bits if is_own else self.parallel)
        return {
            # The indices, from 0, of a word's last operand and of the result's last word.
            "last_operand": max(len(instruction.operands) - 1, 0),
            "last_word": last_word,
            # The granules that are sent of the last word.
            "last_count": count if instruction.use else self.parallel // self.granule,
            # With either of these two flags, the group's record gives the length.
            "spans_block": instruction.span == Span.BLOCK,
            "spans_message": instruction.span == Span.MESSAGE,
            "destination": self._origin(instruction.address),
            "has_tail": instruction.tail,
            # The top bits of the last word that are stored as zeros.
            "cleared_bits": -instruction.bits % self.parallel if instruction.masks else 0,
            "follows_message": instruction.follows_message,
            # Whether operands with a shift wrap around after Z bits.
            "rotates": all(operand.cyclic or not operand.shift for operand in instruction.operands),
            "reads": bool(instruction.operands),
            "loads": instruction.loads,
            "stores": instruction.vector is not None,
            "sends": instruction.use != Use.NONE,
            "accumulates": instruction.use == Use.ACCUMULATE,
        }

    def _operands(self, program: Program) -> list[Record]:
        """The records of a program's operands. An instruction without operands has one too."""
        records = []
        for instruction in program.instructions:
            for _, address, shift, cyclic in instruction.operands or [Operand(0, 1)]:
                words, bits = divmod(shift, self.parallel)
                source = self._origin(address if cyclic else address + words)
                shifts = {"shift_words": words if cyclic else 0, "shift_bits": bits}
                records.append({"source": source, **shifts})
        return records


def _joined(tables: list[list[Record]]) -> tuple[list[Record], list[int]]:
    """The tables one after another, equal ones only once; and where each starts."""
    records: list[Record] = []
    starts: dict[tuple, int] = {}
    keys = [tuple(tuple(record.values()) for record in table) for table in tables]
    for key, table in zip(keys, tables, strict=True):
        if key not in starts:
            starts[key] = len(records)
            records += table
    return records, [starts[key] for key in keys]
