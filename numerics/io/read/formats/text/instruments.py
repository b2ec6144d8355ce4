"""How circuit simulators, oscilloscopes and loggers write samples."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.read.formats.text.cells import cells_of, values_of
from numerics.io.read.formats.text.decoding import quoted
from numerics.io.read.formats.text.table import MOST_TITLES, Table

_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_EXPONENTS |= {"k": 3, "meg": 6, "g": 9}
_SPICE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:(e[-+]?\d+)|(meg|[fpnuµμmkg]))?[sva]?", re.I)
_PLUS = re.compile(r'(?:^|[\s,;|"])\+')
_CLOCK = re.compile(
    r'[ "]*(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?'
    r'|\d{1,6}:\d\d:\d\d(\.\d+)?)"?(?=[\s,;|])',
    re.ASCII,
)


def without_spice_suffixes(lines: Sequence[str]) -> list[str] | None:
    """Return a PWL file's lines with 1e-3 for 1m, or None if they are no such file."""
    plain, has_suffix = [], False
    for number, line in enumerate(lines, 1):
        cells = [] if line.lstrip()[:1] in "*;#" else re.split(r"[\s,]+", line.strip())
        matches = [match for cell in cells if (match := _SPICE.fullmatch(cell))]
        if cells and not len(cells) == len(matches) == 2:
            return None
        for match in matches:
            if match[3] == "M":
                raise InputError(
                    f"Line {number} has {quoted(match[0])}, and M is 1e-3 in SPICE but 1e6 "
                    "elsewhere. Write m or meg."
                )
            has_suffix |= match[0][-1].isalpha()
        plain.append(" ".join(map(_plain_number, matches)))
    return plain if has_suffix else None


def _plain_number(match: re.Match[str]) -> str:
    return match[1] + (f"e{_EXPONENTS[match[3].lower()]}" if match[3] else match[2] or "")


def without_time_base(lines: Sequence[str]) -> tuple[list[str], float, float] | None:
    """Return the lines without an oscilloscope's cells Start and Increment, and their values."""
    top = lines[: min(MOST_TITLES, len(lines) - 1)]
    for k, line in enumerate(top):
        if match := re.search(r'(?i)([,;\t])[ "]*start[ "]*\1[ "]*increment[\s",;]*$', line):
            separator, below = match[1], cells_of(lines[k + 1], match[1])
            values = values_of([cell.replace(",", ".") for cell in below[-2:]], "point", False)
            if isinstance(values, int) or len(below) != len(cells_of(line, separator)):
                raise InputError(
                    f"Line {k + 2} should end in the values of Start and Increment. Mend it, or "
                    "give the times in the first column."
                )
            header = [line[: match.start()], separator.join(below[:-2])]
            return [*lines[:k], *header, *lines[k + 2 :]], values[0], values[1]
    return None


def without_clock_times(lines: Sequence[str]) -> tuple[list[str], str] | None:
    """Return the lines with seconds in place of ISO 8601 or hh:mm:ss, and the time that is 0."""
    first = next(filter(None, map(_CLOCK.match, lines[:MOST_TITLES])), None)
    last = next((line for line in reversed(lines) if line.strip()[:1] in (*"0123456789", '"')), "")
    if not (first and _CLOCK.match(last)):
        return None
    plain, start = [], _moment(first[1])
    for line in lines:
        if match := _CLOCK.match(line):
            # With no decimal mark, it suits a file with either.
            microseconds = (_moment(match[1]) - start) // timedelta(microseconds=1)
            line = f"{microseconds}e-6{line[match.end() :]}"
        plain.append(line)
    return plain, first[1]


def _moment(text: str) -> datetime:
    if "-" not in text:
        hours, minutes, seconds = map(float, text.split(":"))
        return datetime.fromtimestamp(0, UTC) + timedelta(0, seconds, minutes=minutes, hours=hours)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{quoted(text)} is no date. Write it as 2024-01-31 17:30:00.") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def absolute_times(lines: Sequence[str], table: Table) -> Array | None:
    """Return the first column's times if some are relative, as SPICE's +1 is; otherwise None.

    Instruments that sign every number mean no such thing.
    """
    body = lines[table.first_line - 1 :]
    if not any("+" in line and _PLUS.search(line) for line in body):
        return None
    rows = [cells_of(line, table.separator) for line in body]
    rows = [row for row in rows if len(row) > max(table.columns)]
    rows = [row for row in rows if re.match(r"[-+−]?[.,]?\d", row[table.columns[0]])]
    signed = np.array([[row[k][:1] == "+" for k in table.columns] for row in rows])
    if signed.shape != table.numbers.shape or not signed[1:, 0].any():
        return None
    times, values = table.numbers[:, 0], signed[:, 1:][table.numbers[:, 1:] > 0]
    if np.all(np.diff(times) >= 0) and signed[times > 0, 0].all():
        if times[0] < 0 or (values.size and values.all()):
            return None
        if signed[0, 0]:
            raise InputError(
                "Every time has a plus sign, which in SPICE makes it relative to the one before. "
                "If they are relative, take the sign off the first; otherwise, off all."
            )
    times = times.copy()
    for k in np.flatnonzero(signed[1:, 0]) + 1:
        times[k] += times[k - 1]
    return times
