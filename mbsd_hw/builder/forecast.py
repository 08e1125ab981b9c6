"""What a build will cost, said before a long one starts."""

from typing import TYPE_CHECKING

from mbsd_hw.board.estimate import Size, decoder_size
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.products import require_decoder
from mbsd_hw.errors import CheckFailed
from mbsd_hw.flow.families import family_named
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.size import rounded
from mbsd_hw.progress import say

if TYPE_CHECKING:
    from mbsd_hw.board.target import Target

# A build that should take this long is announced. It is well under a minute, as the user's machine
# may be slower than the one that gave the rates below.
ANNOUNCED_SECONDS = 20
# Seconds on one core of an AMD EPYC, each good to a factor of two or three.
VERILOG_PER_LUT = 1.2e-5
VECTORS_PER_EDGE = 2e-5
MODEL_PER_CLOCK, MODEL_PER_EDGE_AND_CLOCK = 4e-5, 2.5e-8
SYNTHESIS_START, SYNTHESIS_PER_LUT, SYNTHESIS_PER_BLOCK_RAM = 5, 3e-4, 0.5
ROUTING_PER_LUT = 0.02
# A route is refused if the estimate of block RAMs is this many times what the chip has.
RAM_DOUBT = 1.25


def announce(
    design: BaseDesign,
    synth: str | None = None,
    route: bool = False,
    target: "Target | None" = None,
) -> None:
    """Refuse a design that is far too large to route, and tell the user of a long wait."""
    family = target.family if target else synth or "ecp5"
    routes = route + bool(target and family != "xilinx")
    syntheses = bool(synth) + routes
    if synth and route:
        _require_room(design, synth)
    size = _size(design, family, target)
    seconds = _seconds(design, size, syntheses, routes)
    if seconds >= ANNOUNCED_SECONDS:
        wait = _duration(seconds) + (" unless it is cached" if syntheses else "")
        rams = f" and {size.block_rams:,.0f} block RAMs on {family}" if size.block_rams else ""
        say(
            f"this build will take about {wait}; "
            f"the design has about {rounded(size.luts)} LUTs{rams}"
        )


def _seconds(design: BaseDesign, size: Size, syntheses: int, routes: int) -> float:
    product = product_of(design)
    clock = MODEL_PER_CLOCK + MODEL_PER_EDGE_AND_CLOCK * product.edges_per_clock
    synthesis = SYNTHESIS_PER_LUT * size.luts + SYNTHESIS_PER_BLOCK_RAM * size.block_rams
    return (
        VERILOG_PER_LUT * size.luts
        + VECTORS_PER_EDGE * design.code.edges
        + product.vector_clocks * clock
        + syntheses * (SYNTHESIS_START + synthesis)
        + routes * ROUTING_PER_LUT * size.luts
    )


def _size(design: BaseDesign, family: str, target: "Target | None") -> Size:
    if target is None:
        return decoder_size(design, family)
    from mbsd_hw.board.fit import Fit

    return Fit(require_decoder(design, "--board"), target).size


def _require_room(design: BaseDesign, family: str) -> None:
    from mbsd_hw.board.fit import DOUBT

    size, largest = decoder_size(design, family), family_named(family).devices[-1]
    for resource, needed, doubt, available in (
        ("LUTs", size.luts, DOUBT.luts, largest.luts),
        ("block RAMs", size.block_rams, RAM_DOUBT, largest.block_rams),
    ):
        if needed > doubt * available:
            can_fold = product_of(design).graph_wires and not design.code.observables
            smaller = ", and --arch layered needs far fewer" if can_fold else ""
            raise CheckFailed(
                f"an estimated {rounded(needed)} {resource} do not fit {largest.name}, which has "
                f"{available:,}; without --route, --synth counts them{smaller}"
            )


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 90 * 60 else f"{seconds / 3600:.0f} hours"
