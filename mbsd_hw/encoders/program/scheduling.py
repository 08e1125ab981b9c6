"""An order of the instructions in which no word is read before the pipeline has stored it.

The hardware has no interlock. Where no instruction can go yet, the program idles.
"""

from collections import Counter
from dataclasses import replace
from itertools import islice

from mbsd_hw.encoders.program.instructions import Instruction, Span

# How many of the instructions that are next in line may go ahead of the first.
LOOKAHEAD = 32


def clocks_of(instruction: Instruction, parallel: int, size: int, message_bits: int) -> int:
    """The clocks that an instruction takes in a code with this Z and this length of message."""
    bits = {Span.OWN: instruction.bits, Span.BLOCK: size, Span.MESSAGE: message_bits}
    words = -(-bits[instruction.span] // parallel) + (instruction.tail and size % parallel != 0)
    return words * max(len(instruction.operands), 1)


def scheduled(
    instructions: list[Instruction], parallel: int, size: int, latency: int
) -> list[Instruction]:
    """The instructions in a safe order, with idle instructions where they are needed.

    A result can be read `latency` clocks after its own last operand was read.
    An instruction whose length depends on Z counts as one word, so the order suits every Z.
    """
    stores_to_come = Counter(instruction.vector for instruction in instructions)
    # The first clock on which each vector can be read.
    readable: dict[int | None, int] = {}
    clock, order, to_come = 0, [], iter(instructions)
    candidates = list(islice(to_come, LOOKAHEAD))

    def attempt(instruction: Instruction) -> tuple[int, Instruction]:
        """The clocks to idle first, and the instruction with its latest operands last."""
        operands = sorted(instruction.operands, key=lambda operand: readable[operand.vector])
        waits = (readable[operand.vector] - clock - at for at, operand in enumerate(operands))
        return max([0, *waits]), replace(instruction, operands=tuple(operands))

    while candidates:
        best, is_next_in_sequence = None, True
        for at, candidate in enumerate(candidates):
            in_sequence = bool(candidate.use or candidate.loads or candidate.follows_message)
            may_go = at == 0 or (
                (is_next_in_sequence or not in_sequence)
                and not any(stores_to_come[operand.vector] for operand in candidate.operands)
            )
            is_next_in_sequence &= not in_sequence
            if may_go:
                idle, ordered = attempt(candidate)
                if best is None or idle < best[0]:
                    best = idle, at, ordered
                if not idle:
                    break
        assert best
        idle, at, chosen = best
        order += [Instruction(idle * parallel), chosen] if idle else [chosen]
        clock += idle + clocks_of(
            chosen, parallel, size if chosen.span == Span.OWN else parallel, 1
        )
        readable[chosen.vector] = clock - 1 + latency
        stores_to_come[chosen.vector] -= 1
        candidates[at : at + 1] = []
        candidates += islice(to_come, 1)
    return order
