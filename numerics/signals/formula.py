"""A parsed expression: a graph of operations, evaluated at times or enclosed over intervals."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from numerics.signals import operations as op
from numerics.signals.operations import Operation, Range

if TYPE_CHECKING:
    from numerics.common.arrays import Array


class Formula:
    """An operation on other formulas; without an operation, a constant or the time t."""

    def __init__(
        self, operation: Operation | None, *arguments: "Formula", constant: float | None = None
    ) -> None:
        self.operation, self.arguments, self.constant = operation, arguments, constant
        # Each part once, arguments first: evaluation needs no recursion and repeats nothing.
        self.parts: list[Formula] = [*dict.fromkeys(p for a in arguments for p in a.parts), self]
        self.is_gate: bool = operation in (op.POSITIVE, op.GATE) or (
            operation in (op.ADD, op.SUBTRACT, op.NEGATE, op.ABS, op.MAX)
            and all(a.is_gate or a.constant is not None for a in arguments)
        )
        """Whether its zeros mean "switched off", so that a product is 0 even if it overflows."""
        if operation is op.BETWEEN:
            self.is_gate = arguments[0].is_gate

    def __call__(self, t: "Array") -> "Array":
        value = self._run(t, np.float64, lambda operation, x: operation.value(*x))
        return np.array(np.broadcast_to(value, t.shape), dtype=float)

    def range(self, start: "Array", end: "Array") -> Range:
        """Return bounds on the values over each interval of time."""
        low, high = self._run((start, end), lambda c: (np.float64(c),) * 2, _enclose)
        return np.broadcast_to(low, start.shape), np.broadcast_to(high, start.shape)

    def _run(
        self, time: Any, number: Callable[[float], Any], step: Callable[[Operation, Any], Any]
    ) -> Any:
        known: dict[Formula, Any] = {}
        with np.errstate(all="ignore"):
            for part in self.parts:
                if part.operation:
                    known[part] = step(part.operation, [known[a] for a in part.arguments])
                else:
                    known[part] = time if part.constant is None else number(part.constant)
        return known[self]

    def __add__(self, other: "Formula | float") -> "Formula":
        return apply(op.ADD, self, other)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return apply(op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Formula":
        return apply(op.SUBTRACT, other, self)

    def __neg__(self) -> "Formula":
        return apply(op.NEGATE, self)

    def __mul__(self, other: "Formula | float") -> "Formula":
        if self.is_gate:
            return apply(op.GATE, self, other)
        is_gate = isinstance(other, Formula) and other.is_gate
        return apply(op.GATE if is_gate else op.MULTIPLY, other, self)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        if self.is_gate:
            return self * apply(op.DIVIDE, 1, other)
        return apply(op.DIVIDE, self, other)


TIME = Formula(None)


def number(value: float) -> Formula:
    return Formula(None, constant=float(value))


def apply(operation: Operation, *arguments: Formula | float) -> Formula:
    """Return the formula for an operation, worked out at once if it does not depend on t."""
    formulas = [a if isinstance(a, Formula) else number(a) for a in arguments]
    formula = Formula(operation, *formulas)
    if any(a.constant is None for a in formulas):
        return formula
    return number(float(formula(np.zeros(()))))


def _enclose(operation: Operation, arguments: list[Range]) -> Range:
    low, high = operation.range(*arguments)
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)  # NaN says nothing about the range
