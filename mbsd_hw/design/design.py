"""The design object: everything that determines a decoder, and its file `design.json`."""

import math
import warnings
from bisect import bisect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.codes.rounds.model import RepeatingModel
from mbsd_hw.design.architectures import architecture_module
from mbsd_hw.design.base import BaseDesign, Size, code_and_set, codes_name, plain
from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.design.engine import Engine
from mbsd_hw.design.features import require_features
from mbsd_hw.design.frames import DecoderFrames, NrCoreFrames, pack_frames
from mbsd_hw.design.identifiers import identifier_from, require_identifier, require_unreserved
from mbsd_hw.design.parameters import MAX_CLOCKS, Parameters, require_integer, require_switch
from mbsd_hw.design.stored import FORMAT_VERSION, require_known_keys, stored_codes
from mbsd_hw.design.window_options import WINDOW_OPTIONS
from mbsd_hw.errors import InputError, MbsdNote

_COMMON = ("nds", "lanes", "seed", "early_stop", "overlap")
# design.json leaves these out while they are off, so that a stored design keeps its hash.
_OPT_IN = ("sideband", "wrapper", "information_only", "syndrome", "drop_excess", "soft_output")
_SWITCHES = ("early_stop", "overlap", *(name for name in _OPT_IN if name != "wrapper"))
# A family can have thousands of codes, which would not all fit in memory.
_KEPT_SELECTIONS = 64
# The options of every architecture, and what each means.
COMMON_HELP = {
    "nds": "noise-dependent scaling: feed SCALE × the channel's samples; 'off' feeds true "
    "log-likelihood ratios",
    "lanes": "input bytes, and output bits, in each beat",
    "seed": "seed of all that is random",
    "early_stop": "early termination: stop as soon as every check is satisfied",
    "overlap": "load the next frame while this one is decoded, in storage of its own",
    "sideband": "take a clock limit and a tag with each frame, on s_axis_tuser",
    "information_only": "send the information bits alone; with --wrapper dma, only that top does",
    "soft_output": "send each bit's posterior as a byte like the input's, not as a hard decision",
    "wrapper": "add a second top: dma for a DMA engine, or nr for the code blocks of 5G NR",
    "syndrome": "each frame ends with a syndrome, and the decoder finds the word that has it",
    "drop_excess": "drop the rest of a packet that is too long, up to its tlast",
}
COMMON_OPTIONS = (*_COMMON, *_OPT_IN)


def parameters_class(arch: str) -> type[Parameters]:
    return architecture_module(arch, "parameters").PARAMETERS


def option_names(arch: str) -> list[str]:
    return [option.name for option in fields(parameters_class(arch))]


