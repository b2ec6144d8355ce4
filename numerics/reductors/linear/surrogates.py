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
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.linear.family import Family, Shifted

# The shift α, as shares of the slowest decay rate. A long delay or a repeated pole needs a small
# one, as the shift multiplies the impulse response by exp(α t).
_SHARES = (1 / 4, 1 / 64, 1 / 1024)
_MOST_GROWTH = 10.0


class Surrogates:
    """It keeps the latest family of ROMs for each subsystem of a stable linear system."""

    def __init__(self, gramians: GramianCache) -> None:
        self._gramians, self._system = gramians, gramians.system
        self._analysis = gramians.analysis(self._frame(0.0))
        self._families: dict[Subsystem, Family] = {}
        self._shares: dict[Subsystem, tuple[float, ...]] = {}

    def family(self, subsystem: Subsystem, accuracy: Accuracy) -> tuple[Family, bool]:
        """Return the subsystem's ROMs, and whether their surrogate is as accurate as it can be."""
        shares = self._shares.get(subsystem, _SHARES if self._decay else (0.0,))
        while True:
            self._shares[subsystem], frame = shares, self._frame(shares[0] * self._decay)
            try:
                family = self._family(subsystem, frame, accuracy)
                growth = family.shifted.realisation.hsv[0] / (family.hsv[0] or 1.0)
                if growth <= _MOST_GROWTH or len(shares) == 1:
                    return family, self._gramians.is_finest(subsystem, frame)
            except (GammaError, SolverError):
                if len(shares) == 1:
                    raise
            shares = shares[1:]

    def _family(self, subsystem: Subsystem, frame: Frame, accuracy: Accuracy) -> Family:
        self._gramians.balanced(subsystem, frame, accuracy)
        balanced, lift = self._gramians.liftable(subsystem, frame)
        known, system = self._families.get(subsystem), self._system
        if known and known.shifted.realisation is balanced.realisation:
            return known
        shifted = Shifted(balanced.realisation, lift, frame.shift, frame.shift)
        if not frame.shift:
            model = balanced.realisation.model
            rate = -max(self._analysis.slowest_eigenvalue.real, model.dynamics.slowest.real) / 2
            alpha = rate / (4 * (system.n + model.order))
            shifted = replace(shifted, alpha=alpha, assumed_decay=rate)
        D = system.D if subsystem == "B" else np.zeros((system.p, system.q))
        self._families[subsystem] = Family(subsystem, shifted, D)
        return self._families[subsystem]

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
