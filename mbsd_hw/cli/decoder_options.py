"""From `--arch` and the design options to decoders, for commands that run a model of any kind."""

import argparse
from collections.abc import Collection, Sequence
from itertools import product
from typing import Any

from mbsd_hw.cli.code_options import add_code_options
from mbsd_hw.cli.design_options import (
    add_design_options,
    flag,
    given_options,
    warn_of_unused_options,
)
from mbsd_hw.codes.code import Code
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import Design, option_names
from mbsd_hw.design.window_options import WINDOW_ARCH
from mbsd_hw.errors import InputError, warn
from mbsd_hw.lab.reference import REFERENCES, Reference

DECODERS = (*ARCHITECTURES, *REFERENCES)


def decoders_from(
    code: Code, archs: Sequence[str], args: argparse.Namespace, sweep: Sequence[str] = ()
) -> list[Design | Reference]:
    """Each architecture, with every combination of the options in `sweep` that it has."""
    decoders: list[Design | Reference] = []
    used: set[str] = set()
    for arch in archs:
        names, given = _options(arch, args)
        used.update(names)
        create = Reference.create if arch in REFERENCES else Design.create
        swept = [name for name in reversed(sweep) if name in given]
        for values in product(*(given[name] for name in swept)):
            decoders.append(create(code, arch, **given | dict(zip(swept, values, strict=True))))
    warn_of_unused_options(args, used, " or ".join(archs))
    if args.soft_output and set(archs) <= set(REFERENCES):
        warn(f"--soft-output does not apply to {' or '.join(archs)} and is ignored")
    if args.nds and list(archs) == ["sum-product"]:
        warn("--nds does not apply to sum-product and is ignored")
    return list(dict.fromkeys(decoders))


def _options(arch: str, args: argparse.Namespace) -> tuple[list[str], dict[str, Any]]:
    if arch in REFERENCES:
        if args.window is not None:
            raise InputError(f"{arch} cannot decode a sliding window; use --arch {WINDOW_ARCH}")
        names = [*REFERENCES[arch], "nds", "early_stop", "syndrome"]
        return names, {
            name: getattr(args, name) for name in names if getattr(args, name) is not None
        }
    if arch not in ARCHITECTURES:
        raise InputError(f"unknown architecture {arch!r}; choose from {', '.join(DECODERS)}")
    return option_names(arch), given_options(args, arch)


def require_as_built(args: argparse.Namespace, refusal: str, allowed: Collection[str]) -> None:
    """Refuse the flags that would describe another decoder than a build's."""
    deciding = argparse.ArgumentParser()
    add_code_options(deciding)
    add_design_options(deciding)
    for name in ["config", "code", "arch", *vars(deciding.parse_args([]))]:
        if name not in allowed and getattr(args, name, None) is not None:
            raise InputError(f"{refusal}; leave out {flag(name)}")
