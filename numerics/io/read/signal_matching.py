"""Which signal drives which input: by the columns' headings, or else by their order."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from numerics.common.figures import counted
from numerics.errors import InputError
from numerics.io.atomic import PathLike
from numerics.io.read.signal_files import LoadedSignals, read_signals
from numerics.io.read.units import canonical, conversion, split_unit
from numerics.io.read.variables import listed
from numerics.model.names import checked_names, is_default_name
from numerics.signals import Samples, Signal
from numerics.signals.samples import notes_on_holding

_MOST_LISTED = 20


class AmbiguousColumns(InputError):
    """The headings neither name all inputs nor agree with their order. `by_position` goes on."""


@dataclass(frozen=True)
class MatchedInputs:
    """Signals in the order of a model's inputs."""

    signals: tuple[Signal, ...]
    """One for each input, or one for all."""
    input_names: tuple[str, ...]
    """The model's names or, where it has only default names, the columns' headings."""
    input_units: tuple[str, ...]
    """One for each input, and "" where none is known."""
    notes: tuple[str, ...]
    """The files' notes, and what was understood of the headings."""


@dataclass(frozen=True)
class _Column:
    signal: Signal
    heading: str = ""

    @property
    def name(self) -> str:
        return split_unit(self.heading)[0]

    @property
    def unit(self) -> str:
        return split_unit(self.heading)[1]


def load_signals(
    path: PathLike, hold: str = "linear", names: Sequence[str] = ()
) -> tuple[Samples, ...]:
    """Read one signal for each column beside the time, from text, .mat, .npz or .npy.

    `hold` is "linear" to join the samples, or "previous" to hold each until the next. With `names`,
    such as a system's `input_names`, the columns are put in that order by their headings. A unit
    in the time's heading converts the times to seconds.

    Raises:
        InputError: the file cannot be read, its times do not start at 0 and rise, or its headings
            do not fit the names.

    >>> _ = Path("u.csv").write_text("t,valve,pump\\n0,0,5\\n2,1,5\\n")
    >>> [float(u(1)) for u in load_signals("u.csv", names=["pump", "valve"])]
    [5.0, 0.5]
    """
    loaded = read_signals(path, hold)
    if names:
        return tuple(u for u in match_inputs([loaded], names).signals if isinstance(u, Samples))
    if not loaded.has_order:
        raise InputError(
            f"{Path(path).name}: It is not clear which of these is which input: "
            f"{listed(loaded.headings)}. Give the inputs' names, or save variables t and u."
        )
    return loaded.signals


def match_inputs(
    given: Sequence[LoadedSignals | Signal],
    names: Sequence[str],
    units: Sequence[str] = (),
    horizon: float | None = None,
    by_position: bool = False,
) -> MatchedInputs:
    """Return the signals of files and expressions in the order and the units of a model's inputs.

    A column that is headed with an input's name drives that input. Signals with no heading fill
    the other inputs in their order. If no heading names an input, all go by position.

    Raises:
        AmbiguousColumns: the headings name only some of the inputs, or one twice.
        InputError: the number of signals is wrong, or a column's unit cannot be converted.
    """
    names, units = tuple(names), tuple(units) or ("",) * len(names)
    files = [item for item in given if isinstance(item, LoadedSignals)]
    columns = [column for item in given for column in _columns(item)]
    notes = [note for file in files for note in file.notes]
    if any(column.heading for column in columns):
        places = None if by_position else _places(columns, names, files)
        if places is None:
            _check_count(columns, names)
            columns, names, units = _in_their_order(columns, names, units, notes)
        else:
            columns = _by_name(columns, places, names, notes)
        if len(columns) == len(names):
            pairs = zip(columns, names, units, strict=True)
            columns = [_converted(column, name, unit, notes) for column, name, unit in pairs]
    signals = tuple(column.signal for column in columns)
    notes += notes_on_holding(signals, horizon) if horizon else ()
    return MatchedInputs(signals, names, units, tuple(dict.fromkeys(notes)))


def _columns(item: LoadedSignals | Signal) -> list[_Column]:
    if not isinstance(item, LoadedSignals):
        return [_Column(item)]
    headings = item.headings or [""] * len(item.signals)
    return [_Column(*pair) for pair in zip(item.signals, headings, strict=True)]


def _places(
    columns: list[_Column], names: tuple[str, ...], files: list[LoadedSignals]
) -> list[int] | None:
    """Return the index of each input's column, or None if the columns go by position."""
    m = len(names)
    # A number says nothing where each file counts on its own, or from u0.
    is_counted = len(files[0].signals) == len(columns) and all(c.name != "u0" for c in columns)
    inputs = _inputs_named(columns, names, is_counted)
    named = {k: j for j, k in enumerate(inputs) if k is not None}
    is_unique = len(named) == len(columns) - inputs.count(None)
    nameless = [j for j, column in enumerate(columns) if not column.heading]
    if named and is_unique and len(named) + len(nameless) == m:
        rest = iter(nameless)
        return [named[k] if k in named else next(rest) for k in range(m)]
    if _agree_with_order(columns, inputs, names) and all(file.has_order for file in files):
        return None
    missing = [name for k, name in enumerate(names) if k not in named]
    fault = f"No column is headed {listed(missing)}" if missing else "Two signals are for one input"
    raise AmbiguousColumns(
        f"{fault}. The columns are {_headings(columns)}, and the model's inputs are "
        f"{listed(names, _MOST_LISTED)}. Head one column with each input's name, or take the "
        "header off to use the columns in their order."
    )


