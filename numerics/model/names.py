"""The names of inputs and outputs."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal

from numerics.common.figures import counted
from numerics.errors import InputError

_LONGEST = 200
_JOINERS = "\u200c\u200d\u00ad"  # Persian and Indic scripts need the first two.


def checked_names(
    kind: Literal["input", "output"], names: Sequence[str], count: int
) -> tuple[str, ...]:
    """Return `count` distinct names. A missing or empty one becomes u1, u2, … or y1, y2, …"""
    given = [names] if isinstance(names, str) else list(names) or [""] * count
    if len(given) != count:
        raise InputError(
            f"{len(given)} {kind} names were given, but the system has {counted(count, kind)}. "
            "Give one for each."
        )
    for name in given:
        if not (isinstance(name, str) and is_one_line(name) and len(name) <= _LONGEST):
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


def is_one_line(text: str) -> bool:
    """Return whether the text is printable, counting no-break spaces and joiners as such."""
    return all(x.isprintable() or x in _JOINERS or unicodedata.category(x) == "Zs" for x in text)


def is_default_name(name: str) -> bool:
    """Return whether an input's name is one that bilmor gives: u1, P1 or Ambient1."""
    return bool(re.fullmatch(r"(u|P|Ambient)[1-9][0-9]*", name))
