"""The program encoder's choice of P, its timing and its size."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import gcd, log2

from mbsd_hw.codes.code_set import Member
from mbsd_hw.design.base import Size
from mbsd_hw.design.encoder import MAX_GENERATOR_ENTRIES, EncoderCore, EncoderDesign, parity_entries
from mbsd_hw.encoders.program.instructions import Instruction, Span, Use
from mbsd_hw.encoders.program.programs import EncodingJob, Program, equations_for, programs_for
from mbsd_hw.encoders.program.scheduling import clocks_of
from mbsd_hw.encoders.program.sharing import leaders
from mbsd_hw.encoders.program.tables import Tables
from mbsd_hw.errors import note
from mbsd_hw.gateware.pipeline import shifter_clocks
from mbsd_hw.gateware.stages.gearbox import gearbox_clocks, gearbox_luts

# The default P is about this many times the lanes. A typical program has four terms for each block
# that it sends, so it then keeps up with the ports.
PARALLEL_PER_LANE = 4
# The words that may still be on their way to the output queue when the queue says that it is full.
WORDS_IN_FLIGHT = 32
# The accumulator has a RAM for each bit that it gives in a clock.
MAX_BANKS = 8


def store_latency(parallel: int) -> int:
    """The clocks from reading a word's last operand to the first read that can find the word."""
    return 4 + shifter_clocks(parallel)


