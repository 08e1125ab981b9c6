"""The designs that a search tries next."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import nudged
from mbsd_hw.errors import InputError

# How often a candidate is one, two or three steps away. Some gains need two changes at once.
DISTANCES = (0.6, 0.3, 0.1)
SCALE_SHARE = 0.12
ATTEMPTS = 100


def tunable(design: Design) -> dict[str, Any]:
    return {"nds": design.nds, **design.params.options()}


def changes(old: Design, new: Design) -> dict[str, tuple[Any, Any]]:
    """The options that differ, each with both its values."""
    before, after = tunable(old), tunable(new)
    return {name: (value, after[name]) for name, value in before.items() if value != after[name]}


def nearby(design: Design, held: Collection[str], rng: np.random.Generator) -> Design:
    """A design a few random steps away, with the `held` options unchanged; or else `design`."""
    moved = design
    for _ in range(1 + rng.choice(len(DISTANCES), p=DISTANCES)):
        moved = _step(moved, held, rng)
    return moved


def _step(design: Design, held: Collection[str], rng: np.random.Generator) -> Design:
    for _ in range(ATTEMPTS):
        # A design for true LLRs stays one, as a scale would change what its user must feed it.
        if design.nds is not None and rng.random() < SCALE_SHARE:
            moved = replace(design, nds=nudged(design.nds, rng))
        else:
            moved = replace(design, params=design.params.neighbour(rng))
        if (changed := changes(design, moved)) and changed.keys().isdisjoint(held):
            return moved
    return design


def carried_over(old: Design, new: Design, onto: Design) -> Design:
    """The design `onto` with the changes from `old` to `new`; or unchanged, if that is invalid."""
    options = tunable(onto)
    for name, (before, after) in changes(old, new).items():
        if isinstance(after, tuple) and len(before) == len(after) == len(options[name]):
            entries = zip(before, after, options[name], strict=True)
            after = tuple(own if was == now else now for was, now, own in entries)
        options[name] = after
    with suppress(InputError):
        return replace(onto, nds=options.pop("nds"), params=replace(onto.params, **options))
    return onto
