"""The decoders that exist in software only, as yardsticks for the hardware."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.architectures.mbsd.parameters import MbsdParameters
from mbsd_hw.codes import load_code
from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import require_integer, require_switch
from mbsd_hw.errors import InputError

# Each software decoder's options, with their defaults.
REFERENCES: dict[str, dict[str, int]] = {
    "sum-product": {"iterations": MbsdParameters.iterations},
    "mbsd-ideal": {"k": MbsdParameters.k, "iterations": MbsdParameters.iterations},
}


class Outcome(NamedTuple):
    """Decoded frames, a row or an entry each. `bits` are as a design's output would be."""

    bits: NDArray[np.uint8]
    satisfied: NDArray[np.bool_]
    clocks: NDArray[np.int64] | None
    iterations: NDArray[np.int64] | None = None
    # As `Decoded.details`.
    details: Mapping[str, NDArray] = MappingProxyType({})


@dataclass(frozen=True)
class Reference:
    """A software decoder's parameters. `k` is None for sum-product, which takes true LLRs."""

    code: Code
    arch: str
    iterations: int
    k: int | None = None
    nds: float | None = None
    early_stop: bool = True
    syndrome: bool = False

    def __post_init__(self) -> None:
        require_integer("iterations", self.iterations, 1, 1_000_000)
        require_switch("early_stop", self.early_stop)
        if self.arch == "mbsd-ideal":
            require_integer("k", self.k, 1, 65536)
            if self.syndrome:
                raise InputError("mbsd-ideal decodes no syndromes; sum-product does")

    @classmethod
    def create(
        cls,
        code: Any,
        arch: str = "sum-product",
        *,
        nds: float | str | None = "default",
        early_stop: bool = True,
        syndrome: bool = False,
        **options: int,
    ) -> Self:
        """Make a software decoder from `Design.create`'s keywords, less those for hardware."""
        if arch not in REFERENCES:
            raise InputError(f"unknown decoder {arch!r}; choose from {', '.join(REFERENCES)}")
        if unknown := options.keys() - REFERENCES[arch].keys():
            raise InputError(f"{arch} has no option {min(unknown)!r}")
        code = code if isinstance(code, Code) else load_code(code)
        syndrome = syndrome or bool(code.priors)
        scaled = arch == "mbsd-ideal" and not syndrome
        scale = Design.create(code, "mbsd", nds=nds).nds if scaled else None
        settings = REFERENCES[arch] | options
        return cls(code, arch, nds=scale, early_stop=early_stop, syndrome=syndrome, **settings)

    @property
    def options(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in REFERENCES[self.arch]}

    def unusual_options(self) -> list[str]:
        """The names in `options` whose values are not the defaults."""
        return [name for name, _ in self.options.items() - REFERENCES[self.arch].items()]

    @property
    def shot_model(self) -> Code:
        return self.code

    @property
    def rounds(self) -> None:
        """A software decoder takes whole blocks, and never a stream of rounds."""
        return None

    @property
    def digest(self) -> str:
        code = self.code
        content = code.n, code.checks, code.punctured, self.arch, self.options, self.nds
        later: list[Any] = (
            [code.shortened, code.information] if code.shortened or code.information else []
        )
        if self.syndrome:
            later = [*later, "syndrome", code.priors, code.observables]
        return hashlib.sha256(json.dumps([*content, self.early_stop, *later]).encode()).hexdigest()

    def decode(
        self,
        llrs: NDArray,
        syndromes: NDArray[np.uint8] | None = None,
        states: NDArray[np.uint64] | None = None,
    ) -> Outcome:
        """Decode rows of the sent bits' LLRs. The rows are empty if the code has fixed priors.

        `states` seed the random bits of "mbsd-ideal", one for each frame.
        """
        # Numba is slow to load.
        from mbsd_hw.lab.generators import STATE
        from mbsd_hw.lab.reference.ideal import mbsd_ideal
        from mbsd_hw.lab.reference.sum_product import sum_product

        code, core, limits = (
            self.code,
            self.code.without_shortened,
            (self.iterations, self.early_stop),
        )
        if code.priors:
            llrs = np.tile(code.prior_llrs, (len(llrs), 1))
        elif core.punctured:
            sent, llrs = llrs, np.zeros((len(llrs), core.n), llrs.dtype)
            llrs[:, core.sent] = sent
        if self.k is None:
            ratios, satisfied, iterations = sum_product(core, llrs, *limits, syndromes)
            ones, clocks = ratios < 1, None
        else:
            if states is None:
                states = np.random.default_rng(1).integers(0, 2**64, (len(llrs), *STATE), np.uint64)
            marginals, satisfied, iterations = mbsd_ideal(core, llrs, states, self.k, *limits)
            ones, clocks = marginals > 0.5, 2 * self.k * iterations
        bits = code.with_shortened(ones.view(np.uint8))
        outputs = code.observable_flips(bits) if code.observables else bits
        return Outcome(outputs, satisfied, clocks, iterations)