@dataclass(frozen=True)
class Design(BaseDesign):
    """One decoder. The model, the gateware and the reports all take their parameters from here."""

    product = "decoder"

    code: Code
    params: Parameters
    name: str
    nds: float | None
    lanes: int
    seed: int
    early_stop: bool
    overlap: bool
    sideband: bool = False
    wrapper: str | None = None
    information_only: bool = False
    syndrome: bool = False
    drop_excess: bool = False
    codes: CodeSet | None = None
    soft_output: bool = False

    def __post_init__(self) -> None:
        require_identifier(self.name)
        require_integer("seed", self.seed, 0, 2**64 - 1)
        for switch in _SWITCHES:
            require_switch(switch, getattr(self, switch))
        if self.code.priors:
            object.__setattr__(self, "syndrome", True)
        require_features(self.arch, self.code, self.codes, self.syndrome, self.soft_output)
        require_integer("lanes", self.lanes, 1, self.max_lanes)
        self._require_wrapper()
        if self.wrapper == "nr" and (self.syndrome or "nr" not in self.params.takes):
            raise InputError("--wrapper nr is for --arch layered, without --syndrome")
        if self.information_only and self.code.priors:
            raise InputError("information_only does not apply to fixed priors: no message is sent")
        if not self.early_stop and self.params.answer_rule:
            raise InputError("--answers stops once enough answers agree; leave out --no-early-stop")
        if self.information_only and self.wrapper != "dma" and not self.code.information_bits:
            raise InputError(f"{self.code.name} has no information bits for --information-only")
        if self.nds is not None and self.code.priors:
            raise InputError("nds does not apply to fixed priors: a frame has no soft values")
        if self.nds is not None:
            if type(self.nds) not in (int, float) or not 0 < self.nds < math.inf:
                raise InputError(f"nds must be a positive number or 'off', not {self.nds!r}")
            object.__setattr__(self, "nds", float(self.nds))

    @classmethod
    def create(
        cls, code: Any, arch: str | None = None, *, encoder: bool = False, **options: Any
    ) -> Self:
        """Design a decoder for `code`: a `Code`, a matrix, a file, a built-in name or a `CodeSet`.

        The options are the flags of `mbsd build`, such as `lanes`, `overlap` and `k`. `nds` is a
        scale, or "off" for true LLRs. With `encoder`, this is `EncoderDesign.create`. `arch` is
        "mbsd" unless given. With `window`, the design is a sliding window around "sign-magnitude",
        and `code` is what `load_rounds` gives or takes.
        """
        if encoder:
            return cast(Self, EncoderDesign.create(code, **options))
        options = {k: v for k, v in options.items() if v is not None or k not in WINDOW_OPTIONS}
        if options.keys() & WINDOW_OPTIONS or isinstance(code, RepeatingModel):
            from mbsd_hw.design.window import WindowDesign

            return cast(Self, WindowDesign.create(code, arch, **options))
        return cls._create(code, "mbsd" if arch is None else arch, **options)

    @classmethod
    def _create(
        cls,
        code: Any,
        arch: str = "mbsd",
        *,
        name: str | None = None,
        nds: float | str | None = "default",
        lanes: int = 1,
        seed: int = 1,
        early_stop: bool = True,
        overlap: bool = False,
        sideband: bool = False,
        wrapper: str | None = None,
        information_only: bool = False,
        syndrome: bool = False,
        drop_excess: bool = False,
        soft_output: bool = False,
        **options: Any,
    ) -> Self:
        code, codes = code_and_set(code)
        require_features(arch, code, codes, syndrome is True, soft_output is True)
        kind, known = parameters_class(arch), option_names(arch)
        if unknown := [key for key in options if key not in known]:
            raise InputError(f"{arch} has no option {unknown[0]!r}; it has {', '.join(known)}")
        given = {key: plain(value) for key, value in options.items()}
        if codes is None:
            params = kind.for_code(kind.core_code(code), **given)
        else:
            params = kind.for_codes(codes, **given)
        scale: Any = None if nds == "off" else plain(nds)
        if scale is None:
            params = params.for_true_llrs(kind.core_code(code), given)
        elif nds == "default":
            scale = None if code.priors else params.default_scale(code)
        if name is None:
            name = identifier_from(f"{arch}_{codes_name(code, codes)}")
        else:
            require_unreserved(name)
        common = name, scale, plain(lanes), plain(seed), early_stop, overlap, sideband
        wrapper = None if wrapper == "none" else wrapper
        ports = wrapper, information_only, syndrome, drop_excess
        return cls(code, params, *common, *ports, codes, soft_output)

    @property
    def arch(self) -> str:
        return self.params.arch

    @property
    def title(self) -> str:
        return f"LDPC decoder ({self.arch})"

    @property
    def drops_excess(self) -> bool:
        return self.engine.drops_excess

    def size(self) -> Size:
        return self.engine.size()

    @cached_property
    def engine(self) -> Engine:
        return self.params.engine(self)

    @cached_property
    def core(self) -> "Design":
        """The design that the core is built from. A fully parallel core has no shortened bits."""
        code = self.params.core_code(self.code)
        return self if code is self.code else replace(self, code=code, lanes=1)

    @cached_property
    def nr_core(self) -> "Design":
        """The decoder inside the top of `--wrapper nr`. It has this design's bits and clocks."""
        plain = replace(self, wrapper=None, sideband=True, information_only=True, soft_output=False)
        return _NrCore(**plain.__getstate__())

    @property
    def shot_model(self) -> Code:
        """The code whose frames or shots are decoded. A window's `code` is only a part of it."""
        return self.code

    @property
    def rounds(self) -> int | None:
        """The rounds of an experiment, or None if a frame is not a stream of rounds."""
        return None

    @property
    def options(self) -> dict[str, Any]:
        """The options that determine the decoded bits, apart from those of every architecture."""
        return self.params.options()

    def unusual_options(self) -> list[str]:
        """The names in `options` that tell this design from the usual one for its code."""
        # Finding the defaults again would repeat the notes that came with the design.
        with warnings.catch_warnings(action="ignore", category=MbsdNote):
            chosen = self.params.chosen_options(self.core.code)
        # A stored design keeps its label when a later release adds a version.
        first = self.params.first_versions()
        return [name for name in chosen if getattr(self.params, name) != first.get(name)]

    def select(self, code: str | int) -> "Design":
        """The design for one of `codes`, by name or number: the same options, bits and clocks."""
        return self._select(self.code_number(code))

    @cached_property
    def _select(self) -> Callable[[int], "Design"]:
        @lru_cache(maxsize=_KEPT_SELECTIONS)
        def select(number: int) -> Design:
            assert self.codes is not None
            # Only the whole set has the top for 5G code blocks.
            code, wrapper = self.codes.code(number), None if self.wrapper == "nr" else self.wrapper
            one = replace(self, code=code, codes=None, lanes=1, wrapper=wrapper)
            return replace(one, lanes=min(self.lanes, one.max_lanes))

        return select

    def frame_format(self, number: int | None = None) -> DecoderFrames:
        return self._format if number is None or self.codes is None else self.select(number)._format

    @cached_property
    def _format(self) -> DecoderFrames:
        return DecoderFrames(self)

    @property
    def soft_values(self) -> int:
        """How many soft values an input frame starts with."""
        return 0 if self.code.priors else len(self.code.sent)

    @property
    def input_bytes(self) -> int:
        """The length of an input frame: its soft values, and then its syndrome, packed."""
        return self._format.input_values

    @property
    def output_bits(self) -> int:
        """An output frame's length: its hard decisions, soft values or flips of observables."""
        return self._format.output_bits

    @property
    def max_lanes(self) -> int:
        return max(self.code.n, self.input_bytes)

    @property
    def input_beats(self) -> int:
        return -(-self.input_bytes // self.lanes)

    @property
    def output_beats(self) -> int:
        return -(-self.output_bits // self.lanes)

    def frames(
        self, soft: ArrayLike | None = None, syndromes: ArrayLike | None = None
    ) -> NDArray[np.int8]:
        """Input frames, from soft values (see `quantize`) and syndrome bits in the last axis.

        Syndromes that are left out are 0.
        """
        return pack_frames(self, soft, syndromes)

    def split(self, frames: NDArray[np.int8]) -> tuple[NDArray[np.int8], NDArray[np.uint8]]:
        """The soft values and the syndromes in input frames.

        In a design without `syndrome`, the syndromes are 0.
        """
        soft, packed = frames[..., : self.soft_values], frames[..., self.soft_values :]
        if not self.syndrome:
            return soft, np.zeros((*frames.shape[:-1], self.code.m), np.uint8)
        return soft, np.unpackbits(packed.view(np.uint8), -1, self.code.m, "little")

    def outputs(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Output frames, from words of n bits in the last axis."""
        return self.code.observable_flips(words) if self.code.observables else words

    def frame_limit(self, max_clocks: int) -> int:
        """The clocks of a frame that never converges, under a limit of its own (0 for none).

        The result is the longest of the engine's `frame_lengths` that fits, or the shortest if none
        does.
        """
        max_clocks = plain(max_clocks)
        require_integer("max_clocks", max_clocks, 0, MAX_CLOCKS)
        lengths = self.engine.frame_lengths
        return lengths[max(bisect(lengths, max_clocks or MAX_CLOCKS) - 1, 0)]

    @cached_property
    def channel_table(self) -> NDArray[np.int64]:
        """The channel word of each soft value, indexed by its byte (or by the signed value)."""
        soft = np.arange(256).astype(np.int8).astype(np.int64)
        return self.params.channel_word(soft)

    @cached_property
    def prior_words(self) -> NDArray[np.int64]:
        """The channel words of a code with fixed priors."""
        return self.params.prior_word(self.code.prior_llrs)

    def channel_words(self, frames: NDArray[np.int8]) -> NDArray[np.int64]:
        """The channel words of all n variables, from input frames in the last axis."""
        shape = (*frames.shape[:-1], self.code.n)
        if self.code.priors:
            return np.broadcast_to(self.prior_words, shape)
        full = np.zeros(shape, dtype=np.int8)
        full[..., self.code.sent] = frames[..., : self.soft_values]
        return self.channel_table[full]

    def settings(self) -> dict[str, Any]:
        """The keywords that make this design again in `create`."""
        return {key: getattr(self, key) for key in ("name", *COMMON_OPTIONS)} | asdict(self.params)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "arch": self.arch,
            "options": self.params.stored_options(),
            **{key: getattr(self, key) for key in _COMMON},
            **{key: getattr(self, key) for key in _OPT_IN if getattr(self, key)},
            **self._stored_codes(),
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        code, settings = cls.stored_settings(saved)
        # An earlier release may have stored a name that a new design cannot have.
        return replace(cls.create(code, saved["arch"], **settings), name=saved["name"])

    @staticmethod
    def stored_settings(saved: dict[str, Any]) -> tuple[Code | CodeSet, dict[str, Any]]:
        """The code in a `design.json`, and the keywords for `create`, but for the name."""
        code = stored_codes(saved, ("name", "arch", "options", *_COMMON), _OPT_IN)
        require_known_keys(saved["options"], option_names(saved["arch"]), "options")
        settings = {key: saved[key] for key in COMMON_OPTIONS if key in saved}
        return code, settings | parameters_class(saved["arch"]).absent_options() | saved["options"]

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a `design.json`, or the one in a build's folder.

        An encoder's build gives an `EncoderDesign`.
        """
        from mbsd_hw.design.products import load_design

        return cast(Self, load_design(path))


class _NrCore(Design):
    @cached_property
    def _format(self) -> DecoderFrames:
        return NrCoreFrames(self)
