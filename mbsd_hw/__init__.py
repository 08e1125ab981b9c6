"""A generator of LDPC hardware: stochastic, min-sum and layered decoders, and encoders."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mbsd_hw.builder.steps import to_verilog, write_build
    from mbsd_hw.builder.verification import verify_build
    from mbsd_hw.codes import load_code, save_code
    from mbsd_hw.codes.code import Code
    from mbsd_hw.codes.code_set import load_code_set
    from mbsd_hw.codes.rounds import load_rounds
    from mbsd_hw.design.design import Design
    from mbsd_hw.design.encoder import EncoderDesign
    from mbsd_hw.design.soft import quantize
    from mbsd_hw.errors import CheckFailed, InputError, ToolMissing
    from mbsd_hw.gateware.decoder import Decoder
    from mbsd_hw.gateware.encoder import Encoder
    from mbsd_hw.gateware.window import WindowDecoder
    from mbsd_hw.lab.ber.run import measure_error_rates
    from mbsd_hw.lab.decoding import decode_frames
    from mbsd_hw.lab.selection import decode_frame
    from mbsd_hw.lab.sinter import sinter_decoders
    from mbsd_hw.link.link import Link
    from mbsd_hw.link.transport_block import TransportBlock
    from mbsd_hw.models.dma import DmaFormat
    from mbsd_hw.models.ports import DecoderModel

__all__ = [
    "CheckFailed",
    "Code",
    "Decoder",
    "DecoderModel",
    "Design",
    "DmaFormat",
    "Encoder",
    "EncoderDesign",
    "InputError",
    "Link",
    "ToolMissing",
    "TransportBlock",
    "WindowDecoder",
    "decode_frame",
    "decode_frames",
    "load_code",
    "load_code_set",
    "load_rounds",
    "measure_error_rates",
    "quantize",
    "save_code",
    "sinter_decoders",
    "to_verilog",
    "verify_build",
    "write_build",
]

# Imported on first use, so that `--help` is quick and a model never loads Amaranth.
_HOMES = {
    "CheckFailed": "errors",
    "Code": "codes.code",
    "Decoder": "gateware.decoder",
    "DecoderModel": "models.ports",
    "Design": "design.design",
    "DmaFormat": "models.dma",
    "Encoder": "gateware.encoder",
    "EncoderDesign": "design.encoder",
    "InputError": "errors",
    "Link": "link.link",
    "ToolMissing": "errors",
    "TransportBlock": "link.transport_block",
    "WindowDecoder": "gateware.window",
    "decode_frame": "lab.selection",
    "decode_frames": "lab.decoding",
    "load_code": "codes",
    "load_code_set": "codes.code_set",
    "load_rounds": "codes.rounds",
    "measure_error_rates": "lab.ber.run",
    "quantize": "design.soft",
    "save_code": "codes",
    "sinter_decoders": "lab.sinter",
    "to_verilog": "builder.steps",
    "verify_build": "builder.verification",
    "write_build": "builder.steps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
