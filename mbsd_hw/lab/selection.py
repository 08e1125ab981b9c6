"""Choosing a frame's code in a design that has several, and how many of 5G NR's rows it needs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mbsd_hw.codes.code import Code
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.products import require_decoder
from mbsd_hw.errors import InputError, warn
from mbsd_hw.link.link import Link
from mbsd_hw.link.rate_matching import NrShape
from mbsd_hw.link.transport_block import TransportBlock
from mbsd_hw.models import frame


def selected(design: Design, name: str | int | None) -> Design:
    """The design itself, or the design for the one of its codes that has this name."""
    require_selection(design, name)
    return design if name is None else design.select(name)


def require_selection(design: BaseDesign, name: str | int | None) -> None:
    if name is None and design.codes is not None:
        raise InputError(
            f"{design.name} has {len(design.codes):,} codes; choose one, as in --select "
            f"{design.codes.names[0]}"
        )


def selected_or_longest(design: Design, name: str | int | None) -> Design:
    """The design for the code `name`. Without a name, the longest code's, with a warning."""
    if name is None and design.codes is not None:
        name = design.codes.longest
        warn(
            f"{design.name} has {len(design.codes):,} codes; took the longest, "
            f"{design.codes.names[name]}, as no select= names one"
        )
    return selected(design, name)


def decode_frame(
    design: Design, soft: ArrayLike, max_clocks: int = 0, *, select: str | int | None = None
) -> frame.Frame:
    """Decode one frame of soft values (see `quantize`) on the golden model.

    For a design that takes syndromes, `design.frames` makes the frame. `max_clocks` is the frame's
    own limit, as a design with `sideband` takes it; 0 sets none. `select` names the frame's code,
    if the design has several.
    """
    design = require_decoder(design, "decode_frame", windows=True)
    return frame.decode_frame(selected_or_longest(design, select), soft, max_clocks)


def with_fewest_rows(design: Design, name: str | int, last_position: int) -> int:
    """The number of the shortest code that equals the one named, up to the bit `last_position`.

    An NR row whose own parity bits were not received tells the decoder nothing, and costs clocks.
    """
    assert design.codes is not None
    number, names = design.codes.number(name), design.codes.names
    shape = NrShape.of(design.codes.code(number))
    if shape is None or design.syndrome or names[number] != shape.name(shape.rows):
        return number
    shorter = (shape.name(rows) for rows in range(shape.rows_for(last_position), shape.rows))
    return next((names.index(one) for one in shorter if one in names), number)


def selection_for(design: BaseDesign, name: str | int | None, link: Link) -> str | int | None:
    """The code's name that is given, or else the name of a transport block's code among several."""
    if name is not None or design.codes is None or not isinstance(link, TransportBlock):
        return name
    whole = link.sizes.code
    members = [m for m in design.codes.members if m.name.partition("-rows")[0] == whole]
    if not members:
        raise InputError(f"this transport block takes {whole}, which {design.name} does not have")
    return max(members, key=lambda member: member.rows).name


def fitted_to_link(design: Design, name: str | int | None, link: Link) -> Design:
    """The design for the code that is named, with only as many NR rows as the link reaches."""
    name = selection_for(design, name, link)
    one = selected(design, name)
    if design.codes is None or name is None or not link.rate_match:
        return one
    return design.select(with_fewest_rows(design, name, link.last_position(one.code)))


def with_later_parity(code: Code, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Extend words of an NR code's first rows to words of `code`. Each later check sets its bit."""
    missing = code.n - words.shape[1]
    if not missing:
        return words
    padded = np.pad(words, ((0, 0), (0, missing)))
    return np.hstack([words, code.syndrome(padded)[:, -missing:]])
