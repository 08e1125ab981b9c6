"""The design of a sliding-window decoder, for a memory experiment of any length.

The decoder holds `window` rounds of detectors. It decodes those rounds, and commits the errors
that start in the first `commit` rounds: their observables go into the result, and their detectors
are undone in the rounds that stay. The window then moves on by `commit` rounds. After the last
round of the experiment, rounds of zeros follow until every real round is committed.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.codes.rounds import load_rounds
from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.codes.rounds.window import committing_code, window_code
from mbsd_hw.design.base import plain
from mbsd_hw.design.design import Design
from mbsd_hw.design.features import require_all
from mbsd_hw.design.identifiers import identifier_from
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.design.stored import require_known_keys
from mbsd_hw.design.window_engine import WindowEngine
from mbsd_hw.design.window_frames import RoundFrames, pack_rounds, unpack_rounds
from mbsd_hw.design.window_options import FIFO_ROUNDS, UNTESTED_ROUNDS, WINDOW_ARCH
from mbsd_hw.errors import InputError

MAX_WINDOW, MAX_FIFO = 64, 1 << 20
# The options of other decoders that a window has no use for, and why.
_REFUSED = {
    "overlap": "its FIFO already takes rounds during decoding",
    "sideband": "--max-clocks sets the limit of every window",
    "drop_excess": "no packet is too long",
    "wrapper": "it has no DMA top; a packet of rounds can go from a DMA engine to the plain top",
}
_SHAPE = ("window", "commit", "untested", "fifo")


@dataclass(frozen=True, kw_only=True)
class WindowDesign(Design):
    """A sliding window around a decoder. `Design.create` gives one if it gets `window`.

    `model` is the experiment's error model, `code` is the matrix of one window, and `core` is the
    decoder of that matrix. A frame is one experiment, and the clock limit is that of one window.
    """

    product = "window"

    model: RepeatingModel
    window: int
    commit: int
    untested: int
    fifo: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("untested", self.untested, 0, self.window - self.commit)
        require_integer("fifo", self.fifo, 1, MAX_FIFO)
        for name, reason in _REFUSED.items():
            if getattr(self, name):
                raise InputError(f"{name} does not apply to a window: {reason}")

    @classmethod
    def create(cls, code: Any, arch: str | None = None, **options: Any) -> Self:
        """Design a window for `code`, which is what `load_rounds` gives or takes.

        The options are those of `Design.create`.
        """
        arch, given = arch or WINDOW_ARCH, {key: plain(v) for key, v in options.items()}
        window, commit, untested, fifo, rounds = (
            given.pop(key, None) for key in (*_SHAPE, "rounds")
        )
        if window is None:
            raise InputError(
                "a model of rounds, --commit, --untested, --fifo and --rounds need --window W"
            )
        if isinstance(code, CodeSet):
            raise InputError("a window has one error model, and no set of codes")
        require_all(arch, ["windows"])
        require_integer("window", window, 1, MAX_WINDOW)
        model = load_rounds(code).with_rounds(rounds)
        if window <= model.reach:
            raise InputError(
                f"window must be at least {model.reach + 1}, as an error spans that many rounds"
            )
        commit = min(max(window // 3, 1), window - model.reach) if commit is None else commit
        require_integer("commit", commit, 1, window - model.reach)
        if untested is None:
            untested = _usual_untested(model, window, commit)
        if given.get("name") is None:
            given["name"] = identifier_from(f"window_{model.name}")
        block = Design.create(window_code(model, window, commit), arch, **given)
        shape = {"window": window, "commit": commit, "untested": untested}
        fifo = FIFO_ROUNDS if fifo is None else fifo
        return cls(**block.__getstate__(), model=model, fifo=fifo, **shape)

    def with_rounds(self, rounds: int | None) -> Self:
        """A copy of this window design whose experiments, drawn or read, have `rounds` rounds.

        The length of an experiment does not change the hardware.
        """
        return replace(self, model=self.model.with_rounds(plain(rounds)))

    @property
    def title(self) -> str:
        return f"Sliding-window decoder ({self.arch})"

    @cached_property
    def engine(self) -> WindowEngine:
        return WindowEngine(self)

    @cached_property
    def core(self) -> Design:
        """The decoder of one window. Its outputs are the committed observables, then the carry."""
        code = committing_code(self.model, self.window, self.commit, self.untested)
        return Design(code, self.params, self.name, None, 1, self.seed, self.early_stop, False)

    @property
    def shot_model(self) -> RepeatingModel:
        return self.model

    @property
    def rounds(self) -> int:
        return self.model.rounds

    @cached_property
    def _format(self) -> RoundFrames:
        return RoundFrames(self)

    @property
    def max_lanes(self) -> int:
        return self.code.n

    @property
    def round_beats(self) -> int:
        """The input beats of a round, which starts on a beat of its own."""
        return -(-self.model.round_bytes // self.lanes)

    @property
    def input_beats(self) -> int:
        return (self.model.rounds + 1) * self.round_beats

    def windows_in(self, detector_rounds: int) -> int:
        """How many windows it takes to commit an experiment's rounds of detectors."""
        return -(-detector_rounds // self.commit)

    def frames(
        self, soft: ArrayLike | None = None, syndromes: ArrayLike | None = None
    ) -> NDArray[np.int8]:
        """Input packets, from shots in the last axis that hold all the detectors of the source.

        The shots may have any number of rounds.
        """
        if syndromes is None or (soft is not None and np.size(soft)):
            raise InputError("a window takes detection events alone, as `syndromes`")
        return pack_rounds(self.model, syndromes)

    def split(self, frames: NDArray[np.int8]) -> tuple[NDArray[np.int8], NDArray[np.uint8]]:
        """No soft values, and the shots in `frames`, with 0 for each detector that is unseen."""
        return frames[..., :0], unpack_rounds(self.model, frames)

    def shape(self) -> dict[str, int]:
        """The window's own options that the hardware depends on."""
        return {name: getattr(self, name) for name in _SHAPE}

    @property
    def options(self) -> dict[str, Any]:
        return self.shape() | super().options

    def unusual_options(self) -> list[str]:
        """The core's unusual options, then W and C, then the rest of `shape` that is unusual."""
        usual = {
            "untested": _usual_untested(self.model, self.window, self.commit),
            "fifo": FIFO_ROUNDS,
        }
        own = [name for name, value in self.shape().items() if value != usual.get(name)]
        return super().unusual_options() + own

    def settings(self) -> dict[str, Any]:
        return super().settings() | self.shape() | {"rounds": self.model.rounds}

    def to_dict(self) -> dict[str, Any]:
        """The content of `design.json`.

        Its `code` is the model's shortest experiment, from which the window's matrix follows.
        """
        saved, layout = super().to_dict(), self.model.layout()
        del saved["code"]
        own = {"product": self.product, "window": self.shape(), "rounds": layout.pop("rounds")}
        return saved | own | {"layout": layout, "code": self.model.to_dict()}

    def hashed_content(self) -> dict[str, Any]:
        """The stored content without `rounds`, as the hardware is the same for any number."""
        return {key: value for key, value in super().hashed_content().items() if key != "rounds"}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        own = "product", "window", "rounds", "layout"
        _, shape, rounds, layout = (saved[key] for key in own)
        require_known_keys(shape, _SHAPE, "window")
        code, settings = cls.stored_settings({k: v for k, v in saved.items() if k not in own})
        model = RepeatingModel.of(code, rounds=rounds, **layout) if isinstance(code, Code) else code
        return cls.create(model, saved["arch"], name=saved["name"], **settings, **shape)


def _usual_untested(model: RepeatingModel, window: int, commit: int) -> int:
    """The default of `untested`, which still tests every check that a committed error flips."""
    return min(UNTESTED_ROUNDS, window - commit - model.reach)
