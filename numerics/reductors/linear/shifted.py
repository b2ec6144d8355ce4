"""Surrogates of a linear system whose H2 error bounds their error in every norm of `NORMS`.

That holds for the H2 error of A + α E. Without the shift it holds too if every pole of the error
decays at a rate a: its H∞ norm is then at most what α = a/(4 · its degree) would give.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from numerics.errors import GammaError, SolverError
from numerics.gramians.surrogate import Accuracy
from numerics.model.pencil import pencil_of
from numerics.problem.frame import Frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balancing import Realisation
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.linear.family import LinearSurrogate

# The shift α, as shares of the slowest decay rate. A long delay or a repeated pole needs a small
# one, as the shift multiplies the impulse response by exp(α t).
_SHARES = (1 / 4, 1 / 64, 1 / 1024)
_MOST_GROWTH = 10.0


class ShiftedSurrogates:
    """The surrogates of one subsystem of a stable linear system, from its Gramians."""

    def __init__(self, gramians: GramianCache, subsystem: Subsystem) -> None:
        self._gramians, self._system, self._subsystem = gramians, gramians.system, subsystem
        self._analysis = gramians.analysis(self._frame(0.0))
        self._shifts = [share * self._decay for share in _SHARES] if self._decay else [0.0]
        self._latest: tuple[Realisation, LinearSurrogate] | None = None

    def surrogate(self, accuracy: Accuracy) -> LinearSurrogate:
        while True:
            is_last = len(self._shifts) == 1
            try:
                if found := self._shifted_back(self._shifts[0], accuracy, is_last):
                    return found
            except (GammaError, SolverError):
                if is_last:
                    raise
            del self._shifts[0]

    def _shifted_back(
        self, shift: float, accuracy: Accuracy, is_last: bool
    ) -> LinearSurrogate | None:
        """Return the surrogate for this shift, or None if a smaller one should be tried."""
        frame = self._frame(shift)
        self._gramians.balanced(self._subsystem, frame, accuracy)
        balanced, lift = self._gramians.liftable(self._subsystem, frame)
        shifted = balanced.realisation
        if self._latest and self._latest[0] is shifted:
            return self._latest[1]
        size, error = shifted.gramians.h2_norm, shifted.surrogate_error
        model = replace(shifted.model, A=shifted.model.A - shift * np.eye(shifted.model.order))
        if not is_last and size > _MOST_GROWTH * model.gramians(1.0).h2_norm:
            return None
        alpha, caveats = shift, list[str]()
        if not shift:
            rate = -max(self._analysis.slowest_eigenvalue.real, model.dynamics.slowest.real) / 2
            alpha = rate / (4 * (self._system.n + model.order))
            caveats.append(
                "The H∞ bound assumes that no mode of the full model decays at a rate below "
                f"{rate:.3g}, half that of the slowest one found. The dense path proves it."
            )
        found = LinearSurrogate(
            model=model,
            lift=lift,
            error=lambda norm: error * norm.from_shifted_h2(alpha),
            accuracy=error / size if size else 0.0,
            is_finest=self._gramians.is_finest(self._subsystem, frame),
            is_estimated=self._analysis.path == "sparse",
            notes=shifted.notes,
            warnings=shifted.warnings,
            gain_warnings=tuple(caveats),
        )
        self._latest = shifted, found
        return found

    @cached_property
    def _decay(self) -> float:
        """A rate near which all modes are known to decay, or 0 if the system is not to be shifted.

        The low-rank path sees only some modes, so there the energy must prove it. A structure has
        no such proof, and a shift would also spoil the form that keeps its projections stable.
        """
        rate, zero = -self._analysis.slowest_eigenvalue.real, np.zeros(self._system.m)
        if self._analysis.path == "dense":
            return rate
        pencil = pencil_of(self._system, zero)
        if pencil.is_dissipative(zero, -rate / 2):
            return rate
        rates = rate / 8.0 ** np.arange(1, 17) if pencil.is_dissipative(zero) else ()
        return next((float(each) for each in rates if pencil.is_dissipative(zero, -each / 2)), 0.0)

    def _frame(self, shift: float) -> Frame:
        return Frame((0.0,) * self._system.m, (1.0,) * self._system.m, shift)
