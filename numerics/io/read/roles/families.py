"""The terms of a model with parameters, A + Σ p_k A_k: variables A0, A1, …, or a cell of A's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.io.read.contents import Function
from numerics.io.read.questions import as_option
from numerics.io.read.roles.formulas import Affine, weights_of
from numerics.io.read.roles.names import diagonal_of, has_positive_diagonal, order_of, role_named
from numerics.io.read.variables import Variable, listed

_NUMBERED = re.compile(r"([ap])_?([0-9]{1,4})_?", re.IGNORECASE | re.ASCII)
_WORDED = re.compile(r"A_?[a-z]+")


@dataclass(frozen=True)
class Family:
    """The variables that look like the terms of A + Σ p_k A_k."""

    terms: tuple[Variable, ...]
    mapping: dict[str, str]
    """A, P1, P2, …, if they can be guessed."""
    remark: str = ""

    @property
    def question(self) -> str:
        return (
            f"{listed([term.name for term in self.terms])} look like the terms of a model with "
            "parameters, A + p1·P1 + p2·P2 + …. Which is the constant A, and which are P1, P2, …? "
            f"{self.remark}"
        ).strip()


def find_family(variables: Sequence[Variable]) -> Family | None:
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(variable.group, []).append(variable)
    for members in groups.values():
        if len(terms := _terms(members)) > 1:
            return _by_formula(terms, variables) or _by_diagonals(terms)
    return None


def _terms(members: Sequence[Variable]) -> tuple[Variable, ...]:
    """Return those of one group's variables that are named like terms of A."""
    plain = [e for v in members if role_named(v.label) == "A" for e in v.matrices]
    if len(plain) > 1 and not plain[0].cell:  # an A and an `a`
        plain = [v for v in plain if v.label[0].isupper()][:1]
    labels = {v.label.upper() for v in members}
    # With a B1 and a C1 beside it, A1 is a system of its own.
    loose = [v for v in members if not {x + v.label[1:].upper() for x in "BC"} <= labels]
    numbered = sorted(
        (v for v in loose if _NUMBERED.fullmatch(v.label) and not _is_like_a_gramian(v)),
        key=_number,
    )
    if plain and numbered and _number(numbered[0]) > 1:  # A2 alone is rather A², or another A.
        numbered = []
    # Beside an A, a workspace's At or Acl is made from it. But chip.Atop beside chip.A is a term.
    worded = [v for v in loose if _WORDED.fullmatch(v.label)]
    if plain:
        worded = [v for v in worded if v.is_file and v.group]
    elif not any(map(_is_constant_by_name, numbered)):
        worded = []
    terms = [v for v in (*plain, *numbered, *worded) if order_of(v) > 1]
    n = order_of(terms[0]) if terms else 0
    terms = [term for term in terms if order_of(term) == n or (term.is_text and term.listing)]
    return tuple(terms) if any(term.label[0] in "Aa" for term in terms) else ()


def _number(term: Variable) -> int:
    return int(term.label[1:].strip("_"))


def _is_like_a_gramian(variable: Variable) -> bool:
    """Return whether a P1 or P2 is dense with a positive diagonal, as a Gramian is."""
    P = variable.content
    if variable.label[0] not in "Pp" or not order_of(variable) or not isinstance(P, np.ndarray):
        return False
    return 2 * int(np.count_nonzero(P)) > P.size and has_positive_diagonal(variable)


def _by_formula(terms: tuple[Variable, ...], variables: Sequence[Variable]) -> Family | None:
    """Return the family with its weights from a function in the file, if there is one."""
    functions = [v for v in variables if isinstance(v.value, Function) and v.path == terms[0].path]
    functions = [v for v in functions if "A" in v.label] or functions
    found = [(v, weights_of(v.value.source) or []) for v in functions]
    found = [(v, weights) for v, weights in found if len(weights) == len(terms)]
    if len(found) != 1:
        return None
    ((function, weights),) = found
    count = max(k for weight in weights for k in weight)
    mapping = {f"P{k}" if k else "A": _sum_text(terms, weights, k) for k in range(count + 1)}
    remark = f"The suggestion takes their weights from {function.name}, {function.value.source}."
    return Family(terms, mapping, remark)


def _sum_text(terms: Sequence[Variable], weights: Sequence[Affine], k: int) -> str:
    """Return the sum that parameter k multiplies, or for k = 0 the constant term."""
    factors = [(w[k], term.name) for w, term in zip(weights, terms, strict=True) if w.get(k)]
    text = ""
    for factor, name in sorted(factors, key=lambda pair: pair[0] < 0):
        sign = "-" if factor < 0 else "+"
        text += sign + (name if abs(factor) == 1 else f"{abs(factor)!r}*{name}")
    return text.removeprefix("+") or f"0*{terms[0].name}"


def _by_diagonals(terms: tuple[Variable, ...]) -> Family:
    # A parameter acts on a part of the model, and only the constant term on all of it.
    whole = [term for term in terms if len(diagonal_of(term)) >= order_of(term)]
    likely = [term for term in terms if _is_constant_by_name(term)] or whole
    mapping = _signed(terms, likely[0] if len(likely) == 1 else terms[0])
    if len(likely) == 1:
        has_minus = any(value.startswith("-") for value in mapping.values())
        remark = "A minus is suggested where a term would otherwise destabilise A: check it."
        return Family(terms, mapping, remark if has_minus else "")
    remark = f"If it is the first, that is {as_option(mapping)}."
    if len(whole) == len(terms) == 2:
        between = f"P1={terms[1].name}-{terms[0].name}"
        remark += f" If they are one model at two values of a parameter, take {between}."
    return Family(terms, {}, remark)


def _signed(terms: Sequence[Variable], constant: Variable) -> dict[str, str]:
    """Return a mapping with a minus on each term that would otherwise destabilise A.

    Names such as A0 and A1 promise a plain sum, and get none.
    """
    others = [term for term in terms if term is not constant]
    is_plain = _is_constant_by_name(constant) and all(_NUMBERED.fullmatch(v.label) for v in others)
    is_stiffness = has_positive_diagonal(constant) and len(diagonal_of(constant)) == order_of(
        constant
    )
    may_negate = not is_plain and (is_stiffness or all(diagonal_of(constant) < 0))
    names = [
        f"-{v.name}" if may_negate and has_positive_diagonal(v) else v.name
        for v in (constant, *others)
    ]
    return {f"P{k}" if k else "A": name for k, name in enumerate(names)}


def _is_constant_by_name(term: Variable) -> bool:
    return not term.cell and bool(re.fullmatch(r"[Aa]_?0*_?", term.label))
