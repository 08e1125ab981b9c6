"""What a design is built for: a board, its clock and its baud rate, and perhaps a tester."""

import math
from dataclasses import dataclass, replace
from typing import Self

from mbsd_hw.board.catalog import Board, board_named
from mbsd_hw.board.pins import device_of, family_of, oscillator_mhz
from mbsd_hw.board.pll import Pll, plls_of
from mbsd_hw.board.protocol import USUAL_BAUD, USUAL_TESTER_EBN0
from mbsd_hw.board.tester.packets import MAX_COPIES
from mbsd_hw.design.parameters import require_integer, require_switch
from mbsd_hw.errors import InputError
from mbsd_hw.gateware.uart import MIN_CLOCKS_PER_BIT

# Flip-flops halve the oscillator's clock on any chip. Other clocks take a PLL.
DIVIDERS = (1, 2, 4, 8)
# The UART limits the frame rate long before the clock does, so the default asks for little.
USUAL_MAX_MHZ = 50
# A tester's default clock, which most designs meet, by a part of the chip's name. A tester's speed
# is in proportion to its clock.
TESTER_MHZ = {"iCE40UP": 24, "iCE40HX": 48, "LFE5": 50}
# How far a clock may be from the one that was asked for.
DIVIDER_TOLERANCE, PLL_TOLERANCE = 0.005, 0.02
# The receiver tolerates 3%. The board may be this far from the rate asked for, and its USB bridge
# this far from the board.
MAX_BAUD_ERROR, MAX_BRIDGE_ERROR = 0.01, 0.02
# Advice asks for this share of the clock that was reached, as another layout may be slower.
CLOCK_MARGIN = 0.92
STANDARD_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 500_000, 921_600)
FAST_BAUDS = (1_000_000, 1_500_000, 2_000_000, 3_000_000)


@dataclass(frozen=True)
class Target:
    name: str
    # The clock is the oscillator's divided by this, unless there is a `pll`.
    divider: int
    baud: int
    revision: str | None = None
    pll: Pll | None = None
    # The copies of the decoder that a tester runs; 0 without a tester.
    copies: int = 0
    # The Eb/N0 at which the tester's speed is computed.
    tester_ebn0: float = USUAL_TESTER_EBN0

    @classmethod
    def create(
        cls,
        name: str,
        clock_mhz: float | None = None,
        baud: int | None = None,
        *,
        revision: str | None = None,
        tester: bool = False,
        copies: int | None = None,
        tester_ebn0: float | None = None,
    ) -> Self:
        baud = USUAL_BAUD if baud is None else baud
        require_integer("baud", baud, 300, 12_000_000)
        target = cls(name, 1, baud, revision)._tested(tester, copies, tester_ebn0)
        if clock_mhz is None and tester:
            clock_mhz = next((f for chip, f in TESTER_MHZ.items() if chip in target.device), None)
        target = target._clocked(clock_mhz)
        if problem := target.baud_problem(baud):
            bauds = ", ".join(map(str, target.usual_bauds()))
            raise InputError(f"baud {baud} cannot be made {problem}; these can: {bauds}")
        return target

    def _tested(self, tester: bool, copies: int | None, ebn0: float | None) -> Self:
        require_switch("tester", tester)
        if not tester:
            if copies is not None or ebn0 is not None:
                raise InputError(f"{'tester_ebn0' if copies is None else 'copies'} needs --tester")
            return self
        copies, ebn0 = 1 if copies is None else copies, self.tester_ebn0 if ebn0 is None else ebn0
        require_integer("copies", copies, 1, MAX_COPIES)
        if not -100 <= ebn0 <= 100:
            raise InputError(f"tester_ebn0 must be from -100 to 100, not {ebn0:g}")
        return replace(self, copies=copies, tester_ebn0=ebn0)

    def _clocked(self, mhz: float | None) -> Self:
        choices = [replace(self, divider=divider) for divider in DIVIDERS]
        if mhz is None:
            return next((t for t in choices if t.clock_mhz <= USUAL_MAX_MHZ), choices[-1])
        for choice in choices:
            if math.isclose(choice.clock_mhz, mhz, rel_tol=DIVIDER_TOLERANCE):
                return choice
        plls = plls_of(self.board)
        near = [pll for pll in plls if math.isclose(pll.mhz, mhz, rel_tol=PLL_TOLERANCE)]
        if near:
            return replace(self, pll=min(near, key=lambda pll: abs(pll.mhz - mhz)))
        clocks = ", ".join(f"{choice.clock_mhz:g}" for choice in choices)
        rule = f"clock must be one of {clocks} MHz on {self.name}"
        if plls:
            made = f"from {plls[0].mhz:g} to {plls[-1].mhz:g}"
            if plls[0].mhz < mhz < plls[-1].mhz:
                made = f"such as {min(plls, key=lambda pll: abs(pll.mhz - mhz)).mhz:g}"
            rule += f", or one that its PLL makes, {made}"
        raise InputError(f"{rule}, not {mhz:g}")

    def clock_within(self, fmax: float) -> float | None:
        """The fastest clock for a design that reached `fmax` that still makes the baud rate."""
        choices = [replace(self, divider=divider, pll=None) for divider in DIVIDERS]
        slow_enough = (pll for pll in plls_of(self.board) if pll.mhz <= CLOCK_MARGIN * fmax)
        if self.pll or self.copies:
            choices += [replace(self, pll=pll) for pll in slow_enough]
        clocks = (choice.clock_mhz for choice in choices if not choice.baud_problem(self.baud))
        return max((clock for clock in clocks if clock <= fmax), default=None)

    @property
    def board(self) -> Board:
        return board_named(self.name, self.revision)

    @property
    def family(self) -> str:
        return family_of(self.board)

    @property
    def device(self) -> str:
        return device_of(self.board)

    @property
    def oscillator_mhz(self) -> float:
        return oscillator_mhz(self.board)

    @property
    def clock_mhz(self) -> float:
        return self.pll.mhz if self.pll else self.oscillator_mhz / self.divider

    @property
    def clocks_per_bit(self) -> int:
        return round(self.clock_mhz * 1e6 / self.baud)

    def usual_bauds(self) -> list[int]:
        """The usual baud rates that this target can make, the slowest first."""
        return [baud for baud in STANDARD_BAUDS + FAST_BAUDS if not self.baud_problem(baud)]

    def baud_problem(self, baud: int) -> str | None:
        """The end of a sentence on why this baud rate cannot be made, or None if it can."""
        clocks = max(round(self.clock_mhz * 1e6 / baud), 1)
        made = self.clock_mhz * 1e6 / clocks
        if clocks < MIN_CLOCKS_PER_BIT or abs(baud / made - 1) > MAX_BAUD_ERROR:
            return (
                f"from {self.clock_mhz:g} MHz, with {MIN_CLOCKS_PER_BIT} clocks or more to a bit "
                f"and an error under {MAX_BAUD_ERROR:.0%}"
            )
        if self.board.bridge_baud:
            bridge = _ftdi_baud(self.board.bridge_baud, baud)
            if abs(bridge / made - 1) > MAX_BRIDGE_ERROR:
                return f"by the USB bridge of {self.name}, whose nearest rate is {bridge:.0f}"
        return None


def _ftdi_baud(fastest: int, baud: int) -> float:
    """The rate nearest to `baud` that an FTDI bridge makes.

    Its divisor is 1, 1.5, or from 2 upwards in steps of an eighth.
    """
    divisors = 1, 1.5, max(2, round(8 * fastest / baud) / 8)
    return min((fastest / divisor for divisor in divisors), key=lambda made: abs(made - baud))
