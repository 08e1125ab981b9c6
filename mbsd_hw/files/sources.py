"""A digest of the source that makes a result, so that the cache never answers for other code."""

import re
import sys
from functools import cache
from pathlib import Path

from mbsd_hw.files.cache import key_of

PACKAGE = Path(__file__).resolve().parents[1]
# The matrix is part of a design's own digest, so how it was read does not matter.
_UNRELATED = {"mbsd_hw", "mbsd_hw.codes"}
_IMPORT = re.compile(r"(?m)^ *(?:from (mbsd_hw\S*) import (\([^)]*|.*)|import (mbsd_hw\S*))")


@cache
def source_digest(*modules: str) -> str:
    """A hash of these modules' source, and of all that they import from this package.

    Raises `OSError` if one of them has no source.
    """
    found = {name: _file_of(name) or _loaded_from(name) for name in modules}
    sources: dict[str, str] = {}
    while found:
        name, file = found.popitem()
        sources[name] = file.read_text(encoding="utf-8")
        for other in _imports(sources[name]):
            if other not in sources and other not in _UNRELATED and (place := _file_of(other)):
                found[other] = place
    return key_of(*sorted(sources.items()))


def _file_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != "mbsd_hw":
        return None
    path = PACKAGE.joinpath(*parts)
    return next((f for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()), None)


def _loaded_from(module: str) -> Path:
    if file := getattr(sys.modules.get(module), "__file__", None):
        return Path(file)
    raise FileNotFoundError(f"the source of {module}")


def _imports(source: str) -> list[str]:
    """The names that a source imports from this package. Some are modules, and some are not."""
    names = []
    for module, members, plain in _IMPORT.findall(source):
        names += [plain or module, *(f"{module}.{name}" for name in re.findall(r"\w+", members))]
    return names
