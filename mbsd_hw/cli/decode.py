"""`mbsd decode`: a file of soft values or syndromes through a model, or through a board."""

import argparse
import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.batches import batches
from mbsd_hw.cli.code_options import add_code_options, code_files
from mbsd_hw.cli.decoder_options import DECODERS, decoders_from, require_as_built
from mbsd_hw.cli.design_options import add_design_options, default_arch
from mbsd_hw.cli.link_options import (
    add_link_options,
    add_select_option,
    add_transport_options,
    code_for,
    link_from,
    require_build_to_select,
)
from mbsd_hw.cli.port_options import add_port_options, board_link, require_port_options
from mbsd_hw.cli.sources import add_folder_and_file, sort_out_sources
from mbsd_hw.design.architectures import ARCHITECTURES
from mbsd_hw.design.design import Design, option_names
from mbsd_hw.design.products import load_decoder, require_decoder
from mbsd_hw.errors import InputError
from mbsd_hw.files.frames_out import frames_text, write_frames
from mbsd_hw.files.writing import require_writable
from mbsd_hw.lab.decoding import DecodedFrames, decode_frames, frame_numbers
from mbsd_hw.lab.reference import Reference
from mbsd_hw.link.link import Link
from mbsd_hw.models.compiled.decoder import Decoded
from mbsd_hw.progress import say

KEYWORDS = (
    "syndromes",
    "select",
    "kind",
    "sigma",
    "ebn0",
    "esn0",
    "zero",
    "gain",
    "amplitude",
    "raw",
    "information",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (DIR | --code H --arch NAME) FILE [options]"
    values = "text, .npy, .npz or .mat; positive values mean bit 0; with fixed priors, syndromes"
    add_folder_and_file(parser, values)
    add = parser.add_argument
    add("--arch", choices=DECODERS, help="with --code, the decoder (mbsd)")
    add_select_option(parser)
    add("--syndromes", metavar="FILE", help="each frame's syndrome, a row of bits")
    add("--information", action="store_true", help="give only the message: the information bits")
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="write the bits, or the soft output, here: .npy, .npz, .csv, .01, .b8 or text",
    )
    add("--json", action="store_true", help="print one JSON object")
    limit = parser.add_argument_group("clock limit")

    group = parser.add_argument_group("what the values are")
    kinds = group.add_mutually_exclusive_group()
    for kind, text in (
        ("llr", "log-likelihood ratios (the default)"),
        ("samples", "samples of any amplitude; QAM's are complex, or pairs of I and Q"),
        ("probabilities", "probabilities of a 1"),
        ("bytes", "the bytes of s_axis_tdata: -128 to 127, or 0 to 255 in two's complement"),
    ):
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=text)
    add = group.add_mutually_exclusive_group().add_argument
    add("--sigma", type=float, help="the noise's deviation on each axis, for symbols of energy 1")
    add("--ebn0", type=float, metavar="DB", help="the noise level, as Eb/N0")
    add("--esn0", type=float, metavar="DB", help="the noise level, as Es/N0")
    add = group.add_argument
    add("--zero", metavar="Z", type=float, default=0.0, help="take each value v as G × (v - Z) (0)")
    add("--gain", metavar="G", type=float, help="negative if positive means bit 1 (1)")
    add(
        "--amplitude", metavar="A", type=float, help="samples are A × those of energy 1 (estimated)"
    )
    forms = "int8, float32, complex64, hex, hex-be, or Stim's b8"
    add("--raw", metavar="DTYPE", help=f"the file has no header, and values such as {forms}")
    add_link_options(parser)
    add_transport_options(parser)
    add_port_options(parser, "decode on the board at this serial port, not on the model")
    add_code_options(parser)
    add_design_options(parser)
    # This flag takes the place of the design option, since it serves every design and every build.
    limit.conflict_handler = "resolve"
    limit.add_argument("--max-clocks", metavar="N", type=int, help="end each frame within N clocks")


