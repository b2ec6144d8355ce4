"""NumPy's .npy and .npz, and SciPy's sparse .npz. Pickles are listed but never opened."""

import os
import warnings
import zipfile
from typing import IO, Any

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.errors import InputError
from numerics.io.read.contents import Budget, Unusable
from numerics.io.read.formats.streams import Stream
from numerics.io.read.sparse import from_columns, from_triplets

WORKBOOK = "This is a workbook or a document. Save each matrix as a CSV file."

_LONGEST_END = 22 + 2**16  # the last record of a ZIP archive, and its comment
_PICKLED = Unusable(
    "pickled Python objects, which are not safe to open",
    "Save a sparse matrix with scipy.sparse.save_npz or scipy.io.savemat, "
    "and a list of matrices as one 3-D array.",
)


def read_npy(file: IO[bytes], size: int, budget: Budget) -> Array | Unusable:
    budget.item()
    stream: Any = Stream(file.read, size)
    version = np.lib.format.read_magic(stream)
    read_header = getattr(np.lib.format, f"read_array_header_{min(version[0], 2)}_0")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about headers from Python 2, and damaged ones
        shape, is_fortran, dtype = read_header(Stream(stream.read, min(stream.left, 2**16)))
    if dtype.hasobject:
        return _PICKLED
    if budget.dense(shape, dtype.itemsize) * dtype.itemsize != stream.left:
        raise ValueError("an array's size is not what its header says")
    array = np.frombuffer(stream.read(stream.left), dtype)
    return array.reshape(shape, order="F" if is_fortran else "C")


def read_npz(file: IO[bytes], budget: Budget) -> dict[str, Any] | Matrix:
    with zipfile.ZipFile(file) as archive:
        _refuse_other_archives(archive)
        _check_count(file, archive)
        arrays = {}
        for entry in archive.infolist():
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unknown compression")
            with archive.open(entry) as member:
                arrays[entry.filename.removesuffix(".npy")] = read_npy(
                    member, entry.file_size, budget
                )
    return _sparse(arrays, budget) if {"format", "shape", "data"} <= arrays.keys() else arrays


def _check_count(file: IO[bytes], archive: zipfile.ZipFile) -> None:
    """Raise ValueError unless the directory lists as many entries as the archive declares.

    The directory has no checksum, and one wrong length in it hides all entries that follow.
    """
    file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_END, 0))
    end = file.read().rpartition(b"PK\5\6")[2]
    declared, found = int.from_bytes(end[6:8], "little"), len(set(archive.namelist()))
    if declared not in (found, 0xFFFF):  # From 65,535 on, the count is kept elsewhere.
        raise ValueError(f"it declares {declared:,} arrays, but its directory lists {found:,}")


def _refuse_other_archives(archive: zipfile.ZipFile) -> None:
    names = archive.namelist()
    if "project.json" in names:
        raise InputError("This is a bilmor project. Open it as a project, in the window.")
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError(WORKBOOK)
    if not all(name.endswith(".npy") for name in names):
        raise InputError("This is a ZIP archive of other files. Unpack it, and open those.")


def _sparse(parts: dict[str, Any], budget: Budget) -> Matrix:
    kind = parts["format"].astype(str).item()
    rows, columns = shape = [int(size) for size in parts["shape"][:3]]
    budget.sparse(shape)
    if kind == "csc":
        return from_columns(shape, parts["indptr"], parts["indices"], parts["data"])
    if kind == "csr":
        return from_columns((columns, rows), parts["indptr"], parts["indices"], parts["data"]).T
    if kind == "coo":
        i, j = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        return from_triplets(shape, i, j, parts["data"])
    return Unusable(f"a sparse matrix in the format {kind[:9]!r}", "Call .tocsr() before saving.")
