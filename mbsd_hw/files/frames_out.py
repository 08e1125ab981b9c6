"""Writing frames of bits or of soft values, one a row, in the form that the file's name asks."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mbsd_hw.batches import batches
from mbsd_hw.files.writing import write_atomically


def frames_text(values: NDArray, comment: str = "", separator: str = " ") -> Iterator[str]:
    """The lines of the frames, a batch at a time."""
    yield f"# {comment}\n" if comment else ""
    for rows in batches(values):
        if rows.size and rows.dtype == np.uint8 and rows.max() <= 1:
            cells = np.full((len(rows), 2 * rows.shape[1]), ord(separator), dtype=np.uint8)
            cells[:, ::2], cells[:, -1] = rows + ord("0"), ord("\n")
            yield cells.tobytes().decode()
        else:
            line = separator.join(["%.5g" if rows.dtype.kind == "f" else "%d"] * rows.shape[1])
            yield "".join(line % tuple(row.tolist()) + "\n" for row in rows)


def write_frames(path: Path, values: NDArray, comment: str = "", name: str = "bits") -> None:
    """Write frames as .npy, .npz (under `name`), .csv, Stim's .01 or .b8, or else as text."""
    suffix, binary = path.suffix.lower(), io.BytesIO()
    are_bits = values.dtype == np.uint8 and values.max(initial=0) <= 1
    # Stim's two forms have no place for the comment.
    if suffix == ".b8" and are_bits:
        binary.write(np.packbits(values, axis=1, bitorder="little").tobytes())
    elif suffix == ".01" and are_bits:
        binary.writelines(text.replace(" ", "").encode() for text in frames_text(values))
    elif suffix == ".npy":
        np.save(binary, values)
        if comment:
            # A .npy header has no place for the comment, and NumPy stops at the array's end.
            binary.write(f"\n# {comment}\n".encode())
    elif suffix == ".npz":
        arrays: dict = {name: values} | ({"comment": np.array(comment)} if comment else {})
        np.savez(binary, **arrays)
    else:
        separator = "," if suffix == ".csv" else " "
        binary.writelines(map(str.encode, frames_text(values, comment, separator)))
    write_atomically(path, binary.getvalue())
