"""A ROM's stability at the corners of the range, and under switching within it."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy.sparse.linalg as spla

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import checkpoint
from numerics.evidence.measurement import Stability
from numerics.linalg.solvers import SingularMatrixError, factorise
from numerics.model.model import Model
from numerics.model.pencil import Pencil
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.common_lyapunov import (
    MOST_CORNERS,
    has_common_lyapunov,
    is_dissipative,
)
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.results.rom import ReducedModel

_ENTRIES_AT_ONCE = 100_000


class Corners:
    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, self._box = surrogate, surrogate.signals.box
        self._full_is_stable = cache(self._decide)

    def spoilt(self, rom: Model, corners: Array) -> Array | None:
        """The first at which the ROM is unstable though the full model is stable."""
        found = next(filter(self._full_is_stable, _unstable(rom, self._box, corners)), None)
        return None if found is None else np.array(found)

    def stability(self, rom: ReducedModel) -> Stability:
        box, parts = self._box, [part.model for part in rom.subsystems.values()]
        corners = box.dynamics(MOST_CORNERS)
        count, checked = box.dynamics_count, len(corners)
        where = f"all {count} corners" if checked == count else f"{checked} of the {count} corners"
        unstable = {u for part in parts for u in _unstable(part, box, corners)}
        spoiled = sum(map(self._full_is_stable, unstable))
        is_proved = not unstable and all(has_common_lyapunov(part, box) for part in parts)
        if count == 1:
            text = "The ROM is stable, and no input in the range changes its dynamics."
            is_proved = not unstable
            if unstable:
                text = f"The ROM is not stable, {'but' if spoiled else 'and nor is'} the full model"
                text += " is." if spoiled else "."
        elif is_proved:
            checked = count
            text = (
                f"The ROM is stable at all {count} corners. Stability under any switching within "
                "the range is proved, by one quadratic Lyapunov function for all of them."
            )
        else:
            text = f"The ROM is stable at {where}, by their eigenvalues."
            if unstable:
                text = (
                    f"Eigenvalues were checked at {where}. The ROM is not stable at "
                    f"{len(unstable)}, and the full model is stable at {spoiled or 'none'} of them."
                )
            text += " Stability under switching is not proved."
        return Stability(
            corners=count,
            corners_checked=checked,
            unstable_corners=spoiled,
            switching_proved=is_proved,
            summary=text,
        )

    def _decide(self, corner: tuple[float, ...]) -> bool:
        """It counts as stable unless it is shown to have a pole on or right of the axis."""
        u, pencil = np.array(corner), self._surrogate.pencil
        for model in (self._surrogate.model,):
            A = model.A_at(u)
            poles, noise = np.linalg.eigvals(A), 16 * EPS * norm(A)
            pole = poles[poles.real.argmax()]
            if pole.real < -noise:
                continue
            # A projection of a symmetric model has no pole right of the model's own.
            if self._surrogate.is_whole or pencil.is_symmetric:
                return False
            if _growth_near(pencil, u, pole + 100 * noise) >= -noise:
                return False
        return True


def _unstable(rom: Model, box: Box, corners: Array) -> Iterator[tuple[float, ...]]:
    if is_dissipative(rom, box):
        return
    for some in np.array_split(corners, math.ceil(len(corners) * rom.n**2 / _ENTRIES_AT_ONCE)):
        checkpoint()
        growths = np.linalg.eigvals(rom.A + np.tensordot(some, rom.N, 1)).real.max(axis=1)
        yield from map(tuple, some[~(growths < 0)])


def _growth_near(pencil: Pencil, u: Array, guess: complex) -> float:
    """The largest real part among the full model's poles next to `guess`."""
    try:
        factors = factorise(complex(guess) * pencil.E - pencil.model.A_at(u))
    except SingularMatrixError:
        return guess.real

    def apply(x: Array) -> Array:
        checkpoint()
        return factors.solve(pencil.E @ x)

    operator = spla.LinearOperator(pencil.E.shape, apply, dtype=complex)
    start = np.random.default_rng(0).standard_normal(pencil.n).astype(complex)
    try:
        values = spla.eigs(operator, 2, v0=start, maxiter=30, return_eigenvectors=False)
    except spla.ArpackNoConvergence as failure:
        values = failure.eigenvalues
    return float((guess - 1 / values).real.max(initial=-np.inf))