def run(args: argparse.Namespace) -> None:
    sort_out_sources(args, needs_file=args.syndromes is None)
    require_port_options(args)
    require_build_to_select(args)
    if args.file is None and args.syndromes is None:
        raise InputError("give the FILE to decode")
    if args.port is not None and args.folder is None:
        raise InputError("--port needs DIR, the folder of the board's build")
    link = link_from(args)
    design, limit = _decoder_and_limit(args, link)
    inputs = {args.folder: "DIR", args.code: "--code", **code_files(args)}
    require_writable(
        {"--out": args.out}, inputs | {args.file: "FILE", args.syndromes: "--syndromes"}
    )
    is_soft = isinstance(design, Design) and design.soft_output
    if is_soft and args.out and args.out.suffix.lower() in (".01", ".b8"):
        raise InputError(f"{args.out.suffix} files hold bits; write soft output as .npy or as text")
    board = (
        partial(_on_board, args, design)
        if args.port is not None and isinstance(design, Design)
        else None
    )
    keywords = {key: getattr(args, key) for key in KEYWORDS}
    decoded = decode_frames(
        design, args.file, link=link, max_clocks=limit, decoder=board, **keywords
    )
    _report(args, decoded)


def _decoder_and_limit(args: argparse.Namespace, link: Link) -> tuple[Design | Reference, int]:
    """The decoder and each frame's limit. A new design takes --max-clocks as its own option."""
    limit = args.max_clocks or 0
    if args.folder is not None:
        require_as_built(
            args, "a build keeps its own code and options", allowed=["max_clocks", "rounds"]
        )
        return load_decoder(args.folder, "`mbsd decode`", args.rounds), limit
    arch = args.arch or default_arch(args)
    own = limit > 0 and arch in ARCHITECTURES and "max_clocks" in option_names(arch)
    syndrome = args.syndrome or args.syndromes is not None
    options = vars(args) | {"max_clocks": limit if own else None, "syndrome": syndrome}
    (decoder,) = decoders_from(code_for(link, args), [arch], argparse.Namespace(**options))
    return decoder, 0 if own else limit


def _on_board(
    args: argparse.Namespace, design: Design, frames: NDArray[np.int8], **code: int
) -> Decoded:
    with board_link(args, require_decoder(design, "--port")) as link:
        return link.decode(frames, **code)


def _report(args: argparse.Namespace, decoded: DecodedFrames) -> None:
    name, values = ("bits", decoded.bits) if decoded.soft is None else ("soft", decoded.soft)
    if args.out:
        write_frames(args.out, values, name=name)
    if args.json:
        sys.stdout.writelines(_json(decoded))
    elif not args.out:
        sys.stdout.writelines(frames_text(values))
    summary = _share(decoded.satisfied, "satisfy every check")
    if decoded.crc is not None:
        summary = _share(decoded.crc, "pass their CRCs")
    if decoded.erased is not None and decoded.erased.any():
        summary += f"; erasures: {decoded.erased.sum()}"
    unit = "iterations" if decoded.clocks is None else "clocks"
    say(f"{summary}; {getattr(decoded, unit).mean():.0f} {unit} on average")


def _share(good: NDArray[np.bool_], virtue: str) -> str:
    others = "" if good.all() else f" (not: {frame_numbers(~good)})"
    return f"{good.sum()} of {len(good)} frames {virtue}{others}"


def _json(decoded: DecodedFrames) -> Iterator[str]:
    """Yield the JSON in pieces; as Python lists, a large file's bits would fill the memory."""
    yield f'{{"frames": {len(decoded)}'
    for name, column in vars(decoded).items():
        if column is not None:
            yield f', "{name}": ['
            for number, rows in enumerate(batches(column)):
                yield ", " * (number > 0) + json.dumps(rows.tolist())[1:-1]
            yield "]"
    yield "}\n"
