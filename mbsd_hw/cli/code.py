"""`mbsd code`: list, inspect, convert, construct and choose parity-check matrices."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbsd_hw.cli.code_options import add_code_options, code_files, code_from
from mbsd_hw.cli.code_report import list_families, list_names, progress, report, report_nr
from mbsd_hw.codes import construct
from mbsd_hw.codes.plot import plot_matrix, require_picture_name
from mbsd_hw.codes.save import SUFFIXES, WRITERS, output_format, save_code
from mbsd_hw.errors import InputError
from mbsd_hw.files.writing import require_writable
from mbsd_hw.progress import one_line

CONSTRUCTIONS = {
    "gallager": "Gallager's bands of permuted checks, which may have 4-cycles",
    "regular": "a random regular graph without 4-cycles",
    "peg": "progressive edge growth, for a large girth",
    "tree": "a random graph without cycles",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, action: Any, job: str) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        command.set_defaults(action=action)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        return command

    listing = add("list", _list, "show the codes that go by a name")
    listing.add_argument(
        "start", nargs="?", metavar="START", help="print the names that start with it"
    )
    info = add("info", _info, "show a matrix's size, rank, rate, degrees, girth and circulant size")
    convert = add("convert", _convert, "write a matrix in another format")
    make = add("make", _make, "construct a matrix from a seed")
    nr = add("nr", _nr, "name the 5G NR code, code blocks and filler bits for a payload and a rate")
    text = "bits of the transport block, without its CRC"
    nr.add_argument("--payload", type=int, required=True, metavar="BITS", help=text)
    nr.add_argument(
        "--rate", required=True, metavar="R", help="the code rate: 1/2, 0.5 or 658/1024"
    )
    for command in info, convert:
        command.add_argument(
            "code",
            metavar="H",
            help="a matrix, a Stim .dem or .stim file, or a name from `mbsd code list`",
        )
        add_code_options(command)
    info.add_argument(
        "--plot",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="draw the matrix, as .png, .svg or .pdf (NAME.png)",
    )
    out_help = f"the file to write: {', '.join(SUFFIXES)}"
    convert.add_argument("out", metavar="OUT", type=Path, help=out_help)
    kinds = "; ".join(f"{kind}: {text}" for kind, text in CONSTRUCTIONS.items())
    make.add_argument("kind", choices=CONSTRUCTIONS, metavar="KIND", help=kinds)
    make.add_argument("--n", type=int, required=True, help="bits")
    make.add_argument("--dv", type=int, metavar="D", help="checks on each bit (3)")
    rows = make.add_mutually_exclusive_group()
    rows.add_argument("--dc", type=int, metavar="D", help="bits in each check (6; tree: up to 4)")
    rows.add_argument("--m", type=int, help="checks, in place of --dc (regular and peg)")
    make.add_argument("--seed", type=int, default=1, metavar="N", help="the seed (1)")
    make.add_argument("--out", type=Path, metavar="FILE", help=f"{out_help} (KIND-N.alist)")
    for command in convert, make:
        command.add_argument("--to", choices=WRITERS, help="the format to write (from the suffix)")


def run(args: argparse.Namespace) -> None:
    args.action(args)


def _list(args: argparse.Namespace) -> None:
    if args.start is None:
        list_families(args.json)
    else:
        list_names(args.start, args.json)


def _info(args: argparse.Namespace) -> None:
    if isinstance(args.plot, Path):
        require_picture_name(args.plot)
    code = code_from(args.code, args)
    written = {}
    if args.plot:
        picture = Path(f"{code.name.replace('/', '_')}.png") if args.plot is True else args.plot
        require_writable({"--plot": picture}, {args.code: "H"})
        with progress("Drawing", code.n):
            plot_matrix(code, picture)
        written["plot"] = str(picture)
    report(code, written, args.json)


def _convert(args: argparse.Namespace) -> None:
    format = output_format(args.out, args.to)
    code = code_from(args.code, args)
    require_writable({"OUT": args.out}, {args.code: "H", **code_files(args)})
    save_code(code, args.out, format)
    if args.json:
        sizes = {"n": code.n, "m": code.m, "edges": code.edges}
        print(json.dumps({"path": str(args.out), "format": format, **sizes}))
    else:
        print(one_line(f"wrote {args.out} ({format}): n = {code.n}, m = {code.m}"))


def _make(args: argparse.Namespace) -> None:
    out = args.out or Path(f"{args.kind}-{args.n}{_suffix(args.to or 'alist')}")
    format = output_format(out, args.to)
    for flag, kinds in ("m", ("gallager", "tree")), ("dv", ("tree",)):
        if getattr(args, flag) is not None and args.kind in kinds:
            raise InputError(f"--{flag} does not apply to {args.kind}")
    if args.out is None and out.exists():
        raise InputError(f"{out}: exists already; name it with --out to replace it")
    require_writable({"--out": out})
    given = {"variable_degree": args.dv, "check_degree": args.dc, "m": args.m}
    builders: dict[str, Any] = {
        "gallager": construct.gallager,
        "regular": construct.random_regular,
        "peg": construct.peg,
        "tree": construct.random_tree,
    }
    options = {name: value for name, value in given.items() if value is not None}
    # PEG's time is quadratic, so it gets long much sooner.
    with progress("Constructing", args.n * (5 if args.kind == "peg" else 1)):
        code = builders[args.kind](args.n, seed=args.seed, **options)
    save_code(code, out, format)
    report(replace(code, name=out.stem), {"path": str(out)}, args.json)


def _nr(args: argparse.Namespace) -> None:
    report_nr(args.payload, args.rate, args.json)


def _suffix(format: str) -> str:
    return next(suffix for suffix, meaning in SUFFIXES.items() if meaning == format)
