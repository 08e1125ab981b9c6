"""Which codes of a set can run one program. 5G NR's 4,182 codes need 16 programs.

A code with fewer block rows stops the program early. A code whose Z is a half, a quarter and so on
of another's, with the same shifts modulo Z, runs the program with its shifts reduced.
"""

from collections.abc import Sequence
from functools import cache

from mbsd_hw.codes.base_matrix import BaseMatrix
from mbsd_hw.codes.code_set import Member


def leaders(members: Sequence[Member], *, across_sizes: bool) -> list[int]:
    """For each code, the number of the code whose program it runs, which may be its own."""

    @cache
    def reduces_to(large: BaseMatrix, small: BaseMatrix) -> bool:
        ratio, rest = divmod(large.size, small.size)
        if rest or ratio & ratio - 1 or (ratio > 1 and not across_sizes):
            return False
        return BaseMatrix(small.size, large.rows, large.columns, large.blocks) == small

    def can_follow(member: Member, leader: Member) -> bool:
        return (
            member.rows <= leader.rows
            and _punctured_blocks(member) == _punctured_blocks(leader)
            and member.columns - member.rows == leader.columns - leader.rows
            and reduces_to(leader.matrix, member.matrix)
        )

    def largest_first(number: int) -> tuple[int, int]:
        return -members[number].matrix.size, -members[number].rows

    leader_of, leading = list(range(len(members))), list[int]()
    for number in sorted(leader_of, key=largest_first):
        if _is_regular(member := members[number]):
            able = (other for other in leading if can_follow(member, members[other]))
            leader_of[number] = next(able, number)
            if leader_of[number] == number:
                leading.append(number)
    return leader_of


def _punctured_blocks(member: Member) -> int:
    return len(member.punctured) // member.matrix.size


def _is_regular(member: Member) -> bool:
    """Whether the message is the first block columns, and only its first blocks are not sent."""
    matrix, message_bits = member.matrix, member.n - member.m
    punctured = _punctured_blocks(member) * matrix.size
    return (
        not (matrix.accumulator or member.shortened or member.information)
        and punctured == len(member.punctured) <= message_bits
        and member.punctured[-1:] in ((), (punctured - 1,))
        and all(column < member.columns for row, column, _ in matrix.blocks if row < member.rows)
        and len(positions := member.information_positions) == message_bits > 0
        and positions[-1] == message_bits - 1
    )
