"""The named things in a user's files, and the sums of them that a mapping may spell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.io.read.contents import Cell, Unusable, size_text
from numerics.io.read.formats.text.table import Text
from numerics.io.read.listings import Listing, as_listing


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable, a struct's field such as `eqn.A_`, or a file that holds one matrix."""

    name: str
    value: Any = field(repr=False)
    path: Path
    group: str = ""
    """What the variables of one system have in common: their struct, or their files' prefix."""
    label: str = ""
    """The name without the group, which tells its role."""
    is_file: bool = False
    """Whether it stands for a whole file, and is named after it."""
    cell: "Variable | None" = field(default=None, repr=False)
    """The cell that this is an entry of."""
    titled: str = ""
    """K, M or Damping, if the title in ANSYS's file says so."""
    note: str = field(default="", repr=False)
    """What the user should know if it is used."""

    @cached_property
    def entries(self) -> tuple["Variable", ...]:
        """A cell's entries, named as in MATLAB: A{1}, A{2}, …"""
        items = self.value.items if isinstance(self.value, Cell) else ()
        return tuple(
            replace(self, name=f"{self.name}{{{k + 1}}}", value=item, cell=self)
            for k, item in enumerate(items)
        )

    @property
    def matrices(self) -> tuple["Variable", ...]:
        """A cell's entries, or else the variable itself."""
        return self.entries or (self,)

    def is_beside(self, other: "Variable") -> bool:
        """Return whether both are in one struct, or each is a file of its own."""
        return self.group == other.group or (self.is_file and other.is_file)

    @property
    def terms(self) -> tuple["Term", ...]:
        """The terms of a sum, or else the variable as its only term."""
        return self.value.terms if isinstance(self.value, Sum) else (Term(self),)

    @property
    def content(self) -> Any:
        """The value; for text whose decimal mark is still open, its first reading."""
        if isinstance(self.value, Text):
            return self.value.first.numbers
        return self.value

    @property
    def is_unread(self) -> bool:
        """Whether it stands for a file that was not opened, or could not be read."""
        return self.is_file and isinstance(self.value, Unusable)

    def why_not(self, role: str) -> str:
        """Return why an unread file cannot fill the role that it is named after."""
        cause = f"{self.path.name} is named like {role}, but cannot be read. {self.value.way_out}"
        if role in ("A", "K", "M"):
            return cause
        return f"{cause} If it is not {role}, say so with --map {role}=none."

    @property
    def is_text(self) -> bool:
        return isinstance(self.value, Text)

    @property
    def declared_kind(self) -> str:
        """The kind of list that its file says it is, if it does."""
        return self.value.first.kind if self.is_text else ""

    @cached_property
    def listing(self) -> Listing | None:
        """The table as a list of entries, if it could be one."""
        return as_listing(self.content, self.declared_kind == "nodes")

    @property
    def shape(self) -> tuple[int, ...]:
        if isinstance(self.value, str):
            lines = self.value.split("\n") if self.value else []
            return len(lines), max(map(len, lines), default=0)
        return tuple(getattr(self.content, "shape", ()))

    @property
    def looks_like_a_list(self) -> bool:
        """Whether it is a text file that says it is a list of entries, or is likely to be one."""
        listing = self.listing if self.is_text else None
        return bool(listing and (self.declared_kind or not listing.is_unconvincing))

    @property
    def description(self) -> str:
        if self.looks_like_a_list:
            perhaps = "" if self.declared_kind or self.shape[1] == 5 else "perhaps "
            return f"{size_text(self.shape)} table, {perhaps}a list of entries"
        return describe(self.content)


@dataclass(frozen=True)
class Term:
    """One term of a sum, such as `-0.5*K'` or `beta*diag(m)`."""

    variable: Variable
    factor: float = 1.0
    is_transposed: bool = False
    factor_variable: Variable | None = None
    is_diagonal: bool = False

    def applied_to(self, value: Any) -> Any:
        # MATLAB stores small whole numbers as bytes, whose sums would wrap round.
        value = value.astype(np.result_type(value.dtype, float), copy=False)
        if self.is_diagonal:
            is_matrix = value.ndim == 2 and 1 not in value.shape
            value = sp.diags_array(value.diagonal() if is_matrix else dense(value).ravel()).tocsr()
        return self.factor * (value.T if self.is_transposed else value)


@dataclass(frozen=True)
class Sum:
    """The value of a variable that a mapping spelled out, as in A=-K or P1=A{2}-A{1}."""

    terms: tuple[Term, ...]


@dataclass(frozen=True)
class Stack(Sum):
    """The value of [b1, b2] or B_*: the columns of a B, or the rows of a C."""

    parts: tuple[Variable, ...]


def is_numeric(value: Any) -> bool:
    return sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc")


def scalar(value: Any) -> complex | None:
    """Return the number that a value holds, or None unless it holds just one."""
    return complex(value.sum()) if is_numeric(value) and set(value.shape) <= {1} else None


def is_vector(value: Any, n: int) -> bool:
    return is_numeric(value) and n in value.shape and math.prod(value.shape) == n


def is_square(value: Any) -> bool:
    return is_numeric(value) and value.ndim == 2 and value.shape[0] == value.shape[1]


def is_empty(value: Any) -> bool:
    return 0 in getattr(value, "shape", ())


def listed(names: Sequence[str], most: int = 12) -> str:
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def either(variables: Sequence[Variable]) -> str:
    return " or ".join(variable.name for variable in variables[:4])


def describe(value: Any) -> str:
    """Return the size and the kind of a value, such as "3×3 sparse"."""
    if isinstance(value, Unusable):
        return value.what
    if isinstance(value, Cell):
        shapes = {item.shape for item in value.items if is_numeric(item) and not is_empty(item)}
        inside = f" of {size_text(shapes.pop())} matrices" if len(shapes) == 1 else ""
        return f"{size_text(value.shape)} cell{inside}"
    if not is_numeric(value):
        return "a struct" if isinstance(value, dict) else "text"
    if value.ndim == 1:
        return f"vector of {value.shape[0]}"
    storage = "sparse" if sp.issparse(value) else "dense"
    kind = f"complex {storage}" if value.dtype.kind == "c" else storage
    return f"{size_text(value.shape)} {kind}"
