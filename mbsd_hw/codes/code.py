"""A binary parity-check matrix, seen as a Tanner graph."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.codes.encoder import Constraints, Encoder, encoder_for
from mbsd_hw.codes.validation import (
    as_integer,
    as_positions,
    as_probabilities,
    as_tuple,
    require_size,
)
from mbsd_hw.errors import InputError

Indices = NDArray[np.int32]

# The fields of a `Code` that single out some of its bits.
ROLES = ("punctured", "shortened", "information")
# The keys of design.json that are left out while empty, and the field of each.
_OPTIONAL_KEYS = {
    "shortened": "shortened",
    "information_positions": "information",
    "priors": "priors",
    "observables": "observables",
    "dropped_detectors": "dropped_detectors",
}
_SAVED_KEYS = ("name", "n", "punctured", "checks", *_OPTIONAL_KEYS)


@dataclass(frozen=True)
class Code:
    """A code of `n` variables (columns), with each check's (row's) variables in ascending order.

    Edges are numbered variable by variable, and by ascending check within a variable.
    """

    n: int
    checks: tuple[tuple[int, ...], ...] = field(repr=False)
    # Bits that are not sent. The decoder works them out from the others.
    punctured: tuple[int, ...] = ()
    name: str = field(default="code", compare=False)
    # Bits that are known to be 0. Such bits are neither sent nor decoded.
    shortened: tuple[int, ...] = ()
    # The bits that hold the message, in its order. Empty leaves the choice to the encoder.
    information: tuple[int, ...] = ()
    # For syndrome decoding without soft values: each variable's probability of being 1.
    priors: tuple[float, ...] = field(default=(), repr=False)
    # For each logical observable, the variables that flip it, in ascending order.
    observables: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    # The error model's detectors that have no row here. The rows are the others, in order.
    dropped_detectors: tuple[int, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", as_integer(self.n, "n"))
        rows = as_tuple(self.checks, "checks")
        require_size(self.n, len(rows))
        checks = tuple(as_positions(row, self.n, f"check {c}") for c, row in enumerate(rows))
        require_size(self.n, len(rows), sum(map(len, checks)))
        object.__setattr__(self, "checks", checks)
        object.__setattr__(self, "punctured", as_positions(self.punctured, self.n, "punctured"))
        object.__setattr__(self, "shortened", as_positions(self.shortened, self.n, "shortened"))
        if both := set(self.punctured).intersection(self.shortened):
            raise InputError(f"bit {min(both)} cannot be both punctured and shortened")
        if len(self.punctured) + len(self.shortened) == self.n:
            unsent = "punctured or shortened" if self.shortened else "punctured"
            raise InputError(f"every bit is {unsent}, so nothing would be sent")
        if not isinstance(self.name, str):
            raise InputError(f"a code's name must be text, not {self.name!r:.40}")
        what = "information positions"
        chosen = tuple(as_integer(bit, what) for bit in as_tuple(self.information, what))
        object.__setattr__(self, "information", chosen)
        if as_positions(sorted(chosen), self.n, what):
            encoder_for(self._constraints)  # refuses positions that cannot hold every message
        self._check_error_model()

    def _check_error_model(self) -> None:
        object.__setattr__(self, "priors", as_probabilities(self.priors, self.n, "priors"))
        rows = enumerate(as_tuple(self.observables, "observables"))
        observables = tuple(as_positions(row, self.n, f"observable {o}") for o, row in rows)
        object.__setattr__(self, "observables", observables)
        dropped = as_tuple(self.dropped_detectors, "dropped detectors")
        dropped = as_positions(dropped, self.m + len(dropped), "dropped detectors")
        object.__setattr__(self, "dropped_detectors", dropped)
        if (observables or dropped) and not self.priors:
            raise InputError("a code with observables or dropped detectors needs priors too")
        if self.priors and (self.punctured or self.shortened):
            kind = "punctured" if self.punctured else "shortened"
            raise InputError(f"with fixed priors no bit is sent, so none can be {kind}")

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self._constraints)

    @property
    def _constraints(self) -> Constraints:
        return Constraints(self.n, self.checks, self.punctured, self.shortened, self.information)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out all that is cached."""
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def to_dict(self) -> dict[str, Any]:
        """The code as design.json holds it.

        A key that a release lacked is left out while unused.
        """
        return {
            "name": self.name,
            "n": self.n,
            "punctured": list(self.punctured),
            **({"shortened": list(self.shortened)} if self.shortened else {}),
            **({"information_positions": list(self.information)} if self.information else {}),
            **({"priors": list(self.priors)} if self.priors else {}),
            **({"observables": list(map(list, self.observables))} if self.observables else {}),
            **({"dropped_detectors": list(dropped)} if (dropped := self.dropped_detectors) else {}),
            "checks": [list(members) for members in self.checks],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        if unknown := [key for key in saved if key not in _SAVED_KEYS]:
            raise InputError(f"the code's key {unknown[0]!r:.40} is unknown to this release")
        given = saved["n"], saved["checks"], saved["punctured"], str(saved["name"])
        return cls(*given, **{name: saved.get(key, ()) for key, name in _OPTIONAL_KEYS.items()})

    @property
    def m(self) -> int:
        return len(self.checks)

    @property
    def tested_checks(self) -> int:
        """How many checks, from the first on, a decoder's answer must satisfy."""
        return self.m

    @property
    def edges(self) -> int:
        return len(self.edge_check)

    @cached_property
    def variables(self) -> tuple[tuple[int, ...], ...]:
        """For each variable, its checks in ascending order."""
        columns: list[list[int]] = [[] for _ in range(self.n)]
        for check, members in enumerate(self.checks):
            for variable in members:
                columns[variable].append(check)
        return tuple(map(tuple, columns))

    @cached_property
    def variable_degrees(self) -> Indices:
        return np.array([len(checks) for checks in self.variables], dtype=np.int32)

    @cached_property
    def check_degrees(self) -> Indices:
        return np.array([len(members) for members in self.checks], dtype=np.int32)

    @cached_property
    def mean_edge_check_degree(self) -> float:
        """The degree of the check that the average edge belongs to; 0 without edges."""
        return sum(len(members) ** 2 for members in self.checks) / max(self.edges, 1)

    @cached_property
    def edge_variable(self) -> Indices:
        """The variable of each edge."""
        return np.repeat(np.arange(self.n, dtype=np.int32), self.variable_degrees)

    @cached_property
    def edge_check(self) -> Indices:
        """The check of each edge."""
        return np.array([check for checks in self.variables for check in checks], dtype=np.int32)

    @cached_property
    def variable_start(self) -> Indices:
        """Variable v owns edges `variable_start[v]` to `variable_start[v + 1]`, exclusive."""
        return np.concatenate([[0], np.cumsum(self.variable_degrees)]).astype(np.int32)

    @cached_property
    def check_start(self) -> Indices:
        """Check c owns the edges `check_edges[check_start[c]:check_start[c + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.check_degrees)]).astype(np.int32)

    @cached_property
    def check_edges(self) -> Indices:
        """The numbers of the edges, ordered by check."""
        return np.argsort(self.edge_check, kind="stable").astype(np.int32)

    @cached_property
    def sent(self) -> Indices:
        """The variables that cross the channel: all but the punctured and shortened ones."""
        return np.setdiff1d(self.decoded, self.punctured).astype(np.int32)

    @cached_property
    def decoded(self) -> Indices:
        """The variables that a decoder has a node for: all but the shortened ones."""
        return np.setdiff1d(np.arange(self.n), self.shortened).astype(np.int32)

    @cached_property
    def without_shortened(self) -> "Code":
        """The code of the `decoded` variables alone, numbered from 0."""
        if not self.shortened:
            return self
        place = {variable: index for index, variable in enumerate(self.decoded.tolist())}
        checks = tuple(tuple(place[v] for v in row if v in place) for row in self.checks)
        punctured = tuple(place[v] for v in self.punctured)
        information = tuple(place[v] for v in self.information)
        return Code(len(place), checks, punctured, self.name, information=information)

    def with_shortened(self, bits: NDArray) -> NDArray:
        """All n bits, from those of the `decoded` variables in the last axis.

        Shortened bits are 0.
        """
        if not self.shortened:
            return bits
        whole = np.zeros((*bits.shape[:-1], self.n), dtype=bits.dtype)
        whole[..., self.decoded] = bits
        return whole

    @cached_property
    def encoder(self) -> Encoder:
        try:
            return encoder_for(self._constraints)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    @property
    def information_bits(self) -> int:
        return len(self.encoder.information_positions)

    @cached_property
    def rank(self) -> int:
        """The rank of H over GF(2), shortened columns included."""
        whole = Code(self.n, self.checks, name=self.name) if self.shortened else self
        return self.n - whole.information_bits

    @property
    def rate(self) -> float:
        """Information bits for each bit sent."""
        return self.information_bits / len(self.sent)

    def to_array(self) -> NDArray[np.uint8]:
        """H as a dense array of m rows and n columns."""
        matrix = np.zeros((self.m, self.n), dtype=np.uint8)
        matrix[self.edge_check, self.edge_variable] = 1
        return matrix

    @cached_property
    def detectors(self) -> Indices:
        """For each check, its number among all the detectors of the error model."""
        every = np.arange(self.m + len(self.dropped_detectors))
        return np.setdiff1d(every, self.dropped_detectors).astype(np.int32)

    @cached_property
    def prior_llrs(self) -> NDArray[np.float64]:
        """The priors as log-likelihood ratios, ln((1 - p) / p): positive where 0 is likelier."""
        priors = np.array(self.priors, dtype=np.float64)
        return np.log1p(-priors) - np.log(priors)

    def syndrome(self, bits: NDArray) -> NDArray[np.uint8]:
        """Each check's parity. The last axis goes from n bits to m."""
        return _parities(bits, self.edge_variable[self.check_edges], self.check_start)

    def observable_flips(self, bits: NDArray) -> NDArray[np.uint8]:
        """Which observables an error flips. The last axis goes from n bits to one for each."""
        members = np.array([v for row in self.observables for v in row], dtype=np.int32)
        return _parities(bits, members, np.cumsum([0, *map(len, self.observables)]))


def _parities(bits: NDArray, members: NDArray, starts: NDArray) -> NDArray[np.uint8]:
    """The XOR of `bits[..., members[starts[i]:starts[i + 1]]]`, for each i."""
    gathered = np.asarray(bits).astype(np.uint8, copy=False)[..., members]
    parities = np.zeros((*gathered.shape[:-1], len(starts) - 1), dtype=np.uint8)
    filled = np.flatnonzero(np.diff(starts))
    parities[..., filled] = np.bitwise_xor.reduceat(gathered, starts[filled], axis=-1)
    return parities
