"""Opening a `design.json`, whichever product it describes."""

from pathlib import Path

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.stored import read_stored
from mbsd_hw.errors import InputError


def load_design(path: str | Path) -> BaseDesign:
    """Read a `design.json`, or the one in a build's folder."""
    return read_stored(path, Design.from_dict)


def require_decoder(design: BaseDesign, user: str) -> Design:
    """`design`, if it is a decoder's. `user` names the command or the option that needs one."""
    if not isinstance(design, Design):
        raise InputError(f"{user} needs a decoder, and {design.name} is an {design.product}")
    return design
