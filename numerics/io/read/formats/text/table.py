"""A table of numbers, as spreadsheets, MATLAB and people write it.

The text is read once with a decimal point and once with a decimal comma. Nearly always one reading
fails, or the two agree; otherwise both are returned, and the caller must choose.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.io.read.formats.text.cells import cells_of, complaint, separator_of, values_of
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER, quoted

Line = tuple[int, str]
"""A line's number, counted from 1, and its text."""

MOST_TITLES = 100
"""So many lines are searched for what stands above the numbers."""

_BATCH = 10_000
_BLANK = re.compile(r"""[\s,;|"]*$""")
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"""\s*"?(%|//|#(?!N/?[AV]\b|[A-Z/0]+[!?]|#+\s*([,;\t]|$)))""")
STARTS_AS_NUMBER = re.compile(r"[-+−–(]?[.,]?\d|#|[-+]?(nan|inf|na|n/a|null)$", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{3}")


@dataclass(frozen=True, eq=False)
class Table:
    numbers: Array
    header: tuple[str, ...]
    """The columns' names, if there is a row of them."""
    notes: tuple[str, ...]
    """What the user should know if it is read as a matrix."""
    grouping_complaint: str
    """The complaint about a number whose thousands separator may be a stray decimal mark."""
    sample_notes: tuple[str, ...] = ()
    """For a table of samples, notes on what was left out or read in a special way."""
    kind: str = ""
    """The kind of list that it is, if the file says so."""
    first_line: int = 1
    """The number of the line that holds the first row."""
    separator: str = " "
    columns: tuple[int, ...] = ()
    """The cells of a line that the columns came from."""


@dataclass(frozen=True, eq=False)
class Text:
    """A table under each decimal mark with which it can be read."""

    readings: dict[str, Table]

    @property
    def first(self) -> Table:
        """The reading with a decimal point, or else the only one."""
        return next(iter(self.readings.values()))

    @property
    def is_ambiguous(self) -> bool:
        first, *others = (table.numbers for table in self.readings.values())
        return any(not np.array_equal(first, other, equal_nan=True) for other in others)

    @property
    def ambiguity(self) -> str:
        """How the two readings differ, in words that follow the file's name."""
        point, comma = (self.readings[mark].numbers for mark in ("point", "comma"))
        if point.shape != comma.shape:
            return f"could be {point.shape[1]} columns, or {comma.shape[1]} with decimal commas"
        k = np.flatnonzero(point != comma)[0]
        return (
            f"has a number in row {k // point.shape[1] + 1} that is {point.flat[k]:.15g} if the "
            f"decimal mark is a point, and {comma.flat[k]:.15g} if it is a comma"
        )


class _Misread(InputError):
    """A failure under one decimal mark. The one that got furthest is shown."""

    def __init__(self, line: int, cause: str, rows_read: int = 0) -> None:
        super().__init__(f"Line {line} {cause}")
        self.rows_read = rows_read


def read_table(text: Sequence[str], read: Callable[[list[Line], str], Table] | None = None) -> Text:
    """Return the table under each decimal mark, "point" or "comma", with which it can be read.

    `read` takes the place of `table_from`.
    """
    lines = [
        (k + 1, line)
        for k, line in enumerate(text)
        if not (_BLANK.match(line) or _COMMENT.match(line))
    ]
    readings, failures = {}, []
    for mark in ("point", "comma"):
        try:
            readings[mark] = (read or table_from)(lines, mark)
        except _Misread as failure:
            failures.append(failure)
    if not readings:
        raise InputError(str(max(failures, key=lambda failure: failure.rows_read)))
    found = Text(readings)
    if len(readings) == 1 and found.first.grouping_complaint:
        raise InputError(found.first.grouping_complaint)
    return found


def table_from(lines: list[Line], mark: str) -> Table:
    """Return the table in lines that are neither blank nor comments, for one decimal mark."""
    numeric = last_with_digits(lines)
    if not numeric:
        raise InputError("There are no numbers in it. Give one row of a matrix on each line.")
    separator = separator_of(
        [line for line in numeric if not _WORD.search(line)] or numeric[:1], mark
    )
    width = _filled(cells_of(numeric[0], separator))
    titles = 0
    while titles < len(lines) and _is_heading(cells_of(lines[titles][1], separator), width):
        titles += 1
    if titles == len(lines):
        raise _Misread(lines[-1][0], f"is {quoted(lines[-1][1])}, and no line is a row of numbers.")
    notes = [f"line {k}, {quoted(line)}, was taken as a heading" for k, line in lines[:titles][:3]]
    header = cells_of(lines[titles - 1][1], separator) if titles else []
    names = cells_of(lines[titles - 2][1], separator) if titles > 1 else []
    is_row_of_units = len(names) == len(header) == width > 1 and names[0]
    margin = _margin(lines[titles:], names if is_row_of_units else header, separator)
    if any(cells_of(lines[-1][1], separator)[:margin]):
        notes.append("the first column was taken as the rows' names")
    rows = _rows(lines[titles:], separator, mark, margin)
    if not titles and len(rows[0]) > 2 and len(rows) > 1 and counts_up(rows[0]):
        notes.append("the first row counts up like a heading, but was read as numbers")
    table = Table(
        numbers=rows,
        header=tuple(header[margin:]),
        notes=tuple(notes),
        grouping_complaint=_grouping_complaint(lines[titles:], separator, mark),
        first_line=lines[titles][0],
        separator=separator,
        columns=tuple(range(margin, margin + rows.shape[1])),
    )
    headings = (cells_of(line, separator)[margin:] for _, line in lines[:titles][-3:])
    return next(filter(None, (_as_triplets(table, names) for names in headings)), table)


def _as_triplets(table: Table, names: list[str]) -> Table | None:
    """Return the table as triplets if its columns are headed row, col and value in any order."""
    words = [re.sub(r"(umn)?s?([_ ]?i\w*)?$", "", name.lower()) for name in names]
    if not (len(words) == table.numbers.shape[1] == 3 and {"row", "col"} < set(words)):
        return None
    order = [words.index("row"), words.index("col")]
    return replace(table, numbers=table.numbers[:, [*order, 3 - sum(order)]], kind="triplets")


def last_with_digits(lines: list[Line]) -> list[str]:
    """Return the last lines that have digits, in reverse order. No title is among them."""
    return list(islice((line for _, line in reversed(lines) if re.search(r"\d", line)), 50))


def _rows(lines: list[Line], separator: str, mark: str, margin: int) -> Array:
    width = len(cells_of(lines[0][1], separator)[margin:])
    batches = []
    for start in range(0, len(lines), _BATCH):
        checkpoint()
        batch = lines[start : start + _BATCH]
        plain = None if margin else _plain_rows(batch, separator, mark)
        if plain is not None and plain.shape == (len(batch), width):
            batches.append(plain)
            continue
        for k, (number, line) in enumerate(batch, start):
            checkpoint()
            cells = cells_of(line, separator)[margin:]
            values = values_of(cells, mark, grouping=separator != " ")
            if isinstance(values, int):
                raise _Misread(number, f"has {complaint(cells[values], values + 1)}", k)
            if len(cells) != width:
                raise _Misread(
                    number,
                    f"has {len(cells)} values, but line {lines[0][0]} has {width}. "
                    "Give every row the same length, with 0 for a zero.",
                    k + 1,
                )
            batches.append(values[None])
    return np.concatenate(batches)


def _plain_rows(lines: list[Line], separator: str, mark: str) -> Array | None:
    """Return lines of nothing but numbers as an array, quickly; for other lines, None."""
    text = "\n".join(line for _, line in lines).translate(PLAIN_NUMBER)
    if mark == "comma":
        if "." in text or separator == ",":
            return None
        text = text.replace(",", ".")
    try:
        return np.loadtxt(
            text.split("\n"), delimiter=separator.strip(" ") or None, comments=None, ndmin=2
        )
    except ValueError:
        return None


def _grouping_complaint(lines: list[Line], separator: str, mark: str) -> str:
    """Return a complaint if a thousands separator may be a stray decimal mark, or else "".

    Beside 1,5, a 2.125 is two thousand only if a 1.234,5 shows that thousands are grouped.
    """
    other = "," if mark == "point" else "."
    grouped = [
        (number, cell)
        for number, line in lines
        if other in line and (separator != other or '"' in line)
        for cell in cells_of(line, separator)
        if other in cell and not _is_name(cell)
    ]
    if not grouped or any(cell.count(",") + cell.count(".") > 1 for _, cell in grouped):
        return ""
    return (
        f"Line {grouped[0][0]} has {quoted(grouped[0][1])}, but other numbers have a decimal "
        f"{mark}. Use one kind of decimal mark, and no thousands separators."
    )


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _is_heading(cells: list[str], width: int) -> bool:
    """Return whether a line is a title or a header, and not a mistyped row of numbers."""
    numeric = sum(bool(STARTS_AS_NUMBER.match(cell)) for cell in cells)
    if cells[:1] == [""] and _filled(cells) == width - 1 and counts_up(cells[1:]):
        return True  # as pandas numbers its columns
    is_prose = _WORD.search(" ".join(cells)) and _filled(cells) != width
    return numeric == 0 or bool(is_prose and 2 * numeric <= _filled(cells))


def counts_up(cells: Iterable[Any]) -> bool:
    """Return whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    return numbers[:1] in ([0], [1]) and all(b == a + 1 for a, b in pairwise(numbers))


def _margin(lines: list[Line], header: list[str], separator: str) -> int:
    """Return the number of columns before the numbers: empty ones, and then one of names."""

    def column(k: int) -> list[str]:
        return ["".join(cells_of(line, separator)[k : k + 1]) for _, line in lines]

    first, empty = cells_of(lines[0][1], separator), 0
    while empty < len(first) - 1 and not first[empty] and not any(column(empty)):
        empty += 1
    if len(first) < empty + 2:
        return empty
    if header[empty : empty + 1] == [""] and counts_up(column(empty)):
        return empty + 1
    has_names = _is_name(first[empty]) and all(map(_is_name, column(empty)))
    return empty + 1 if has_names and len(lines) + len(header) > 1 else empty


def _is_name(cell: str) -> bool:
    return cell[:1].isalpha() and not STARTS_AS_NUMBER.match(cell)
