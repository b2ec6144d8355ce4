"""The differential equation that a system or a ROM poses, and the states it is solved in."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix
from numerics.simulation.collocation import Scheme, Stepper


@dataclass(frozen=True, eq=False)
class Equation:
    """E x' = (A + Σ u_k N_k) x + loads · w,  y = C x, for several runs that share their steps.

    w holds u, and then u u_k for each k in `quadratic`.
    """

    A: Matrix
    E: Matrix | None
    N: tuple[Matrix, ...]
    bilinear_inputs: tuple[bool, ...]
    """Which inputs the N_k belong to."""
    C: Array
    x0: Array
    """With the axes (state, run)."""
    loads: Array
    """With the axes (state, run, entry of w)."""
    quadratic: tuple[int, ...] = ()

    def forcing(self, u: Array) -> Array:
        """From the inputs (time, input) to the axes (state, run, time)."""
        w = np.hstack([u, *(u * u[:, [k]] for k in self.quadratic)])
        return (self.loads.reshape(-1, w.shape[1]) @ w.T).reshape(*self.x0.shape, -1)


class Propagator(Protocol):
    @property
    def equation(self) -> Equation:
        """In this propagator's states. If they are complex, y is the real part of C x."""

    @property
    def most_at_once(self) -> int: ...

    def rounding(self, h: float, speed: float) -> float:
        """The relative error that the arithmetic leaves in a step, for rates up to `speed`."""

    def advance(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array] | None:
        """For successive steps: x at each one's end, and its Legendre coefficients on each.

        f has the axes (state, run, step, node), and so have the results. None if h is too long.
        """


class InOwnStates:
    """Solves the collocation equations step by step, to within `allowed` for each run."""

    most_at_once = 1

    def __init__(self, equation: Equation, scheme: Scheme) -> None:
        self.equation, self._scheme = equation, scheme
        self._stepper = Stepper(equation.A, equation.E, equation.N, scheme)
        self._bilinear = np.array(equation.bilinear_inputs)

    def rounding(self, h: float, speed: float) -> float:
        return min(EPS * speed * h / 8, 1e-7)

    def advance(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array] | None:
        Z = self._stepper.step(x, h, u[:, self._bilinear], f[:, :, 0], allowed)
        if Z is None:
            return None
        series = Z @ self._scheme.to_legendre[:, 1:].T
        series[..., 0] += x
        return (x + Z[..., -1])[:, :, None], series[:, :, None]
