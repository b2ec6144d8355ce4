"""The values of a mapping: a variable, a signed sum such as `beta*K'+diag(m)`, or `[b1, b2]`."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from numerics.errors import InputError
from numerics.io.read.variables import Stack, Sum, Term, Variable, scalar

_MOST_TERMS = 200
_MOST_LISTED = 40


class _Unknown(InputError):
    """A name that is no variable's, or that several share."""


def parse_value(text: str, variables: Sequence[Variable]) -> Variable:
    """Return the variable that `text` names, or one that stands for what it spells."""
    with suppress(_Unknown):
        return lookup(text, variables)
    if parts := _stacked(text, variables):
        inside = tuple(term for part in parts for term in part.terms)
        return replace(inside[0].variable, name=text, value=Stack(inside, parts))
    # A file's name and an exponent may hold signs too, so the longest piece that is a term wins.
    pieces = [piece for piece in re.split(r"(?=[-+−])", text) if piece.strip()]
    if len(pieces) > _MOST_TERMS:
        raise InputError(f"A sum in the mapping has more than {_MOST_TERMS} terms. Give fewer.")
    names = (name for v in variables for name in (v.name, v.path.name))
    longest = 2 + max((len(re.findall(r"[-+−]", name)) for name in names), default=0)
    terms: list[Term] = []
    while pieces:
        for count in range(min(len(pieces), 2 * longest), 0, -1):
            try:
                terms.append(_term("".join(pieces[:count]).strip(), variables))
            except _Unknown:
                if count == 1:
                    raise
            else:
                del pieces[:count]
                break
    return replace(terms[0].variable, name=text, value=Sum(tuple(terms)))


def _stacked(text: str, variables: Sequence[Variable]) -> tuple[Variable, ...]:
    """Return the parts of [b1, b2], or the variables that B_* matches, in their numbers' order."""
    if text.endswith("*"):
        stem = text[:-1]
        found = [v for v in variables if v.name.startswith(stem) and not v.is_unread]
        if not (stem and found):
            raise InputError(f"{text!r} in the mapping matches no variable. Check the name.")
        return tuple(sorted(found, key=in_numeric_order))
    if not (match := re.fullmatch(r"\[([^\[\]]+)\]", text)):
        return ()
    items = re.split(r"[,;]" if re.search(r"[,;]", text) else r"\s+", match[1])
    parts = (parse_value(item.strip(), variables) for item in items if item.strip())
    return tuple(x for part in parts for x in getattr(part.value, "parts", [part]))


def in_numeric_order(variable: Variable) -> str:
    """Return a key that sorts B_2 before B_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), variable.name)


def _term(text: str, variables: Sequence[Variable]) -> Term:
    sign = -1.0 if text[0] in "-−" else 1.0
    factor, times, name = re.sub("^[-+−]", "", text).rpartition("*")
    diagonal = re.fullmatch(r"diag\((.+)\)", name := name.strip())
    variable = lookup(diagonal[1] if diagonal else name.removesuffix("'"), variables)
    number, source = _factor(factor.strip(), variables) if times else (1.0, None)
    return Term(variable, sign * number, name.endswith("'"), source, bool(diagonal))


def _factor(text: str, variables: Sequence[Variable]) -> tuple[float, Variable | None]:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number, None
    variable = lookup(text, variables)
    if (value := scalar(variable.content)) is None or value.imag:
        raise InputError(
            f"The mapping multiplies by {text}, which is {variable.description}. "
            "Put one real number before the *."
        )
    return value.real, variable


def lookup(name: str, variables: Sequence[Variable]) -> Variable:
    """Return the variable of this name, label or file, or the entry NAME{k} of a cell."""
    for matches in (
        [v for v in variables if v.name == name],
        [v for v in variables if name in (v.label, v.path.name)],
    ):
        if len(matches) == 1:
            return matches[0]
    if match := re.fullmatch(r"(.+)\{([0-9]{1,6})\}", name):
        entries, k = lookup(match[1], variables).entries, int(match[2])
        if 1 <= k <= len(entries):
            return entries[k - 1]
    names = ", ".join(v.name for v in (matches or variables)[:_MOST_LISTED])
    problem = "could be several variables" if matches else "is not a variable"
    unread = [v for v in variables if v.is_unread and v.name != v.path.name][:1]
    hint = "".join(f" {v.path.name} could not be read. {v.value.way_out}" for v in unread)
    raise _Unknown(f"{name!r} in the mapping {problem}. Choose from: {names}.{hint}")
