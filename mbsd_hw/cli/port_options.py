"""The options that reach a board, the same in `decode`, `verify` and `ber`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mbsd_hw.board.protocol import USUAL_BAUD
from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.errors import InputError, warn

if TYPE_CHECKING:
    from mbsd_hw.board.host import Link

# The slowest clock that any board can have. It sets the time-out when the folder holds no board's
# build.
SLOWEST_MHZ = 1.5


def add_port_options(parser: argparse.ArgumentParser, purpose: str) -> None:
    add = parser.add_argument_group("board options").add_argument
    add("--port", help=f"{purpose}: /dev/ttyUSB1, COM3 or a pyserial URL")
    baud = f"baud rate of the port (the build's, or else {USUAL_BAUD})"
    add("--baud", metavar="N", type=int, help=baud)
    timeout = "how long to wait for each reply (1 second more than the slowest frame needs)"
    add("--timeout", metavar="SECONDS", type=float, help=timeout)


def require_port_options(args: argparse.Namespace) -> None:
    for name in ("baud", "timeout"):
        if args.port is None and getattr(args, name) is not None:
            raise InputError(f"--{name} needs --port PORT")
    if args.port == "":
        raise InputError("--port is empty")
    if args.baud is not None:
        require_integer("--baud", args.baud, 300, 12_000_000)
    if args.timeout is not None and not 0.01 <= args.timeout <= 3600:
        raise InputError(f"--timeout must be from 0.01 to 3600 seconds, not {args.timeout}")


@contextmanager
def board_link(args: argparse.Namespace, design: Design) -> Iterator["Link"]:
    """A link to a board that runs `design`. Faults that it overcame are told at the end."""
    from mbsd_hw.board import host

    bauds, clocks = _built_with(args)
    if args.baud is None and len(bauds) > 1:
        listed = " and ".join(map(str, sorted(bauds)))
        raise InputError(f"{args.folder}: its bitstreams use {listed} baud; choose with --baud")
    baud = args.baud or min(bauds, default=USUAL_BAUD)
    timeout = args.timeout or host.usual_timeout(design, baud, min(clocks, default=SLOWEST_MHZ))
    with host.connect(args.port, design, baud, timeout) as link:
        yield link
    if link.faults:
        warn(f"{args.port}: requests had to be repeated ({host.tally(link.faults)})")


def _built_with(args: argparse.Namespace) -> tuple[set[int], set[float]]:
    """The baud rates and clocks of the folder's bitstreams."""
    from mbsd_hw.flow.bundle import Bundle

    try:
        results = Bundle.open(Path(args.folder)).results()
    except FileNotFoundError:  # a design.json alone is enough to decode
        results = {}
    builds = [result for name, result in results.items() if name.startswith("board ")]
    for build in builds:
        baud, clock = build.get("baud"), build.get("clock_mhz")
        if not (isinstance(baud, int) and isinstance(clock, int | float) and min(clock, baud) > 0):
            raise InputError(f"{args.folder}: results.json has a board's baud or clock_mhz damaged")
    return {build["baud"] for build in builds}, {build["clock_mhz"] for build in builds}
