"""Refusing a design that its board cannot hold."""

from dataclasses import dataclass

from mbsd_hw.board.advice import Adviser
from mbsd_hw.board.estimate import Size, decoder_size, with_server
from mbsd_hw.board.room import RAMS, capacity, fullest, scarcest_logic
from mbsd_hw.board.target import Target
from mbsd_hw.board.tester.support import require_testable
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, InputError

# A design is refused on its estimate alone once that is this many times the chip.
DOUBT = Size(luts=2.0, ffs=1.25)
RAM_DOUBT = 1.1
# Beyond this share of the chip, Yosys's count is enough, and nextpnr would be slow to agree.
PLAINLY_OVER = 1.25
# The decoder must take a beat within this many of a byte's ten bit times on the line. The last
# allows for a fast sender and for the server's delay.
BITS_TO_TAKE_A_BEAT = 9


@dataclass(frozen=True)
class Fit:
    """Whether a design fits a board. `synthesized` is its size, once Yosys has counted it."""

    design: Design
    target: Target
    synthesized: Size | None = None

    @property
    def size(self) -> Size:
        family = self.target.family
        decoder = self.synthesized or decoder_size(self.design, family)
        return with_server(self.design, decoder, family, self.target.copies)

    def require_plausible(self) -> None:
        """Refuse only what is too large beyond doubt. nextpnr decides the rest."""
        if self.target.copies:
            require_testable(self.design)
        _require_time_to_load(self.design, self.target)
        size, board = self.size, self.target.board
        margin = DOUBT if self.synthesized is None else Size(PLAINLY_OVER, PLAINLY_OVER)
        roughly = "an estimated" if self.synthesized is None else "about"
        if size.luts > margin.luts * board.luts or size.ffs > margin.ffs * board.ffs:
            resource, needed = scarcest_logic(size, board)
            raise self._too_large(resource, needed, f"{roughly} {float(f'{needed:.2g}'):,.0f}")
        if board.block_rams and size.block_rams > RAM_DOUBT * board.block_rams:
            raise self._too_large(RAMS, size.block_rams, f"{roughly} {size.block_rams:,}")

    def require_room(self, used: dict[str, int]) -> None:
        """Refuse by nextpnr's count of LUTS, FLIP_FLOPS, CELLS or RAMS."""
        resource, share = fullest(self.target.board, used)
        if share > 1:
            raise self._too_large(resource, used[resource], f"{used[resource]:,}")

    def refusal(self, reason: str) -> CheckFailed:
        design, target = self.design, self.target
        advice = Adviser(design, target, self.synthesized).advice()
        return CheckFailed(f"{design.name} does not fit {target.name}: {reason}; {advice}")

    def _too_large(self, resource: str, needed: float, amount: str) -> CheckFailed:
        available = capacity(self.target.board, resource)
        share = needed / available
        excess = f"{share:.1f} times as many" if share >= 2 else f"{share - 1:.1%} over"
        return self.refusal(
            f"it needs {amount} {resource} and the chip has {available:,} ({excess})"
        )


def _require_time_to_load(design: Design, target: Target) -> None:
    """Refuse a baud rate at which bytes outrun the decoder, as the UART has no flow control."""
    clocks = BITS_TO_TAKE_A_BEAT * target.clocks_per_bit
    if (stall := design.engine.max_input_stall) > clocks:
        fastest = BITS_TO_TAKE_A_BEAT * target.clock_mhz * 1e6 / stall
        bauds = [baud for baud in target.usual_bauds() if baud < fastest]
        remedy = f"give --baud {bauds[-1]}" if bauds else "give a faster --clock"
        raise InputError(
            f"baud {target.baud} is too fast for {design.name}, whose input can stall for "
            f"{stall:,} clocks; {remedy}"
        )
