"""`--config FILE`: a TOML project, whose keys are flags of `mbsd build`.

Other commands take a project's code and its design, and pass over what only a build uses.
"""

import argparse
import difflib
import json
import os
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mbsd_hw.cli.code_options import CODE_OPTIONS, add_code_options
from mbsd_hw.cli.design_options import add_design_options, add_encoder_options, flag, numbers
from mbsd_hw.cli.on_board import add_board_options
from mbsd_hw.codes.names import PREFIX, is_file, name_meant, named_codes, source_in
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import Design, parameters_class
from mbsd_hw.errors import InputError
from mbsd_hw.files.text import naming, read_bytes
from mbsd_hw.files.writing import file_of, write_atomically
from mbsd_hw.progress import one_line

FORMAT_VERSION = 1
POSITIONS = ("puncture", "shorten", "information_positions", "detectors")
AddFlags = Callable[[argparse.ArgumentParser], None]


def add_settings(parser: argparse.ArgumentParser) -> None:
    """The flags of `mbsd build` that are also the keys of a project."""
    add = parser.add_argument
    add("--code", metavar="H", help="parity-check matrix: a file or a built-in name")
    several = (
        "several codes in one encoder or layered decoder: names, files, or families such as nr"
    )
    add("--codes", metavar="A,B,...", type=_names, help=several)
    add("--arch", choices=list(ARCHITECTURES), help="decoder architecture (mbsd)")
    _add_build_settings(parser)
    add_code_options(parser)
    add_encoder_options(parser)
    add_design_options(parser)


def _names(text: str) -> list[str]:
    if not all(names := [name.strip() for name in text.split(",")]):
        raise argparse.ArgumentTypeError(f"a name is missing in {text!r}")
    return names


def _add_build_settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--name", metavar="TOP", help="name of the top module (from the architecture and code)")
    add("--out", metavar="DIR", type=Path, help="folder of the build (build/TOP)")
    _add_speed_options(parser)
    add_board_options(parser)


def _add_speed_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("speed options").add_argument
    add(
        "--throughput",
        metavar="MBPS",
        type=float,
        help="build the smallest design that gives this many Mb/s of information bits; chooses "
        "those of --parallel, --lanes and --overlap that are not given",
    )
    add(
        "--clock",
        metavar="MHZ",
        type=float,
        help="the design's clock. On a board: the oscillator ÷ 1, 2, 4 or 8, or any that the PLL "
        "of an ECP5 or iCE40 makes (by default the oscillator, halved if it is above 50 MHz)",
    )
    mean = "count a decoder's mean speed at this Eb/N0, and not its worst case"
    add("--ebn0", metavar="DB", type=float, help=mean)


def add_config_option(parser: argparse.ArgumentParser) -> None:
    text = "a TOML project, or the name of a board's, such as icebreaker; flags override it"
    parser.add_argument("--config", metavar="FILE", type=project_path, help=text)
    parser.set_defaults(parser=parser)


def board_projects() -> dict[str, Path]:
    """The projects that come with the package, by name."""
    package = Path(__file__).parents[1]
    # A wheel holds a copy of the repository's folder.
    installed = package / "board" / "projects"
    folder = installed if installed.is_dir() else package.parent / "boards"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def project_path(text: str) -> Path:
    """The path of a project's file, or else of the shipped project with this name.

    `boards/NAME.toml` is a name too, so that it works outside a clone.
    """
    if is_file(text):
        return Path(text)
    projects = board_projects()
    if found := projects.get(text.removeprefix("boards/").removesuffix(".toml")):
        return found
    if text.startswith("boards/") or text == Path(text).stem:
        names = ", ".join(projects)
        raise argparse.ArgumentTypeError(f"{text!r} is no file, and no board's project: {names}")
    return Path(text)


@contextmanager
def filling_in(args: argparse.Namespace, *, building: bool = False) -> Iterator[None]:
    """Give `args` the project's value wherever no flag was given; a list where the flag gives one.

    An error in the block that starts with the name of such a value gets the project's name too.
    """
    settings = read_project(args.config) if args.config else {}
    ignored = [] if building else _keys(_add_build_settings)
    if args.code is not None or getattr(args, "codes", None) is not None:
        ignored += ["code", "codes"]  # either flag overrides both keys
    settings = _first_versions(settings, args) | settings
    actions = {action.dest: action for action in args.parser._actions}
    if settings.get("encoder") and "encoder" not in actions:
        raise InputError(f"`{args.parser.prog}` needs a decoder, and {args.config} is an encoder's")
    taken = {
        key: [value] if actions[key].nargs == "+" else value
        for key, value in settings.items()
        if key in actions and key not in ignored and getattr(args, key) is actions[key].default
    }
    vars(args).update(taken)
    if args.config and args.code is None and getattr(args, "codes", None) is None:
        if "codes" in settings:
            raise InputError(f"{args.config} has several codes; choose one with --code NAME")
        raise InputError(f"{args.config}: the key 'code' is missing, and --code is not given")
    try:
        yield
    except InputError as error:
        if str(error).removeprefix("--").partition(" ")[0].replace("-", "_") in taken:
            raise InputError(f"{args.config}: {error}") from None
        raise