def _agree_with_order(
    columns: list[_Column], inputs: list[int | None], names: tuple[str, ...]
) -> bool:
    """Return whether no heading points to another input than the one at its position."""
    for position, (k, column) in enumerate(zip(inputs, columns, strict=True)):
        # P1 may as well be a power as the first parameter.
        if k is not None and is_default_name(names[k]) and column.name[0] not in "uU":
            k = None
        if len(columns) == len(names):
            meant = _input_hinted_at(column.name, names) if k is None else k
            if meant not in (None, position):
                return False
        elif k is not None and not is_default_name(names[k]):
            return False
    return True


def _inputs_named(
    columns: list[_Column], names: tuple[str, ...], is_counted: bool
) -> list[int | None]:
    """Return the input that each heading names: exactly, or but for case and punctuation."""
    exact = {f"u{k + 1}": k for k in range(len(names))} if is_counted else {}
    exact |= {x: k for k, x in enumerate(names) if is_counted or not re.fullmatch(r"u\d+", x)}
    loose: dict[str, int | None] = {}
    for name, k in exact.items():
        key = "".join(_words(split_unit(name)[0]))
        loose[key] = k if loose.get(key, k) == k else None
    loose[""] = None
    return [
        exact.get(c.heading, exact.get(c.name, loose.get("".join(_words(c.name))))) for c in columns
    ]


def _input_hinted_at(heading: str, names: tuple[str, ...]) -> int | None:
    """Return the one input whose name is part of the heading, as in "heater power", or holds it."""
    words = set(_words(heading))
    found = [
        k
        for k, name in enumerate(names)
        if words and not is_default_name(name) and (own := set(_words(name)))
        if own <= words or words <= own
    ]
    return found[0] if len(found) == 1 else None


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+|[-+]$", spaced.casefold())


def _check_count(columns: list[_Column], names: tuple[str, ...]) -> None:
    if len(columns) not in (1, m := len(names)):
        raise InputError(
            f"There are {len(columns)} signals, {_headings(columns)}, but the system has "
            f"{counted(m, 'input')}, {listed(names, _MOST_LISTED)}. Give one for each or one for "
            "all, or head the columns to use with the inputs' names."
        )


def _by_name(
    columns: list[_Column], places: list[int], names: tuple[str, ...], notes: list[str]
) -> list[_Column]:
    moved = "" if places == sorted(places) else ", and not by their order"
    notes.append(f"The columns were matched to {listed(names, _MOST_LISTED)} by name{moved}.")
    if unused := sorted(set(range(len(columns))) - set(places)):
        notes.append(f"Columns that name no input: {_headings([columns[j] for j in unused])}.")
    return [columns[j] for j in places]


def _in_their_order(
    columns: list[_Column], names: tuple[str, ...], units: tuple[str, ...], notes: list[str]
) -> tuple[list[_Column], tuple[str, ...], tuple[str, ...]]:
    """Return the columns, and the inputs' names and units, which the headings may supply."""
    if len(columns) < len(names):
        notes.append(f"The column {columns[0].heading} drives all {len(names)} inputs.")
        return columns, names, units
    pairs = list(zip(columns, names, strict=True))
    taken = listed([f"{name} = {c.heading}" for c, name in pairs if c.heading], _MOST_LISTED)
    if all(map(is_default_name, names)) and (headed := _as_names(pairs)):
        notes.append(f"The columns, in their order, give the inputs their names: {taken}.")
        return columns, headed, tuple(x or c.unit for x, c in zip(units, columns, strict=True))
    notes.append(f"The columns were taken in their order: {taken}.")
    return columns, names, units


def _as_names(pairs: list[tuple[_Column, str]]) -> tuple[str, ...]:
    """Return the headings as the inputs' names, or none if they are invalid or say nothing new."""
    names = [name if re.fullmatch(r"[uU]?_?\d*", c.name) else c.name for c, name in pairs]
    try:
        is_new = names != [name for _, name in pairs]
        return checked_names("input", names, len(names)) if is_new else ()
    except InputError:
        return ()


def _converted(column: _Column, name: str, unit: str, notes: list[str]) -> _Column:
    """Return the column in its input's unit."""
    u = column.signal
    if not (canonical(column.unit) and isinstance(u, Samples)):
        return column
    if not canonical(unit):
        notes.append("The columns' units convert nothing where the model's inputs have none.")
        return column
    if (factor := conversion(column.unit, unit)) is None:
        raise InputError(
            f"The column {column.heading} is in {column.unit}, but the input {name} is in {unit}. "
            f"Convert its values, or head it {name} [{unit}] if they are in that unit already."
        )
    if factor == 1:
        return column
    notes.append(f"The column {column.heading} was converted to {unit}, the unit of {name}.")
    return replace(column, signal=Samples(u.times, factor * u.values, u.hold, u.source))


def _headings(columns: list[_Column]) -> str:
    return listed([column.heading or "(no heading)" for column in columns], _MOST_LISTED)
