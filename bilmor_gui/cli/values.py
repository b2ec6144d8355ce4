"""The values of flags, from text."""

import math
import re
from argparse import ArgumentTypeError
from typing import Literal, get_args

from numerics import Frame, InputError
from numerics.problem.settings import Method

AUTO: Literal["auto"] = "auto"
_LONGEST_LIST = 10_000


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a finite number")


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ArgumentTypeError(f"{text} is not above 0")
    return value


def horizon(text: str) -> float:
    return math.inf if text.strip().lower() in ("inf", "infinity", "∞") else positive(text)


def interval(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise ArgumentTypeError(
            f"{text!r} is not LO:HI, such as 0:1; repeat the flag for each input"
        )
    low, high = map(number, text.split(":"))
    return low, high


def named_interval(text: str) -> tuple[str, tuple[float, float]]:
    """Return the name, which is empty if there is none, and the interval of NAME=LO:HI."""
    name, _, ends = text.rpartition("=")
    return name.strip(), interval(ends)


def intervals(text: str) -> list[tuple[float, float]]:
    """Return a list of LO:HI, in which a number stands for both ends."""
    return [interval(item if ":" in item else f"{item}:{item}") for item in _items(text)]


def band(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise ArgumentTypeError(f"{text!r} is not LO:HI, such as 0:100 or 10:inf")
    low, high = text.split(":")
    return number(low), horizon(high)


def frame(text: str) -> Frame:
    if text.count("/") != 2:
        raise ArgumentTypeError(f"{text!r} is not CENTRES/GAMMAS/SHIFT, such as 0.5/4/2")
    centre, gammas, shift = text.split("/")
    try:
        return Frame(tuple(numbers(centre)), tuple(numbers(gammas)), number(shift))
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None


def names(text: str) -> tuple[str, ...]:
    return tuple(text.split(","))


def whole(text: str) -> int:
    if (value := number(text)) < 1 or not value.is_integer():
        raise ArgumentTypeError(f"{text} is not a whole number of at least 1")
    return int(value)


def gamma(text: str) -> float | str:
    return AUTO if text == AUTO else positive(text)


def numbers(text: str) -> list[float]:
    return [number(item) for item in _items(text)]


def weights(text: str) -> list[float]:
    return [positive(item) for item in _items(text)]


def orders(text: str) -> list[int] | str:
    return AUTO if text == AUTO else sorted({whole(item) for item in _expanded(text)})


def gammas(text: str) -> list[float] | str:
    return AUTO if text == AUTO else sorted({positive(item) for item in _expanded(text)})


def methods(text: str) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys(_items(text)))
    if not set(chosen) <= set(get_args(Method)):
        raise ArgumentTypeError(f"{text!r} is not a list of {', '.join(get_args(Method))}")
    return chosen


def _items(text: str) -> list[str]:
    """Return the items of 1,2 or, as in MATLAB, of [1 2] or [1; 2]."""
    return re.split(r"\s*[,;]\s*|\s+", text.strip("[] "))


def _expanded(text: str) -> list[str]:
    return [value for item in _items(text) for value in (_range(item) if ":" in item else [item])]


def _range(text: str) -> list[str]:
    """Return the values of MATLAB's first:last or first:step:last."""
    first, *steps, last = map(number, text.split(":"))
    step = steps[0] if steps else 1.0
    if len(steps) > 1 or step <= 0 or not 0 <= (last - first) / step < _LONGEST_LIST:
        raise ArgumentTypeError(
            f"{text} is not a rising range first:last or first:step:last "
            f"of at most {_LONGEST_LIST} values"
        )
    return [f"{first + k * step:.12g}" for k in range(int((last - first) / step + 1e-9) + 1)]
