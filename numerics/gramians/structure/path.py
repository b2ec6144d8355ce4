"""The surrogate of a structure: a smaller structure, on a basis that grows from its residuals.

The same vectors serve for q and q', so the projection is stable, and unknowns without mass need no
elimination. Only matrices K + σD + σ²M are factorised, which are real and positive definite.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import one_stage, report
from numerics.errors import SolverError
from numerics.gramians.dense.path import DenseProjection
from numerics.gramians.low_rank.memory import Budget
from numerics.gramians.structure.error import Margins, Projected, Spectrum
from numerics.gramians.structure.form import Port, Structure
from numerics.gramians.surrogate import FINEST, Accuracy, Surrogate
from numerics.linalg.basis import new_directions
from numerics.linalg.solvers import Factors, factorise_definite
from numerics.model.model import Model
from numerics.model.scaling import scale_system
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

_LARGEST_BASIS = 300
# Shares of the H2 norm: the finest goal, what is called rough, and what is of no use.
_FINEST, _ROUGH, _USELESS = 1e-6, 1e-4, 1e-2
_KEPT_FACTORS = 4
_STAGE = "Projecting the structure"


class StructureProjection:
    """The path for a structure. It raises SolverError unless K, M and D − βK are definite."""

    def __init__(self, structure: Structure, budget: Budget) -> None:
        self._structure, self._ports, self._budget = structure, structure.ports(), budget
        self._basis = np.empty((structure.n, 0))
        self._shifted = lru_cache(_KEPT_FACTORS)(self._factorise_at)

    def analyse(self) -> Analysis:
        poles = self._start[1]
        slowest = complex(poles[np.argmax(poles.real)])
        return Analysis(slowest_eigenvalue=slowest, gamma_min=0, gamma_scale=1, path="sparse")

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        goal = max(_FINEST, accuracy.surrogate_error)
        projected, spectrum = self._converged(self._ports[subsystem], goal)
        summary = f"{len(projected.masses)} basis vectors"
        if not spectrum.error <= _USELESS * spectrum.norm:
            raise SolverError(f"The projection of the structure did not converge ({summary}).")
        with one_stage(_STAGE, 1):
            small = scale_system(self._first_order(projected))
            found = DenseProjection(small).surrogate(subsystem, gamma)
        share = spectrum.error / spectrum.norm if spectrum.error else 0.0
        is_rough = share > max(_ROUGH, 10 * goal)
        rough = (
            f"The projection of the {subsystem} subsystem is rough, because too many of the "
            f"structure's modes matter ({summary}). The bound includes what that costs."
        )
        return replace(
            found,
            surrogate_error=found.surrogate_error + spectrum.error,
            lift=lambda V, W: self._lifted(projected, *found.lift(V, W)),
            noise=max(found.noise, 1e-11),
            notes=(f"The {subsystem} subsystem was projected as a structure: {summary}.",),
            warnings=(rough,) if is_rough else (),
            is_rough=is_rough,
            projection_errors=(spectrum.error, spectrum.peak),
            # Near the goal, it is left to the caller to find out whether more would help.
            is_finest=not _FINEST < share <= 3 * goal or accuracy == FINEST,
        )

    @cached_property
    def _start(self) -> tuple[Margins, Array]:
        """The margins that prove stability, and the slowest poles. It also seeds the basis."""
        report("Checking the stability of A")
        structure, model = self._structure, self._structure.model
        K, D, M, moving = structure.K, structure.D, structure.M, structure.moving
        stiffness, inertia = self._definite(K), self._definite(moving @ M @ moving.T)
        self._extend(model.X0[: structure.n])
        for port in self._ports.values():
            self._extend(stiffness.solve(port[0]))
        # Without these, the residuals of initial and measured velocities would not fall with ω.
        velocities = moving @ np.hstack([self._ports["x0"][0], self._ports["C"][1]])
        self._extend(moving.T @ inertia.solve(velocities))
        # Random vectors bring in the slow modes, whether or not B and C touch them.
        block = np.random.default_rng(0).standard_normal((structure.n, 2))
        for _ in range(6):
            block = self._extend(stiffness.solve(M @ block))
        projected = Projected(structure, self._basis)
        damping = self._largest_multiple(D, K, float(np.min(D.diagonal() / K.diagonal())))
        frequency = self._largest_multiple(K, M, 1 / projected.masses[0]) ** 0.5
        return Margins(stiffness, damping, frequency), projected.poles

    def _converged(self, source: Port, goal: float) -> tuple[Projected, Spectrum]:
        """Grow the basis until the relative H2 error is at most `goal`, or stops falling."""
        margins, outputs, history = self._start[0], self._ports["C"], list[float]()
        while True:
            projected = Projected(self._structure, self._basis)
            spectrum, size = projected.spectrum(source, outputs, margins), len(projected.masses)
            if spectrum.error <= goal * spectrum.norm:
                return projected, spectrum
            history.append(float(np.log(spectrum.error / (goal * spectrum.norm + 1e-300))))
            report(f"{_STAGE}: {size} basis vectors", 1 - history[-1] / max(history))
            is_rounding = spectrum.shares.sum() < 0.01 * spectrum.error**2
            is_stuck = min(history[-4:]) > min(history[:-4], default=np.inf) - 0.5
            if is_rounding or is_stuck or size >= _LARGEST_BASIS:
                return projected, spectrum
            self._grow(projected, spectrum, (source, outputs))

    def _grow(self, projected: Projected, spectrum: Spectrum, ports: tuple[Port, Port]) -> None:
        """Add a few Krylov steps from the residuals, in each decade where the error is large."""
        first, size = self._start[0].frequency, len(projected.masses)
        decades = np.round(np.log10(np.maximum(spectrum.omega / first, 1))).astype(int)
        errors = np.bincount(decades, spectrum.shares)
        worst = np.flatnonzero(errors > 0.01 * errors.max())
        for decade in worst:
            omega = spectrum.omega[np.argsort(-spectrum.shares * (decades == decade))[:2]]
            factors = self._shifted(first * 10.0**decade if decade else 0.0)
            parts = [projected.residual(port, 1j * omega) for port in ports]
            left = np.hstack([r.reshape(len(r), -1) / (abs(r).max() or 1) for r in parts])
            enough = self._basis.shape[1] + max(size // (3 * len(worst)), 3)
            block = self._extend(factors.solve(np.hstack([left.real, left.imag])), share=0.01)
            while block.size and self._basis.shape[1] < enough:
                block = self._extend(factors.solve(self._structure.M @ block))

    def _extend(self, block: Array, share: float = 0.0) -> Array:
        """Add what is new in the block, down to `share` of the largest, and return that."""
        K, basis = self._structure.K, self._basis
        lengths = np.sqrt(abs(np.sum(block * (K @ block), axis=0)))
        block = block / (lengths.max(initial=0) if share else np.where(lengths > 0, lengths, 1))
        block = new_directions(
            block, lambda Y: basis @ (basis.T @ Y), lambda X: K @ X, share=share, least=1e-7
        )
        # The modes, the residuals' terms and their solves are held beside the basis.
        self._budget.claim(self, 80.0 * (basis.size + block.size))
        self._basis = np.hstack([basis, block])
        return block

    def _factorise_at(self, shift: float) -> Factors:
        structure = self._structure
        if not shift:
            return self._start[0].stiffness
        return self._definite(structure.K + shift * structure.D + shift**2 * structure.M)

    def _definite(self, matrix: Matrix) -> Factors:
        def reserve(size: float) -> None:
            self._budget.claim(self._structure, (_KEPT_FACTORS + 2) * size)

        if factors := factorise_definite(matrix, reserve):
            return factors
        raise SolverError("The structure's stiffness or mass is not positive definite.")

    def _largest_multiple(self, matrix: Matrix, other: Matrix, above: float) -> float:
        """Return a factor f with matrix ≻ f · other, a little below `above` if that will do."""
        for factor in above * np.array([0.8, 0.3, 0.03, 1e-3]):
            if factor > 0 and factorise_definite(matrix - factor * other):
                return float(factor)
        raise SolverError("Some of the structure's modes have next to no damping.")

    def _first_order(self, projected: Projected) -> Model:
        """Return the projection in the states x and x'/ω, whose squares add up to the energy."""
        omega, n = projected.masses**-0.5, self._structure.n
        model, modes, ports = self._structure.model, projected.modes, self._ports
        rates, zero = np.diag(omega), np.zeros((len(omega),) * 2)
        forces = omega[:, None] * modes.T
        return Model(
            A=np.block([[zero, rates], [-rates, -rates @ projected.damping @ rates]]),
            N=(np.zeros((2 * len(omega),) * 2),) * model.m,
            B=np.vstack([np.zeros((len(omega), model.m)), forces @ model.B[-n:]]),
            C=np.hstack([ports["C"][0].T @ modes, ports["C"][1].T @ forces.T]),
            D=model.D,
            X0=np.vstack([-modes.T @ ports["x0"][-1], forces @ ports["x0"][0]]),
        )

    def _lifted(self, projected: Projected, V: Array, W: Array) -> tuple[Array, Array]:
        """Return bases in the system's states, from those in the states of `_first_order`."""
        structure, modes = self._structure, projected.modes
        omega = projected.masses[:, None] ** -0.5
        (x, v), (of_x, of_v) = np.vsplit(V, 2), np.vsplit(W, 2)
        E, k = structure.model.mass, structure.moving.shape[0]
        forces = modes @ (omega * of_v)
        # The forces' equations hold some of q' too, which the tests of q' = v must make up for.
        of_x = of_x - modes.T @ (E[k:, : structure.n].T @ forces)
        kinematic = structure.moving @ (structure.M @ (modes @ (omega**2 * of_x)))
        states = np.vstack([modes @ x, structure.moving @ (modes @ (omega * v))])
        return structure.to_given @ states, np.vstack([kinematic / E[:k].data[:, None], forces])
