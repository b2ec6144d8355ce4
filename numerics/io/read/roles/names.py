"""What a variable's name and shape say about its role in a system."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numerics.common.arrays import Array
from numerics.io.read.contents import Cell
from numerics.io.read.variables import Variable, is_empty, is_numeric, is_square, is_vector

FIRST_ORDER = ("A", "B", "C", "D", "E", "N", "X0")
SECOND_ORDER = ("K", "M", "Damping", "Cv", "B", "C", "D", "N", "X0")
INPUT_TERMS = ("Equad", "Bv", "Bvu", "Dv", "Dxu", "Dvu")
"""Further roles of a first-order model. All but Equad are the BRCM toolbox's."""
SYMMETRIC_ROLES = ("E", "M", "K", "Damping")

PICTURES = {".png", ".jpg", ".jpeg", ".gif", ".tif", ".svg", ".eps", ".pdf", ".fig", ".docx"}
NOT_MATRICES = PICTURES | {".m", ".py", ".ipynb", ".md", ".tex", ".log", ".mapping", ".names"}

_ALIASES = {
    "B": r"rhs|(.*[._ -])?loads?\d*",
    "E": r"m_?|mm|(.*[._ -])?(mass|cap(acity|acitance)?|damp(ing)?|dmpv)([._ -]?mat\w*)?\d*",
    "X0": r"xinit|x_init|xzero|ic",
}
_STRUCTURAL = {
    "K": r"k(_.*|mat.*)?|mat_?k|(.*[._ -])?stif(f(ness)?)?([._ -]?mat\w*)?\d*",
    "M": r"m(_.*|mat.*)?|mat_?m|(.*[._ -])?mass([._ -]?mat\w*)?\d*",
    "Damping": r"(.*[._ -])?(damp(ing)?|dmpv)([._ -]?mat\w*)?\d*",
}
_MESH_WORDS = r"(null|node|normal|elem|edge|coord|connect|bound|adj|area)\w*"


def role_named(label: str) -> str | None:
    """Return the role that a name spells, in any case and with underscores: A_, x0, n_2."""
    if match := re.fullmatch(
        r"([a-en])_?|(x)_?(0)_?|(n)_?0*([0-9]{1,4})_?", label, re.IGNORECASE | re.ASCII
    ):
        return "".join(filter(None, match.groups())).upper()
    return None


def role_of_key(key: str) -> str | None:
    """Return the role that a key of a mapping spells. Only a key can name a parameter."""
    if match := re.fullmatch(r"(p|ambient)_?0*([1-9][0-9]{0,3})", key, re.IGNORECASE | re.ASCII):
        return match[1].capitalize() + match[2]
    if key.capitalize() in (*SECOND_ORDER, *INPUT_TERMS):
        return key.capitalize()
    return role if (role := role_named(key)) != "N0" else None


def input_number(role: str, letter: str = "N") -> int | None:
    """Return k, for the role N_k, P_k or Ambient_k that starts with `letter`."""
    return int(role[len(letter) :]) if role.startswith(letter) and role != letter else None


def is_square_role(role: str) -> bool:
    return role in ("A", *SYMMETRIC_ROLES) or bool(input_number(role) or input_number(role, "P"))


def named_as(role: str, variables: Sequence[Variable]) -> list[Variable]:
    """Return the variables that are named after a role. A capital name wins over the others."""
    named = without_side_files([v for v in variables if role_named(v.label) == role])
    return [v for v in named if v.label[0].isupper()] or named


def without_side_files(namesakes: list[Variable]) -> list[Variable]:
    """Return the namesakes without unread files, such as B.xlsx beside the B of model.mat."""
    return [v for v in namesakes if not (v.is_unread and v.name == v.path.name)] or namesakes


def role_in_file_name(file: Path) -> str | None:
    """Return E for E.mtx.zip, E (1).bin, Emat.h5 or heat_E.petsc, but not for E_plot.png."""
    if file.suffix.lower() in NOT_MATRICES:
        return None
    words = [word for word in re.split(r"[^A-Za-z0-9]+|(?i:mat(?:rix)?)", file.name) if word]
    words = words[:1] + [word for word in words[1:] if len(word) < 3]  # not run_N100.txt
    return next(filter(None, (role_named(word) for word in words if word[0].isupper())), None)


