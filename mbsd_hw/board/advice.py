"""What would fit a board: fewer check units, a shorter code, another decoder or another board."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from mbsd_hw.board.catalog import BOARDS, Board
from mbsd_hw.board.estimate import Size, decoder_size, with_server
from mbsd_hw.board.pins import family_of
from mbsd_hw.board.room import capacity, scarcest_logic
from mbsd_hw.board.target import Target
from mbsd_hw.codes.base_matrix import find_base_matrix
from mbsd_hw.codes.code import Code
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import COMMON_OPTIONS, Design
from mbsd_hw.errors import InputError
from mbsd_hw.flow.families import family_named

LAYERED = "layered"
# The true LUTs may be this many times the estimate.
CAUTION = 1.15
# A design that is advised fills at most this share of the logic, which leaves the placer room. It
# may take every block RAM.
COMFORTABLE = 0.9
# The eight cells of an iCE40's tile share one clock enable, and a fully parallel decoder has many.
# nextpnr placed such a decoder in 77% of the cells, which are estimated as 80%, and not in 81%.
COMFORTABLE_WITH_SHARED_ENABLES = 0.81
MIN_VARIABLES, MAX_SAMPLE_VARIABLES = 4, 2000
# The most check units that a board gets by default. More are very slow to route.
MAX_CHOSEN_PARALLEL = 96
# Options that advice tries, besides each architecture's defaults.
SMALLER_OPTIONS: list[tuple[str, dict[str, Any]]] = [("sign-magnitude", {"tracker_bits": 2})]


def sized_for(design: Design, target: Target) -> Design:
    """A layered decoder with the most check units that fit. Any other design stays as it is.

    If no number of check units fits, the result is the decoder that comes nearest.
    """
    if design.arch != LAYERED:
        return design
    adviser, tried = Adviser(design, target), []
    for candidate in _variants(design, target.board):
        if (load := adviser.load(candidate)) <= 1:
            return candidate
        tried.append((load, candidate))
    return min(tried, key=lambda pair: pair[0], default=(0, design))[1]


@dataclass(frozen=True)
class Adviser:
    """Finds what would fit, for a design that does not fit its target.

    `synthesized` is the decoder's size once Yosys has counted it, and corrects the estimates.
    """

    design: Design
    target: Target
    synthesized: Size | None = None

    def advice(self) -> str:
        design, target = self.design, self.target
        if roomy := [name for name in self._boards_for(design) if name != target.name]:
            boards = f"this design should fit {', '.join(roomy)}"
        else:
            boards = "no other board has room to spare for this design"
        if design.arch == LAYERED:
            advice = [*self._other_parallel(), boards]
        else:
            advice = [f"{self._shorter_code()}, and {boards}", *self._other_decoders()]
        if target.copies and target.board.block_rams:
            tester = with_server(design, Size(0, 0), target.family, target.copies)
            advice.append(f"the tester alone takes about {tester.block_rams:,} block RAMs")
        return "; ".join(advice)

    def load(self, design: Design, board: Board | None = None) -> float:
        """How full a design would make a board, as a share of the comfortable limit.

        Up to 1 fits.
        """
        board = board or self.target.board
        family = family_of(board)
        luts, ffs, rams = decoder_size(design, family)
        if true := self.synthesized:
            guess = decoder_size(self.design, family)
            luts, ffs = luts * true.luts / guess.luts, ffs * true.ffs / guess.ffs
            if family == self.target.family:
                rams += true.block_rams - guess.block_rams
        else:
            luts *= CAUTION
        size = with_server(design, Size(luts, ffs, rams), family, self.target.copies)
        resource, needed = scarcest_logic(size, board)
        ram_share = size.block_rams / board.block_rams if board.block_rams else 0
        shared_enables = family == "ice40" and design.arch != LAYERED
        comfortable = COMFORTABLE_WITH_SHARED_ENABLES if shared_enables else COMFORTABLE
        return max(needed / capacity(board, resource) / comfortable, ram_share)

    def _boards_for(self, design: Design, any_parallel: bool = False) -> list[str]:
        def fits(board: Board) -> bool:
            designs = _variants(design, board) if any_parallel else [design]
            return any(self.load(variant, board) <= 1 for variant in designs)

        return [name for name, board in BOARDS.items() if fits(board)]

    def _other_parallel(self) -> list[str]:
        """Advice on another `--parallel`. Larger values are tried too: they can need less RAM."""
        design, target = self.design, self.target
        for other in _variants(design, target.board):
            if other.params != design.params and self.load(other) <= 1:
                parallel = other.settings()["parallel"]
                return [f"on {target.name} it should fit with --parallel {parallel}"]
        if not self._boards_for(design) and (roomy := self._boards_for(design, True)):
            return [f"without --parallel it should fit {', '.join(roomy)}"]
        return []

    def _shorter_code(self) -> str:
        """Advice on the longest code that would fit.

        The size is not quite in proportion to n, so each guess is tried on a code that long.
        """
        design = self.design
        n = min(int(design.code.n / self.load(design)), design.code.n - 1)
        for _ in range(3):
            n = min(max(n, MIN_VARIABLES), MAX_SAMPLE_VARIABLES)
            n = min(int(n / self.load(_resized(design, n))), design.code.n - 1)
        if n < MIN_VARIABLES:
            return "no code would fit with these options"
        return f"a code like this one should fit up to about n = {n}"

    def _other_decoders(self) -> list[str]:
        """Advice on the other architectures that should fit this board.

        If `layered` or the smallest fully parallel one does not fit, it names boards for them.
        """
        target, others = self.target, _alternatives(self.design, self.target.board)
        fresh = replace(self, synthesized=None)
        loads = {flags: fresh.load(sized_for(other, target)) for flags, other in others.items()}
        smallest_first = sorted(loads, key=loads.__getitem__)
        advice = []
        if fitting := [flags for flags in smallest_first if loads[flags] <= 1]:
            advice.append(f"on {target.name} this code should fit with {', or '.join(fitting)}")
        layered = [flags for flags in others if others[flags].arch == LAYERED]
        parallel = [flags for flags in smallest_first if flags not in layered]
        for flags in layered + parallel[:1]:
            if flags in fitting:
                continue
            if roomy := fresh._boards_for(others[flags], any_parallel=flags in layered):
                advice.append(f"with {flags} it should fit {', '.join(roomy)}")
        return advice or ["no other architecture should fit any board"]


def _variants(design: Design, board: Board) -> Iterator[Design]:
    """A layered decoder with each number of check units that divides Z, the most first.

    Fewer check units need a longer program, which is slow to work out. So the variants end once the
    memories have more bits than the chip, and have stopped shrinking.
    """
    room = (board.block_rams or math.inf) * family_named(family_of(board)).block_ram_bits
    size, earlier_bits = _circulant_size(design.code), math.inf
    for parallel in range(min(size, MAX_CHOSEN_PARALLEL), 0, -1):
        if size % parallel == 0 and (variant := _with_parallel(design, parallel)):
            bits = sum(depth * width for depth, width in variant.engine.size().memories)
            if bits > room and bits >= earlier_bits:
                return
            earlier_bits = bits
            yield variant


@lru_cache(maxsize=32)
def _with_parallel(design: Design, parallel: int) -> Design | None:
    """The design with this `parallel`. None if its program or its clock count would be too long."""
    options: dict[str, Any] = {"parallel": parallel}
    variant = replace(design, params=replace(design.params, **options))
    try:
        variant.engine.size()
    except InputError:
        return None
    return variant


@lru_cache(maxsize=1)
def _circulant_size(code: Code) -> int:
    return find_base_matrix(code).size


def _alternatives(design: Design, board: Board) -> dict[str, Design]:
    """The design's code and ports under each architecture, by that architecture's flags."""
    ports = {name: getattr(design, name) for name in COMMON_OPTIONS if name != "nds"}
    others = {}
    for arch, options in [*((arch, {}) for arch in ARCHITECTURES), *SMALLER_OPTIONS]:
        flags = [f"--{name.replace('_', '-')} {value}" for name, value in options.items()]
        # The check units follow later, from the room on the board.
        unsized: dict[str, Any] = {"parallel": 1} if arch == LAYERED else {}
        # An architecture may refuse a code.
        with suppress(InputError):
            other = Design.create(design.code, arch, **ports, **options, **unsized)
            if unsized:
                other = next(_variants(other, board), design)
            if other.params != design.params:
                others[" ".join([f"--arch {arch}", *flags])] = other
    return others


def _resized(design: Design, n: int) -> Design:
    """The design for a code of `n` variables, with the same mix of degrees."""
    code = design.core.code
    n = max(n * code.n // design.code.n, 1)
    by_degree = np.argsort(code.variable_degrees, kind="stable")
    chosen = by_degree[((np.arange(n) + 0.5) * code.n / n).astype(int)]
    degrees = code.variable_degrees[chosen]
    m = max(round(code.m * n / code.n), int(degrees.max()), 1)
    # Dealt out in turn, a variable's edges go to different checks.
    variables = np.repeat(np.arange(n), degrees).tolist()
    checks = tuple(tuple(variables[row::m]) for row in range(m))
    priors = tuple(code.priors[column] for column in chosen) if code.priors else ()
    resized = Code(n, checks, tuple(range(len(code.punctured) * n // code.n)), priors=priors)
    return replace(design, code=resized, lanes=max(1, design.lanes * n // design.code.n))
