"""The C code's step, for inputs that are held over the sample time.

A linear ROM takes the exact step x += F x + G w. A bilinear one takes equal substeps of the
L-stable SDIRK method of order 2, which share one factorisation. That step decays wherever the ROM
does, whatever the sample time, and it has the ROM's own steady states.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg as la

from numerics.common.arrays import Array
from numerics.io.export.modal_form import ModalForm

GAMMA = 1 - math.sqrt(0.5)


@dataclass(frozen=True, eq=False)
class SampledRom:
    """A ROM in discrete time, with the method and the precision of the C code.

    The C code's errors are measured on it, so its arithmetic must follow resources/controller.
    """

    form: ModalForm
    sample_time: float
    substeps: int
    """The number of SDIRK steps in a sample time, or 0 for the exact step."""
    dtype: type = np.float64

    @property
    def is_float(self) -> bool:
        return self.dtype is np.float32

    @cached_property
    def stored(self) -> ModalForm:
        """The coefficients as the C code has them. For the exact step, A and B hold F and G."""
        form = self.form
        if not self.substeps:
            F, G = exact_step(form.A, self.sample_time)
            form = replace(form, A=F, B=G @ form.B)
        arrays = {key: self.rounded(getattr(form, key)) for key in ("A", "B", "C", "D", "X0")}
        N = {k: self.rounded(matrix) for k, matrix in form.N.items()}
        return replace(form, **arrays, N=N, centre=self.rounded(form.centre))  # type: ignore[arg-type]

    def rounded(self, values: Any) -> Array:
        """Return the values in this precision, without subnormal numbers, which are slow."""
        with np.errstate(over="ignore"):
            result: Array = np.asarray(values).astype(self.dtype)
        return np.where(np.abs(result) < np.finfo(self.dtype).tiny, 0, result)

    def change(self, z: Array) -> Callable[[Array], Array]:
        """Return the function x → Δx for this input, with the C code's arithmetic."""
        form, z = self.stored, self.rounded(z)
        u, load = z[: len(form.centre)], form.B @ form.w(z)
        integrate = self.integrator(form.A_at(u)) if self.substeps else lambda slope: slope

        def of_state(x: Array) -> Array:
            x = self.rounded(x)
            products = ((u[k] - form.centre[k]) * (N @ x) for k, N in form.N.items())
            return integrate(sum(products, load + form.A @ x))

        return of_state

    def integrator(self, M: Array) -> Callable[[Array], Array]:
        """Return the linear map from x' = M x + b at a sample to Δx."""
        tau = self.sample_time / self.substeps
        factors = la.lu_factor(np.eye(len(M), dtype=M.dtype) - GAMMA * tau * M, check_finite=False)

        def integrate(slope: Array) -> Array:
            change = np.zeros_like(slope)
            for _ in range(self.substeps):
                once = la.lu_solve(factors, slope, check_finite=False)
                twice = la.lu_solve(factors, once, check_finite=False)
                change += GAMMA * tau * once + (1 - GAMMA) * tau * twice
                slope = twice + math.sqrt(2) * (twice - once)
            return change

        return integrate


def exact_step(M: Array, h: float) -> tuple[Array, Array]:
    """Return F = exp(h M) − I and G, the integral of exp(s M) over [0, h].

    A short step is doubled, so that slow modes keep their digits beside fast ones.
    """
    doublings = max(0, math.frexp(32 * h * float(np.abs(M).sum(axis=1).max()))[1])
    h, identity = math.ldexp(h, -doublings), np.eye(len(M))
    G = identity
    for term in range(9, 1, -1):
        G = identity + h / term * M @ G
    F, G = h * M @ G, h * G
    for _ in range(doublings):
        F, G = doubled(F, G)
    return F, G


def doubled(F: Array, G: Array) -> tuple[Array, Array]:
    """Return the matrices of two steps x += F x + G b in a row."""
    return 2 * F + F @ F, 2 * G + F @ G
