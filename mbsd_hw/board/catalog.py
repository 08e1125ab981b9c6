"""The boards. docs/boards.md says how to add one."""

import re
from dataclasses import dataclass, replace

from mbsd_hw.errors import InputError

FT231X_BAUD, FT2232H_BAUD = 3_000_000, 12_000_000
RECENT_LOADER = (
    "install openFPGALoader 0.12 or later, from Homebrew or the OSS CAD Suite "
    "(Debian 12's is 0.10, which does not know the r03)"
)


@dataclass(frozen=True)
class Board:
    # A class of amaranth-boards, which gives the chip, the oscillator and the resource "uart".
    platform: str
    # The chip's four-input LUT sites (six-input for Xilinx), and its flip-flops.
    luts: int
    ffs: int
    # Pins of the platform, each as "resource", "resource:number" or "resource:number.subsignal".
    pass_led: str
    fail_led: str
    # The command that loads a bitstream, which is added as its last word.
    programmer: str
    # Pins that the design must drive high.
    held_high: tuple[str, ...] = ()
    # The command that writes a bitstream to the flash memory, from which the chip loads itself.
    flasher: str | None = None
    # Where to get the programmer, if its usual packages will not do.
    programmer_source: str = ""
    # What to check when loading fails.
    loading_hint: str = ""
    # The number of block RAMs: of 4 kbit on an iCE40, and of 18 kbit on the others. If None, only
    # nextpnr counts them.
    block_rams: int | None = None
    # Whether an iCE40's oscillator comes in at the PLL's own pin.
    clock_at_pll_pad: bool = False
    # The LEDs' I/O standard and the chip's part number, where amaranth-boards has them wrong.
    led_io_type: str | None = None
    part: str | None = None
    # The fastest rate of an FTDI bridge to USB, which divides it to make the others.
    bridge_baud: int | None = None
    # Later revisions, the earliest first: each one's name, and the board from that revision on.
    revisions: tuple[tuple[str, "Board"], ...] = ()


def _loaded_as(name: str, board: Board) -> Board:
    command = f"openFPGALoader -b {name}"
    return replace(board, programmer=command, flasher=f"{command} -f")


def _ulx3s(size: int, luts: int, block_rams: int) -> Board:
    board = Board(f"ulx3s.ULX3S_{size}F_Platform", luts, luts, "led:2", "led:0", "")
    board = replace(_loaded_as("ulx3s", board), block_rams=block_rams, bridge_baud=FT231X_BAUD)
    # Unless its GPIO0 is high, the ESP32's stock firmware loads a bitstream of its own.
    board = replace(board, held_high=("esp32.gpio0",))
    # GPIO0 moved from L2 to F1, which amaranth-boards knows by its earlier use.
    return replace(board, revisions=(("v3.1.6", replace(board, held_high=("esp32.en",))),))


def _ecpix5(size: int, luts: int, block_rams: int) -> Board:
    platform, leds = f"ecpix5.ECPIX5{size}Platform", ("rgb_led:0.g", "rgb_led:0.r")
    board = Board(platform, luts, luts, *leds, "", block_rams=block_rams, bridge_baud=FT2232H_BAUD)
    earlier = replace(board, loading_hint="an r03 board needs --revision r03")
    later = replace(_loaded_as("ecpix5_r03", board), programmer_source=RECENT_LOADER)
    later = replace(later, loading_hint=f"if it cannot find the board, {RECENT_LOADER}")
    return replace(_loaded_as("ecpix5", earlier), revisions=(("r03", later),))


def _arty(size: int, luts: int, block_rams: int, part: str) -> Board:
    platform, leds = f"arty_a7.ArtyA7_{size}Platform", ("rgb_led:0.g", "rgb_led:0.r")
    board = Board(platform, luts, 2 * luts, *leds, "", block_rams=block_rams, part=part)
    return _loaded_as(f"arty_a7_{size}t", replace(board, bridge_baud=FT2232H_BAUD))


BOARDS = {
    "icebreaker": Board(
        "icebreaker.ICEBreakerPlatform",
        luts=5280,
        ffs=5280,
        pass_led="led_g",
        fail_led="led_r",
        programmer="iceprog",
        flasher="iceprog",
        block_rams=30,
        clock_at_pll_pad=True,
        bridge_baud=FT2232H_BAUD,
    ),
    "hx8k": Board(
        "ice40_hx8k_b_evn.ICE40HX8KBEVNPlatform",
        luts=7680,
        ffs=7680,
        pass_led="led:0",
        fail_led="led:1",
        programmer="iceprog -S",
        flasher="iceprog",
        loading_hint="set the jumpers to SRAM mode for --program, and to flash mode for --flash",
        block_rams=32,
        bridge_baud=FT2232H_BAUD,
    ),
    "tang-nano-9k": Board(
        "tang_nano_9k.TangNano9kPlatform",
        luts=8640,
        ffs=6480,
        pass_led="led:0",
        fail_led="led:1",
        programmer="openFPGALoader -b tangnano9k",
        flasher="openFPGALoader -b tangnano9k -f",
        block_rams=26,
        led_io_type="LVCMOS18",
    ),
    # nextpnr would fill a 12F as if it were a 25F; this is the size that Lattice sells.
    "ulx3s-12f": _ulx3s(12, 12_096, 32),
    "ulx3s-25f": _ulx3s(25, 24_288, 56),
    "ulx3s-45f": _ulx3s(45, 43_848, 108),
    "ulx3s-85f": _ulx3s(85, 83_640, 208),
    "ecpix5-45f": _ecpix5(45, 43_848, 108),
    "ecpix5": _ecpix5(85, 83_640, 208),
    "arty-a7": _arty(35, 20_800, 100, "xc7a35ticsg324-1L"),
    "arty-a7-100t": _arty(100, 63_400, 270, "xc7a100tcsg324-1"),
}


def board_named(name: str, revision: str | None = None) -> Board:
    """The board with this name and revision. Without a revision it is the earliest."""
    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}; choose from {', '.join(BOARDS)}")
    board = BOARDS[name]
    if revision is None:
        return board
    if not board.revisions:
        raise InputError(f"revision does not apply to {name}, whose revisions all build alike")
    example = board.revisions[-1][0]
    number = _number_of(revision)
    if len(number) != len(_number_of(example)):
        raise InputError(f"revision must be as printed on the board, like {example}: {revision!r}")
    return [board, *(later for first, later in board.revisions if number >= _number_of(first))][-1]


def _number_of(revision: str) -> list[int]:
    """The numbers in a revision's name, such as [3, 1, 7]. Empty for text that is no revision."""
    match = re.fullmatch(r"[vr]?(\d{1,4}(\.\d{1,4})*)", str(revision), re.IGNORECASE)
    return [int(part) for part in match[1].split(".")] if match else []
