"""Which variable is which matrix. Whatever is not certain becomes a question for the user."""

from collections.abc import Mapping, Sequence
from itertools import islice

from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import OPTIONS, TABLE
from numerics.io.read.roles.other_roles import find_other_roles
from numerics.io.read.roles.state_matrix import find_state_matrix
from numerics.io.read.variables import ANSWERS, Variable

_MOST_TABLES = 100
_TITLES = {
    "layout": "3-D arrays are in",
    "decimal": "Numbers have",
    "time": "The model has",
    "quadratic": "The quadratic term is",
}


def assign(variables: Sequence[Variable], given: Mapping[str, str | None]) -> Assignment:
    """Return the roles that the user gave, completed from the variables' names and shapes."""
    assignment = Assignment(variables, given)
    find_state_matrix(assignment)
    find_other_roles(assignment)
    return assignment


def guess_mapping(variables: Sequence[Variable]) -> dict[str, str]:
    """Return the likeliest variable for each role that has one, for the user to confirm."""
    return assign(variables, {}).guess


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
