"""The full model, in the states that its sources reach and with an inner product for them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order

from numerics.common.arrays import Array, Matrix
from numerics.linalg.solvers import Factors, ShiftedSystems, factorise
from numerics.model.scaling import is_symmetric, scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem


@dataclass(frozen=True, eq=False, kw_only=True)
class Pencil:
    """E x' = (A + Σ u_k N_k) x + B u,  x(0) = X0 v0,  y = C x."""

    A: Matrix
    E: Matrix
    N: dict[int, Matrix]
    """By the number of the input, for the bilinear ones."""
    sources: dict[Subsystem, Array]
    """X0 and B."""
    C: Array
    rows: Matrix
    """Turns a left basis into the user's equations."""
    columns: Matrix
    """Turns these states into the user's."""

    @property
    def n(self) -> int:
        return int(self.A.shape[0])

    def frozen(self, u: Array) -> Matrix:
        return sum((u[k] * N for k, N in self.N.items()), self.A)

    @cached_property
    def has_energy(self) -> bool:
        """Whether xᵀ E x is a norm."""
        return is_symmetric(self.E) and ShiftedSystems(self.E, symmetric=True).is_definite()

    @cached_property
    def is_symmetric(self) -> bool:
        return self.has_energy and all(map(is_symmetric, (self.A, *self.N.values())))

    def is_dissipative(self, u: Array) -> bool:
        """Whether xᵀ E x falls at this constant input, which shows that it is stable."""
        A = self.frozen(u)
        return self.has_energy and ShiftedSystems(-(A + A.T), symmetric=True).is_definite()

    def weighted(self, X: Array) -> Array:
        """The inner product is Xᵀ times this."""
        return self.E @ X if self.has_energy else X

    def left_basis(self, V: Array) -> Array:
        """W with Wᵀ E V = I for an orthonormal V, so that the projection is orthogonal."""
        return V if self.has_energy else self._mass.solve(V, "T")

    def as_states(self, Z: Array) -> Array:
        """Solutions of the adjoint equation, as the states whose left basis they are."""
        return Z if self.has_energy else self.E.T @ Z

    @cached_property
    def _mass(self) -> Factors:
        return factorise(self.E)


def pencil_of(system: BilinearSystem, centre: Array) -> Pencil:
    """Rescaled, unless that could spoil the energy of a model that is dissipative at `centre`."""
    identity = sp.eye_array(system.n, format="csr")
    sources: dict[Subsystem, Array | None] = {"x0": system.X0, "B": system.B}
    whole = Pencil(
        A=sp.csr_array(system.A),
        E=identity if system.E is None else sp.csr_array(system.E),
        N={k: sp.csr_array(system.N[k]) for k, on in enumerate(system.bilinear_inputs) if on},
        sources={name: G for name, G in sources.items() if G is not None},
        C=system.C,
        rows=identity,
        columns=identity,
    )
    scaled = scale_system(system)
    kept = identity[:, _reached(whole)]
    pencil = _changed(whole, kept, kept, kept.T)
    if pencil.is_symmetric or pencil.is_dissipative(centre):
        return pencil
    rows, columns, inverse = map(sp.diags_array, (scaled.rows, scaled.columns, 1 / scaled.columns))
    return _changed(whole, rows @ kept, columns @ kept, kept.T @ inverse)


def _reached(pencil: Pencil) -> Array:
    """The states that can leave zero. Those of a Dirichlet row cannot, and spoil a symmetry."""
    if not pencil.E.diagonal().all():
        return np.arange(pencil.n)
    links = sum(map(abs, pencil.N.values()), abs(pencil.A) + abs(pencil.E))
    driven: Array = abs(np.hstack(list(pencil.sources.values()))).max(axis=1) > 0
    driven[0] |= not driven.any()
    start = sp.csr_array(np.append(driven, False)[None].astype(float))
    graph = sp.vstack([sp.hstack([links.T, sp.csr_array((pencil.n, 1))]), start], format="csr")
    return np.sort(breadth_first_order(graph, pencil.n, return_predecessors=False)[1:])


def _changed(pencil: Pencil, rows: Matrix, columns: Matrix, inverse: Matrix) -> Pencil:
    def changed(matrix: Matrix) -> Matrix:
        return sp.csr_array(rows.T @ matrix @ columns)

    return replace(
        pencil,
        A=changed(pencil.A),
        E=changed(pencil.E),
        N={k: changed(N) for k, N in pencil.N.items()},
        sources={s: (inverse if s == "x0" else rows.T) @ G for s, G in pencil.sources.items()},
        C=pencil.C @ columns,
        rows=rows,
        columns=columns,
    )
