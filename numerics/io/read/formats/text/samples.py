"""A table of samples. As a log or a worksheet it may have remarks, and rows left over below it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile

from numerics.common.progress import checkpoint
from numerics.errors import InputError, TooLargeError
from numerics.io.read.formats.text.cells import cells_of, separator_of
from numerics.io.read.formats.text.decoding import quoted
from numerics.io.read.formats.text.table import (
    STARTS_AS_NUMBER,
    Line,
    Text,
    last_with_digits,
    read_table,
)
from numerics.signals.samples import MOST_SAMPLES

_TIME_HEADING = re.compile(r"(t|(?i:time))(\s*[(\[/].*|_s)?")  # T is more often a temperature
_REMARK_HEADING = re.compile(r"(remark|comment|note|description|event|label)s?", re.IGNORECASE)
_NUMBER = re.compile(r'[ "]*[-+−–]?[.,]?\d')
_ROW = re.compile(r'[ "]*[-+−–]?\.?\d')
_WORDS = re.compile(r'"?[^\W\d_]{2}.*')
_OPENS_A_CELL = re.compile(r'[,;\t]"[^"]*$')
_LONGEST_REMARK = 10
_SWITCHES = {"on", "off", "true", "false", "yes", "no", "open", "closed", "high", "low"}


def read_sample_table(lines: Sequence[str]) -> Text:
    if len(lines) > MOST_SAMPLES and sum(map(bool, map(_ROW.match, lines))) > MOST_SAMPLES:
        raise TooLargeError(
            f"It has more than the limit of {MOST_SAMPLES:,} samples. Keep fewer of its rows."
        )
    with suppress(InputError):
        text = read_table(lines)
        tables = [table for table in text.readings.values() if table.numbers.shape[1] > 1]
        if tables and all(len(table.header) <= table.numbers.shape[1] for table in tables):
            return text
    return read_table(_with_cells_joined(list(lines)), _without_clutter)


def _with_cells_joined(lines: list[str]) -> list[str]:
    """A spreadsheet quotes a remark that has line breaks. Every line keeps its number."""
    unclosed = [k for k, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(unclosed[::2], unclosed[1::2], strict=False):
        if last - first < _LONGEST_REMARK and _OPENS_A_CELL.search(lines[first]):
            lines[first : last + 1] = " ".join(lines[first : last + 1]), *[""] * (last - first)
    return lines


def time_column(header: Sequence[str]) -> int | None:
    return next((k for k, name in enumerate(header) if _TIME_HEADING.fullmatch(name)), None)


def _without_clutter(lines: list[Line], mark: str) -> tuple[list[Line], list[str]]:
    separator = separator_of([_WORDS.sub("", line) for line in last_with_digits(lines)], mark)
    rows = []
    for _, line in lines:
        checkpoint()
        rows.append(cells_of(line, separator))
    start = next((k for k, row in enumerate(rows) if _has_numbers(row)), len(rows))
    header = rows[start - 1] if start else []
    stop = _end_of_samples(rows, start, time_column(header))
    if start == stop:
        return lines, []
    kept, notes = _signal_columns(rows[start:stop], header)
    if stop < len(lines):
        notes.append(
            f"{len(lines) - stop:,} leftover row{'s' * (len(lines) > stop + 1)} from line "
            f"{lines[stop][0]} on, with no time or no values, {_were(len(lines) - stop)} left out"
        )
    first = max(start - 1, 0)
    tidied = [
        (number, ";".join(cell.replace(";", "?") for k, cell in enumerate(row) if k in kept))
        for (number, _), row in zip(lines[first:stop], rows[first:stop], strict=True)
    ]
    return [*lines[:first], *tidied], notes


def _has_numbers(row: list[str]) -> bool:
    """A row with a slip in it counts too, or it would be lost among the titles."""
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
    """A column of numbers with a few slips in it is kept, and will be refused."""
    longest, shortest = max(map(len, rows)), min(map(len, rows))
    columns: list[list[str]] = [[] for _ in range(max(longest, len(header)))]
    for row in rows:
        for column, cell in zip(columns, row, strict=False):
            column += [cell] if cell else []
    kept, notes, is_in_remark = set(), [], False
    for k, cells in enumerate(columns):
        title = _cell(header, k)
        name = f"column {k + 1}" + (f", {quoted(title)}," if title else "")
        if is_in_remark and k >= shortest and not title:
            continue  # A separator inside a remark spills it into further columns.
        if is_in_remark := _are_remarks(cells, title, len(rows)):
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


def _were(count: int) -> str:
    return "were" if count > 1 else "was"
