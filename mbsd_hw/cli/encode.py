"""`mbsd encode`: messages to the bits that are sent, or to noisy values for `mbsd decode`."""

import argparse
import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.cli.code_options import CODE_OPTIONS, add_code_options, code_files
from mbsd_hw.cli.design_options import flag
from mbsd_hw.cli.link_options import (
    add_link_options,
    add_select_option,
    add_transport_options,
    code_for,
    link_from,
    require_build_to_select,
)
from mbsd_hw.cli.sources import add_folder_and_file, sort_out_sources
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.roles import information_positions
from mbsd_hw.design.design import Design
from mbsd_hw.design.products import load_design, require_decoder
from mbsd_hw.design.received import remark
from mbsd_hw.errors import InputError
from mbsd_hw.files.frames_out import frames_text, write_frames
from mbsd_hw.files.writing import require_writable, write_atomically
from mbsd_hw.lab import encoding
from mbsd_hw.lab.selection import require_selection, selected, selection_for
from mbsd_hw.link.link import Link
from mbsd_hw.link.transport_block import TransportBlock
from mbsd_hw.progress import say, step

MANY_BITS = 5_000_000
# The usual endings of GNU Radio's files of complex64.
RAW_SYMBOLS = ".cf32", ".fc32", ".cfile"


class Encoded(NamedTuple):
    """Encoded frames, a row each. `messages` are what `mbsd decode` should give back."""

    messages: NDArray[np.uint8]
    bits: NDArray[np.uint8]
    link: Link
    syndromes: NDArray[np.uint8] | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s (--code H | DIR) (FILE | --random N) [options]"
    add_folder_and_file(parser, "the messages, one a row of 0 and 1; for syndromes, whole words")
    add = parser.add_argument
    add_select_option(parser)
    add("--random", type=int, metavar="N", help="make N messages, in place of FILE")
    add(
        "--raw", metavar="FORM", help="FILE is hex, hex-le, packed (first bit highest), b8 or uint8"
    )
    syndrome = "give the syndromes of words, and encode nothing (as the build; else off)"
    add("--syndrome", action=argparse.BooleanOptionalAction, help=syndrome)
    add("--seed", type=int, default=1, metavar="N", help="seed of the messages and the noise (1)")

    group = parser.add_argument_group("noise", "With either level, the result is soft values.")
    level = group.add_mutually_exclusive_group().add_argument
    level("--ebn0", type=float, metavar="DB", help="Gaussian noise, by the energy of a message bit")
    level("--esn0", type=float, metavar="DB", help="Gaussian noise, by the energy of a symbol")
    kinds = group.add_mutually_exclusive_group()
    for kind, text in (
        ("llr", "give true log-likelihood ratios (the default)"),
        ("samples", "give samples: ±1 plus noise for BPSK, and complex symbols for QAM"),
        ("bytes", "give the signed bytes of s_axis_tdata, scaled for the build"),
    ):
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=text)
    add_link_options(parser)
    add_transport_options(parser)

    add = parser.add_argument_group("results").add_argument
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="write the frames here: .npy, .npz, .csv, .cf32 or text",
    )
    add("--messages", metavar="FILE", type=Path, help="write the messages here too")
    add("--syndromes", metavar="FILE", type=Path, help="write the words' syndromes here")
    add("--json", action="store_true", help="print one JSON object")
    add_code_options(parser)


def run(args: argparse.Namespace) -> None:
    sort_out_sources(args, needs_file=args.random is None)
    link = link_from(args)
    level = {
        name: getattr(args, name) for name in ("ebn0", "esn0") if getattr(args, name) is not None
    }
    _require_sound_flags(args, link, level)
    require_writable(
        {"--out": args.out, "--messages": args.messages, "--syndromes": args.syndromes},
        {args.code: "--code", **code_files(args), args.folder: "DIR", args.file: "FILE"},
    )
    code, design = (code_for(link, args), None) if args.folder is None else _built(args, link)
    for_messages, for_noise = encoding.generators(args.seed)
    as_built = args.syndrome is None and design is not None and design.syndrome
    if args.syndrome or args.syndromes or code.priors or as_built:
        encoded = _with_syndromes(args, code, link, for_messages, bool(level))
    else:
        encoded = _codewords(args, code, link, for_messages)
    noisy = encoding.send(code, encoded.link, encoded.bits, for_noise, **level) if level else None
    with step("Writing") if encoded.bits.size > MANY_BITS else nullcontext():
        _report(args, code, encoded, noisy, design.nds if design else None)
    say(_summary(code, encoded, level, noisy))


def _require_sound_flags(args: argparse.Namespace, link: Link, level: dict[str, float]) -> None:
    if (args.file is None) == (args.random is None):
        raise InputError("give the messages either as a file or as --random N")
    given = [option for option in CODE_OPTIONS if getattr(args, option) is not None]
    if given and args.code is None:
        raise InputError(f"{flag(given[0])} goes with --code H; a build keeps its own code")
    require_build_to_select(args)
    if (args.kind or link.fading) and not level:
        raise InputError(f"--{args.kind or 'fading'} needs --ebn0 or --esn0")
    if args.kind == "bytes" and args.folder is None:
        raise InputError("--bytes needs a build's folder, since their scale is the design's")
    if args.out and args.out.suffix.lower() in RAW_SYMBOLS and args.kind != "samples":
        raise InputError(f"{args.out}: such a file holds symbols, so it needs --samples")
    if args.kind == "samples" and link.fading:
        raise InputError("faded samples cannot be decoded without their gains; leave out --samples")


