"""Sampled inputs from a table with a column of times, or from variables t and u."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.arrays import Array, dense
from numerics.errors import InputError
from numerics.io.atomic import PathLike
from numerics.io.read.assembly.couplings import MOST_INPUTS
from numerics.io.read.assembly.port_names import lines_of
from numerics.io.read.contents import Budget, Unusable, size_text
from numerics.io.read.folders import named_after
from numerics.io.read.formats import read_file
from numerics.io.read.formats.text import matrix_reader
from numerics.io.read.formats.text.decoding import as_lines, quoted
from numerics.io.read.formats.text.headings import time_column
from numerics.io.read.formats.text.samples import INDEX_HEADING, read_sample_table
from numerics.io.read.formats.text.table import Table, Text, counts_up
from numerics.io.read.roles.names import role_named, structural_role
from numerics.io.read.units import canonical, seconds_in, split_unit, time_unit, unit_among_words
from numerics.io.read.variables import describe, is_numeric
from numerics.signals import Samples

_HEAD_SIZE = 2**16
_WAY_OUT = "Give a table with the times in its first column, or variables t and u."


@dataclass(frozen=True)
class LoadedSignals:
    """The signals of one file, in the file's order."""

    signals: tuple[Samples, ...]
    notes: tuple[str, ...]
    """What was understood and what was left out, in sentences for the user."""
    headings: tuple[str, ...] = ()
    """One for each signal, such as "heater [W]"; or none."""
    has_order: bool = True
    """False for separate variables, which only their names can assign to inputs."""


@dataclass
class _Columns:
    """The times and the values in a file, with a column of values for each signal."""

    times: Array
    values: Array
    headings: tuple[str, ...] = ()
    time_heading: str = ""
    has_order: bool = True
    notes: list[str] = field(default_factory=list)


def read_signals(path: PathLike, hold: str = "linear") -> LoadedSignals:
    """Return a file's signals over times in seconds, with their headings and with notes.

    Raises:
        InputError: the file cannot be read, or its times do not start at 0 and rise.
    """
    path, budget = Path(path).absolute(), Budget()
    content = read_file(path, budget, read_sample_table)
    try:
        if isinstance(content, dict):
            columns = _from_variables(content, budget)
        elif isinstance(content, Text):
            columns = _from_table(_only_reading(content))
        else:
            columns = _from_matrix(_array(content, budget))
        if not 0 < (count := columns.values.shape[1]) <= MOST_INPUTS:
            raise InputError(f"It has {count} columns beside the time. {_WAY_OUT}")
        _check_finite(columns)
        _convert_to_seconds(columns)
        _extend_to_zero(columns)
        signals = tuple(Samples(columns.times, u, hold, str(path)) for u in columns.values.T)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error
    notes = tuple(f"In {path.name}, {note}." for note in columns.notes)
    return LoadedSignals(signals, notes, columns.headings, columns.has_order)


def holds_signals(path: PathLike) -> bool:
    """Return whether a text file starts as a table of samples does, and not as a matrix's."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_SIZE)
        lines = as_lines(head)[: -1 if len(head) == _HEAD_SIZE else None][:100]
        if matrix_reader(lines):
            return False
        table = _only_reading(read_sample_table(lines))
    except (OSError, ValueError, InputError):
        return False
    if table.numbers.shape[1] < 2:
        return False
    if time_column(table.header) is not None:
        return True
    variable = named_after(path)
    is_matrix = role_named(variable.label) or structural_role(variable)
    return not is_matrix and _could_be_time(table.numbers[:, 0])


def _check_finite(columns: _Columns) -> None:
    if len(places := np.argwhere(~np.isfinite(columns.values))):
        row, k = places[0]
        name = quoted(columns.headings[k]) if columns.headings else f"signal {k + 1} of u"
        kind = "NaN" if np.isnan(columns.values[row, k]) else "Inf"
        raise InputError(f"{name} holds {kind} at sample {row + 1}. Fill it in, or delete its row.")


def _convert_to_seconds(columns: _Columns) -> None:
    heading = columns.time_heading
    unit = time_unit(heading) or split_unit(heading)[1] or unit_among_words(heading)
    if not canonical(unit) or unit.lower() in ("t", "sequence"):
        return
    if not (seconds := seconds_in(unit)):
        raise InputError(
            f"The times are headed {quoted(heading)}, and {quoted(unit)} is not known as a unit of "
            "time. Write ns, us, ms, s, min, h or d; or no unit, to take the times as they are."
        )
    if seconds != 1:
        # A division is exact where a product with 0.001 is not.
        times = columns.times.astype(np.result_type(columns.times, float))
        columns.times = times * seconds if seconds > 1 else times / round(1 / seconds)
        columns.notes.append(
            f"the times under {quoted(heading)} were converted from {unit} to seconds. If the "
            f"model's time is in {unit} too, take the unit out of the heading"
        )


def _extend_to_zero(columns: _Columns) -> None:
    """Add a sample at 0 if the first comes just after it, as a simulator's may."""
    t = columns.times
    if t.dtype.kind == "c" or len(t) < 2 or not t[0] > 0 or t[0] == 1:
        return
    step = np.diff(t.astype(float)).max()
    if t[0] <= 0.01 * step or t[0] <= min(1.001 * step, 0.001 * t[-1]):
        columns.times, columns.values = np.r_[0, t], np.r_[columns.values[:1], columns.values]
        columns.notes.append(f"the first sample, at t = {t[0]:g}, also holds from t = 0")


