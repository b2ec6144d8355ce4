"""Typed values to JSON and a list of arrays, and back, guided by their annotations.

Only the annotations decide which classes are built: a file never names one. The dataclasses' field
names are the stored names, and the sample project in the tests pins them.
"""

import dataclasses
import math
from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array
from numerics.signals import Expression, Samples, Signal

_SIGNAL_FIELDS: dict[type, dict[str, Any]] = {
    Expression: {"text": str},
    Samples: {"times": Array, "values": Array, "hold": str, "source": str},
}
_SPARSE_FIELDS = {"data": Array, "indices": Array, "indptr": Array, "shape": tuple[int, ...]}


class Encoder:
    """A converter of values to strict JSON, in which an array is its index in `arrays`."""

    def __init__(self) -> None:
        self.arrays: list[Array] = []
        self._indices: dict[int, int] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, np.ndarray):
            if id(value) not in self._indices:
                self._indices[id(value)] = len(self.arrays)
                self.arrays.append(value)
            return {"array": self._indices[id(value)]}
        if isinstance(value, float) and not math.isfinite(value):
            return repr(value)
        if isinstance(value, complex):
            return self.encode([value.real, value.imag])
        if isinstance(value, tuple | list):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            return {key: self.encode(item) for key, item in value.items()}
        if sp.issparse(value):
            return self.encode({name: getattr(value.tocsr(), name) for name in _SPARSE_FIELDS})
        kind: type = type(value)
        if _is_record(kind):
            return self.encode({name: getattr(value, name) for name in _fields(kind)})
        return value


def decode(kind: Any, stored: Any, arrays: Mapping[int, Array]) -> Any:
    """Return the value of the annotated `kind`, or raise ValueError, TypeError or KeyError."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Array:  # By our own name for it: how NumPy spells it changes between releases.
        return arrays[_checked(stored, dict)["array"]]
    if kind == Signal:
        return decode(Expression if "text" in _checked(stored, dict) else Samples, stored, arrays)
    if origin in (Union, UnionType):
        return _decode_union(arguments, stored, arrays)
    if origin is Literal:
        if stored not in arguments:
            raise ValueError(f"{stored!r} is none of {arguments}")
        return stored
    if origin is tuple:
        return tuple(decode(arguments[0], item, arrays) for item in _checked(stored, list))
    if origin in (dict, Mapping):
        return {
            decode(arguments[0], key, arrays): decode(arguments[1], item, arrays)
            for key, item in _checked(stored, dict).items()
        }
    if kind is Any and "indptr" in _checked(stored, dict):  # `Matrix` is an alias of Any.
        return _sparse(**_decoded_fields(_SPARSE_FIELDS, stored, arrays))
    if kind is Any:
        return decode(Array, stored, arrays)
    if kind is complex:
        parts = stored if isinstance(stored, list) else [stored]
        return complex(*decode(tuple[float, ...], parts, arrays))
    if kind is float:
        return float(stored if stored in ("inf", "-inf", "nan") else _checked(stored, int, float))
    if _is_record(kind):
        return kind(**_decoded_fields(_fields(kind), stored, arrays))
    return _checked(stored, kind)


def _is_record(kind: Any) -> bool:
    return kind in _SIGNAL_FIELDS or dataclasses.is_dataclass(kind)


@cache
def _fields(kind: Any) -> dict[str, Any]:
    if kind in _SIGNAL_FIELDS:
        return _SIGNAL_FIELDS[kind]
    hints = get_type_hints(kind)
    stored = (field for field in dataclasses.fields(kind) if field.metadata.get("stored", True))
    return {field.name: hints[field.name] for field in stored}


def _decoded_fields(
    kinds: Mapping[str, Any], stored: Any, arrays: Mapping[int, Array]
) -> dict[str, Any]:
    if unknown := _checked(stored, dict).keys() - kinds.keys():
        raise ValueError(f"unknown field {min(unknown)!r}")
    return {name: decode(kinds[name], item, arrays) for name, item in stored.items()}


def _decode_union(kinds: tuple[Any, ...], stored: Any, arrays: Mapping[int, Array]) -> Any:
    if type(stored) in kinds:
        return stored
    return decode([kind for kind in kinds if kind is not NoneType][-1], stored, arrays)


def _checked(stored: Any, *kinds: type) -> Any:
    if type(stored) not in kinds:
        raise TypeError(f"{type(stored).__name__} in the place of {kinds[0].__name__}")
    return stored


def _sparse(data: Array, indices: Array, indptr: Array, shape: tuple[int, ...]) -> Any:
    matrix = sp.csr_array((data, indices, indptr), shape=shape)
    # SciPy's kernels trust the indices, and its own check skips those of an all-zero matrix.
    matrix.check_format(full_check=True)
    if np.any(np.diff(matrix.indptr) < 0):
        raise ValueError("a sparse matrix has its rows out of order")
    return matrix
