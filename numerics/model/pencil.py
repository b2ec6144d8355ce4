"""A sparse model prepared for projection: in the states that it reaches, with an inner product."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.basis import Basis
from numerics.linalg.solvers import Factors, ShiftedSystems, factorise
from numerics.model.model import Model
from numerics.model.scaling import is_symmetric, scale_system
from numerics.model.system import BilinearSystem


@dataclass(frozen=True, eq=False)
class Pencil:
    """A model with an inner product, in which its Galerkin projections are orthogonal.

    `model` has exactly the outputs of the user's system. Its A, N_k and E are sparse.
    By default the inner product is xᵀ E y if E is symmetric positive definite, and else xᵀ y.
    """

    model: Model
    rows: Matrix
    """The matrix that maps a left basis to the user's equations."""
    columns: Matrix
    """The matrix that maps these states to the user's."""
    metric: Matrix | None = None
    """A positive definite G, to make the inner product xᵀ G y in any case."""

    @property
    def n(self) -> int:
        return self.model.n

    @cached_property
    def E(self) -> Matrix:
        return sp.csr_array(self.model.mass)

    @cached_property
    def has_energy(self) -> bool:
        """Whether xᵀ E x is a squared norm, and is the one in use."""
        if self.metric is not None:
            return False
        return is_symmetric(self.E) and ShiftedSystems(self.E, symmetric=True).is_definite()

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether A(u) is self-adjoint in the energy for every u."""
        return self.has_energy and all(map(is_symmetric, (self.model.A, *self.model.N)))

    def is_dissipative(self, u: Array, growth: float = 0.0) -> bool:
        """Return whether the energy norm's rate of growth is below `growth` at this input."""
        if not self.has_energy:
            return False
        A = self.model.A_at(u)
        return ShiftedSystems(2 * growth * self.E - (A + A.T), symmetric=True).is_definite()

    def weighted(self, X: Array) -> Array:
        """Return Y such that Zᵀ Y holds the inner products of Z's columns with X's."""
        if self.metric is not None:
            return self.metric @ X
        return self.E @ X if self.has_energy else X

    def basis(self, largest: int) -> Basis:
        """Return an empty basis that is orthonormal in the inner product."""
        return Basis(self.n, self.weighted, largest)

    def left_basis(self, V: Array) -> Array:
        """Return W with Wᵀ E V = I for an orthonormal V, so that the projection is orthogonal."""
        return V if self.has_energy else self._mass.solve(self.weighted(V), "T")

    def as_states(self, Z: Array) -> Array:
        """Return the states whose left basis is Z, a block of adjoint solutions."""
        if self.metric is not None:
            return self._metric.solve(self.E.T @ Z)
        return Z if self.has_energy else self.E.T @ Z

    def project(self, V: Array) -> Model:
        """Return the dense Galerkin projection on an orthonormal V. It keeps a symmetry exactly."""
        checkpoint()
        small = self.model.project(V, self.left_basis(V))
        if not self.is_symmetric:
            return small
        A, *N = ((M + M.T) / 2 for M in (small.A, *small.N))
        return replace(small, A=A, N=tuple(N))

    def users_bases(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Return V and W in the user's states, with Wᵀ E V = I, for V and W with ⟨W, V⟩ = I."""
        return self.columns @ V, self.rows @ self.left_basis(W)

    @cached_property
    def _mass(self) -> Factors:
        return factorise(self.E)

    @cached_property
    def _metric(self) -> Factors:
        return factorise(self.metric)


def pencil_of(system: BilinearSystem, centre: Array) -> Pencil:
    """Return the system's pencil, rescaled unless it is symmetric, or dissipative at `centre`."""
    model, scaled = system.model, scale_system(system)
    states = reached_states(model)
    kept = sp.eye_array(system.n, format="csr")[:, states]
    pencil = Pencil(model.restricted(states), kept, kept)
    if pencil.is_symmetric or pencil.is_dissipative(centre):
        return pencil
    rows, columns = sp.diags_array(scaled.rows), sp.diags_array(scaled.columns)
    return Pencil(scaled.model.restricted(states), rows @ kept, columns @ kept)


def reached_states(model: Model) -> Array:
    """Return the indices of the states that B, Equad or X0 reaches through the matrices' entries.

    The other equations hold no such state and no load, and start at zero. So their states stay
    there exactly, as those of a Dirichlet row do, whose entries would break a symmetry.
    """
    sources = (model.B, model.X0, *model.Equad)
    driven: Array = np.any([abs(G).sum(axis=1) > 0 for G in sources], axis=0)
    if not driven.any():
        return np.arange(model.n)
    links = sum(abs(sp.csr_array(M)) for M in (model.A, model.mass, *model.N))
    source = sp.csr_array(np.append(driven, False)[None].astype(float))
    edges = sp.hstack([sp.csr_array(links).T, sp.csr_array((model.n, 1))])
    graph = sp.vstack([edges, source], format="csr")
    return np.sort(breadth_first_order(graph, model.n, return_predecessors=False)[1:])
