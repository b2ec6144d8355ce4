"""The range that the inputs stay in: an interval for each, and so a box."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from decimal import ROUND_UP, Context, Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from numerics.errors import InputError

if TYPE_CHECKING:  # It imports SciPy, and the window opens without.
    from numerics.common.arrays import Array

Range: TypeAlias = tuple[tuple[float, ...], ...]
"""(LO, HI) for each input."""

_ROUNDING = 1e-13
_WIDE = 30


def checked_range(value: Any) -> Range:
    """Return a range from one pair (LO, HI), or from a list of them."""
    try:
        pairs = np.atleast_2d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError(f"The range is {value!r}; give (LO, HI), or one such pair for each input.")
    for k, (low, high) in enumerate(pairs):
        which = f"The range {low:g}:{high:g}" + f" of input {k + 1}" * (len(pairs) > 1)
        if not max(abs(low), abs(high)) < 1e100 or math.isnan(low + high):
            raise InputError(
                f"{which} is infinite or too large. Give the values that the input stays within."
            )
        if low > high:
            raise InputError(f"{which} has LO above HI. Write it as {high:g}:{low:g}.")
    return tuple((low, high) for low, high in (pairs + 0.0).tolist())


def single_point(values: Sequence[float]) -> Range:
    """Return the range that holds these values and no others."""
    return tuple((value, value) for value in values)


def named_range(
    names: Sequence[str], ranges: Mapping[str, Any], others: Range | None = None
) -> Range:
    """Return one (LO, HI) for each input, from ranges that are given by the inputs' names.

    In a name, `*` stands for any text, and a later entry overrides an earlier one. Inputs that no
    entry names take their range from `others`, which has one for each input.

    Raises:
        InputError: an entry names no input, or an input is left without a range.

    >>> named_range(["P1", "P2", "h"], {"P*": (0, 150), "h": (5, 100)})
    ((0.0, 150.0), (0.0, 150.0), (5.0, 100.0))
    """
    found = dict(zip(names, others, strict=True)) if others else {}
    for pattern, interval in ranges.items():
        if not (matched := matching_names(pattern, names)):
            raise InputError(
                f"A range is given for {pattern!r}, but no input has that name. The inputs are "
                f"{', '.join(names)}."
            )
        found |= dict.fromkeys(matched, checked_range([interval])[0])
    if missing := [name for name in names if name not in found]:
        raise InputError(
            f"There is no range for {', '.join(missing)}. Give one to every input, by its name or "
            "with * as a wildcard."
        )
    return tuple(found[name] for name in names)


def matching_names(pattern: str, names: Sequence[str]) -> list[str]:
    """Return the name that equals `pattern`, or else those that it matches with * as a wildcard."""
    wildcard = ".*".join(map(re.escape, pattern.split("*")))
    return [pattern] if pattern in names else [n for n in names if re.fullmatch(wildcard, n)]


def corner_count(box: Range, varying: tuple[bool, ...]) -> int:
    return 2 ** sum(on and low < high for (low, high), on in zip(box, varying, strict=True))


def corners(box: Range, varying: tuple[bool, ...], most: int | None = None) -> Array:
    """Return one row for each corner in the `varying` inputs; the others stand at HI.

    Beyond `most` it is a seeded sample, which holds the lowest and the highest corner.
    """
    low, high = np.array(box).T
    free = np.array(varying) & (low < high)
    count = int(free.sum())
    if most is None or 2**count <= most:
        is_high = np.array(list(itertools.product((False, True), repeat=count)), dtype=bool)
    else:
        drawn = np.random.default_rng(0).random((most - 2, count)) < 0.5
        is_high = np.unique(np.vstack([drawn, [[False] * count, [True] * count]]), axis=0)
    points = np.tile(high, (len(is_high), 1))
    points[:, free] = np.where(is_high, high[free], low[free])
    return points


def by_decades(box: Range) -> Array:
    """Return for each input whether its range is positive and wide."""
    low, high = np.array(box).T
    return (low > 0) & (high >= _WIDE * low)


def point_in(box: Range, fractions: Array) -> Array:
    """Return the points this far from LO to HI, by decades where a range is wide."""
    (low, high), is_wide = np.array(box).T, by_decades(box)
    ratio = np.divide(high, low, out=np.ones(len(low)), where=is_wide)
    points = np.where(is_wide, low * ratio**fractions, low + fractions * (high - low))
    return np.where(fractions == 1, high, points)


def leaving(box: Range, values: Range) -> list[int]:
    """Return the inputs whose values lie outside the box by more than rounding."""
    (low, high), (least, most) = np.array(box).T, np.array(values).T
    outside = (least < low - _ROUNDING * abs(low)) | (most > high + _ROUNDING * abs(high))
    noise = np.maximum(low - least, most - high) <= _ROUNDING * (high - low)
    return np.flatnonzero(outside & ~noise).tolist()


def contains(box: Range, values: Range, inputs: tuple[bool, ...]) -> bool:
    """Return whether the box holds the values of the chosen inputs."""
    return not any(inputs[k] for k in leaving(box, values))


def range_text(box: Range) -> str:
    """Return the range as on the command line, where one pair stands for all."""
    pairs = [f"{low:g}:{high:g}" for low, high in box]
    return pairs[0] if len(set(pairs)) == 1 else ", ".join(pairs)


def hull(values: Range) -> Range:
    """Return the box that holds the values and 0, with its ends rounded outward to three digits."""

    def outward(value: float) -> float:
        return float(Context(prec=3, rounding=ROUND_UP).plus(Decimal(f"{value:.14g}")))

    return tuple((outward(min(low, 0.0)), outward(max(high, 0.0))) for low, high in values)
