"""Reads `design.json` strictly, as ignoring a key would silently give another decoder."""

import difflib
import json
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, TypeVar

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.errors import InputError

FORMAT_VERSION = 1
T = TypeVar("T")


def read_stored(path: str | Path, from_dict: Callable[[dict[str, Any]], T]) -> T:
    """Load a design file, or the `design.json` in a build's folder, through `from_dict`.

    Every fault in the file is raised as an `InputError` that names the file.
    """
    file = Path(path) / "design.json" if Path(path).is_dir() else Path(path)
    try:
        return from_dict(json.loads(file.read_bytes(), object_pairs_hook=_without_repeats))
    except OSError as error:
        raise InputError(
            f"{file}: {error.strerror}; expected a folder that `mbsd build` wrote"
        ) from None
    except json.JSONDecodeError as error:
        raise InputError(f"{file}: line {error.lineno}: {error.msg}") from None
    except KeyError as error:
        raise InputError(f"{file}: the key {error} is missing") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{file}: not a design file ({error})") from None


def stored_codes(
    saved: dict[str, Any], needed: Collection[str], optional: Collection[str] = ()
) -> Code | CodeSet:
    """Check a design's version and keys, and give its code or its set of codes."""
    require_version(saved)
    several = "codes" in saved and "code" not in saved
    code_key = "codes" if several else "code"
    needed = ("format_version", *needed, code_key)
    require_known_keys(saved, (*needed, *optional))
    if missing := [key for key in needed if key not in saved]:
        raise InputError(f"the key {missing[0]!r} is missing")
    return (CodeSet if several else Code).from_dict(saved[code_key])


def require_version(saved: Any) -> None:
    """Refuse a file of another format version.

    Call this before checking the keys: a later version may have keys that this release lacks.
    """
    if "format_version" not in saved:
        return  # the check of the keys reports a missing or misspelt version
    version = saved["format_version"]
    if type(version) is not int:
        raise InputError(f"format_version must be a whole number, not {version!r:.40}")
    if version != FORMAT_VERSION:
        raise InputError(
            f"format version {version} is unknown to this release, which reads version "
            f"{FORMAT_VERSION}; upgrade mbsd_hw"
        )


def require_known_keys(saved: Any, known: Collection[str], within: str = "") -> None:
    if not isinstance(saved, dict):
        raise InputError(f"not a design file: {within or 'it'} must be a JSON object")
    for key in saved:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"keys are {', '.join(known)}"
            raise InputError(f"unknown key {key!r:.60}{within and f' in {within}'}; {hint}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key {key!r:.60} is given twice")
    return dict(pairs)
