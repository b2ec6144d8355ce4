"""The few operations that every expression is made of: their values and their ranges.

A range is a pair (lowest, highest) that encloses every value over an interval of arguments. It may
be too wide but is never too narrow, so a search that is guided by ranges misses nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

Range: TypeAlias = tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Operation:
    value: Callable[..., Any]
    range: Callable[..., Range]


def _hull(*values: Any) -> Range:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _widened(x: Range, lower: Any, upper: Any, extreme: float = np.inf) -> Range:
    return np.where(lower, -extreme, x[0]), np.where(upper, extreme, x[1])


def _monotone(
    function: Callable[..., Any], low: float = -np.inf, high: float = np.inf
) -> Operation:
    return Operation(function, lambda x: _hull(*(function(np.clip(end, low, high)) for end in x)))


def _magnitudes(x: Range) -> Range:
    return np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])


def _holds_zero(x: Range) -> Any:
    return (x[0] <= 0) & (x[1] >= 0)


def _holds(x: Range, point: float, period: float) -> Any:
    return np.ceil((x[0] - point) / period) <= np.floor((x[1] - point) / period)


def _wave(function: Callable[..., Any], crest: float) -> Operation:
    def enclose(x: Range) -> Range:
        troughs, crests = _holds(x, crest + np.pi, 2 * np.pi), _holds(x, crest, 2 * np.pi)
        return _widened(_hull(*map(function, x)), troughs, crests, 1)

    return Operation(function, enclose)


def _tangents(x: Range) -> Range:
    pole = _holds(x, np.pi / 2, np.pi)
    return _widened(_hull(*map(np.tan, x)), pole, pole)


def _gated(gate: Any, x: Any) -> Any:
    return np.where(gate == 0, 0.0, gate * x)


def _products(x: Range, y: Range) -> Range:
    return _hull(*(np.where(b == 0, 0.0, _gated(a, b)) for a in x for b in y))


def _quotients(x: Range, y: Range) -> Range:
    pole = _holds_zero(y) & ((x[0] != 0) | (x[1] != 0))
    return _widened(_hull(*(np.divide(a, b) for a in x for b in y)), pole, pole)


def _powers(base: Range, exponent: Range) -> Range:
    fixed = exponent[0] == exponent[1]
    whole = fixed & (exponent[0] == np.floor(exponent[0]))
    ends: list[Any] = [np.where(whole, end, np.maximum(end, 0)) for end in base]
    nearest_zero = np.minimum(np.maximum(ends[0], 0), ends[1])
    corners = _hull(*(np.power(a, b) for a in (*ends, nearest_zero) for b in exponent))
    wild = (base[0] < 0) & (~fixed | (_holds_zero(base) & (exponent[0] < 0)))
    return _widened(corners, wild, wild)


def _sincs(x: Range) -> Range:
    near, far = _magnitudes(x)
    angle = (np.pi * near, np.pi * far)
    low, high = _quotients(SIN.range(angle), angle)
    # sinc falls until 1.43, where it has its least value, -0.2172.
    low = np.where(far < 1.4, np.sinc(far), np.maximum(low, -0.22))
    return low, np.where(near < 0.8, np.sinc(near), high)


def _narrowed(x: Range, one: Range, other: Range) -> Range:
    low, high = _hull(*one, *other)
    return np.clip(x[0], low, high), np.clip(x[1], low, high)


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


ADD = Operation(np.add, lambda x, y: (x[0] + y[0], x[1] + y[1]))
SUBTRACT = Operation(np.subtract, lambda x, y: (x[0] - y[1], x[1] - y[0]))
NEGATE = _monotone(np.negative)
MULTIPLY = Operation(np.multiply, _products)
GATE = Operation(_gated, _products)
"""A product that is zero where its first factor is, even if the second is not finite there."""
DIVIDE = Operation(np.divide, _quotients)
POWER = Operation(np.power, _powers)
POSITIVE = _monotone(lambda x: np.heaviside(x, 0.0))
FLOOR = _monotone(np.floor)
ABS = Operation(np.abs, _magnitudes)
MAX = Operation(np.maximum, lambda x, y: (np.maximum(x[0], y[0]), np.maximum(x[1], y[1])))
BETWEEN = Operation(lambda x, *_: x, _narrowed)
"""Its first argument, which is known to lie between the other two. That narrows its range."""
EXP = _monotone(np.exp)
SIN = _wave(np.sin, np.pi / 2)

SMOOTH = {
    "exp": EXP,
    "expm1": _monotone(np.expm1),
    "log": _monotone(np.log, 0),
    "log10": _monotone(np.log10, 0),
    "log2": _monotone(np.log2, 0),
    "log1p": _monotone(np.log1p, -1),
    "sqrt": _monotone(np.sqrt, 0),
    "sin": SIN,
    "cos": _wave(np.cos, 0),
    "tan": Operation(np.tan, _tangents),
    "asin": _monotone(np.arcsin, -1, 1),
    "acos": _monotone(np.arccos, -1, 1),
    "atan": _monotone(np.arctan),
    "sinh": _monotone(np.sinh),
    "cosh": Operation(np.cosh, lambda x: _hull(*map(np.cosh, _magnitudes(x)))),
    "tanh": _monotone(np.tanh),
    "erf": _monotone(_erf),
    "sinc": Operation(np.sinc, _sincs),
}
