"""Turns an error model into a matrix, and reduces a model to some of its detectors."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.positions import parse_positions
from mbsd_hw.errors import InputError

ONE_BASIS = "one-basis"


class Mechanism(NamedTuple):
    """An error that happens independently of all others, and what it flips."""

    probability: float
    detectors: frozenset[int]
    observables: frozenset[int]


def code_of(mechanisms: Iterable[Mechanism], detectors: int, observables: int) -> Code:
    """The code of an error model, with a column for each distinct effect of its errors.

    Errors with the same effect share a column, which is 1 when an odd number of them happen.

    Errors that differ only in their observables keep a column each, and so do undetectable ones:
    no decoder can tell them apart, but shots drawn from the priors must still have them.
    """
    merged: dict[tuple[frozenset[int], frozenset[int]], float] = {}
    for p, *effect in mechanisms:
        if p and any(effect):
            q = merged.get(key := (effect[0], effect[1]), 0.0)
            merged[key] = p * (1 - q) + q * (1 - p)
    if not any(seen for seen, _ in merged):
        raise InputError("no error flips a detector; a circuit needs noise, such as DEPOLARIZE1")
    if 1 in merged.values():
        raise InputError(
            "an error is certain, but a decoder's priors are above 0 and below 1; remove it "
            "from the model, and undo its flips in the shots"
        )
    checks: list[list[int]] = [[] for _ in range(detectors)]
    flipped: list[list[int]] = [[] for _ in range(observables)]
    for column, (seen, logical) in enumerate(merged):
        for row in *(checks[d] for d in seen), *(flipped[o] for o in logical):
            row.append(column)
    return Code(
        len(merged),
        tuple(map(tuple, checks)),
        priors=tuple(merged.values()),
        observables=tuple(map(tuple, flipped)),
    )


def mechanisms_of(code: Code) -> list[Mechanism]:
    flips: list[list[int]] = [[] for _ in range(code.n)]
    for observable, members in enumerate(code.observables):
        for variable in members:
            flips[variable].append(observable)
    return list(map(Mechanism, code.priors, map(frozenset, code.variables), map(frozenset, flips)))


def with_detectors(code: Code, wanted: Any) -> Code:
    """Keep the rows that `wanted` names: "all", "one-basis", or a list as for bits."""
    if not code.priors:
        raise InputError("only an error model has detectors; give a .dem or a .stim file")
    if isinstance(wanted, str) and wanted in ("all", ONE_BASIS):
        rows = observed_basis(code) if wanted == ONE_BASIS else list(range(code.m))
    else:
        try:
            rows = sorted(parse_positions(wanted, code.m))
        except InputError as error:
            cause = str(error).replace("bit", "detector")
            raise InputError(f"{cause}, or else give {ONE_BASIS} or all") from None
    if len(rows) == code.m:
        return code
    place = {row: index for index, row in enumerate(rows)}
    narrowed = (
        Mechanism(p, frozenset(place[d] for d in seen if d in place), logical)
        for p, seen, logical in mechanisms_of(code)
    )
    newly = (number for row, number in enumerate(code.detectors.tolist()) if row not in place)
    return replace(
        code_of(narrowed, len(rows), len(code.observables)),
        name=code.name,
        dropped_detectors=tuple(sorted([*code.dropped_detectors, *newly])),
    )


def observed_basis(code: Code) -> list[int]:
    """The detectors of the basis that the observables are in, found from the errors alone.

    In a CSS circuit, an error that shows in both bases, as Y does, is the sum of two others that
    each show in one. The errors that are no such sum therefore link detectors of one basis only.
    The result has the detectors so linked to an error that flips an observable, and their heralds.
    """
    if not any(code.observables):
        raise InputError(
            f"{ONE_BASIS} keeps the basis of the observables, but no error flips one; list the "
            "detectors to keep, as in 0-17,36-53"
        )
    errors = [error for error in mechanisms_of(code) if error.detectors]
    elementary = _elementary(errors)
    linked: dict[int, set[int]] = defaultdict(set)
    for error in elementary:
        for detector in error.detectors:
            linked[detector] |= error.detectors
    kept = {d for error in elementary if error.observables for d in error.detectors}
    waiting = list(kept)
    while waiting:
        reached = linked[waiting.pop()] - kept
        kept |= reached
        waiting += reached
    return sorted(kept | _heralds(errors, elementary, kept))


def _heralds(errors: list[Mechanism], elementary: list[Mechanism], basis: set[int]) -> set[int]:
    """The detectors that announce an error in this basis, as those of heralded erasure do.

    A herald belongs to neither basis: its one elementary error is the erasure that does no harm.
    That is true of some detectors at the other basis's boundary too. But the errors of one erasure
    are the Pauli group of its qubits, so apart from the herald, most sums of two are a third.
    """
    uses = Counter(detector for error in elementary for detector in error.detectors)
    flipping = defaultdict(list)
    for error in errors:
        for detector in error.detectors:
            flipping[detector].append(error)

    def is_herald(group: frozenset[int]) -> bool:
        paulis = {(e.detectors - group, e.observables) for e in flipping[min(group)]}
        sums = {(a ^ b, x ^ y) for (a, x), (b, y) in product(paulis, repeat=2)}
        return any(seen & basis for seen, _ in paulis) and len(sums) < 1.5 * len(paulis)

    lone = (error.detectors for error in elementary if all(uses[d] == 1 for d in error.detectors))
    return set().union(*filter(is_herald, lone))


def _elementary(errors: list[Mechanism]) -> list[Mechanism]:
    """The errors that are not the sum of two other errors with disjoint detectors."""
    effects = {(error.detectors, error.observables) for error in errors}
    starting_at = defaultdict(list)
    for error in sorted(errors, key=lambda error: len(error.detectors)):
        starting_at[min(error.detectors)].append(error)

    def is_sum(whole: Mechanism) -> bool:
        return any(
            part.detectors < whole.detectors
            and (whole.detectors - part.detectors, whole.observables ^ part.observables) in effects
            for part in starting_at[min(whole.detectors)]
        )

    return [error for error in errors if not is_sum(error)]


def model_suspicions(code: Code) -> list[str]:
    """One line for each kind of failure that no decoder can prevent."""
    found, errors = [], mechanisms_of(code)
    if unseen := [error.probability for error in errors if not error.detectors]:
        found.append(
            f"undetectable errors flip an observable and no detector (columns: {len(unseen):,}), "
            f"so about {sum(unseen):.2g} of all shots fail with any decoder"
        )
    seen = [error.detectors for error in errors if error.detectors]
    if repeats := len(seen) - len(set(seen)):
        found.append(
            f"some errors flip the same detectors but other observables (columns: {repeats:,}), "
            "so no decoder can tell them apart: the distance is at most 2"
        )
    return found
