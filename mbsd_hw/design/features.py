"""What only some architectures can do."""

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.design.architectures import ARCHITECTURES, architecture_module
from mbsd_hw.errors import InputError

# Each feature that `Parameters.takes` may hold, and its wording in an error message.
FEATURES = {
    "codes": "hold several codes",
    "observables": "give the flips of observables",
    "priors": "hold fixed priors",
    "soft_output": "give soft output",
    "syndromes": "decode syndromes",
    "windows": "decode a sliding window",
}


def needed_features(code: Code, **asked: object) -> list[str]:
    """The FEATURES that `code` needs, and those whose keyword is true."""
    asked |= {"observables": code.observables, "priors": code.priors}
    asked["syndromes"] = asked.get("syndromes") or code.priors
    return [feature for feature in FEATURES if asked.get(feature)]


def architectures_with(needed: list[str]) -> list[str]:
    return [arch for arch in ARCHITECTURES if _takes(arch).issuperset(needed)]


def require_features(
    arch: str, code: Code, codes: CodeSet | None, syndrome: bool, soft_output: bool
) -> None:
    """Raise `InputError` if `arch` lacks a feature that the code or the options need.

    The message names the architectures that have all of those features.
    """
    several = codes is not None
    needed = needed_features(code, codes=several, syndromes=syndrome, soft_output=soft_output)
    require_all(arch, needed)
    if "syndromes" in needed and not code.m:
        raise InputError("a code without checks has no syndrome")


def require_all(arch: str, needed: list[str]) -> None:
    """Refuse an architecture that lacks one of the `needed` FEATURES."""
    if lacking := [feature for feature in needed if feature not in _takes(arch)]:
        able = architectures_with(needed)
        choices = " or ".join(filter(None, [", ".join(able[:-1]), *able[-1:]]))
        remedy = f"use --arch {choices}" if able else "no architecture does all of this"
        raise InputError(f"{arch} cannot {FEATURES[lacking[0]]}; {remedy}")


def _takes(arch: str) -> frozenset[str]:
    return architecture_module(arch, "parameters").PARAMETERS.takes
