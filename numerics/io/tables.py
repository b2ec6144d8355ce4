"""Tables as CSV that spreadsheets, MATLAB and NumPy all read."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

from numerics.io.atomic import PathLike, atomic_write
from numerics.results import Study

STUDY_HEADER = (
    "part",
    "method",
    "order",
    "gamma",
    "bound",
    "error",
    "output_norm",
    "relative_bound",
    "relative_error",
    "simulation_floor",
    "note",
)


def save_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write numbers to full precision, None as an empty cell, and text that stays text.

    Raises:
        WriteError: the file could not be written.
    """
    text = table_text(header, rows)
    with atomic_write(path) as file:
        # Without a byte-order mark, Excel takes γ for two letters of a legacy code page.
        file.write(text.encode("ascii" if text.isascii() else "utf-8-sig", "replace"))


def save_study(path: PathLike, study: Study) -> None:
    """Write a study as CSV, one row for each ROM.

    Raises:
        WriteError: the file could not be written.

    >>> from numerics import Reducer, example, order_study
    >>> heat = example("heat", size=4)
    >>> save_study("orders.csv", order_study(Reducer(heat.system), heat.scenario, orders=[2, 4]))
    """
    save_table(path, STUDY_HEADER, study_rows(study))


def study_rows(study: Study) -> list[tuple[Any, ...]]:
    """The rows under `STUDY_HEADER`."""
    return [
        (
            *(point.part, point.method, point.order, point.gamma),
            *(point.bound, point.error, point.norm),
            *(x / point.norm if point.norm > 0 else math.nan for x in (point.bound, point.error)),
            *(point.floor, point.note),
        )
        for point in study.points
    ]


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)).replace("inf", "Inf").replace("nan", "NaN")
    text = str(value)
    # A spreadsheet would run these as formulas.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
