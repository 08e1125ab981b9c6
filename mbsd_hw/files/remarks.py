"""The comment in which mbsd_hw's own files keep what their format has no place for."""

import re

from mbsd_hw.errors import InputError


def write_remark(version: int, **fields: object) -> str:
    pairs = {"format_version": version} | fields
    return "mbsd_hw " + " ".join(f"{key}={value}" for key, value in pairs.items())


def read_remark(comment: str, newest: int) -> tuple[int, dict[str, str]] | None:
    """The version and the fields, even if a spreadsheet saved them. None for another comment."""
    words = " ".join(re.findall(r'[^\s,;"#%]+', comment))
    if not words.startswith("mbsd_hw format_version"):
        return None
    _, *parts = re.split(r" (\w+)=", words)
    fields = dict(zip(parts[::2], parts[1::2], strict=True))
    version = fields.pop("format_version", "")
    if version not in map(str, range(1, newest + 1)):
        raise InputError(f"format_version={version:.9} is unknown to this release; upgrade mbsd_hw")
    return int(version), fields
