"""A surrogate of a large dissipative system, with a proved bound on its H∞ error.

For the Galerkin projection on V, the error is r_Q(s)ᴴ (s E − A)⁻¹ r_P(s), where r_P and r_Q are the
residuals of the projected solves with B and Cᵀ. On the imaginary axis that is at most the product
of their norms in K⁻¹, with K = −(A + Aᵀ)/2. Both are rational, with the projection's poles.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import report
from numerics.errors import SolverError
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.surrogate import Accuracy
from numerics.linalg.norms import WHOLE_AXIS, Rational
from numerics.linalg.norms.hinf import HINF
from numerics.linalg.rounding import Rounded
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem
from numerics.reductors.corners import cost
from numerics.reductors.corners.dissipative import DissipativeModel, NotProvableError
from numerics.reductors.corners.inequalities import Inequalities
from numerics.reductors.corners.projection import Projection
from numerics.reductors.corners.span import Image, joined
from numerics.reductors.linear.family import LinearSurrogate
from numerics.reductors.linear.transfer import Transfer

_LARGEST = 300
# It gives up if this many steps do not halve the error.
_PATIENCE = 12
_FIRST_ACCURACY = 1e-4
_POINTS_A_DECADE = 3
_WEAKEST_DIRECTION = 0.03
_SOLVE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class _Residual:
    """The residual at s, in coordinates that are orthonormal in K, and a bound on their error."""

    value: Transfer
    error: Transfer

    @classmethod
    def of(cls, A: Array, B: Array, G: Image, AV: Image, EV: Image) -> "_Residual":
        """Return G + (A V − s E V) x, for x = (s − Ã)⁻¹ B̃ and so s x = Ã x + B̃."""
        F_G, F_A, F_E = np.split(joined(G, AV, EV).F, [B.shape[1], B.shape[1] + len(A)], axis=1)
        of_A, of_E, of_G = (np.linalg.norm(F, axis=0) for F in (F_A, F_E, F_G))
        # Forming the matrices, and their QR factors, rounds each column by about this much.
        of_states = AV.errors + 4 * EPS * (of_A + of_E @ abs(A))
        of_loads = G.errors + 4 * EPS * (of_G + of_E @ abs(B))
        C, D = np.split(np.linalg.qr(np.hstack([F_A - F_E @ A, F_G - F_E @ B]), "r"), [len(A)], 1)
        of_rates = EV.errors[:, None] * np.hstack([A, B])
        errors = np.vstack([np.diag([*of_states, *of_loads]), of_rates])
        C_error, D_error = np.split(math.sqrt(len(errors)) * errors, [len(A)], axis=1)
        value = Transfer(DenseSubsystem(A, (), B, C), D)
        if not value.is_stable:
            raise SolverError("Rounding has made the projection unstable, as with a huge penalty.")
        return cls(value, Transfer(DenseSubsystem(A, (), B, C_error), D_error))

    def sizes(self, omega: Array) -> Array:
        return np.asarray(np.linalg.norm(self.value.at(omega), 2, axis=(1, 2)))

    def bounds(self) -> tuple[float, float]:
        """Return the most that `sizes` is at any frequency, and the most that it errs."""
        value, error = (_peak(F.poles, F.at) for F in (self.value, self.error))
        return value, 2 * error + self.value.rounding(HINF, WHOLE_AXIS)


class ResidualSurrogates:
    """Makes surrogates by growing V with solves where the product of the residuals is largest.

    Raises:
        NotProvableError: the system is not dissipative, or its factors do not fit in memory.
    """

    def __init__(self, system: BilinearSystem, memory_limit: float) -> None:
        box = ((0.0, 0.0),) * system.m
        if not system.model.B.any():
            raise NotProvableError("There are no loads.")
        cost.largest_order(system.model, box, memory_limit)
        self._full = full = DissipativeModel(system.model, box, system.input_names)
        self._inequalities = Inequalities(full, [Rounded(full.model.B, np.zeros(()))], np.ones(1))
        self._latest: LinearSurrogate | None = None
        self._target = math.inf

    def surrogate(self, subsystem: Subsystem, accuracy: Accuracy) -> LinearSurrogate:
        """Return one with this H∞ error relative to its gain, and with room for that order."""
        assert subsystem == "B"
        least = 2 * (accuracy.order or 0)
        wanted = accuracy.surrogate_error or (_FIRST_ACCURACY if least else 0.0)
        while not (known := self._latest) or not (
            known.is_finest or (known.accuracy <= wanted and known.model.order >= least)
        ):
            # Rounding is known only after a proof, so each round aims at most so much lower.
            lowest = min(self._target / 1e3, _FIRST_ACCURACY / 10)
            target = min(max(wanted / 2, lowest), self._target / 4)
            try:
                self._latest, self._target = self._proved(self._grown(target, least)), target
            except np.linalg.LinAlgError as error:
                raise SolverError("The rates are too far apart to project the system.") from error
        return known

    def _grown(self, target: float, least: int) -> bool:
        """Return whether V grew until the sampled error was below this share of the gain."""
        whole, inequalities = self._full.model, self._inequalities
        if not inequalities.size:
            self._extended(0.0, whole.B, whole.C.T)
        history = [math.inf] * _PATIENCE
        while inequalities.size < _LARGEST:
            report(f"Bounding the surrogate's error: {inequalities.size} basis vectors")
            V = inequalities.V
            model = DenseSubsystem(V.T @ (whole.A @ V), (), V.T @ whole.B, whole.C @ V)
            P, Q = self._residuals(model)
            omega = _frequencies(P.value.poles)
            products = P.sizes(omega) * Q.sizes(omega)
            if products.max() <= target * _gain(model) and model.order >= least:
                return True
            history.append(min(history[-1], products.max()))
            if not history[-1] < history[-1 - _PATIENCE] / 2:
                break
            worst, sides = float(omega[products.argmax()]), []
            s, identity = self._shift(worst), np.eye(model.order)
            for A, G, small in ((whole.A, whole.B, model.A), (whole.A.T, whole.C.T, model.A.T)):
                X = V @ np.linalg.solve(s * identity - small, V.T @ G)
                sides.append(G + A @ X - s * (whole.mass @ X))
            if not self._extended(worst, *sides):
                break
        return False

    def _proved(self, can_grow: bool) -> LinearSurrogate:
        """Return the projection on the present V, with its H∞ error and the rounding in that."""
        full, inequalities = self._full, self._inequalities
        V, projection = inequalities.V, Projection(full, inequalities.V)
        source = projection.of(full.model.B)
        model = DenseSubsystem(projection.A, (), source.value, projection.C)
        P, Q = self._residuals(model)
        (p, p_error), (q, q_error) = P.bounds(), Q.bounds()
        # The product is the norm of the Kronecker product, which has the poles of both.
        poles = np.append(P.value.poles, Q.value.poles)
        product = _peak(poles, lambda omega: (P.sizes(omega) * Q.sizes(omega))[:, None, None])
        rounding = projection.distance([source], np.ones(1), initial=False) + inequalities.asymmetry
        rounding += (p + p_error) * q_error + q * p_error
        error, size = inequalities.corners[0].inflation * (product + rounding), _gain(model)
        return LinearSurrogate(
            model=model,
            lift=lambda right, left: (full.embedded(V @ right), full.embedded(V @ left)),
            error=lambda norm: norm.at_most(math.inf, error),
            accuracy=error / size if size else math.inf,
            is_finest=not can_grow or not size or product < rounding / 4,
            is_at_rounding=product < rounding < 1e-3 * size,
            notes=(f"The surrogate has {model.order} states; its residuals prove its H∞ error.",),
        )

    def _residuals(self, model: DenseSubsystem) -> tuple[_Residual, _Residual]:
        (own,) = self._inequalities.corners
        return (
            _Residual.of(model.A, model.B, own.B, own.AV, own.EV),
            _Residual.of(model.A.T, model.C.T, own.C, own.transposed_AV, own.EV),
        )

    def _shift(self, omega: float) -> complex:
        return omega if self._full.corners[0].is_symmetric or not omega else 1j * omega

    def _extended(self, omega: float, forward: Array, backward: Array) -> bool:
        """Return whether the leading responses to these two residuals added to V."""
        full, inequalities = self._full, self._inequalities
        resolvent = inequalities.mesh.resolvent(-full.model.A, self._shift(omega), _SOLVE_TOLERANCE)
        columns = []
        for R, trans in ((forward, "N"), (backward, "T")):
            X = resolvent.solve(R, trans)
            X = np.hstack([X.real, X.imag]) if np.iscomplexobj(X) else X
            weighted = full.corners[0].energy.K @ X + omega * (full.mass.K @ X)
            squares, mixes = np.linalg.eigh(X.T @ weighted)
            columns.append(X @ mixes[:, squares > _WEAKEST_DIRECTION**2 * squares[-1]])
        new = np.hstack(columns)
        if new.size and (new := full.mass.new_directions(inequalities.V, new)).size:
            inequalities.extend(new)
        return bool(new.size)


def _peak(poles: Array, at: Callable[[Array], Array]) -> float:
    return HINF.enclose(Rational(poles, at), WHOLE_AXIS)[1]


def _gain(model: DenseSubsystem) -> float:
    """Return about the H∞ norm, from samples."""
    G = Transfer(model, np.zeros((len(model.C), model.B.shape[1])))
    return float(np.linalg.norm(G.at(_frequencies(G.poles)), 2, axis=(1, 2)).max())


def _frequencies(poles: Array) -> Array:
    low, high = np.log10([abs(poles).min() / 10, abs(poles).max() * 100])
    grid = np.logspace(low, high, int(_POINTS_A_DECADE * (high - low)))
    return np.concatenate([[0.0], grid, poles.imag[poles.imag > abs(poles.real)]])
