"""The heading of each column of samples, from the lines above the numbers."""

import re
from collections.abc import Sequence
from itertools import pairwise

from numerics.io.read.formats.text.cells import cells_of
from numerics.io.read.formats.text.table import Table
from numerics.io.read.units import canonical, seconds_in, split_unit, time_unit

_MOST_LINES = 4
_LONGEST_HEADING = 300
_LONGEST_LINE = 1_000_000
_COMMENT_SIGN = re.compile(r"\s*(#+|%+|//|\*)\s*(?![\s,;])")
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_TITLED_UNIT = re.compile(
    r"(?i)^[\W_]*(?:t|times?|zeit|x)(?:[ _](?:axis|units?)){0,2}"
    r"(?:\s*[\[(](\w+)[\])]|(?:\s+(?:is |are )?in\s+|(?:(?<=unit)|(?<=units))[\s:=,;]+)(\w+))"
)
_WORD = re.compile(r'"([^"]*)"|([^\s"]+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)')


def headings_of(lines: Sequence[str], table: Table) -> tuple[str, ...]:
    """Return a heading for each column, with the unit from a row of units; or none at all."""
    above = [x[:_LONGEST_LINE] for x in lines[: table.first_line - 1] if re.search(r"[^\W_]", x)]
    width = len(cells_of(lines[table.first_line - 1], table.separator))
    headings = _joined([row for x in above[-_MOST_LINES:] if (row := _row(x, table, width))])
    time = time_column(headings) or 0
    if unit := _time_unit_in_titles(above):
        headings = headings or [""] * len(table.columns)
        if not (time_unit(headings[time]) or split_unit(headings[time])[1]):
            headings[time] = f"t [{unit}]"
    return tuple(headings)


def time_column(header: Sequence[str]) -> int | None:
    """Return the index of the column that is headed as a time, if one is."""
    units = {k: unit for k, name in enumerate(header) if (unit := time_unit(name)) is not None}
    found = [k for k, unit in units.items() if seconds_in(unit) or not canonical(unit)]
    return min(found, key=lambda k: units[k] == header[k], default=None)  # "time" before "hour"


def _joined(rows: list[list[str]]) -> list[str]:
    """Return the row of names, with the units from the row below it if there is one."""
    for names, units in pairwise(rows):
        bare = [re.sub(r"^[\[(](.*)[\])]$", r"\1", unit) for unit in units]
        unit = bare[time_column(names) or 0]
        if seconds_in(unit) or unit.lower() in ("sequence", "-", ""):
            return [f"{a} [{b}]" if b else a for a, b in zip(names, bare, strict=True)]
    timed = [row for row in rows if time_column(row) is not None]
    return (timed or rows or [[]])[-1]


def _time_unit_in_titles(above: list[str]) -> str:
    """Return the unit in a line such as "Time unit: ms", or ""."""
    found = (match for line in above for match in _TITLED_UNIT.finditer(line[:_LONGEST_HEADING]))
    return next((unit for match in found if seconds_in(unit := match[1] or match[2])), "")


def _row(line: str, table: Table, width: int) -> list[str] | None:
    """Return the line's cells above the table's columns, if it has one for each.

    Words in a comment count if a time is among them, as in those that `numpy.savetxt` writes.
    """
    comment = _COMMENT_SIGN.match(line)
    text = line[comment.end() :] if comment else line
    words = [quoted or bare for quoted, bare in _WORD.findall(text)]
    splits = [cells_of(text, separator) for separator in ";,\t"]
    splits.append(re.split(r"\s{2,}", text.strip()))
    if not comment or time_column(words) is not None or len("".join(words[:1])) == 1:
        splits.append(words)
    own = cells_of(text, table.separator) if table.separator != " " else []
    if len(own) > 1 and not comment:
        # R writes no heading above its first column.
        lacks_first = text.count(table.separator) == width - 2 and time_column(own) is None
        if lacks_first:
            own.insert(0, "")
        splits = [(own + [""] * width)[:width]]
    cells = next((cells for cells in splits if len(cells) == width), [])
    if len(cells) <= max(table.columns):
        return None
    row = [cells[k].strip()[:_LONGEST_HEADING] for k in table.columns]
    is_setting = all(not cell or _NUMBER.fullmatch(cell) for cell in row[1:])  # "Length, 1000"
    return None if is_setting and time_column(row) is None else row
