"""NumPy's files: `numpy.save`, `numpy.savez` and `scipy.sparse.save_npz`. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np

from mbsd_hw.errors import InputError
from mbsd_hw.files.table import MAX_VARIABLES, Sparse, Variable
from mbsd_hw.files.text import blaming, require_bytes

ZIP_MAGIC, NPY_MAGIC = b"PK\x03\x04", b"\x93NUMPY"
PICKLED = (
    "it holds pickled objects, which are never loaded; save plain numbers with numpy.save, or a "
    "sparse matrix with scipy.sparse.save_npz"
)
LONGEST_COMMENT = 2**24
DAMAGED = "not a valid NumPy file"


def variables(data: bytes) -> tuple[dict[str, Variable], str]:
    """The arrays, and mbsd_hw's comment, which is a member of a .npz or follows a .npy's array."""
    with blaming(DAMAGED):
        if data[:6] == NPY_MAGIC:
            variable, end = _variable(io.BytesIO(data[: 2**20]), len(data), lambda: data)
            return {"": variable}, data[end : end + LONGEST_COMMENT].decode("latin-1").strip()
        found = _members(zipfile.ZipFile(io.BytesIO(data)))
        comment = ""
        if "comment" in found and found["comment"].shape == ():
            comment = str(found.pop("comment").load())
        if {"format", "shape", "data"} <= found.keys():
            shape = tuple(map(int, np.asarray(found["shape"].load())))
            found = {"": Variable(shape, partial(_sparse, data, found))}
        return found, comment


def _members(archive: zipfile.ZipFile) -> dict[str, Variable]:
    entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
    if not entries:
        names = archive.namelist()
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError("this is a spreadsheet or a document; save the sheet as CSV")
        if any(name.endswith("data.pkl") for name in names):
            raise InputError("this is a PyTorch file; save the tensor with numpy.save")
        raise InputError("this is a zip archive without NumPy arrays; unpack it first")
    if len(entries) > MAX_VARIABLES:
        raise InputError(f"more than {MAX_VARIABLES:,} arrays; save the one that you mean")
    require_bytes(sum(entry.file_size for entry in entries))
    found = (_variable(archive.open(e), e.file_size, partial(archive.read, e))[0] for e in entries)
    return dict(zip((entry.filename[:-4] for entry in entries), found, strict=True))


def _variable(file: IO[bytes], size: int, content: Callable[[], bytes]) -> tuple[Variable, int]:
    """The array whose header starts `file`, as a view of `content`, and the offset of its end."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return Variable.unread(PICKLED), size
    if (end := file.tell() + math.prod(shape) * max(dtype.itemsize, 1)) > size:
        raise InputError(f"the file is truncated: it is too short for an array of shape {shape}")
    start, order = file.tell(), "F" if fortran else "C"
    load = blaming(DAMAGED)(lambda: np.ndarray(shape, dtype, content(), start, order=order))  # type: ignore[arg-type]
    return Variable(shape, load), end


@blaming(DAMAGED)
def _sparse(data: bytes, members: dict[str, Variable]) -> Sparse:
    from scipy.sparse import load_npz

    for key, member in members.items():
        kind = np.asarray(member.load()).dtype.kind
        if key in ("coords", "row", "col", "offsets", "indices", "indptr") and kind not in "iu":
            raise ValueError(f"{key} does not hold integers")
    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "indptr"):  # SciPy's compiled code trusts the indices
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("indptr decreases")
    return Sparse.of(matrix)
