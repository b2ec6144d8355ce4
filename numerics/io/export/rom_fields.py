"""Checked access to what an exported ROM holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.read.contents import Cell


class Fields:
    """The fields of one struct. Each getter raises InputError if its field is damaged."""

    def __init__(self, variables: Mapping[str, Any], prefix: str, file_name: str) -> None:
        self._variables, self._prefix, self._file_name = variables, prefix, file_name

    def __contains__(self, name: str) -> bool:
        whole = self._prefix + name
        return any(key == whole or key.startswith(f"{whole}.") for key in self._variables)

    def struct(self, name: str) -> "Fields":
        return Fields(self._variables, f"{self._prefix}{name}.", self._file_name)

    def damaged(self, name: str, problem: str) -> InputError:
        return InputError(
            f"{self._file_name} is damaged: {self._prefix}{name} {problem}. Export the ROM again."
        )

    def number(self, name: str) -> float:
        value = self.numbers(name)
        if value.size != 1 or not value.item() >= 0:
            raise self.damaged(name, "is not a number of at least 0")
        return float(value.item())

    def is_nan(self, name: str) -> bool:
        value = self.numbers(name)
        return value.size == 1 and bool(np.isnan(value).all())

    def numbers(self, name: str) -> Array:
        """Return an array of any shape, which may hold Inf and NaN."""
        return self._numbers(name, self._raw(name))

    def vector(self, name: str, count: int | None = None) -> Array:
        return self._shaped(name, self.numbers(name).reshape(1, -1), 1, count)[0]

    def is_empty(self, name: str) -> bool:
        return not self.numbers(name).size

    def flags(self, name: str, count: int | None = None) -> tuple[bool, ...]:
        return tuple(map(bool, self.vector(name, count)))

    def matrix(self, name: str, rows: int | None, columns: int | None) -> Array:
        return self._shaped(name, self._raw(name), rows, columns)

    def matrices(self, name: str, count: int, rows: int, columns: int) -> tuple[Array, ...]:
        if len(cell := self._cell(name)) != count:
            raise self.damaged(name, "does not hold one matrix for each input")
        return tuple(self._shaped(name, matrix, rows, columns) for matrix in cell)

    def text(self, name: str) -> str:
        return self._text(name, self._raw(name))

    def texts(self, name: str) -> tuple[str, ...]:
        return tuple(self._text(name, item) for item in self._cell(name))

    def choice(self, name: str, choices: tuple[str, ...]) -> str:
        if (text := self.text(name)) not in choices:
            raise self.damaged(name, f"is none of {', '.join(choices)}")
        return text

    def _raw(self, name: str) -> Any:
        if self._prefix + name not in self._variables:
            raise self.damaged(name, "is missing")
        return self._variables[self._prefix + name]

    def _cell(self, name: str) -> Any:
        value = self._raw(name)
        return value.items if isinstance(value, Cell) else np.atleast_1d(value)

    def _text(self, name: str, value: Any) -> str:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, str):
            raise self.damaged(name, "is not text")
        return str(value)

    def _numbers(self, name: str, value: Any) -> Array:
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise self.damaged(name, "is not made of real numbers")
        return np.array(value, dtype=float, order="C")

    def _shaped(self, name: str, value: Any, rows: int | None, columns: int | None) -> Array:
        matrix = self._numbers(name, value)
        if matrix.ndim != 2 or matrix.shape != (rows or len(matrix), columns or matrix.shape[1]):
            raise self.damaged(name, "has a size that does not fit the other matrices")
        if not matrix.size or not np.isfinite(matrix).all():
            raise self.damaged(name, "is empty or not finite")
        return matrix
