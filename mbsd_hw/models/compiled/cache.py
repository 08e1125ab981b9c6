"""Keeping Numba's compiled kernels in the user's cache.

Numba's own cache writes beside the source, notices changes in the kernel's own file only, and runs
whatever it finds.
"""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from mbsd_hw.files.cache import key_of, recall, remember
from mbsd_hw.files.sources import source_digest

_COMPILER = (
    *(sys.version, numba.__version__, llvmlite.__version__, np.__version__),
    *(getattr(config, name) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "ENABLE_AVX")),
)


def use_cache(compiled: Any) -> None:
    """Keep a kernel under the digest of its file, and of all that the file imports.

    The digest says nothing of a closure's values, so a closure is compiled in every run, as is a
    function without source.
    """
    function = compiled.py_func
    if function.__closure__:
        return
    with suppress(OSError):
        key = key_of(source_digest(function.__module__), function.__code__.co_firstlineno)
        function.__qualname__ += f"_{key}"  # It names the compiled symbol, which must be unique.
        compiled._cache = KernelCache(f"{function.__module__}.{function.__name__}_{key}")


class KernelCache(NullCache):
    """A kernel's cache, with an entry for each signature and processor."""

    def __init__(self, name: str) -> None:
        self.name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        data = recall(*self._entry(sig, target_context.codegen()))
        return data and CompileResult._rebuild(target_context, *pickle.loads(data))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses that only this process has
            data = serialize.dumps(cres._reduce())
            remember(*self._entry(sig, cres.codegen), data, quietly=True)

    def _entry(self, signature: Any, codegen: Any) -> tuple[str, str]:
        elsewhere = os.environ.get("NUMBA_CACHE_DIR")
        topic = str(Path(elsewhere).resolve()) if elsewhere else "compiled"
        return topic, f"{self.name}-{key_of(signature, codegen.magic_tuple(), _COMPILER)}"