def _first_versions(settings: dict[str, Any], args: argparse.Namespace) -> dict[str, Any]:
    """The versions that a project stands for where it names none, so that it keeps its design."""
    arch, asked = settings.get("arch"), getattr(args, "arch", None)
    if arch is None or (asked and arch not in (asked if isinstance(asked, list) else [asked])):
        return {}
    return parameters_class(arch).first_versions()


def read_project(path: Path) -> dict[str, Any]:
    """A project's values, as the flags of `mbsd build` would give them.

    Paths are relative to the file.
    """
    parser, known = _parser(add_settings), _keys(add_settings)
    settings: dict[str, Any] = {}
    with naming(path):
        for spelled, value in _table(read_bytes(path)).items():
            key = spelled.replace("-", "_")
            if key not in known:
                close = difflib.get_close_matches(key.lower(), known, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"keys are {', '.join(known)}"
                what = "table" if isinstance(value, dict) else "key"
                raise InputError(f"unknown {what} {spelled!r}; {hint}")
            if key in settings:
                raise InputError(f"the key {key!r} is given twice")
            settings[key] = _parsed(parser, key, value)
    if "code" in settings:
        settings["code"] = source_in(path.parent, settings["code"])
    if "codes" in settings:
        # A family, such as wifi, is neither a file nor a code's name.
        settings["codes"] = [
            source_in(path.parent, name) if file_of(str(path.parent / name)) else name
            for name in settings["codes"]
        ]
    if "priors" in settings and not _is_number(settings["priors"]):
        settings["priors"] = str(path.parent / settings["priors"])
    if "observables" in settings:
        settings["observables"] = str(path.parent / settings["observables"])
    if "out" in settings:
        settings["out"] = path.parent / settings["out"]
    return settings


def write_project(path: Path, design: Design, args: argparse.Namespace, comment: str = "") -> None:
    """A project that gives `design`, whose code came from `args.code` and the matrix options."""
    settings = {"format_version": FORMAT_VERSION, "code": _seen_from(path.parent, args.code)}
    settings |= {key: getattr(args, key) for key in CODE_OPTIONS}
    if args.priors is not None and not _is_number(args.priors):
        settings["priors"] = _seen_from(path.parent, args.priors)
    if args.observables is not None:
        settings["observables"] = _seen_from(path.parent, args.observables)
    settings |= {"arch": design.arch, **design.settings(), "nds": design.nds or "off", "name": None}
    lines = [f"# {one_line(line)}".rstrip() for line in comment.splitlines()]
    # JSON spells numbers, switches, lists and text as TOML does.
    spelled = {k: json.dumps(v, ensure_ascii=False) for k, v in settings.items() if v is not None}
    lines += [f"{key} = {value}" for key, value in spelled.items()]
    write_atomically(path, "\n".join(lines) + "\n")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _seen_from(folder: Path, source: str) -> str:
    """How to write `source` in a project that lies in `folder`: the reverse of `source_in`."""
    if name := name_meant(source):
        return PREFIX + name if is_file(str(folder / name)) else name
    file = file_of(source)
    if file is None:  # a pipe
        return source
    variable = source[source.rindex(":") :] if file != Path(source) else ""
    path = file.parent.resolve() / file.name
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    text = path.as_posix()
    return (f"./{text}" if text in named_codes() else text) + variable


def _parser(add_flags: AddFlags) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    add_flags(parser)
    return parser


def _keys(add_flags: AddFlags) -> list[str]:
    return list(vars(_parser(add_flags).parse_args([])))


def _table(data: bytes) -> dict[str, Any]:
    """A project's keys and values. Windows may add a byte-order mark, or write UTF-16."""
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not UTF-8 text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    version = table.pop("format_version", FORMAT_VERSION)
    if type(version) is not int:
        raise InputError(f"format_version must be a whole number without quotes, not {version!r}")
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version {version!r} is unknown to this release, which reads version "
            f"{FORMAT_VERSION}; upgrade mbsd_hw"
        )
    return table


def _parsed(parser: argparse.ArgumentParser, key: str, value: Any) -> Any:
    action = next(action for action in parser._actions if action.dest == key)
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r}")
        return value
    if value == [] and action.type is numbers:
        return ()
    if isinstance(value, list) and (key in POSITIONS or action.type in (numbers, _names)):
        value = ",".join(map(str, value)) or "none"
    if type(value) not in (str, int, float) or value in ("", "--") or "\0" in str(value):
        raise InputError(f"{key} must be a number or some text, not {value!r}")
    try:
        return getattr(parser.parse_args([f"{flag(key)}={value}"]), key)
    except argparse.ArgumentError as error:
        raise InputError(f"{key}: {error.message}") from None
