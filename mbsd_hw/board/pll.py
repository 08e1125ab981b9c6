"""The PLLs of the ECP5 and the iCE40: every setting that their data sheets allow.

`ecppll` is not used, as it divides the input to as little as 3.125 MHz. The phase detector needs
10 MHz; below that the PLL may never report a lock, and the board would stay in reset.
"""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

from mbsd_hw.board.catalog import Board
from mbsd_hw.board.pins import family_of, oscillator_mhz


class Limits(NamedTuple):
    """A PLL's limits. Each pair is the lowest and the highest frequency, in MHz."""

    detector: tuple[float, float]
    vco: tuple[float, float]
    output: tuple[float, float]
    output_dividers: tuple[int, ...]


LIMITS = {
    "ecp5": Limits((10, 400), (400, 800), (3.125, 400), tuple(range(1, 129))),
    "ice40": Limits((10, 133), (533, 1066), (16, 275), (2, 4, 8, 16, 32, 64)),
}
MAX_INPUT_DIVIDER, MAX_MULTIPLIER = 16, 128
# The iCE40's loop filter takes its next setting at each of these frequencies of the detector.
FILTER_STEPS_MHZ = (0, 17, 26, 44, 66, 101)


@dataclass(frozen=True)
class Pll:
    """Divides the oscillator for the phase detector, multiplies in the VCO, and divides again."""

    board: Board
    input_divider: int
    multiplier: int
    output_divider: int

    @property
    def detector_mhz(self) -> float:
        return oscillator_mhz(self.board) / self.input_divider

    @property
    def vco_mhz(self) -> float:
        return self.detector_mhz * self.multiplier

    @property
    def mhz(self) -> float:
        return self.vco_mhz / self.output_divider

    def verilog(self) -> str:
        """An instance that makes `clock` and `locked` from `clk`."""
        instance = self._ecp5() if family_of(self.board) == "ecp5" else self._ice40()
        return (
            f"  // The phase detector runs at {self.detector_mhz:g} MHz, the VCO at "
            f"{self.vco_mhz:g} MHz and the clock at {self.mhz:g} MHz.\n{instance}"
        )

    def _ecp5(self) -> str:
        # CLKOP only closes the loop, so that the clock can be any fraction of the VCO's.
        return f"""\
  wire feedback;
  (* FREQUENCY_PIN_CLKI="{oscillator_mhz(self.board):g}", FREQUENCY_PIN_CLKOS="{self.mhz:g}" *)
  (* ICP_CURRENT="12", LPF_RESISTOR="8", MFG_ENABLE_FILTEROPAMP="1", MFG_GMCREF_SEL="2" *)
  EHXPLLL #(
    .CLKI_DIV({self.input_divider}), .CLKFB_DIV(1), .FEEDBK_PATH("CLKOP"),
    .CLKOP_ENABLE("ENABLED"), .CLKOP_DIV({self.multiplier}), .CLKOP_CPHASE({self.multiplier - 1}),
    .CLKOS_ENABLE("ENABLED"), .CLKOS_DIV({self.output_divider}), \
.CLKOS_CPHASE({self.output_divider - 1})
  ) pll (
    .CLKI(clk), .CLKOP(feedback), .CLKFB(feedback), .CLKOS(clock), .LOCK(locked),
    .RST(1'b0), .STDBY(1'b0)
  );"""

    def _ice40(self) -> str:
        at_pad = self.board.clock_at_pll_pad
        cell, pin = ("PAD", "PACKAGEPIN") if at_pad else ("CORE", "REFERENCECLK")
        return f"""\
  SB_PLL40_{cell} #(
    .DIVR(4'd{self.input_divider - 1}), .DIVF(7'd{self.multiplier - 1}), \
.DIVQ(3'd{self.output_divider.bit_length() - 1}),
    .FEEDBACK_PATH("SIMPLE"), .FILTER_RANGE(3'd{bisect(FILTER_STEPS_MHZ, self.detector_mhz)})
  ) pll (
    .{pin}(clk), .PLLOUTCORE(clock), .LOCK(locked), .RESETB(1'b1), .BYPASS(1'b0)
  );"""


@cache
def plls_of(board: Board) -> list[Pll]:
    """A PLL setting for each frequency, the slowest first. Empty if the chip's PLL is unknown."""
    if not (limits := LIMITS.get(family_of(board))):
        return []
    settings = product(range(1, MAX_INPUT_DIVIDER + 1), range(1, MAX_MULTIPLIER + 1))
    loops = [
        loop
        for loop in (Pll(board, divider, multiplier, 1) for divider, multiplier in settings)
        if _within(limits.detector, loop.detector_mhz) and _within(limits.vco, loop.vco_mhz)
    ]
    # A fast detector has the least jitter, and a VCO in the middle of its range the most margin.
    loops.sort(key=lambda loop: (loop.input_divider, abs(loop.vco_mhz - sum(limits.vco) / 2)))
    found: dict[float, Pll] = {}
    for loop, divider in product(loops, limits.output_dividers):
        if _within(limits.output, mhz := loop.vco_mhz / divider):
            found.setdefault(round(mhz, 6), replace(loop, output_divider=divider))
    return [found[mhz] for mhz in sorted(found)]


def _within(bounds: tuple[float, float], mhz: float) -> bool:
    return bounds[0] <= mhz <= bounds[1]
