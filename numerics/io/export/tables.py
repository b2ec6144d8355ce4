"""Tables as CSV that spreadsheets, MATLAB and NumPy all read."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from numbers import Integral, Real
from typing import Any

from numerics.io.atomic import PathLike, atomic_write
from numerics.results.result import Comparison, Study
from numerics.results.rom import ReducedModel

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
POINTWISE_HEADER = ("part", "method", "order", "output", "t", "full", "reduced", "error")

# A spreadsheet that splits at semicolons or tabs sees a cell begin there, inside our quotes too.
_FORMULA = re.compile(r'(?:^|(?<=[;\t]))[\s"]*[=+\-@]')


def save_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write numbers to full precision, None as an empty cell, and text that stays text.

    Raises:
        WriteError: the file could not be written.
    """
    content = table_bytes(header, rows)
    with atomic_write(path) as file:
        file.write(content)


def table_bytes(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = table_text(header, rows)
    # Without a byte-order mark, Excel takes γ for two letters of a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def study_rows(study: Study) -> list[tuple[Any, ...]]:
    """Return the rows under `STUDY_HEADER`."""
    return [
        (
            *(point.part, point.method, point.order, point.gamma),
            *(point.bound, point.error, point.norm),
            *(x / point.norm if point.norm > 0 else math.nan for x in (point.bound, point.error)),
            *(point.floor, point.note),
        )
        for point in study.points
    ]


def pointwise_rows(rom: ReducedModel, comparison: Comparison, method: str) -> list[tuple[Any, ...]]:
    """Return the rows under `POINTWISE_HEADER`. An output with no name has its number."""
    outputs = [k if name == f"y{k}" else name for k, name in enumerate(rom.output_names, 1)]
    orders = {"total": rom.order} | {name: part.order for name, part in rom.subsystems.items()}
    return [
        (name, method, orders[name], output, t, y, y_r, abs(y - y_r))
        for name, part in comparison.parts.items()
        for k, output in enumerate(outputs)
        for t, y, y_r in zip(comparison.t, part.full[:, k], part.reduced[:, k], strict=True)
    ]


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in chain([header], rows))


def _cell(value: Any) -> str:
    if type(value) is float and math.isfinite(value):  # Most are, and this is quicker.
        return repr(value)
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)).replace("inf", "Inf").replace("nan", "NaN")
    text = _FORMULA.sub(r"'\g<0>", " ".join(str(value).splitlines()))
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[,;\t"]', text) else text
