"""The one container for a bilinear model: the full system, a surrogate or a ROM."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix, dense, nonzeros


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """E x' = A x + B u + Σ u_k (N_k x + Equad_k u),  x(0) = X0 v0,  y = C x + D u.

    A, E, N_k and Equad_k may be sparse. Nothing is checked or copied here: `BilinearSystem` does
    that for the user's matrices.
    """

    A: Matrix
    N: tuple[Matrix, ...]
    """One n×n matrix for each input."""
    B: Array
    C: Array
    D: Array
    X0: Array
    """The initial directions. A model that starts at zero has no columns here."""
    E: Matrix | None = None
    """None stands for the identity."""
    Equad: tuple[Matrix, ...] = ()
    """One n×m matrix for each input, or none at all."""

    @property
    def n(self) -> int:
        return int(self.A.shape[0])

    @property
    def m(self) -> int:
        return len(self.N)

    @property
    def p(self) -> int:
        return len(self.C)

    @property
    def q(self) -> int:
        return int(self.X0.shape[1])

    @cached_property
    def bilinear_inputs(self) -> tuple[bool, ...]:
        """For each input, whether its N_k is not zero."""
        return tuple(nonzeros(N) > 0 for N in self.N)

    @cached_property
    def quadratic_inputs(self) -> tuple[bool, ...]:
        """For each input, whether its Equad_k is not zero."""
        return tuple(nonzeros(G) > 0 for G in self.Equad) or (False,) * self.m

    @cached_property
    def factor_inputs(self) -> tuple[bool, ...]:
        """For each input, whether it multiplies the state or an input."""
        return tuple(map(any, zip(self.bilinear_inputs, self.quadratic_inputs, strict=True)))

    @cached_property
    def couplings(self) -> tuple[Matrix, ...]:
        """The N_k of the bilinear inputs only."""
        return tuple(compress(self.N, self.bilinear_inputs))

    @cached_property
    def loads(self) -> tuple[bool, ...]:
        """For each input, whether it has a column that is not zero in B or in an Equad_k."""
        sizes = sum(np.ravel(abs(G).sum(axis=0)) for G in (self.B, *self.Equad))
        return tuple(map(bool, np.asarray(sizes) > 0))

    @property
    def mass(self) -> Matrix:
        """E, or an identity that is sparse if A is."""
        if self.E is not None:
            return self.E
        return sp.eye_array(self.n, format="csr") if sp.issparse(self.A) else np.eye(self.n)

    def A_at(self, u: Iterable[float]) -> Matrix:
        """Return A + Σ u_k N_k for a constant input."""
        return affine(self.A, self.N, np.where(self.bilinear_inputs, list(u), 0.0))

    def A_at_each(self, points: Array) -> Array:
        """Return a dense model's A + Σ u_k N_k for each row u of `points`, along the first axis."""
        matrices = np.repeat(self.A[None], len(points), axis=0)
        for k in np.flatnonzero(self.bilinear_inputs):
            matrices += points[:, k, None, None] * self.N[k]
        return matrices

    def B_at(self, u: Iterable[float]) -> Array:
        """Return B + Σ u_k Equad_k for a constant input."""
        if not self.Equad:
            return self.B
        return dense(affine(self.B, self.Equad, np.where(self.quadratic_inputs, list(u), 0.0)))

    def forcing(self, u: Array) -> Array:
        """Return B u + Σ u_k Equad_k u. If `u` has a row for each time, so has the result."""
        total = u @ self.B.T
        for k in np.flatnonzero(self.quadratic_inputs):
            total = total + u[..., k, None] * (self.Equad[k] @ u.T).T
        return np.asarray(total)

    def at(self, u: Sequence[float] | Array) -> "Model":
        """Return the linear model that remains when the factors u_k are frozen at `u`."""
        zero = sp.csr_array((self.n, self.n)) if sp.issparse(self.A) else np.zeros(self.A.shape)
        return replace(self, A=self.A_at(u), B=self.B_at(u), N=(zero,) * self.m, Equad=())

    def restricted(self, states: Array) -> "Model":
        """Return the model of these states and their equations alone, with sparse A, N_k and E."""
        E, A, *N = (sp.csr_array(M)[states][:, states] for M in (self.mass, self.A, *self.N))
        return Model(
            A=A,
            N=tuple(N),
            B=self.B[states],
            C=self.C[:, states],
            D=self.D,
            X0=self.X0[states],
            E=E,
            Equad=tuple(G[states] for G in self.Equad),
        )

    def project(self, V: Array, W: Array | None = None) -> "Model":
        """Return the dense model with x ≈ V x̃ and the equations weighted by W, by default V.

        The bases must satisfy Wᵀ E V = I.
        """
        left = V if W is None else W
        zero = np.zeros((V.shape[1],) * 2)
        couplings = zip(self.N, self.bilinear_inputs, strict=True)
        return Model(
            A=left.T @ (self.A @ V),
            N=tuple(left.T @ (N @ V) if on else zero for N, on in couplings),
            B=left.T @ self.B,
            C=self.C @ V,
            D=self.D,
            X0=left.T @ (self.X0 if self.E is None else self.E @ self.X0),
            Equad=tuple((G.T @ left).T for G in self.Equad),
        )


def affine(constant: Matrix, slopes: Iterable[Matrix], u: Iterable[float]) -> Matrix:
    """Return constant + Σ u_k slopes_k."""
    return sum((value * slope for value, slope in zip(u, slopes, strict=True) if value), constant)


def in_parallel(models: Sequence[Model]) -> Model:
    """Return one model whose output is the sum of these dense models' outputs.

    They share the input, and each has its own entries of v0. Every Equad_k is spelled out.
    """

    def diagonal(blocks: Sequence[Array]) -> Array:
        ends = np.cumsum([(0, 0), *(block.shape for block in blocks)], axis=0)
        whole = np.zeros(ends[-1])
        for block, (top, left), (bottom, right) in zip(blocks, ends, ends[1:], strict=False):
            whole[top:bottom, left:right] = block
        return whole

    inputs = range(models[0].m)
    return Model(
        A=diagonal([each.A for each in models]),
        N=tuple(diagonal([each.N[k] for each in models]) for k in inputs),
        B=np.vstack([each.B for each in models]),
        C=np.hstack([each.C for each in models]),
        D=np.sum([each.D for each in models], axis=0),
        X0=diagonal([each.X0 for each in models]),
        Equad=tuple(
            np.vstack([each.Equad[k] if each.Equad else np.zeros(each.B.shape) for each in models])
            for k in inputs
        ),
    )
