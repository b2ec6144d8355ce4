"""Sampled inputs from a table whose first column is time, or from variables t and u."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.arrays import Array, dense
from numerics.errors import InputError
from numerics.io.atomic import PathLike
from numerics.io.read.assembly import MOST_INPUTS
from numerics.io.read.contents import Budget, Unusable
from numerics.io.read.formats import read_file
from numerics.io.read.formats.text.samples import read_sample_table, time_column
from numerics.io.read.formats.text.table import Table, Text
from numerics.io.read.variables import describe, is_numeric, size_text
from numerics.signals import Samples

_WAY_OUT = "Give a table with the times in its first column, or variables t and u."


@dataclass(frozen=True)
class LoadedSignals:
    signals: tuple[Samples, ...]
    notes: tuple[str, ...]
    """What was left out, in sentences for the user."""


def load_signals(path: PathLike, hold: str = "linear") -> tuple[Samples, ...]:
    """Read one signal for each column after the time, from text, .mat, .npz or .npy.

    `hold` is "linear" to join the samples, or "previous" to hold each until the next.

    Raises:
        InputError: the file cannot be read, or its times do not start at 0 and rise.

    >>> _ = Path("u.csv").write_text("t,valve,pump\\n0,0,5\\n2,1,5\\n")
    >>> [float(u(1)) for u in load_signals("u.csv")]
    [0.5, 5.0]
    """
    return read_signals(path, hold).signals


def read_signals(path: PathLike, hold: str = "linear") -> LoadedSignals:
    """`load_signals`, with notes on columns of remarks and leftover rows."""
    path = Path(path).absolute()
    budget, notes = Budget(), []
    content = read_file(path, budget, read_sample_table)
    try:
        if isinstance(content, dict):
            times, values = _from_variables(content, budget)
        elif isinstance(content, Text):
            table = _only_reading(content)
            times, values = _from_table(table)
            notes = [f"In {path.name}, {note}." for note in table.left_out]
        else:
            times, values = _from_matrix(_array(content, budget))
        if not 0 < values.shape[1] <= MOST_INPUTS:
            raise InputError(f"It has {values.shape[1]} columns beside the time. {_WAY_OUT}")
        signals = tuple(Samples(times, column, hold, str(path)) for column in values.T)
        return LoadedSignals(signals, tuple(notes))
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error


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
    return (tables or list(text.readings.values()))[0]


def _from_table(table: Table) -> tuple[Array, Array]:
    time = time_column(table.header)
    if time is not None and len(table.header) == table.numbers.shape[1]:
        return table.numbers[:, time], np.delete(table.numbers, time, axis=1)
    return _from_matrix(table.numbers)


def _from_matrix(table: Array) -> tuple[Array, Array]:
    """Simulink's To File block puts the time in the first row instead."""
    rows, columns = table.shape
    if 1 < rows < columns and _could_be_time(table[0]):
        if _could_be_time(table[:, 0]):
            raise InputError(
                f"It is {rows}×{columns}, and the time could be its first row or its first column. "
                "Head the time's column with t, or save variables t and u."
            )
        table = table.T
    return table[:, 0], table[:, 1:]


def _could_be_time(t: Array) -> bool:
    return t.dtype.kind != "c" and bool(t[0] <= 0 < t[-1] and np.all(t[1:] > t[:-1]))


def _from_variables(variables: dict[str, Any], budget: Budget) -> tuple[Array, Array]:
    def called(*labels: str) -> list[str]:
        return [name for name in data if name.rpartition(".")[2].lower() in labels]

    data = {k: v for k, v in variables.items() if is_numeric(v) and max(v.shape, default=0) > 1}
    times = called("t", "time", "times", "tout")
    times = [name for name in times if name[-1] != "T"] or times
    if not times and len(data or variables) == 1:
        ((name, value),) = (data or variables).items()
        return _from_matrix(_array(value, budget, name))
    if len(times) == 1:
        t = _array(data.pop(times[0]), budget)
        numbered = _numbered(data)
        fitting = [name for name, value in data.items() if t.size in value.shape]
        whole = called("u") or ([] if numbered else fitting)
        if 1 in t.shape and (len(whole) == 1 or (numbered and not whole)):
            columns = [
                _columns(name, _array(data[name], budget), t.size) for name in whole or numbered
            ]
            return t.ravel(), np.hstack(columns)
    found = ", ".join(f"{name} ({describe(value)})" for name, value in list(variables.items())[:10])
    raise InputError(f"It is not clear which of these is the signal: {found or 'none'}. {_WAY_OUT}")


def _numbered(data: dict[str, Any]) -> list[str]:
    """The names u1, u2, ... in order; none if one is missing, as the inputs would shift."""
    matches = (re.fullmatch(r"(.*\.)?[uU]_?([0-9]{1,6})", name) for name in data)
    found = sorted((int(match[2]), match[0]) for match in matches if match)
    is_complete = [k for k, _ in found] == list(range(1, len(found) + 1))
    return [name for _, name in found] if is_complete else []


def _columns(name: str, values: Array, count: int) -> Array:
    if count not in values.shape:
        raise InputError(
            f"{name} is {size_text(values.shape)}, but there are {count} times. "
            "Give one row for each time."
        )
    return values if len(values) == count else values.T
