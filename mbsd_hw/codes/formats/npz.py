"""Writing H as `scipy.sparse.save_npz` does. `files.npz` reads it."""

import io
from typing import Any

import numpy as np

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.formats.reading import remark


def write(code: Code) -> bytes:
    """A CSR matrix for `scipy.sparse.load_npz`, with mbsd_hw's comment as a further member."""
    members: dict[str, Any] = {
        "format": b"csr",
        "shape": (code.m, code.n),
        "indptr": code.check_start,
        "indices": code.edge_variable[code.check_edges],
        "data": np.ones(code.edges, dtype=np.uint8),
    }
    if comment := remark(code):
        members["comment"] = comment
    np.savez_compressed(content := io.BytesIO(), **members)
    return content.getvalue()
