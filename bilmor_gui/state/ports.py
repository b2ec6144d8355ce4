"""The tables of inputs and outputs as text: what a paste does to them, and what they mean."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import replace

from bilmor_gui import text
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.scenarios import changed, with_inputs
from numerics import InputError

Rows = list[list[str]]
COLUMNS = ("Name", "Unit", "From", "To")
NAME, UNIT, LOW, HIGH = range(len(COLUMNS))
_HEADINGS = {
    NAME: "name|input|output|signal|port|variable|parameter",
    UNIT: "units?",
    LOW: "from|lo|low|lower|min|minimum|range",
    HIGH: "to|hi|high|upper|max|maximum",
}


def input_rows(project: OpenProject) -> Rows:
    """Return each input's name, unit and range. A range that is not set is the file's, if any."""
    box, unset = project.choices.range, project.choices.blanks.parameters
    rows = []
    for k, labels in enumerate(zip(project.input_names, project.input_units, strict=True)):
        ends = box[k] if box and k not in unset else project.stored_ranges.get(k)
        rows.append([*labels, *(map(text.exact, ends) if ends else ("", ""))])
    return rows


def output_rows(project: OpenProject) -> Rows:
    return [list(pair) for pair in zip(project.output_names, project.output_units, strict=True)]


def pasted(rows: Rows, clipboard: str, cells: Sequence[tuple[int, int]]) -> Rows:
    """Return the table after a paste from a spreadsheet into the selected cells.

    A header line says which column is which. Lines that all start with a name of the table go to
    those rows. One value fills all selected cells.
    """
    lines, (top, left) = _split(clipboard), min(cells)
    if len(lines) == 1 and len(lines[0]) == 1:
        return _filled(rows, dict.fromkeys(cells, lines[0][0]))
    records = _by_column(lines, left, width=len(rows[0]))
    by_name = {row[NAME]: k for k, row in enumerate(rows)}
    if all(record.get(NAME) in by_name for record in records):
        places: Sequence[int] = [by_name[record[NAME]] for record in records]
    else:
        top = 0 if len(records) == len(rows) else top
        places = range(top, top + len(records))
    if max(places) >= len(rows):
        raise InputError(f"{len(records)} rows were pasted, and only {len(rows) - top} fit here.")
    entries = {
        (row, column): words
        for row, record in zip(places, records, strict=True)
        for column, words in record.items()
    }
    return _filled(rows, entries)


def split_ranges(rows: Rows) -> Rows:
    """Return the table with each LO:HI that stands in one cell spread over two."""
    return [
        [*row[:LOW], *map(str.strip, row[LOW].split(":", 1))]
        if ":" in "".join(row[LOW:HIGH])
        else row
        for row in rows
    ]


def with_ports(project: OpenProject, inputs: Rows, outputs: Rows) -> Choices:
    """Return the choices with the tables' names, units and ranges."""
    from numerics.model.names import checked_names
    from numerics.model.shapes import units

    system = project.system
    labels = {
        "input_names": checked_names("input", [row[NAME] for row in inputs], system.m),
        "output_names": checked_names("output", [row[NAME] for row in outputs], system.p),
        "input_units": units("input", [row[UNIT] for row in inputs], system.m),
        "output_units": units("output", [row[UNIT] for row in outputs], system.p),
    }
    changes = {name: value for name, value in labels.items() if value != project.labels[name]}
    choices = replace(project.choices, **changes)  # type: ignore[arg-type]
    old, blanks = choices.scenario, choices.blanks
    if old is None:
        return choices
    if not (blanks.parameters or any(row[LOW] or row[HIGH] for row in inputs)):
        scenario = changed(old, range=None, horizon=project.finite_horizon) if old.range else old
    else:
        box = [_range(name, row) for name, row in zip(labels["input_names"], inputs, strict=True)]
        moved = [k for k, ends in enumerate(box) if not old.range or ends != old.range[k]]
        unwritten = blanks.signals.intersection([*moved, *blanks.parameters])
        scenario = with_inputs(old, dict.fromkeys(unwritten, ""), range=box)
    if scenario == old and not blanks.parameters:
        return choices
    return choices.with_scenario(scenario, blanks.after_ranges(range(system.m)))


def _range(name: str, row: list[str]) -> tuple[float, float]:
    """Return a row's range. One end alone is a fixed value."""
    if not (ends := [words for words in row[LOW:] if words]):
        raise InputError(f"Give {name} a range, or one value if it is fixed.")
    low, high = (text.read_number(ends[k], f"An end of {name}", positive=False) for k in (0, -1))
    if low > high:
        raise InputError(f"The range of {name} runs from {ends[0]} down to {ends[1]}. Swap them.")
    return low, high


def _split(clipboard: str) -> Rows:
    lines = [line for line in clipboard.splitlines() if line.strip()] or [""]
    # A comma separates only among names: by itself, 0,5 is a number with a decimal comma.
    marks = "\t;," if re.search(r"[^\W\d_eE]", clipboard) else "\t;"
    mark = next((mark for mark in marks if mark in clipboard), "\t")
    try:
        return [
            [cell.strip() for cell in line] or [""] for line in csv.reader(lines, delimiter=mark)
        ]
    except csv.Error as error:
        raise InputError("What was pasted is not a table. Copy cells of a spreadsheet.") from error


def _by_column(lines: Rows, left: int, width: int) -> list[dict[int, str]]:
    """Return each pasted line's texts by the column that they go to, from `left` by default."""
    columns: Sequence[int | None] = [_column_headed(word) for word in lines[0]]
    if len(lines) > 1 and sum(column is not None for column in columns) >= min(2, len(columns)):
        lines = lines[1:]
    elif left == NAME and width > LOW and all(_is_range(line[1:]) for line in lines):
        columns = (NAME, LOW, HIGH)
    elif left + max(map(len, lines)) > width:
        fitting = ", ".join(COLUMNS[left:width])
        raise InputError(f"More columns were pasted than fit here: {fitting}.")
    else:
        columns = range(left, width)
    pairs = (zip(columns, line, strict=False) for line in lines)
    return [{j: words for j, words in line if j is not None and j < width} for line in pairs]


def _column_headed(word: str) -> int | None:
    return next((k for k, names in _HEADINGS.items() if re.fullmatch(names, word.lower())), None)


def _is_range(cells: list[str]) -> bool:
    number = r"[-+−]?[\d.]+(?:[eE][-+]?\d+)?"
    return bool(re.fullmatch(rf"{number}\s*:\s*{number}", ":".join(cells)))


def _filled(rows: Rows, entries: dict[tuple[int, int], str]) -> Rows:
    return split_ranges(
        [[entries.get((k, j), old) for j, old in enumerate(row)] for k, row in enumerate(rows)]
    )
