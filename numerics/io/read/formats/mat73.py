"""MAT files of version 7.3: HDF5, with every array's axes in reverse."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.io.read.contents import (
    Budget,
    Cell,
    characters,
    function_handle,
    matlab_object,
    struct_array,
)
from numerics.io.read.sparse import from_columns

_BEST_COMPRESSION = 1100
_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read_mat73(path: str, budget: Budget) -> dict[str, Any]:
    import h5py

    # Opened by Python, as HDF5's own locking fails on many network drives.
    with Path(path).open("rb") as file, h5py.File(file, "r") as root:
        reader = _Reader(h5py, root, budget)
        return {name: reader.value(node, 0) for name, node in reader.members(root).items()}


class _Reader:
    def __init__(self, h5py: Any, root: Any, budget: Budget) -> None:
        self.h5py, self.root, self.budget = h5py, root, budget

    def members(self, group: Any) -> dict[str, Any]:
        self.budget.expect(len(group))
        names = [name for name in group if not name.startswith("#")]
        if not all(isinstance(group.get(n, getlink=True), self.h5py.HardLink) for n in names):
            raise ValueError("it links to other data")
        return {name: group[name] for name in names}

    def attribute(self, node: Any, name: str) -> Any:
        if name not in node.attrs:
            return None
        value = node.attrs[name]
        return value.decode("latin-1") if isinstance(value, bytes) else value

    def array(self, node: Any) -> Array:
        if node.external or node.is_virtual:
            raise ValueError("it links to other data")
        self.budget.dense(node.shape[::-1], node.dtype.itemsize)
        if node.nbytes > _BEST_COMPRESSION * node.id.get_storage_size():
            raise ValueError("an array is larger than its data")  # HDF5 would fill it with zeros
        if node.chunks and math.prod(node.chunks) > node.size:
            self.budget.dense(node.chunks, node.dtype.itemsize)
        if node.dtype.hasobject and not self.h5py.check_ref_dtype(node.dtype):
            raise ValueError("an array has an unknown type")
        checkpoint()
        array = np.asarray(node[()]).T
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def value(self, node: Any, depth: int) -> Any:
        self.budget.item(depth)
        kind = self.attribute(node, "MATLAB_class")
        is_group = isinstance(node, self.h5py.Group)
        if kind == "function_handle" and is_group:
            with suppress(KeyError, ValueError):  # Its insides are undocumented, and not needed.
                text = self.members(self.members(node)["function_handle"])["function"]
                return function_handle(
                    {"function_handle": {"function": self.value(text, depth + 1)}}
                )
            return function_handle(None)
        if kind not in (*_NUMERIC, "char", "cell", "struct", None):
            return matlab_object(str(kind))
        if is_group and (rows := self.attribute(node, "MATLAB_sparse")) is not None:
            return self.sparse(self.members(node), int(rows))
        if is_group:
            return self.structs(self.members(node), depth + 1)
        array = self.array(node)
        if self.attribute(node, "MATLAB_empty"):
            shape = tuple(int(size) for size in array.ravel()[:64])
            array = np.empty(shape if self.budget.dense(shape) == 0 else (0, 0))
        if kind == "struct":
            return {}
        if kind == "cell" or array.dtype.hasobject:
            items = (self.value(self.root[link], depth + 1) for link in array.ravel(order="F"))
            return Cell(array.shape, tuple(items))
        return characters(array) if kind == "char" else array

    def sparse(self, parts: dict[str, Any], rows: int) -> Any:
        starts = self.array(parts["jc"]).ravel()
        shape = (rows, len(starts) - 1)
        self.budget.sparse(shape)
        indices, values = (
            self.array(parts[name]).ravel() if name in parts else np.empty(0)
            for name in ("ir", "data")
        )
        return from_columns(shape, starts, indices, values)

    def structs(self, members: dict[str, Any], depth: int) -> dict[str, Any]:
        fields = {name: self.value(node, depth) for name, node in members.items()}
        # In an array of structs each field is a bare list of links, one for each element.
        if fields and all(
            isinstance(fields[name], Cell) and "MATLAB_class" not in node.attrs
            for name, node in members.items()
        ):
            elements = zip(*(cell.items for cell in fields.values()), strict=True)
            return struct_array([dict(zip(fields, items, strict=True)) for items in elements])
        return fields
