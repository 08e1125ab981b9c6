"""The design options, the same in every command that takes them."""

import argparse
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import Any

from mbsd_hw.codes.code import Code
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.base import WRAPPERS
from mbsd_hw.design.design import (
    COMMON_HELP,
    COMMON_OPTIONS,
    option_names,
    parameters_class,
)
from mbsd_hw.design.encoder import DEFAULT_LANES, ENCODER_HELP, METHODS
from mbsd_hw.design.features import architectures_with, needed_features
from mbsd_hw.design.parameters import Numbers
from mbsd_hw.design.window_options import WINDOW_ARCH, WINDOW_OPTIONS
from mbsd_hw.errors import InputError, warn

Group = argparse._ActionsContainer


def add_design_options(parser: argparse.ArgumentParser, sweep: Collection[str] = ()) -> None:
    """Add every design flag but --arch. A flag that is not given is None.

    The options named in `sweep` take several values (`--k 64,128` or `--k 64 128`) and give a list.
    """

    def add(group: Group, name: str, kind: Any, help: str) -> None:
        help, metavar = help.replace("%", "%%"), _METAVARS.get(kind)
        if kind is bool:
            group.add_argument(flag(name), action=argparse.BooleanOptionalAction, help=help)
        elif isinstance(kind, tuple):
            group.add_argument(flag(name), choices=kind, help=help)
        elif kind == Numbers:
            group.add_argument(flag(name), type=numbers, help=help, metavar=metavar)
        elif name in sweep:
            add_list_argument(group, flag(name), kind, help=help, metavar=metavar)
        else:
            group.add_argument(flag(name), type=kind, help=help, metavar=metavar)

    common = parser.add_argument_group("design options")
    for name, (kind, default) in _COMMON_FLAGS.items():
        add(common, name, kind, f"{COMMON_HELP[name]} ({default})")

    about = f"for a quantum memory experiment, around --arch {WINDOW_ARCH}"
    sliding = parser.add_argument_group("sliding window", about)
    for name, (meaning, default) in WINDOW_OPTIONS.items():
        add(sliding, name, int, f"{meaning} ({default})")

    options = _architecture_options()
    shared = parser.add_argument_group("options of several architectures, with each one's default")
    own = {}
    for arch in ARCHITECTURES:
        also = ", ".join(flag(name) for name in option_names(arch) if len(options[name]) > 1)
        about = f"{parameters_class(arch).summary}; it also takes {also}"
        own[arch] = parser.add_argument_group(f"options of --arch {arch}", about.replace("%", "%%"))
    for name, users in options.items():
        (arch, option), *others = users.items()
        if others:
            add(shared, name, option.type, _shared_help(users))
        else:
            add(own[arch], name, option.type, f"{option.metadata['help']} ({_default(option)})")


def add_encoder_options(parser: argparse.ArgumentParser) -> None:
    about = f"an encoder also takes --lanes ({DEFAULT_LANES}), --parallel and --wrapper"
    add = parser.add_argument_group("encoder options", about).add_argument
    add("--encoder", action=argparse.BooleanOptionalAction, help="an encoder, and not a decoder")
    add("--method", choices=METHODS, help=f"{ENCODER_HELP['method']} (from the code)")


def refuse_encoder(parser: argparse.ArgumentParser) -> None:
    """Make --encoder an error, in a command that takes design options but needs a decoder."""

    class Refuse(argparse.Action):
        def __call__(self, *_: Any, **__: Any) -> None:
            raise InputError(f"`{parser.prog}` needs a decoder; leave out --encoder")

    parser.add_argument("--encoder", nargs=0, action=Refuse, dest="refused", help=argparse.SUPPRESS)


