"""Loading a bitstream with the board's usual programmer."""

import re
import shlex
from pathlib import Path

from mbsd_hw.board.target import Target
from mbsd_hw.errors import CheckFailed, InputError
from mbsd_hw.files.cache import cache_folder
from mbsd_hw.flow.tools import find_tool, run_tool
from mbsd_hw.progress import say, step

_SOURCES = {
    "iceprog": "install IceStorm (Debian and Ubuntu: fpga-icestorm; also in the OSS CAD Suite)",
    "openFPGALoader": "install it (Debian, Ubuntu and Homebrew: openfpgaloader)",
}


def programmer_command(target: Target, flash: bool = False) -> list[str]:
    """The programmer's command, without the bitstream. `ToolMissing` says what to install."""
    command = target.board.flasher if flash else target.board.programmer
    if command is None:
        raise InputError(f"--flash has no command for {target.name}; use --program")
    name, *arguments = shlex.split(command)
    source = target.board.programmer_source or _SOURCES.get(name, "install it, and put it on PATH")
    return [find_tool(name, source), *arguments]


def program(target: Target, bitstream: Path, flash: bool = False) -> None:
    command = [*programmer_command(target, flash), str(bitstream.resolve())]
    folder, log = cache_folder("programmer"), f"{target.name}.log"
    (folder / log).unlink(missing_ok=True)
    try:
        with step(f"{'flashing' if flash else 'programming'} {target.name}"):
            said = run_tool(command, folder, log, on_line=lambda line: say(f"  {line.rstrip()}"))
        # iceprog reports the chip's CDONE pin, and exits with 0 even if it stayed low.
        if re.findall(r"^cdone: (\w+)", said, re.MULTILINE)[-1:] == ["low"]:
            raise CheckFailed(f"{target.name} did not take the bitstream: CDONE stayed low")
    except CheckFailed as error:
        hint = target.board.loading_hint
        raise CheckFailed(f"{error}; {hint}" if hint else str(error)) from None
