"""Surrogates of a linear system from its Gramians, whose H2 error δ bounds every other norm too.

An error with the poles λ_i has ‖F(iω)‖² ≤ δ² Σ 2/|Re λ_i|, which is its `peaking`.
"""

import math

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.gramians.dense_or_sparse import project
from numerics.gramians.surrogate import Accuracy
from numerics.linalg.norms import Norm
from numerics.model.pencil import pencil_of
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balancing import minimal_balanced
from numerics.reductors.linear.family import LinearSurrogate

# A true pole decays at least at this share of the rate that was computed for it.
_MARGIN = 0.5


class GramianSurrogates:
    """The surrogates of a stable linear system's subsystems, on the dense or the low-rank path."""

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self._system, self.projection = system, project(system, path, memory_limit)
        self._latest: dict[Subsystem, LinearSurrogate] = {}

    def surrogate(self, subsystem: Subsystem, accuracy: Accuracy) -> LinearSurrogate:
        """Return one with this H2 error relative to its norm, or with room for that order."""
        known = self._latest.get(subsystem)
        if not (known and known.serves(accuracy)):
            self._latest[subsystem] = self._made(subsystem, accuracy)
        return self._latest[subsystem]

    def _made(self, subsystem: Subsystem, accuracy: Accuracy) -> LinearSurrogate:
        """Return a surrogate whose error adds that of the projection and that of the balancing."""
        report(f"Gramians of the {subsystem} subsystem")
        first = self.projection.surrogate(subsystem, 1.0, accuracy)
        report(f"Balancing the {subsystem} subsystem")
        minimal, right, left = minimal_balanced(first)
        poles = first.gramians.dynamics.eigenvalues
        is_dense, assumption = self.projection.analyse().path == "dense", ""
        # Where the surrogate is the system to rounding, its poles stand for the system's.
        own = system = _peaking(poles) / _MARGIN
        h2_part, hinf_part = first.projection_errors or (0.0, 0.0)
        if not (is_dense or h2_part):
            rate, assumption = self._decay(poles)
            system = 2 * self._system.n / rate
        steps = (
            (first.surrogate_error - h2_part, system + own),
            (
                minimal.surrogate_error - first.surrogate_error,
                own + _peaking(minimal.model.dynamics.eigenvalues) / _MARGIN,
            ),
        )

        def error(norm: Norm) -> float:
            rest = sum(norm.at_most(h2, h2 * math.sqrt(peaking)) for h2, peaking in steps)
            return norm.at_most(h2_part, hinf_part) + rest

        size = first.gramians.h2_norm
        reached = minimal.surrogate_error / size if size else 0.0
        return LinearSurrogate(
            model=minimal.model,
            lift=lambda V, W: first.lift(right @ V, left @ W),
            error=error,
            accuracy=reached,
            is_finest=first.is_finest
            or (not accuracy.order and reached > 2 * accuracy.surrogate_error),
            is_estimated=not is_dense,
            assumption=assumption,
            notes=first.notes,
            warnings=first.warnings,
        )

    def _decay(self, poles: Array) -> tuple[float, str]:
        """Return a rate at which all modes decay, and that as an assumption if it is not proved.

        The low-rank path sees only some modes, so the proof must come from the energy.
        """
        slowest = max(self.projection.analyse().slowest_eigenvalue.real, poles.real.max())
        rate, zero = -_MARGIN * float(slowest), np.zeros(self._system.m)
        pencil = pencil_of(self._system, zero)
        if pencil.is_dissipative(zero):
            for lower in rate / 8.0 ** np.arange(16):
                if pencil.is_dissipative(zero, -lower):
                    return float(lower), ""
        return rate, f"every mode of the full model decays at a rate of at least {rate:.2g}"


def _peaking(poles: Array) -> float:
    return float(np.sum(2 / abs(poles.real)))
