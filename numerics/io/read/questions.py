"""What the user is asked where the files leave something open, and the answers in a mapping."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from numerics.errors import InputError
from numerics.io.read.variables import Variable

OPTIONS = {
    "layout": ("matlab", "numpy"),
    "decimal": ("point", "comma"),
    "time": ("continuous",),
    "quadratic": ("omit",),
}
"""The keys of a mapping that are not roles, with their values."""

TABLE = "table:"
"""With a variable's name after it, the key that says how to read that table."""
TABLE_KINDS = ("dense", "triplets", "symmetric", "triangular", "sized", "pairs", "nodes")

ANSWERS = {
    "matlab": "MATLAB's order, N(:, :, k)",
    "numpy": "NumPy's order, N[k]",
    "point": "a decimal point",
    "comma": "a decimal comma",
    "continuous": "continuous time, and no sample time",
    "omit": "left out: reduce the model without it",
    "dense": "a dense matrix",
    "triplets": "triplets of row, column, value",
    "symmetric": "one triangle of a symmetric matrix",
    "triangular": "a triangular matrix, whole as it is",
    "sized": "triplets under a line with their size",
    "pairs": "pairs of index, value",
    "nodes": "entries by node numbers",
}
"""What each value of those keys means."""

_TITLES = {
    "layout": "3-D arrays are in",
    "decimal": "Numbers have",
    "time": "The model has",
    "quadratic": "The quadratic term is",
}
_MOST_TABLES = 100
_MOST_LISTED = 40


class MappingNeeded(InputError):
    """The files leave open which variable is which, or how one is laid out.

    `variables` lists what they hold, and `guess` is the likeliest mapping. `choices` has the
    allowed values of each further key that the mapping needs.
    """

    def __init__(
        self,
        cause: str,
        variables: Sequence[Variable],
        guess: Mapping[str, str],
        choices: Mapping[str, tuple[str, ...]] | None = None,
    ) -> None:
        self.cause, self.variables = cause, tuple(variables)
        self.guess, self.choices = dict(guess), dict(choices or {})
        lines = self._answers() if self.choices else self._suggestion()
        super().__init__("\n".join([cause, *lines, "In Python, give the same as mapping=."]))

    def _answers(self) -> Iterator[str]:
        for values in dict.fromkeys(self.choices.values()):
            keys = [key for key, own in self.choices.items() if own == values]
            yield "Choose with" if len(values) > 1 else "Confirm with"
            yield from (f"  {as_option(dict.fromkeys(keys, x))}   ({ANSWERS[x]})" for x in values)

    def _suggestion(self) -> Iterator[str]:
        yield "The variables are:"
        yield from (f"  {v.name}: {v.description}" for v in self.variables[:_MOST_LISTED])
        if len(self.variables) > _MOST_LISTED:
            yield f"  and {len(self.variables) - _MOST_LISTED} more"
        open_roles = "A" if self.guess else "ABC"
        blanks = {} if "K" in self.guess else dict.fromkeys(open_roles, "NAME")
        yield f"Say which is which, or none, with {as_option(blanks | self.guess)}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.variables, self.guess, self.choices)


def as_option(mapping: Mapping[str, str]) -> str:
    """Return the mapping as it is typed in a shell."""
    pairs = ",".join(f"{key}={value or 'none'}" for key, value in mapping.items())
    return f"--map {pairs}" if re.fullmatch(r"[-+=,.:\w]*", pairs) else f'--map "{pairs}"'


def further_keys(
    variables: Sequence[Variable],
    asked: Mapping[str, Sequence[str]],
    given: Mapping[str, str] | None = None,
) -> dict[str, dict[str, str]]:
    """Return the keys of a mapping that are not roles, with the meaning of each value."""
    tables = (e for v in variables for e in (v, *v.entries))
    keys = {TABLE + v.name: ("dense", *v.listing.kinds) for v in tables if v.listing}
    allowed = {**dict(islice(keys.items(), _MOST_TABLES)), **OPTIONS, **asked}
    # An earlier answer about a triangle must stay on offer while the next question is asked.
    for key, value in (given or {}).items():
        if key.startswith(TABLE) and value in ANSWERS and value not in allowed.get(key, ()):
            allowed[key] = (*allowed.get(key, ()), value)
    return {key: {value: ANSWERS[value] for value in values} for key, values in allowed.items()}


def key_title(key: str) -> str:
    """Return the words that lead in to the value of one of `further_keys`."""
    return _TITLES.get(key) or f"{key.removeprefix(TABLE)[-30:]} is"
