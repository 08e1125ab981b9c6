"""Every decoder on every channel: what `mbsd ber` does, and its form for Python."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.design.design import Design
from mbsd_hw.design.parameters import require_integer
from mbsd_hw.design.window import WindowDesign
from mbsd_hw.errors import InputError
from mbsd_hw.lab.ber.channels import Channel, Levels, channels_from
from mbsd_hw.lab.ber.counts import Limits
from mbsd_hw.lab.ber.display import showing
from mbsd_hw.lab.ber.measure import FRAME_ERRORS, MAX_FRAMES, measure
from mbsd_hw.lab.ber.point import ErrorRates, Point, label
from mbsd_hw.lab.ber.simulation import Simulation
from mbsd_hw.lab.ber.source import Source
from mbsd_hw.lab.executors import open_pool
from mbsd_hw.lab.reference import Reference
from mbsd_hw.lab.selection import fitted_to_link, selected_or_longest
from mbsd_hw.link.link import Link
from mbsd_hw.link.transport_block import TransportBlock


def measure_error_rates(
    design: Design | Code | Sequence[Design | Code],
    ebn0: Levels | None = None,
    *,
    esn0: Levels | None = None,
    crossover: Levels | None = None,
    erasure: Levels | None = None,
    noise_factor: Levels | None = None,
    link: Link | None = None,
    select: str | int | None = None,
    round_clocks: int | None = None,
    frame_errors: int = FRAME_ERRORS,
    max_frames: int = MAX_FRAMES,
    seed: int | None = None,
    resume: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[ErrorRates]:
    """The points that `mbsd ber` gives, ready for `pandas.DataFrame`.

    A `Code` in place of a design stands for sum-product. The channel is one of `ebn0` and `esn0`
    (in dB, over the `link`), `crossover` and `erasure`. A code with fixed priors needs no channel:
    its shots are drawn from the priors, times any `noise_factor`. `seed` picks the frames, and is
    the first design's unless given. `select` names one code of a design that has several. A sliding
    window's points give the backlog if a round comes every `round_clocks` clocks.
    """
    given: Any = design if isinstance(design, list | tuple) else [design]
    if not given or not all(isinstance(one, Design | Code) for one in given):
        raise InputError(f"expected a Design of a decoder, a Code or a list, not {design!r:.40}")
    decoders = [_decoder(one, select, link or Link()) for one in given]
    levels = {"ebn0": ebn0, "esn0": esn0, "crossover": crossover, "erasure": erasure}
    channels = channels_from(decoders[0].code, link, noise_factor=noise_factor, **levels)
    channels = paced(channels, decoders, _whole(round_clocks))
    limits = Limits(_whole(frame_errors), _whole(max_frames))
    seed = seed_of(decoders) if seed is None else _whole(seed)
    with open_pool(_whole(workers), scheduler) as pool:
        points = measure_each(decoders, channels, limits, seed, resume, Simulation(pool), progress)
        return [point.rates() for point in points]


def _decoder(given: Design | Code, select: str | int | None, link: Link) -> Design | Reference:
    if isinstance(given, Code):
        return Reference.create(given)
    if isinstance(link, TransportBlock):
        return fitted_to_link(given, select, link)
    if select is None or not isinstance(link, Link):
        return selected_or_longest(given, select)
    return fitted_to_link(given, select, link)


def paced(
    channels: list[Channel], decoders: Sequence[Design | Reference], round_clocks: int | None
) -> list[Channel]:
    """The channels, with a round every `round_clocks` clocks, if that is given."""
    if round_clocks is None:
        return channels
    require_integer("--round-clocks", round_clocks, 1, 10**9)
    for decoder in decoders:
        if not isinstance(decoder, WindowDesign):
            raise InputError(
                "--round-clocks gives a sliding window's backlog, so it needs --window W"
            )
        if round_clocks < decoder.round_beats:
            raise InputError(
                f"a round takes {decoder.round_beats} beats, so it cannot come every "
                f"{round_clocks} clocks; --lanes {decoder.model.round_bytes} makes it one beat"
            )
    return [replace(channel, round_clocks=round_clocks) for channel in channels]


def measure_each(
    decoders: Sequence[Design | Reference],
    channels: Sequence[Channel],
    limits: Limits,
    seed: int,
    resume: bool,
    source: Source,
    progress: bool = True,
) -> Iterator[Point]:
    work = list(product(decoders, channels))
    for decoder, channel in work:
        channel.require_suited_to(decoder.code, decoder.syndrome)
    settings: dict[str, Any] = {**limits._asdict(), "seed": seed, "resume": resume}
    for number, (decoder, channel) in enumerate(work, 1):
        title = f"[{number}/{len(work)}] {label(decoder)}, {channel}"
        with showing(title, limits) if progress else nullcontext() as show:
            point = measure(decoder, channel, source=source, on_progress=show, **settings)
        yield point


def seed_of(decoders: Sequence[Design | Reference]) -> int:
    """The first design's seed, as one `--seed` serves both the design and the frames."""
    return next((decoder.seed for decoder in decoders if isinstance(decoder, Design)), 1)


def _whole(number: Any) -> Any:
    """A number as an `int` if it is whole, as 1e6 and NumPy's integers are."""
    if isinstance(number, np.integer) or (isinstance(number, float) and number.is_integer()):
        return int(number)
    return number
