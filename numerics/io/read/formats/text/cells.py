"""The cells in a line of a table, and the numbers in them."""

import csv
import re
from collections import Counter
from contextlib import suppress

import numpy as np

from numerics.common.arrays import Array
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER, quoted

_COMPLEX = re.compile(r"\(?[-+\d.,eE ]*\d[ij]\)?")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}([,'’ \xa0\u202f]\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}([.'’ \xa0\u202f]\d{3})+(,\d*)?"),
}


def separator_of(sample: list[str], mark: str) -> str:
    """Return the separator that most of these lines have, given the decimal mark."""
    votes = Counter(filter(None, (_separator(line, mark) for line in sample)))
    return max(votes, key=votes.__getitem__, default=";")


def _separator(line: str, mark: str) -> str | None:
    bare = re.sub(r'"[^"]*"', "0", line).strip().rstrip(";")
    for separator in ";|":
        if separator in bare:
            return separator
    if mark == "point" and "," in bare and not re.search(r"[^,\s]\s*\t\s*[^,\s]", bare):
        return ","
    if mark == "comma" and '"' in line and "," in bare:
        return ","
    if re.search(r"\S +\S", bare):
        return " "
    return "\t" if "\t" in line else None


def cells_of(line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(";")
    if separator == " ":
        cells = line.replace('"', " ").split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def values_of(cells: list[str], mark: str, grouping: bool) -> Array | int:
    """Return a row's numbers, or the index of its first cell that is not a number."""
    if mark == "point":
        with suppress(ValueError):  # the quick way, for plain numbers
            return np.array("\n".join(cells).translate(PLAIN_NUMBER).split("\n"), dtype=float)
    values = [_value(cell, mark, grouping) for cell in cells]
    return values.index(None) if None in values else np.array(values)


def _value(cell: str, mark: str, grouping: bool) -> float | None:
    cell = cell.translate(PLAIN_NUMBER)
    if grouping and (match := _GROUPED[mark].fullmatch(cell)):
        cell = cell.replace(match[1][0], "")
    if mark == "comma" and "." in cell:
        return None
    try:
        return float(cell.replace(",", ".") if mark == "comma" else cell)
    except ValueError:
        return None


def complaint(cell: str, column: int) -> str:
    """Return why a cell is not a number, in words that follow "Line 5 has"."""
    if not cell:
        return f"an empty cell in column {column}. Fill it in, with 0 for a zero."
    if _COMPLEX.fullmatch(cell):
        return f"the complex number {quoted(cell)} in column {column}. Give real numbers only."
    return (
        f"{quoted(cell)} in column {column}, which is not a number, or is not written like the "
        "others. Give plain numbers with one kind of decimal mark, and text only above them."
    )
