"""A board's chip and pins, as amaranth-boards describes them."""

import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from mbsd_hw.board.catalog import Board
from mbsd_hw.errors import InputError


@dataclass(frozen=True)
class Pin:
    # The port of the board's top module.
    port: str
    site: str
    active_low: bool
    # The pin's constraints, such as its I/O standard and pull-up, under the vendor's names.
    attributes: dict[str, Any]


@cache
def platform_of(board: Board) -> Any:
    module, _, name = board.platform.rpartition(".")
    return getattr(import_module(f"amaranth_boards.{module}"), name)()


def family_of(board: Board) -> str:
    from amaranth import vendor

    platform = platform_of(board)
    if isinstance(platform, vendor.SiliconBluePlatform):
        return "ice40"
    if isinstance(platform, vendor.LatticePlatform) and platform.family == "ecp5":
        return "ecp5"
    if isinstance(platform, vendor.GowinPlatform):
        return "gowin"
    if isinstance(platform, vendor.XilinxPlatform) and platform.family == "series7":
        return "xilinx"
    raise InputError(f"{board.platform}: the chip must be an iCE40, ECP5, Gowin or Xilinx 7 series")


def device_of(board: Board) -> str:
    platform, family = platform_of(board), family_of(board)
    if board.part:
        return board.part
    if family == "xilinx":
        return f"{platform.device}{platform.package}-{platform.speed}"
    return platform.part if family == "gowin" else platform.device


@cache
def oscillator_mhz(board: Board) -> float:
    return platform_of(board).default_clk_frequency / 1e6


def pins_of(board: Board) -> list[Pin]:
    platform = platform_of(board)
    wanted = {
        "clk": platform.default_clk,
        "uart_rx": "uart.rx",
        "uart_tx": "uart.tx",
        "led_pass": board.pass_led,
        "led_fail": board.fail_led,
        **{f"high{index}": path for index, path in enumerate(board.held_high)},
    }
    pins = [_pin(platform, port, path) for port, path in wanted.items()]
    for pin in pins:
        if board.led_io_type and pin.port.startswith("led_"):
            pin.attributes["IO_TYPE"] = board.led_io_type
    return pins


def _pin(platform: Any, port: str, path: str) -> Pin:
    from amaranth.build import ResourceError

    missing = InputError(f"{type(platform).__name__} has no pin {path!r}")
    if not (parts := re.fullmatch(r"(\w+)(?::(\d+))?(?:\.(\w+))?", path)):
        raise missing
    try:
        # A platform gives each resource once, and the UART and an RGB LED hold several pins.
        resource = type(platform)().request(parts[1], int(parts[2] or 0), dir="-")
        single = getattr(resource, parts[3]) if parts[3] else resource
        (metadata,) = single.io.metadata
    except (ResourceError, AttributeError, ValueError):
        raise missing from None
    return Pin(port, metadata.name, single.invert[0], dict(metadata.attrs))