class ProgramCore(EncoderCore):
    summary = "a program of rotations and XORs on the matrix's circulants"
    steps = "message queue", "rotate and XOR, on a RAM", "result queue"

    def __init__(self, design: EncoderDesign) -> None:
        super().__init__(design)
        assert design.parallel
        self.parallel = design.parallel
        self.programs, self.jobs, self.tables = _compiled(design.members, self.parallel)
        self.catalogue = self.tables.catalogue

    @staticmethod
    def chosen_parallel(members: Sequence[Member], lanes: int, asked: int | None) -> int:
        """P, the bits in a word. The default is a divisor of every Z if one is near enough.

        Such a divisor is quicker and smaller than a power of two.
        """
        leading = set(leaders(members, across_sizes=True))
        largest = max(equations_for(members[number]).size for number in leading)
        if asked is not None:
            if asked >= 2 * largest:
                note(f"the circulants have Z = {largest}, so parallel is {largest}, not {asked}")
                return largest
            return asked
        wanted = min(PARALLEL_PER_LANE * lanes, largest)
        common = gcd(*(member.matrix.size for member in members))
        divisors = (size for size in range(1, min(common, largest) + 1) if common % size == 0)
        nearest = min(divisors, key=lambda size: abs(log2(size / wanted)))
        return nearest if abs(log2(nearest / wanted)) <= 1 else 1 << round(log2(wanted))

    @property
    def banks(self) -> int:
        """The parity bits that the accumulator gives in a clock."""
        return 1 << min(self.design.lanes, self.parallel, MAX_BANKS).bit_length() - 1

    @cached_property
    def staircases(self) -> set[tuple[int, int]]:
        """The block rows and the Z of each code that needs the accumulator."""
        rows = (sum(i.use == Use.ACCUMULATE for i in p.instructions) for p in self.programs)
        return {(count, p.size) for count, p in zip(rows, self.programs, strict=True) if count}

    @property
    def input_depth(self) -> int:
        """The depth of the queue for messages, which holds a whole one and part of the next."""
        words = -(-max(self.catalogue.message_bits) // self.parallel)
        return _power_of_two(words + max(words // 2, 48))

    @cached_property
    def output_depth(self) -> int:
        """The depth of the queue for results, which holds a whole frame."""
        words = max(
            sum(-(-i.bits // self.parallel) for i in program.instructions if i.use)
            for program in self.programs
        )
        return _power_of_two(words + WORDS_IN_FLIGHT + 32)

    def _instructions(self, number: int) -> list[Instruction]:
        job = self.jobs[number]
        return self.programs[job.program].instructions[: job.instructions]

    def _words_of(self, bits: int) -> list[int]:
        return [min(self.parallel, bits - at) for at in range(0, bits, self.parallel)]

    def busy_clocks(self, number: int) -> dict[str, int]:
        job, instructions = self.jobs[number], self._instructions(number)
        lanes, parallel = self.design.lanes, self.parallel
        beats = [min(lanes, job.message_bits - at) for at in range(0, job.message_bits, lanes)]
        chunks = [
            word
            for i in instructions
            if i.use == Use.SEND
            for word in self._words_of(i.bits if i.span == Span.OWN else job.size)
        ]
        storing = 0
        if rows := sum(i.use == Use.ACCUMULATE for i in instructions):
            # The accumulator stores the rows while the three words before them are being sent.
            storing = rows * len(self._words_of(job.size)) + 2 + shifter_clocks(parallel)
            storing = max(storing - sum((bits - 1) // lanes for bits in chunks[-3:]), 0)
            chunks += [min(self.banks, rows - at) for at in range(0, rows, self.banks)] * job.size
        return {
            "Loading": gearbox_clocks(beats, parallel),
            "Encoding": sum(
                clocks_of(i, parallel, job.size, job.message_bits) for i in instructions
            ),
            "Sending": gearbox_clocks(chunks, lanes) + storing,
        }

    def size(self) -> Size:
        tables, parallel, lanes = self.tables, self.parallel, self.design.lanes
        copies = 1 + tables.reads_two_words
        roms = tables.instructions, tables.operands, self.catalogue.codes, self.catalogue.groups
        memories = [(self.input_depth, parallel), (self.output_depth, parallel + 4)]
        memories += [(tables.words, parallel)] * copies
        memories += [memory for rom in roms for memory in rom.memories]
        luts = parallel * (log2(parallel) + copies) + 25 * tables.address_bits + 150
        luts += gearbox_luts(lanes, lanes, parallel) + gearbox_luts(parallel, tables.granule, lanes)
        luts += 400 * bool(tables.reductions)
        if self.staircases:
            depth = max(-(-rows // self.banks) * -(-z // parallel) for rows, z in self.staircases)
            memories += [(depth, parallel)] * self.banks
            luts += 100 + self.banks * parallel
        return Size(luts, 1.5 * luts + 4 * lanes, tuple(memories))

    def facts(self) -> dict[str, str]:
        sizes = sorted({job.size for job in self.jobs})
        return {
            "Circulants": f"Z = {sizes[0]}" + (f" to {sizes[-1]}" if sizes[1:] else ""),
            "Words": f"{self.parallel} bits",
            "Program": f"{len(self.tables.instructions):,} instructions, and "
            f"{len(self.tables.operands):,} operands",
        }

    def concerns(self) -> list[str]:
        on_bits = [number for number, job in enumerate(self.jobs) if job.size == 1]
        if not on_bits:
            return []
        member, clocks = self.design.members[on_bits[0]], self.busy_clocks(on_bits[0])["Encoding"]
        why = "its matrix is not quasi-cyclic"
        if member.matrix.size > 1:
            why = "its circulants do not suit its information positions or its puncturing"
        concern = (
            f"{member.name} is encoded one bit at a time, in {clocks:,} clocks a frame, as {why}"
        )
        if parity_entries(self.design.members) <= MAX_GENERATOR_ENTRIES:
            concern += "; --method generator takes a whole beat a clock, in far more LUTs"
        return [concern]


@lru_cache(maxsize=8)
def _compiled(
    members: tuple[Member, ...], parallel: int
) -> tuple[list[Program], list[EncodingJob], Tables]:
    """The programs and their tables, which designs that differ only in their ports share."""
    programs, jobs = programs_for(members, parallel, store_latency(parallel))
    return programs, jobs, Tables(programs, jobs, parallel)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


CORE = ProgramCore
