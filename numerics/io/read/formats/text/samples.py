"""A table of samples, which in a log or a worksheet may have remarks and leftover rows."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from numerics.common.progress import checkpoint
from numerics.errors import InputError, TooLargeError
from numerics.io.read.formats.text.cells import cells_of, separator_of
from numerics.io.read.formats.text.decoding import quoted
from numerics.io.read.formats.text.headings import headings_of, time_column
from numerics.io.read.formats.text.instruments import (
    absolute_times,
    without_clock_times,
    without_spice_suffixes,
    without_time_base,
)
from numerics.io.read.formats.text.table import (
    MOST_TITLES,
    STARTS_AS_NUMBER,
    Line,
    Table,
    Text,
    last_with_digits,
    read_table,
    table_from,
)
from numerics.signals.samples import MOST_SAMPLES

INDEX_HEADING = re.compile(
    r"(?i)(sample|index|idx|sequence|row|scan|record)s?([ _]?(no|nr|number|#))?\.?|n[or]\.?|#"
)

_SAMPLING = re.compile(
    r"(?i)increment|sampl(e|ing)[ _]?(interval|rate|period|freq|time)|\bdt\b|delta[ _]?[tx]"
)
_REMARK_HEADING = re.compile(r"(remark|comment|note|description|event|label)s?", re.IGNORECASE)
_NUMBER = re.compile(r'[ "]*[-+−–]?[.,]?\d')
_ROW = re.compile(r'[ "]*[-+−–]?\.?\d')
_WORDS = re.compile(r'"?[^\W\d_]{2}.*')
_OPENS_A_CELL = re.compile(r'[,;\t]"[^"]*$')
_LONGEST_REMARK = 10
_SWITCHES = {"on", "off", "true", "false", "yes", "no", "open", "closed", "high", "low"}


def read_sample_table(lines: Sequence[str]) -> Text:
    """Return the table with a heading for each column, and with plain, absolute times."""
    if len(lines) > MOST_SAMPLES and sum(map(bool, map(_ROW.match, lines))) > MOST_SAMPLES:
        raise TooLargeError(
            f"It has more than the limit of {MOST_SAMPLES:,} samples. Keep fewer of its rows."
        )
    notes, time_base = [], None
    if plain := without_spice_suffixes(lines):
        lines = plain
        notes.append("the numbers' suffixes were read as in SPICE, where 1m is 0.001")
    elif found := without_time_base(lines):
        lines, start, step = found
        time_base = start, step
        notes.append(f"the time is {start:g} s plus the sample's number times {step:g} s")
    elif clock := without_clock_times(lines):
        lines, time_base = clock[0], (0.0, 1.0)
        notes.append(f"the times were taken as seconds after the first, {clock[1]}")
    lines, text = _read(lines)
    return Text({mark: _timed(lines, x, notes, time_base) for mark, x in text.readings.items()})


def _read(lines: Sequence[str]) -> tuple[Sequence[str], Text]:
    """Return the lines as they were read, and their table. Only a messy one is tidied first."""
    with suppress(InputError):
        text = read_table(_without_numeric_header(lines))
        tables = [table for table in text.readings.values() if table.numbers.shape[1] > 1]
        if tables and all(x.separator == " " or len(x.header) <= len(x.columns) for x in tables):
            return lines, text
    lines = _with_cells_joined(list(lines))
    return lines, read_table(lines, _table_without_clutter)


def _without_numeric_header(lines: Sequence[str]) -> Sequence[str]:
    """Return the lines without a header such as "time,1,2", which looks like a mistyped row."""
    first = next((k for k, line in enumerate(lines[:MOST_TITLES]) if _ROW.match(line)), 0)
    header = lines[first - 1].replace('"', "") if first else ""
    if re.search(r"[,;\t ]\d", header) and time_column(re.split(r"[,;\t]", header)[:1]) == 0:
        return [*lines[: first - 1], "", *lines[first:]]
    return lines


def _timed(
    lines: Sequence[str], table: Table, notes: list[str], time_base: tuple[float, float] | None
) -> Table:
    """Return the table with its headings, and with absolute times in a column."""
    header, numbers, notes = headings_of(lines, table), table.numbers, [*notes, *table.sample_notes]
    if not header and (names := _names_of_rows(lines, table)):
        header, numbers = names, numbers.T
    elif time_base:
        numbers[:, 0] = time_base[0] + time_base[1] * numbers[:, 0]
        header = header and ("t", *header[1:])
    elif not time_column(header) and (times := absolute_times(lines, table)) is not None:
        numbers[:, 0] = times
        notes.append("a time with a plus sign was read as relative to the one before, as in SPICE")
    elif time_column(header) is None and np.all(np.diff(numbers[:, 0]) == 1):
        for number, line in enumerate(lines[: table.first_line - 1], 1):
            if _SAMPLING.search(line):
                raise InputError(
                    f"The first column numbers the samples, and line {number} is {quoted(line)}. "
                    "Multiply that column by the time increment, and head it t."
                )
    return replace(table, numbers=numbers, header=header, sample_notes=tuple(notes))


def _names_of_rows(lines: Sequence[str], table: Table) -> tuple[str, ...]:
    """Return the first cells of a table that has the time in a row, and a row for each signal."""
    if not table.columns[0] or len(table.numbers) > MOST_TITLES:
        return ()
    rows = (cells_of(line, table.separator) for line in lines[table.first_line - 1 :])
    names = tuple(row[table.columns[0] - 1] for row in rows if len(row) > table.columns[-1])
    return names if len(names) == len(table.numbers) and time_column(names) is not None else ()


def _with_cells_joined(lines: list[str]) -> list[str]:
    """Return the lines with each quoted remark on one line. All keep their numbers."""
    unclosed = [k for k, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(unclosed[::2], unclosed[1::2], strict=False):
        if last - first < _LONGEST_REMARK and _OPENS_A_CELL.search(lines[first]):
            lines[first : last + 1] = " ".join(lines[first : last + 1]), *[""] * (last - first)
    return lines


def _table_without_clutter(lines: list[Line], mark: str) -> Table:
    """Return the table without its columns of remarks, and the leftover rows below it."""
    separator = separator_of([_WORDS.sub("", line) for line in last_with_digits(lines)], mark)
    rows = []
    for _, line in lines:
        checkpoint()
        rows.append(cells_of(line, separator))
    start = next((k for k, row in enumerate(rows) if _has_numbers(row)), len(rows))
    header = rows[start - 1] if start else []
    stop = _end_of_samples(rows, start, time_column(header))
    if start == stop:
        return table_from(lines, mark)
    kept, notes = _signal_columns(rows[start:stop], header)
    if count := len(lines) - stop:
        noun, verb = ("rows", "were") if count > 1 else ("row", "was")
        notes.append(
            f"{count:,} leftover {noun} from line {lines[stop][0]} on, with no time or no values, "
            f"{verb} left out"
        )
    first = max(start - 1, 0)
    tidied = [
        (number, ";".join(cell.replace(";", "?") for k, cell in enumerate(row) if k in kept))
        for (number, _), row in zip(lines[first:stop], rows[first:stop], strict=True)
    ]
    table = table_from([*lines[:first], *tidied], mark)
    if max(table.columns) >= len(kept):
        return table
    original = sorted(kept)
    columns = tuple(original[k] for k in table.columns)
    return replace(table, sample_notes=tuple(notes), separator=separator, columns=columns)


def _has_numbers(row: list[str]) -> bool:
    """Return whether a row is data. A mistyped one counts, or it would pass for a title."""
    cells = [cell for cell in row if cell]
    numbers = [bool(_NUMBER.match(cell)) for cell in cells]
    return any(numbers[:1]) or (sum(numbers) > 1 and 2 * sum(numbers) > len(cells))


def _end_of_samples(rows: list[list[str]], start: int, time: int | None) -> int:
    if start == len(rows):
        return start
    if time is None:
        time = next(k for k, cell in enumerate(rows[start]) if _NUMBER.match(cell))

    def is_leftover(row: list[str]) -> bool:
        has_time = bool(_NUMBER.match(_cell(row, time)))
        return not (has_time and any(cell for k, cell in enumerate(row) if k != time))

    return len(rows) - len(list(takewhile(is_leftover, reversed(rows[start:]))))


def _signal_columns(rows: list[list[str]], header: list[str]) -> tuple[set[int], list[str]]:
    """Return the columns to keep, and notes on the others.

    A column of numbers with a few mistyped cells is kept, so that it is refused later.
    """
    longest, shortest = max(map(len, rows)), min(map(len, rows))
    columns: list[list[str]] = [[] for _ in range(max(longest, len(header)))]
    for row in rows:
        for column, cell in zip(columns, row, strict=False):
            if cell:
                column.append(cell)
    kept, notes, is_in_remark = set(), [], False
    for k, cells in enumerate(columns):
        title = _cell(header, k)
        name = f"column {k + 1}" + (f", {quoted(title)}," if title else "")
        if is_in_remark and k >= shortest and not title:
            continue  # A separator inside a remark spills it into further columns.
        is_in_remark = _are_remarks(cells, title, len(rows))
        if is_in_remark:
            notes.append(f"{name} holds remarks, and was left out")
        elif k >= longest:
            notes.append(f"{name} is empty, and was left out")
        else:
            kept.add(k)
    return kept, notes


def _are_remarks(cells: list[str], title: str, rows: int) -> bool:
    words = [cell for cell in cells if not STARTS_AS_NUMBER.match(cell)]
    if _REMARK_HEADING.fullmatch(title):
        return True
    is_switch = len(cells) == rows and {word.lower() for word in words} <= _SWITCHES
    return 2 * len(words) > len(cells) and not is_switch


def _cell(row: list[str], k: int) -> str:
    return row[k] if k < len(row) else ""
