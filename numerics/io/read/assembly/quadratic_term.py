"""Notices a term H (x ⊗ x), which a bilinear model does not have."""

import re
from collections.abc import Iterator

from numerics.common.arrays import nonzeros
from numerics.io.read.contents import Cell
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import Variable, is_numeric

_NAME = re.compile(r"(?i)[hq](_.*|\d*|mat.*|r|hat)|a_?2|(.*_)?(quad|hess).*")
_SNAPSHOTS = re.compile(r"(?i)d?[xyu](_.*|\d*|s|dot|out|ref)|.*(snap|data|state|traj|sol|train).*")


def check_quadratic_term(assignment: Assignment, n: int) -> Iterator[str]:
    """Ask if an unused variable looks like such a term. Once the user goes on, yield a warning."""
    for variable in assignment.without_other_systems(assignment.unused):
        if n < 2 or not _is_quadratic(variable, n):
            continue
        if "quadratic" not in assignment.options:
            raise assignment.ask_option(
                "quadratic",
                f"{variable.name} is {variable.description}, as a quadratic term H (x ⊗ x) of {n} "
                "states is, and bilmor reduces bilinear models. The ROM and its bound would be "
                "for the model without that term.",
            )
        yield f"{variable.name} was left out. If it is a quadratic term, no bound covers it."


def _is_quadratic(variable: Variable, n: int) -> bool:
    value, shape = variable.content, variable.shape
    is_named = bool(_NAME.fullmatch(variable.label))
    if isinstance(value, Cell):
        return is_named and [getattr(H, "shape", ()) for H in value.items] == [(n, n)] * n
    if not is_numeric(value) or not nonzeros(value):
        return False
    if is_named and variable.is_text and (listing := variable.listing) and listing.width == 3:
        return listing.shape[0] <= n < listing.shape[1] <= n**2
    if is_named:  # Operator inference keeps each product x_i x_j once.
        return shape in ((n, n**2), (n**2, n), (n, n, n), (n, n * (n + 1) // 2))
    return shape == (n, n**2) and n > 2 and not _SNAPSHOTS.fullmatch(variable.label)
