"""Writing of MAT version 5 files that plain `load` reads in MATLAB and in Octave."""

from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse as sp

from numerics.errors import WriteError
from numerics.io.export.identifiers import ascii_text

LARGEST_VARIABLE = 2**31
"""MATLAB's limit. The format, and so SciPy, would take twice as much."""
_LARGEST_HEADER = 256


def write_mat(file: BinaryIO, variables: Mapping[str, Any]) -> None:
    """Write dicts as structs, tuples as 1×k cells, vectors as columns, and numbers as doubles.

    Text is spelled in ASCII, since Octave counts bytes where MATLAB counts characters.
    """
    for name, value in variables.items():
        if (size := _stored_size(value)) >= LARGEST_VARIABLE:
            raise WriteError(
                f"{name} takes {size / 2**30:.2f} GiB, and MATLAB reads only variables below "
                f"{LARGEST_VARIABLE / 2**30:g} GiB from a .mat file of this kind. "
                "For a ROM, write .npz instead, or leave out the bases."
            )
    # Compression brings a checksum, so that damage cannot pass for other numbers.
    scipy.io.savemat(file, _matlab(variables), do_compression=True, oned_as="column")


def _stored_size(value: Any) -> int:
    """Return an upper estimate of the bytes before compression."""
    if isinstance(value, Mapping):
        value = tuple(value.values())
    if isinstance(value, tuple):
        size = sum(map(_stored_size, value))
    elif isinstance(value, str):
        size = len(ascii_text(value))
    elif sp.issparse(value):
        size = 12 * value.nnz + 4 * value.shape[1]
    else:
        size = 8 * np.size(value)
    return int(size) + _LARGEST_HEADER


def _matlab(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _matlab(field) for name, field in value.items()}
    if isinstance(value, tuple):
        cell = np.empty((1, len(value)), dtype=object)
        for k, item in enumerate(value):
            cell[0, k] = _matlab(item)
        return cell
    if isinstance(value, str):
        return ascii_text(value)
    return sp.csc_array(value, copy=True) if sp.issparse(value) else np.asarray(value, dtype=float)
