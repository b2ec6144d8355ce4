"""Harwell–Boeing and Rutherford–Boeing: compressed columns, in fields that Fortran formats give.

SciPy's reader takes neither symmetric matrices nor right-hand sides, and ANSYS writes both.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.io.read.contents import Budget, Exported, Unusable
from numerics.io.read.formats.text.ansys import SOLVER_ORDER
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER, quoted
from numerics.io.read.sparse import from_columns, mirrored

_COUNTS = re.compile(r"\s*\d+(\s+\d+){3,4}\s*")
_KIND = re.compile(r"\s*([rcpiq][suhzr][ae])\s+(\d+)\s+(\d+)\s+(\d+)", re.IGNORECASE)
_FORMAT = re.compile(r"\((?:(-?\d)P,?)?\d*(?:E[SN]?|[IDFG])([1-9]\d?)(?:\.\d+(?:E\d)?)?\)")
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+]\d{3}$)")  # Fortran drops the E from 1.0E-100
_MIRRORS = {"s": 1, "h": 1, "z": -1, "u": 0, "r": 0}
_UNREAD = {
    "p": "is a pattern. Give one that has the values",
    "q": "is a pattern. Give one that has the values",
    "c": "is complex. Give a real system",
    "e": "holds element matrices. Give the assembled matrix",
}
_SPARSE_LOADS = Unusable("right-hand sides in sparse form, which is not read", "Save a table.")
_ANSYS_TITLE = re.compile(r"\s*(stiffness|mass|damping) matrix from ansys")
_ROLES = {"stiffness": "K", "mass": "M", "damping": "Damping"}

_Lines = Iterator[tuple[int, str]]


def declares(lines: Sequence[str]) -> bool:
    return _start(lines) is not None


def read(text: Sequence[str], budget: Budget) -> Exported:
    start = _start(text) or 0
    lines = ((k + 1, text[k]) for k in range(start, len(text)) if text[k].strip())
    counts, sizes, layout = (line for _, line in islice(lines, 3))
    kind, *size = _KIND.findall(sizes.lower())[0]
    if cause := _UNREAD.get(kind[0]) or _UNREAD.get(kind[2]):
        raise InputError(f"This Harwell–Boeing file, of type {kind.upper()}, {cause}.")
    rows, columns, entries = map(int, size)
    budget.sparse((rows, columns), 2 * entries)
    formats = re.findall(r"\((?:[^()]|\([^()]*\))*\)", layout[:200].upper().replace(" ", ""))
    if len(formats) < 3:
        raise ValueError("the line with its Fortran formats is incomplete")
    has_loads = any(map(int, counts.split()[4:]))
    about_loads = next(lines, (0, ""))[1].upper().split() if has_loads else []

    starts, indices, values = (
        _Fields.of(form).section(lines, count)
        for form, count in zip(formats, (columns + 1, entries, entries), strict=False)
    )
    if starts[-1] != entries + 1 or np.any(starts != np.floor(starts)):
        raise ValueError("its column pointers do not match its number of entries")
    matrix = from_columns((rows, columns), starts - 1, indices - 1, values)
    loads: Array | Unusable | None = _SPARSE_LOADS if has_loads else None
    if has_loads and about_loads[0][0] == "F":  # Guesses and solutions may follow them.
        shape = rows, int(about_loads[1])
        loads = _Fields.of(formats[-1]).section(lines, budget.dense(shape))
        loads = loads.reshape(shape, order="F")
    elif not has_loads and (surplus := next(lines, None)):
        raise ValueError(f"line {surplus[0]} comes after the numbers that it declares")
    title = "".join(text[:start]).lower()
    role = _ROLES[match[1]] if (match := _ANSYS_TITLE.match(title)) else ""
    note = SOLVER_ORDER if "ansys" in title else ""
    return Exported(mirrored(matrix, _MIRRORS[kind[1]]), role, loads, note)


def _start(text: Sequence[str]) -> int | None:
    """Return the index of the line of counts. The title above it may be anything."""
    top = [(k, line[:200]) for k, line in enumerate(text[:20]) if line[:200].strip()]
    for (k, counts), (_, kind), (_, formats) in zip(top, top[1:], top[2:], strict=False):
        if _COUNTS.fullmatch(counts) and _KIND.match(kind) and formats.lstrip()[0] == "(":
            return k
    return None


@dataclass(frozen=True)
class _Fields:
    """The fields of numbers that a Fortran format such as (1P,4E20.12) describes."""

    width: int
    """A field's width. It is 0 for an unknown format, whose numbers need spaces between them."""
    scale: int

    @classmethod
    def of(cls, form: str) -> "_Fields":
        match = _FORMAT.fullmatch(form)
        return cls(int(match[2]), int(match[1] or 0)) if match else cls(0, 0)

    def section(self, lines: _Lines, expected: int) -> Array:
        """Return the next numbers. As in Fortran, the header's counts of lines are ignored."""
        numbers, line, before = array("d"), "", ""
        while len(numbers) < expected:
            checkpoint()
            before, (number, line) = line, next(lines, (0, ""))
            if not number:
                break
            numbers.extend(self._numbers(number, line))
        if len(numbers) != expected:
            raise ValueError(f"a section should have {expected:,} numbers but has {len(numbers):,}")
        is_truncated = self._is_full(before) and not self._is_full(line)
        if is_truncated and _exponent_digits(line) < min(_exponent_digits(before), 2):
            raise ValueError("its last number is incomplete")
        return np.array(numbers)

    def _is_full(self, line: str) -> bool:
        return bool(self.width) and not len(line.rstrip()) % self.width

    def _numbers(self, number: int, line: str) -> list[float]:
        """Return a line's numbers, whose fields may touch, or be narrower than declared."""
        plain = line.translate(PLAIN_NUMBER).rstrip()
        fields, width = plain.split(), self.width or len(plain)
        if max(map(len, fields)) <= width or not self._is_full(plain):
            with suppress(ValueError):
                return [self._number(field) for field in fields]
        try:
            return [self._number(plain[k : k + width]) for k in range(0, len(plain), width)]
        except ValueError:
            raise InputError(
                f"Line {number} is {quoted(line)}, but should be numbers in the header's format. "
                "Mend the line, or export it again."
            ) from None

    def _number(self, field: str) -> float:
        try:
            value = float(field)
        except ValueError:
            return float(_BARE_EXPONENT.sub("e", field.strip()))
        # The scale factor of a format such as (1P,4F12.4) counts only where there is no exponent.
        return value / 10.0**self.scale if self.scale and "e" not in field.lower() else value


def _exponent_digits(line: str) -> int:
    match = re.search(r"\d[EeDd]?[-+](\d+)$", line.rstrip()[-8:])
    return len(match[1]) if match else 0