def _codewords(
    args: argparse.Namespace, code: Code, link: Link, rng: np.random.Generator
) -> Encoded:
    if not code.information_bits:
        raise InputError(f"{code.name}: H has full column rank, so the code carries no data")
    information_positions(code)  # names them, if they are unusual
    if args.file is None:
        encoding.require_room(args.random, code, link, "--random")
        shape = args.random, link.message_bits(code)
        messages = rng.integers(0, 2, shape, dtype=np.uint8)
    else:
        messages, link = encoding.read_messages(args.file, code, link, args.raw)
        encoding.require_room(len(messages), code, link, "the number of messages")
    return Encoded(messages, link.encode(code, messages), link)


def _with_syndromes(
    args: argparse.Namespace, code: Code, link: Link, rng: np.random.Generator, noisy: bool
) -> Encoded:
    if link.filler or link.rate_match:
        raise InputError("--filler and --rate-match send codewords, and not any word's syndrome")
    if code.priors and noisy:
        raise InputError(f"{code.name} has fixed priors, so a frame is a syndrome, without noise")
    if noisy and not (args.syndromes or args.json):
        raise InputError("the frames are then soft values, so give --syndromes FILE for the rest")
    if args.file is None:
        encoding.require_room(args.random, code, link, "--random")
        words = encoding.random_words(code, args.random, rng)
    else:
        words = encoding.read_words(args.file, code, args.raw)
    answers = code.observable_flips(words) if code.observables else words
    return Encoded(answers, link.select(code, words), link, code.syndrome(words))


def _report(
    args: argparse.Namespace,
    code: Code,
    encoded: Encoded,
    noisy: encoding.Reception | None,
    nds: float | None,
) -> None:
    messages, bits, link, syndromes = encoded
    kind, values = ("bits", bits) if syndromes is None else ("syndromes", syndromes)
    comment = ""
    if noisy:
        kind = args.kind or "llr"
        # A sigma in the comment of a file of LLRs says that they are BPSK's.
        sigma = noisy.sigma if link.is_plain or kind == "samples" else None
        values, comment = noisy.values(kind, code, link, nds), remark(kind, sigma)
    if args.messages:
        write_frames(args.messages, messages, name="messages")
    if args.syndromes and syndromes is not None:
        write_frames(args.syndromes, syndromes, name="syndromes")
    if args.out:
        _write(args.out, values, comment, kind, link)
    if args.json:
        result: dict[str, Any] = {"bits": bits, "messages": messages}
        if isinstance(link, TransportBlock):
            transmissions = (link.descriptors(number) for number in range(len(link.rate_match)))
            words = [[f"{one.word:024x}" for one in each] for each in transmissions]
            result["descriptors"] = np.array(words)
        elif syndromes is None:
            result["information_positions"] = link.message_positions(code)
        else:
            result["syndromes"] = syndromes
        if code.priors:
            result["observables"] = messages[:, : len(code.observables)]
        result = {"frames": len(bits)} | {key: rows.tolist() for key, rows in result.items()}
        if noisy:
            result |= {"soft": values.tolist(), "values": kind, "sigma": noisy.sigma}
        print(json.dumps(result))
    elif not args.out:
        sys.stdout.writelines(frames_text(values, comment))


def _write(path: Path, values: NDArray, comment: str, kind: str, link: Link) -> None:
    """Write the frames. QAM's samples are complex if the file can hold that, or else I and Q."""
    suffix = path.suffix.lower()
    if kind == "samples" and link.mapping.axes == 2 and suffix in (".npy", ".npz", *RAW_SYMBOLS):
        values = values.view(np.complex64)
    if suffix in RAW_SYMBOLS:
        write_atomically(path, values.astype("<c8").tobytes())
    else:
        write_frames(path, values, comment, kind)


def _summary(
    code: Code, encoded: Encoded, level: dict[str, float], noisy: encoding.Reception | None
) -> str:
    frames, size = encoded.messages.shape
    text = "1 frame" if frames == 1 else f"{frames} frames"
    if encoded.syndromes is None:
        text += f" of {size} message bits, sent as {encoded.bits.shape[1]}"
    else:
        text += f" of {code.n} bits, with syndromes of {code.m}"
    if not encoded.link.is_plain:
        text += f" ({encoded.link})"
    if noisy:
        ((name, decibels),) = level.items()
        text += f", at {'Eb/N0' if name == 'ebn0' else 'Es/N0'} = {decibels:g} dB"
        text += f" (sigma = {noisy.sigma:.4g})"
    return text


def _built(args: argparse.Namespace, link: Link) -> tuple[Code, Design | None]:
    """A build's code, and its decoder if the build is one."""
    design = load_design(args.folder)
    name = selection_for(design, args.select, link)
    if isinstance(design, Design) or args.kind == "bytes":
        decoder = selected(
            require_decoder(design, "--bytes" if args.kind == "bytes" else "`mbsd encode`"), name
        )
        return decoder.code, decoder
    require_selection(design, name)
    return design.code_of(0 if name is None else design.code_number(name)), None
