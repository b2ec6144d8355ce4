"""Which variable is which matrix. Whatever is not certain becomes a question for the user."""

from collections.abc import Mapping, Sequence

from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.other_roles import find_other_roles
from numerics.io.read.roles.state_matrix import find_state_matrix
from numerics.io.read.variables import Variable


def assign(variables: Sequence[Variable], given: Mapping[str, str | None]) -> Assignment:
    """Return the roles that the user gave, completed from the variables' names and shapes."""
    assignment = Assignment(variables, given)
    find_state_matrix(assignment)
    find_other_roles(assignment)
    return assignment


def guess_mapping(variables: Sequence[Variable]) -> dict[str, str]:
    """Return the likeliest variable for each role that has one, for the user to confirm."""
    return assign(variables, {}).guess
