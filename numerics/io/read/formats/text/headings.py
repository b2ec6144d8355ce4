"""The heading of each column of samples, from the lines above the numbers."""

import re
from collections.abc import Sequence
from itertools import pairwise

from numerics.io.read.formats.text.cells import cells_of
from numerics.io.read.formats.text.table import STARTS_AS_NUMBER, Table
from numerics.io.read.units import seconds_in, time_unit

_MOST_LINES = 4
_LONGEST_HEADING = 300
_LONGEST_LINE = 1_000_000
_COMMENT_SIGN = re.compile(r"\s*(#+|%+|//|\*)\s*(?![\s,;])")
_WORD = re.compile(r'"([^"]*)"|([^\s"]+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?)')


def headings_of(lines: Sequence[str], table: Table) -> tuple[str, ...]:
    """Return a heading for each column, with the unit from a row of units; or none at all.

    A comment counts if it starts with the time's heading, as those of `numpy.savetxt` do.
    """
    above = [line for line in lines[: table.first_line - 1] if re.search(r"[^\W_]", line)]
    rows = [
        row for line in above[-_MOST_LINES:] if (row := _row(line[:_LONGEST_LINE], table, lines))
    ]
    for names, units in pairwise(rows):
        time = next((k for k, name in enumerate(names) if time_unit(name) is not None), 0)
        bare = [re.sub(r"^[\[(](.*)[\])]$", r"\1", unit) for unit in units]
        if seconds_in(bare[time]) or bare[time].lower() in ("sequence", "-"):
            return tuple(f"{a} [{b}]" if b else a for a, b in zip(names, bare, strict=True))
    timed = [row for row in rows if any(time_unit(name) is not None for name in row)]
    return tuple((timed or rows or [[]])[-1])


def _row(line: str, table: Table, lines: Sequence[str]) -> list[str] | None:
    """Return the line's cells above the table's columns, if it has one for each."""
    comment = _COMMENT_SIGN.match(line)
    text = line[comment.end() :] if comment else line
    width = len(cells_of(lines[table.first_line - 1], table.separator))
    words = [quoted or bare for quoted, bare in _WORD.findall(text)]
    splits = [cells_of(text, separator) for separator in ";,\t"]
    splits += [re.split(r"\s{2,}", text.strip()), words]
    fitting = [cells for cells in splits if len(cells) == width]
    if table.separator != " ":
        own = cells_of(text, table.separator)
        if len(own) > 1 and (len(own) == width or not comment):
            fitting = [own + [""] * (width - len(own))]
    if not fitting or len(fitting[0]) <= max(table.columns):
        return None
    row = [fitting[0][k].strip()[:_LONGEST_HEADING] for k in table.columns]
    if all(STARTS_AS_NUMBER.match(cell) or not cell for cell in row[1:]) and row[0] not in "tT":
        return row if time_unit(row[0]) else None  # a line such as "Record length, 1000"
    return None if comment and time_unit(row[0]) is None else row
