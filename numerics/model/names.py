"""The names of inputs and outputs."""

from collections.abc import Sequence
from typing import Literal

from numerics.errors import InputError

_LONGEST = 200


def checked_names(
    kind: Literal["input", "output"], names: Sequence[str], count: int
) -> tuple[str, ...]:
    """One for each. Where none is given, or an empty one, it is u1, u2, … or y1, y2, …"""
    given = [names] if isinstance(names, str) else list(names) or [""] * count
    if len(given) != count:
        raise InputError(
            f"{len(given)} {kind} names were given, but the system has {count} "
            f"{kind}{'s' * (count > 1)}. Give one for each."
        )
    for name in given:
        if not (isinstance(name, str) and name.isprintable() and len(name) <= _LONGEST):
            raise InputError(
                f"The {kind} name {name!r:.60} is not one line of text of at most {_LONGEST} "
                "characters. Give another."
            )
    letter = "u" if kind == "input" else "y"
    named = tuple(str(name).strip() or f"{letter}{k + 1}" for k, name in enumerate(given))
    if len(set(named)) < count:
        twice = next(name for name in named if named.count(name) > 1)
        raise InputError(f"Two {kind}s are named {twice!r}. Give each its own name.")
    return named