def structural_role(variable: Variable) -> str | None:
    """Return K, M or Damping if the title or the name says so."""
    label = variable.label.lower()
    named = (role for role, name in _STRUCTURAL.items() if re.fullmatch(name, label))
    return variable.titled or next(named, None)


def could_be_damping(variable: Variable) -> bool:
    """Return whether the name is C, as in textbooks, or D or E, as in collections of models."""
    return bool(re.fullmatch(r"[cde](_.*|mat.*|d)?|mat_?[cde]", variable.label.lower()))


def resembles(variable: Variable, role: str) -> bool:
    """Return whether a name hints at a role, as Af, A_full and sysA do, but not Nodes at N."""
    label, lower = variable.label, role.lower()
    if variable.titled in ("M", "Damping"):  # ANSYS calls a heat capacity damping.
        return role == "E"
    if re.fullmatch(_MESH_WORDS, label.lower()):
        return False
    pattern = rf"{role}.*|{lower}(_.*|.|mat.*)?|.*[a-z_]{role}|.*_{lower}"
    return bool(re.fullmatch(pattern, label)) or is_alias(label, role)


def is_alias(label: str, role: str) -> bool:
    return role in _ALIASES and bool(re.fullmatch(_ALIASES[role], label.lower()))


def unwrapped(variable: Variable) -> Variable:
    """Return the entry of a cell that has only one, or else the variable itself."""
    is_wrapped = isinstance(variable.value, Cell) and len(variable.value.items) == 1
    return variable.entries[0] if is_wrapped else variable


def order_of(variable: Variable) -> int:
    """Return n if the variable could be an n×n matrix, or else 0."""
    term = variable.terms[0]
    variable = unwrapped(term.variable)
    shape = variable.shape
    if term.is_diagonal and is_vector(variable.content, math.prod(shape)):
        return math.prod(shape)
    if is_square(variable.content):
        return shape[0]
    listed = _listed_shape(variable)
    return max(listed) if listed and 2 * min(listed) > max(listed) > 1 else 0


def diagonal_of(variable: Variable) -> Array:
    """Return the entries that are not zero on the diagonal of a square matrix."""
    variable = unwrapped(variable)
    listing = None if is_square(variable.content) else variable.listing
    diagonal = listing.diagonal if listing else variable.content.diagonal()
    return np.asarray(diagonal.real[diagonal != 0], dtype=float)


def has_positive_diagonal(variable: Variable) -> bool:
    """Return whether the diagonal has entries above 0, and none below."""
    diagonal = diagonal_of(variable)
    return bool(len(diagonal) and diagonal.min() > 0)


def with_stable_sign(variable: Variable) -> str:
    """Return "-K" for a K whose trace is above 0, since a stable A's is not; otherwise "K"."""
    return f"-{variable.name}" if diagonal_of(variable).sum() > 0 else variable.name


def fits(variable: Variable, role: str, n: int) -> bool:
    """Return whether the variable's shape suits a role in a system of n states."""
    variable = unwrapped(variable)
    value, shape = variable.content, variable.shape
    if isinstance(value, Cell):
        shapes = {getattr(item, "shape", ()) for item in value.items if not is_empty(item)}
        return role == "N" and (n, n) in shapes and shapes <= {(n, n), (1, 1)}
    if not is_numeric(value) or is_empty(value):
        return False
    if (listed := _listed_shape(variable)) and max(listed) <= n and role != "D":
        return True
    if role == "N":
        return n in shape and math.prod(shape) % n**2 == 0
    if role == "D":
        return len(shape) <= 2 and max(shape, default=1) < max(n, 2)
    if role in ("B", "C", "Cv", "X0"):
        return is_vector(value, n) or (len(shape) == 2 and shape[role[0] == "C"] == n)
    return shape == (n, n)


def _listed_shape(variable: Variable) -> tuple[int, int] | None:
    """Return a text table's shape as a list of entries. In a workspace, it is rather a mesh."""
    return variable.listing.shape if variable.is_text and variable.listing else None
