"""Parity-check matrices: their readers and writers, constructions, and the software encoder."""

from mbsd_hw.codes.formats import FORMATS
from mbsd_hw.codes.load import load_code
from mbsd_hw.codes.save import save_code

__all__ = ["FORMATS", "load_code", "save_code"]