def encoder_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given and apply to an encoder. Warns of any that only decoders take."""
    for name in ("arch", *COMMON_OPTIONS, *WINDOW_OPTIONS, *_architecture_options()):
        if getattr(args, name) is not None and name not in ENCODER_HELP:
            warn(f"{flag(name)} does not apply to an encoder and is ignored")
    return {name: getattr(args, name) for name in ENCODER_HELP if getattr(args, name) is not None}


def add_list_argument(
    parser: Group, name: str, kind: Callable[[str], Any], **settings: Any
) -> None:
    """A flag whose values may be split by commas or spaces, or come from repeating it."""

    class Extend(argparse.Action):
        def __call__(self, _: Any, args: Any, values: Any, option: Any = None) -> None:
            given = list(getattr(args, self.dest) or [])
            for word in filter(None, ",".join(values).split(",")):
                try:
                    given.append(kind(word))
                except (ValueError, argparse.ArgumentTypeError):
                    raise argparse.ArgumentError(self, f"invalid value: {word!r}") from None
            setattr(args, self.dest, list(dict.fromkeys(given)) or None)

    parser.add_argument(name, nargs="+", action=Extend, **settings)


def default_arch(args: argparse.Namespace) -> str:
    """The architecture for a command without --arch."""
    return "mbsd" if args.window is None else WINDOW_ARCH


def able_architectures(code: Code, args: argparse.Namespace) -> list[str]:
    """What `--arch all` stands for: each architecture that can decode `code` with these flags."""
    needed = needed_features(
        code,
        codes=getattr(args, "codes", None),
        syndromes=args.syndrome,
        soft_output=args.soft_output,
        windows=args.window,
    )
    return architectures_with(needed)


def given_options(args: argparse.Namespace, arch: str) -> dict[str, Any]:
    """The flags that were given and apply to `arch`, as keywords for `Design.create`."""
    values = {
        name: getattr(args, name)
        for name in (*COMMON_OPTIONS, *WINDOW_OPTIONS, *option_names(arch))
    }
    if args.wrapper == "none" and args.information_only is None:
        values["information_only"] = False  # a saved design's setting goes with its DMA top
    return {name: value for name, value in values.items() if value is not None}


def warn_of_unused_options(args: argparse.Namespace, used: Collection[str], by: str) -> None:
    for name in (*_architecture_options(), "method"):
        if getattr(args, name, None) is not None and name not in used:
            warn(f"{flag(name)} does not apply to {by} and is ignored")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def scale(text: str) -> float | str:
    return "off" if text == "off" else float(text)


def numbers(text: str) -> Numbers:
    return tuple(map(int, text.split(",")))


# Each common option's type or choices, and its default in words.
_COMMON_FLAGS: dict[str, tuple[Any, str]] = {
    "nds": (scale, "from the architecture and the code"),
    "lanes": (int, "1"),
    "seed": (int, "1"),
    "early_stop": (bool, "on"),
    "overlap": (bool, "off"),
    "sideband": (bool, "off"),
    "syndrome": (bool, "off; on with fixed priors"),
    "drop_excess": (bool, "off; always on in the layered decoder"),
    "wrapper": ((*WRAPPERS, "none"), "none"),
    "information_only": (bool, "off"),
    "soft_output": (bool, "off"),
}
_METAVARS = {scale: "SCALE|off", int: "N", float: "X", Numbers: "N,N"}


def _architecture_options() -> dict[str, dict[str, Field]]:
    """For each option, its field in every architecture that takes it."""
    found: dict[str, dict[str, Field]] = {}
    for arch in ARCHITECTURES:
        for option in fields(parameters_class(arch)):
            found.setdefault(option.name, {})[arch] = option
    return found


def _shared_help(users: dict[str, Field]) -> str:
    """The help of a shared option: each meaning, and the architectures that use it so."""
    meanings: dict[str, list[str]] = {}
    for arch, option in users.items():
        meanings.setdefault(option.metadata["help"], []).append(f"{arch}: {_default(option)}")
    return "; ".join(f"{text} ({', '.join(defaults)})" for text, defaults in meanings.items())


def _default(option: Field) -> str:
    if option.metadata["from_code"]:
        return "from the code"
    return (
        ("off", "on")[option.default] if isinstance(option.default, bool) else str(option.default)
    )