def _array(value: Any, budget: Budget, name: str = "NAME") -> Array:
    if not is_numeric(value):
        way_out = value.advice(name) if isinstance(value, Unusable) else _WAY_OUT
        raise InputError(f"The signal is {describe(value)}. {way_out}")
    budget.dense(value.shape)
    array = dense(value)
    array = np.atleast_2d(array.squeeze() if array.ndim > 2 else array)
    if array.ndim > 2 or not array.size:
        raise InputError(f"The signal is {size_text(array.shape)}. {_WAY_OUT}")
    return array


def _only_reading(text: Text) -> Table:
    tables = [table for table in text.readings.values() if table.numbers.shape[1] > 1]
    if len(tables) > 1 and text.is_ambiguous:
        raise InputError(
            f"It {text.ambiguity}. Save it without thousands separators, and with more or fewer "
            "than three decimals."
        )
    return tables[0] if tables else text.first


def _from_table(table: Table) -> _Columns:
    numbers, header, notes = table.numbers, table.header, list(table.sample_notes)
    time = time_column(header)
    has_index = bool(header and INDEX_HEADING.fullmatch(header[0]) and counts_up(numbers[:, 0]))
    if time is None and has_index:
        raise InputError(
            f"The first column, {quoted(header[0])}, numbers the samples, and no column is headed "
            "as the time. Multiply it by the time increment, and head it t."
        )
    if not header and _could_be_time(numbers[0]) and len(numbers) < numbers.shape[1]:
        columns = _from_matrix(numbers)
        columns.notes += notes
        return columns
    time = time or 0
    times, kept = numbers[:, time], [k for k in range(numbers.shape[1]) if k != time]
    # ngspice repeats the time before each signal.
    if len(kept) > 2 and len(kept) % 2 and np.all(times == numbers[:, ::2].T):
        if not header or len(set(header[::2])) == 1:
            kept = kept[::2]
            notes.append("every second column repeats the time, and was left out")
    elif time and has_index:
        kept = kept[1:]
        notes.append(f"column 1, {quoted(header[0])}, numbers the samples, and was left out")
    headings = tuple(header[k] for k in kept) if header else ()
    return _Columns(times, numbers[:, kept], headings, header[time] if header else "", notes=notes)


def _from_matrix(table: Array) -> _Columns:
    """Return the columns of a matrix with the time in its first column, or in its first row."""
    rows, columns = table.shape
    if 1 < rows < columns and _could_be_time(table[0]):
        if _could_be_time(table[:, 0]):
            raise InputError(
                f"It is {rows}×{columns}, and the time could be its first row or its first column. "
                "Head the time's column with t, or save variables t and u."
            )
        table = table.T
    return _Columns(table[:, 0], table[:, 1:])


def _could_be_time(t: Array) -> bool:
    return t.dtype.kind != "c" and bool(t[0] <= 0 < t[-1] and np.all(t[1:] > t[:-1]))


def _from_variables(variables: dict[str, Any], budget: Budget) -> _Columns:
    """Return the signals beside one vector of times: u, or u1, u2, …, or all that fit."""
    data = {k: v for k, v in variables.items() if is_numeric(v) and max(v.shape, default=0) > 1}
    label = {name: name.rpartition(".")[2] for name in variables}
    times = [name for name in data if time_unit(label[name]) == ""]
    times = times or [name for name in data if time_unit(label[name])]
    times = times or [name for name in data if label[name] == "T"]
    if not times and len(data or variables) == 1:
        ((name, value),) = (data or variables).items()
        return _from_matrix(_array(value, budget, name))
    if len(times) == 1 and 1 in (t := _array(data.pop(times[0]), budget)).shape:
        fitting = [name for name, value in data.items() if t.size in value.shape]
        chosen = [name for name in data if label[name] in ("u", "U")]
        chosen = chosen if len(chosen) == 1 else _numbered(data)
        columns = [_by_time(name, _array(data[name], budget), t.size) for name in chosen or fitting]
        is_named = not chosen and all(column.shape[1] == 1 for column in columns)
        if chosen or len(columns) == 1 or (columns and is_named):
            values = np.hstack(columns)
            stored = (lines_of(v) for k, v in variables.items() if label[k] == "input_names")
            names = [label[name] for name in fitting] if is_named else next(stored, [])
            headings = tuple(names) if len(names) == values.shape[1] else ()
            has_order = not is_named or len(columns) == 1
            return _Columns(t.ravel(), values, headings, label[times[0]], has_order)
    found = ", ".join(f"{name} ({describe(value)})" for name, value in list(variables.items())[:10])
    raise InputError(f"It is not clear which of these is the signal: {found or 'none'}. {_WAY_OUT}")


def _numbered(data: dict[str, Any]) -> list[str]:
    """Return the names u1, u2, … in order; none if one is missing, as the inputs would shift."""
    matches = (re.fullmatch(r"(.*\.)?[uU]_?([0-9]{1,6})", name) for name in data)
    found = sorted((int(match[2]), match[0]) for match in matches if match)
    is_complete = [k for k, _ in found] == list(range(1, len(found) + 1))
    return [name for _, name in found] if is_complete else []


def _by_time(name: str, values: Array, count: int) -> Array:
    """Return the values with a row for each of `count` times."""
    if count not in values.shape:
        raise InputError(
            f"{name} is {size_text(values.shape)}, but there are {count} times. "
            "Give one row for each time."
        )
    return values if len(values) == count else values.T
