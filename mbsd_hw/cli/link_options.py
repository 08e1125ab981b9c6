"""The options that describe a link, and `--select`: the same in every command that takes them."""

import argparse
from dataclasses import fields

from mbsd_hw.cli.code_options import code_from
from mbsd_hw.codes.code import Code
from mbsd_hw.codes.names import PREFIX, is_file
from mbsd_hw.errors import InputError, note
from mbsd_hw.lab.ber.channels import CHANNEL_PARAMETERS, Channel, channels_from
from mbsd_hw.link.link import FADINGS, Link
from mbsd_hw.link.modulation import MODULATIONS
from mbsd_hw.link.transport_block import TransportBlock

TRANSPORT_OPTIONS = "transport_block", "rate", "layers"


def add_link_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags of a link. A flag that is not given is None."""
    add = parser.add_argument_group(
        "link", "Without these, BPSK with a whole codeword."
    ).add_argument
    add("--modulation", type=str.lower, choices=MODULATIONS, help="with 5G's Gray maps (bpsk)")
    add("--fading", choices=FADINGS, help="a gain for each symbol, known to the receiver (none)")
    add("--filler", type=int, metavar="F", help="the last F information bits are 0 and not sent")
    transmissions = "5G NR: each transmission's number of bits and redundancy version"
    add("--rate-match", metavar="E:RV[,E:RV...]", help=transmissions)
    add("--buffer", type=int, metavar="NCB", help="5G NR: bits in the circular buffer (all)")


def add_transport_options(parser: argparse.ArgumentParser) -> None:
    whole = (
        "With --code nr or a build. A message is a payload, and --rate-match counts all its bits."
    )
    add = parser.add_argument_group("5G NR transport block", whole).add_argument
    add("--transport-block", type=int, metavar="A", help="bits of the payload, without its CRC")
    add("--rate", metavar="R", help="the code rate that chooses the base graph: 1/2 or 658/1024")
    add("--layers", type=int, metavar="N", help="transmission layers, from 1 to 4 (1)")


def link_from(args: argparse.Namespace) -> Link:
    given = {entry.name: getattr(args, entry.name) for entry in fields(Link)}
    given = {name: value for name, value in given.items() if value is not None}
    payload, rate, layers = (getattr(args, name, None) for name in TRANSPORT_OPTIONS)
    if payload is None:
        if rate is not None or layers is not None:
            raise InputError("--rate and --layers describe a --transport-block A; give that too")
        return Link(**given)
    if rate is None:
        raise InputError("--transport-block needs --rate R, which chooses the base graph")
    block = TransportBlock(
        payload_bits=payload, code_rate=rate, layers=1 if layers is None else layers, **given
    )
    if block.sizes.padding_bits:
        note(
            f"{payload} bits are none of 5G's sizes, which split evenly into code blocks, so "
            f"{block.sizes.padding_bits} bits of zeros follow the CRC"
        )
    return block


def code_for(link: Link, args: argparse.Namespace) -> Code:
    """The code of `--code`, where `nr` stands for the one that a transport block takes."""
    if args.code != "nr" or is_file(args.code):
        return code_from(args.code, args)
    if not isinstance(link, TransportBlock):
        raise InputError("--code nr needs --transport-block A and --rate R, or name one code")
    return code_from(PREFIX + link.code_name, args)


def channels_for(code: Code, args: argparse.Namespace) -> list[Channel]:
    """The channels, from whichever of the channels' flags the command has."""
    levels = {name: getattr(args, name, None) for name in CHANNEL_PARAMETERS}
    return channels_from(code, link_from(args), **levels)


def one_channel(code: Code, args: argparse.Namespace, default_ebn0: float | None = None) -> Channel:
    given = any(getattr(args, name, None) is not None for name in CHANNEL_PARAMETERS)
    if given or code.priors or default_ebn0 is None:
        return channels_for(code, args)[0]
    return channels_from(code, link_from(args), ebn0=default_ebn0)[0]


def add_select_option(parser: argparse.ArgumentParser) -> None:
    text = "the name or number of the code to use, for a build that has several"
    parser.add_argument("--select", metavar="NAME", help=text)


def require_build_to_select(args: argparse.Namespace) -> None:
    if args.select is not None and args.folder is None:
        raise InputError("--select chooses among a build's codes; with --code, name the code there")
