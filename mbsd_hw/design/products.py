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
    """The design that a file's content describes. A plain decoder's has no key `product`."""
    require_version(saved)
    if "product" not in saved:
        return Design.from_dict(saved)
    if saved["product"] == "window":
        from mbsd_hw.design.window import WindowDesign

        return WindowDesign.from_dict(saved)
    if saved["product"] != EncoderDesign.product:
        raise InputError(f"the product {saved['product']!r:.40} is unknown; upgrade mbsd_hw")
    return EncoderDesign.from_dict(saved)


def require_decoder(design: BaseDesign, user: str, *, windows: bool = False) -> Design:
    """`design`, if it is a decoder's. `user` names the command or the option that needs one.

    A sliding window is refused unless `windows`, as its packets have no fixed length.
    """
    if not isinstance(design, Design):
        raise InputError(f"{user} needs a decoder, and {design.name} is an {design.product}")
    if design.product != Design.product and not windows:
        raise InputError(
            f"{user} needs frames of one length, and {design.name} is a sliding window"
        )
    return design


def load_decoder(path: str | Path, user: str, rounds: int | None = None) -> Design:
    """A build's decoder of any kind. `rounds` is the length of a sliding window's experiments."""
    design: Any = require_decoder(load_design(path), user, windows=True)
    if rounds is not None and design.product == Design.product:
        raise InputError(f"--rounds is for a sliding window, and {design.name} is none")
    return design if rounds is None else design.with_rounds(rounds)
