"""The model at the corners of its range, with the proof's assumptions checked."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from numerics.common.arrays import EPS, Array, Matrix, nonzeros
from numerics.common.progress import report
from numerics.errors import InputError
from numerics.linalg.solvers import factorise
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range, corners
from numerics.reductors.corners.energy import Energy, scaled_norm

# The share of E or K by which rounding may move it.
_MOST_DOUBT = 0.05
_MOST_ASYMMETRY = 1e-10


class NotProvableError(InputError):
    """A model fails an assumption of the proof at the corners, or the proof would cost too much."""


@dataclass(frozen=True, eq=False)
class Corner:
    """A with the inputs frozen, and its dissipation K = −(A + Aᵀ)/2."""

    A: Matrix
    energy: Energy
    is_symmetric: bool
    rounding: Matrix
    """Entry by entry, the most that rounding adds to A in forming it, and in a product with it."""

    @property
    def doubt(self) -> float:
        """The exact K is at least (1 − doubt) times the computed one."""
        return self.energy.relative_size(self.rounding)


class DissipativeModel:
    """E ≻ 0, and K ≻ 0 at every corner, without the states that stay at zero.

    Raises:
        NotProvableError: one of these fails.
    """

    def __init__(self, system: BilinearSystem, box: Range) -> None:
        self.system = system
        E = sp.eye_array(system.n) if system.E is None else system.E
        matrices = [sp.csr_array(matrix) for matrix in (E, system.A, *system.N)]
        self.states = states = _moving_states(system, matrices)
        E, self.A, *self.N = (matrix[states][:, states] for matrix in matrices)
        self.n, self.C = len(states), system.C[:, states]
        self.B = np.zeros((self.n, system.m)) if system.B is None else system.B[states]
        self.X0 = None if system.X0 is None else system.X0[states]

        pattern = _total_size([E, self.A, *self.N])
        self.roundoff = EPS * (np.diff(sp.csr_array(pattern + pattern.T).indptr).max() + system.m)
        """The relative rounding of a product with any of these matrices, or a sum of them."""
        self.mass, self.asymmetry = _checked_mass(E)
        self.E = self.mass.K
        self.inputs = corners(box, system.bilinear_inputs)
        self.corners = []
        for number, u in enumerate(self.inputs):
            report("Checking the corners of the range", number / len(self.inputs))
            self.corners.append(self._checked_corner(u))

    def steady_gains(self) -> Array:
        """‖D − C A⁻¹ B‖₂ over the loads, at each corner; 0 where it is lost in rounding."""
        loads = list(self.system.loads)
        gains = []
        for corner in self.corners if any(loads) else ():
            factors = corner.energy.factors if corner.is_symmetric else factorise(-corner.A)
            X = factors.solve(self.B[:, loads])
            gain = np.linalg.norm(self.C @ X + self.system.D[:, loads], 2)
            gains.append(gain if gain > 1e3 * EPS * np.linalg.norm(abs(self.C) @ abs(X)) else 0.0)
        return np.array(gains or [0.0] * len(self.corners))

    def start(self) -> Corner:
        """A = −E. With B = √2 E X0, its inequality says that the Gramian is at least X0 X0ᵀ."""
        return Corner(-self.E, self.mass, True, self.roundoff * abs(self.E))

    def asymmetry_effect(self) -> float:
        """‖K^(-1/2) (E_sym E⁻¹ − I) A K^(-1/2)‖ at most: the price of making E symmetric."""
        effects = [0.0]
        mass = self.mass
        for corner in self.corners if self.asymmetry else ():
            energy = corner.energy
            rates = energy.scale / mass.scale
            slow = np.sqrt(mass.spread / energy.margin) / rates.min()
            skew = scaled_norm((corner.A - corner.A.T) / 2, mass.scale, energy.scale)
            skew += scaled_norm(corner.rounding, mass.scale, energy.scale)
            fast = rates.max() * np.sqrt(energy.spread) + skew / np.sqrt(energy.margin)
            effects.append(self.asymmetry * slow * fast / np.sqrt(mass.margin))
        return max(effects)

    def describe(self, u: Array) -> str:
        """A corner, by the user's names."""
        system = self.system
        values = zip(system.input_names, u, system.bilinear_inputs, strict=True)
        named = ", ".join(f"{name} = {value:g}" for name, value, varies in values if varies)
        return f" at {named}" if named else ""

    def _checked_corner(self, u: Array) -> Corner:
        terms = [self.A, *(value * N for value, N in zip(u, self.N, strict=True) if value)]
        A, sizes = sum(terms[1:], self.A), _total_size(terms)
        energy = Energy.proved((A + A.T) / -2)
        if energy:
            rounding = self.roundoff * sizes.maximum(sizes.T)
            corner = Corner(A, energy, not nonzeros(A - A.T), rounding)
            if corner.doubt < _MOST_DOUBT:
                return corner
        raise NotProvableError(
            "The proof needs a model that loses energy at every corner of the range: with "
            "A(u) = A + Σ u_k N_k, −(A(u) + A(u)ᵀ) must be positive definite by more than "
            f"rounding, and it is not{self.describe(u)}. Narrow the range if the model is "
            "insulated or unstable there; otherwise use a measured ROM."
        )


def _total_size(matrices: list[Matrix]) -> Matrix:
    return sum(map(abs, matrices[1:]), abs(matrices[0]))


def _moving_states(system: BilinearSystem, matrices: list[Matrix]) -> Array:
    """Those that B or X0 reaches through the matrices' entries.

    The others' equations hold no moving state and no load, and they start at zero: so they stay
    there exactly, as the rows of a Dirichlet boundary do.
    """
    driven = [matrix.any(axis=1) for matrix in (system.B, system.X0) if matrix is not None]
    sources = np.flatnonzero(np.any(driven, axis=0))
    if not len(sources):
        return np.arange(system.n)
    links = sp.csr_array(_total_size(matrices).T)
    links.indices, links.indptr = links.indices.astype(np.intc), links.indptr.astype(np.intc)
    distances = dijkstra(links, indices=sources, unweighted=True, min_only=True)
    return np.flatnonzero(np.isfinite(distances))


def _checked_mass(E: Matrix) -> tuple[Energy, float]:
    """E's symmetric part, and the size of the rest relative to it."""
    symmetric = (E + E.T) / 2
    mass = Energy.proved(symmetric)
    if mass is None:
        raise NotProvableError(
            "The proof needs a positive definite E, and this one is not. If whole equations were "
            "negated or scaled, undo that; otherwise use a measured ROM."
        )
    skew = scaled_norm(E - symmetric, mass.scale, mass.scale)
    if skew > _MOST_ASYMMETRY:
        raise NotProvableError(
            f"The proof needs a symmetric E, and this one is off by a relative {skew:.0e}. "
            "Dirichlet rows are removed only where neither B nor X0 moves them. Eliminate the "
            "others, or export E with all its digits; otherwise use a measured ROM."
        )
    return mass, skew / mass.margin
