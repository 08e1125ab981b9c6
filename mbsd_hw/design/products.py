"""Opening a `design.json`, whichever product it describes."""

from pathlib import Path
from typing import Any

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.design.stored import read_stored, require_version
from mbsd_hw.errors import InputError


def load_design(path: str | Path) -> BaseDesign:
    """Read a `design.json`, or the one in a build's folder."""
    return read_stored(path, _from_dict)


def _from_dict(saved: dict[str, Any]) -> BaseDesign:
    """The design that a file's content describes. Only an encoder's has the key `product`."""
    require_version(saved)
    if "product" not in saved:
        return Design.from_dict(saved)
    if saved["product"] != EncoderDesign.product:
        raise InputError(f"the product {saved['product']!r:.40} is unknown; upgrade mbsd_hw")
    return EncoderDesign.from_dict(saved)


def require_decoder(design: BaseDesign, user: str) -> Design:
    """`design`, if it is a decoder's. `user` names the command or the option that needs one."""
    if not isinstance(design, Design):
        raise InputError(f"{user} needs a decoder, and {design.name} is an {design.product}")
    return design


def load_decoder(path: str | Path, user: str) -> Design:
    return require_decoder(load_design(path), user)
