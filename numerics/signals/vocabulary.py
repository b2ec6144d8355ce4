"""The names and operators of an expression, each spelled out in the basic operations."""

import math
from collections.abc import Callable
from functools import partial

from numerics.errors import InputError
from numerics.signals import operations as op
from numerics.signals.formula import TIME, Formula, apply, number

ZERO, ONE = number(0), number(1)


def _positive(x: Formula) -> Formula:
    return apply(op.POSITIVE, x)


def _step(x: Formula) -> Formula:
    return 1 - _positive(-x)


def _sign(x: Formula) -> Formula:
    return _positive(x) - _positive(-x)


def truth(x: Formula) -> Formula:
    """Return 1 where x is not zero, else 0."""
    return apply(op.BETWEEN, _positive(x) + _positive(-x), 0, 1)


def _abs(x: Formula) -> Formula:
    return apply(op.ABS, x)


def _floor(x: Formula) -> Formula:
    return apply(op.FLOOR, x)


def _fix(x: Formula) -> Formula:
    return _sign(x) * _floor(_abs(x))


def _mod(x: Formula, y: Formula) -> Formula:
    return apply(op.BETWEEN, x - y * _floor(x / y), 0, y)


def _rem(x: Formula, y: Formula) -> Formula:
    return apply(op.BETWEEN, x - y * _fix(x / y), 0, _sign(x) * _abs(y))


def _max(x: Formula, y: Formula) -> Formula:
    return apply(op.MAX, x, y)


def _min(x: Formula, y: Formula) -> Formula:
    return -_max(-x, -y)


def power(x: Formula, y: Formula) -> Formula:
    return apply(op.POWER, x, y)


def _where(condition: Formula, x: Formula, y: Formula) -> Formula:
    chosen = truth(condition)
    return apply(op.BETWEEN, apply(op.GATE, chosen, x) + apply(op.GATE, 1 - chosen, y), x, y)


def _pulse(x: Formula, start: Formula, end: Formula) -> Formula:
    if start.constant is not None and end.constant is not None and end.constant <= start.constant:
        raise InputError("pulse(t, start, end) needs an end after its start")
    return _step(x - start) * _positive(end - x)


def _phase(x: Formula) -> Formula:
    turns = x / math.tau
    return apply(op.BETWEEN, turns - _floor(turns), 0, 1)


def _square(x: Formula, duty: Formula | None = None) -> Formula:
    duty = duty or number(50)
    if duty.constant is not None and not 1 < duty.constant <= 100:
        raise InputError(
            "square's duty cycle is in percent, above 1 and at most 100: write 25, not 0.25. "
            "For shorter pulses write mod(t, period) < width"
        )
    return _positive(duty / 100 - _phase(x)) * 2 - 1


def _sawtooth(x: Formula, width: Formula = ONE) -> Formula:
    if width.constant is None or not 0 <= width.constant <= 1:
        raise InputError("sawtooth's second argument is a number from 0 to 1")
    phase = _phase(x)
    height = _where(_positive(width - phase), phase / width, (1 - phase) / (1 - width))
    return apply(op.BETWEEN, height, 0, 1) * 2 - 1


def _heaviside(x: Formula, at_zero: Formula | None = None) -> Formula:
    value = _positive(x) + (1 - truth(x)) * (at_zero or 0.5)
    return value if at_zero else apply(op.BETWEEN, value, 0, 1)


def _unary(operation: op.Operation) -> Callable[[Formula], Formula]:
    return lambda x: apply(operation, x)


CONSTANTS = {"t": TIME, "pi": number(math.pi), "π": number(math.pi), "e": number(math.e)}

FUNCTIONS: dict[str, Callable[..., Formula]] = {
    **{name: _unary(operation) for name, operation in op.SMOOTH.items()},
    **{f"arc{name}": _unary(op.SMOOTH[f"a{name}"]) for name in ("sin", "cos", "tan")},
    "sech": lambda x: ONE / apply(op.SMOOTH["cosh"], x),
    "abs": _abs,
    "sign": _sign,
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "round": lambda x: _sign(x) * _floor(_abs(x) + 0.5),
    **dict.fromkeys(["fix", "trunc"], _fix),
    "mod": _mod,
    **dict.fromkeys(["rem", "fmod"], _rem),
    **dict.fromkeys(["max", "maximum"], _max),
    **dict.fromkeys(["min", "minimum"], _min),
    **dict.fromkeys(["pow", "power"], power),
    "clip": lambda x, low, high: _min(_max(x, low), high),
    "where": _where,
    "step": _step,
    "heaviside": _heaviside,
    "ramp": lambda x: _max(x, ZERO),
    "pulse": _pulse,
    "square": _square,
    "sawtooth": _sawtooth,
    # What pasted code wraps round a signal to give it a type or a shape.
    **dict.fromkeys(["double", "float"], lambda x: x),
    "ones_like": lambda x: ONE,
    "zeros_like": lambda x: ZERO,
}

NUMPY_FUNCTIONS = {**FUNCTIONS, "square": lambda x: power(x, number(2))}
"""After `np.`, where square is not a wave."""

COMPARISONS: dict[str, Callable[[Formula, Formula], Formula]] = {
    "<": lambda x, y: _positive(y - x),
    ">": lambda x, y: _positive(x - y),
    "<=": lambda x, y: _step(y - x),
    ">=": lambda x, y: _step(x - y),
    "==": lambda x, y: 1 - truth(x - y),
    "!=": lambda x, y: truth(x - y),
}

OPERATORS: dict[str, Callable[[Formula, Formula], Formula]] = {
    "|": lambda x, y: 1 - (1 - truth(x)) * (1 - truth(y)),
    "&": lambda x, y: truth(x) * truth(y),
    "+": partial(apply, op.ADD),
    "-": partial(apply, op.SUBTRACT),
    "*": Formula.__mul__,
    "/": Formula.__truediv__,
    "%": _mod,
}
