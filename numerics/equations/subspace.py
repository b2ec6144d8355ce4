"""One growing basis for all Gramians, the system projected on it, and what that leaves over."""

from dataclasses import dataclass

import numpy as np

from numerics.arrays import Array, Matrix
from numerics.equations.dynamics import Coupling, LowRank
from numerics.equations.pencil import Pencil
from numerics.equations.projection import support
from numerics.progress import checkpoint

_NARROW = 2000
_PROBES = 16


@dataclass(frozen=True, eq=False)
class Residual:
    """A sketch of the residual A X Eᵀ + E X Aᵀ + Σ N_k X N_kᵀ/γ² + G Gᵀ of a projected solution."""

    norm: float
    """Its Frobenius norm in the standard system, estimated from random probes."""
    directions: Array
    """The leading directions outside the basis, each as long as its singular value."""
    lengths: Array
    inside: Array
    """The sketch in the basis's coordinates."""

    @property
    def inside_norm(self) -> float:
        return float(np.sqrt(np.sum(self.inside**2) / _PROBES))


class Subspace:
    """Trial vectors X and test vectors Y with Yᵀ E X = I. They are stored as rows."""

    def __init__(self, pencil: Pencil, N: tuple[Matrix, ...], capacity: int) -> None:
        self.pencil, self.capacity, self.size = pencil, capacity, 0
        # Pages that are never written cost no memory.
        self._X = np.empty((capacity, pencil.n))
        self._Y = self._X if pencil.has_metric else np.empty_like(self._X)
        supports = [support(Nk) for Nk in N]
        # An N_k that touches few states needs only those rows of the basis.
        self._narrow = {k: s for k, s in enumerate(supports) if max(s[2].shape) <= _NARROW}
        self._wide = {k: Nk for k, Nk in enumerate(N) if k not in self._narrow}
        self.A = np.empty((0, 0))
        self._wide_projected = {k: np.empty((0, 0)) for k in self._wide}
        self._rng = np.random.default_rng(1)

    def basis(self, dual: bool = False) -> Array:
        return (self._Y if dual else self._X)[: self.size]

    def couplings(self) -> list[Coupling]:
        projected: dict[int, Coupling] = dict(self._wide_projected)
        for k, (rows, columns, block) in self._narrow.items():
            left, right = self.basis(True)[:, rows], (block @ self.basis()[:, columns].T).T
            projected[k] = LowRank(left, right) if 2 * len(rows) < self.size else left @ right.T
        return [projected[k] for k in sorted(projected)]

    def extend(self, candidates: Array, *, share: float, least: float = 0.0) -> int:
        """Adds what is new in the candidates, down to `share` of the largest and to `least`."""
        pencil, room = self.pencil, self.capacity - self.size
        lengths = np.sqrt(abs(np.einsum("ij,ij->j", candidates, pencil.metric(candidates))))
        new = self._orthonormal(candidates, share, max(least, 1e-14 * lengths.max()))[:, :room]
        new = self._orthonormal(new, 0, 0.5)
        if not (count := new.shape[1]):
            return 0
        tests = new if pencil.has_metric else pencil.unmass(new, dual=True)
        A = self._bordered(self.A, pencil.A, new, tests, pencil.is_symmetric)
        wide = {
            k: self._bordered(self._wide_projected[k], N, new, tests, False)
            for k, N in self._wide.items()
        }
        # Nothing from here on can be cancelled, so the basis and its projections stay in step.
        self._X[self.size : self.size + count] = new.T
        if not pencil.has_metric:
            self._Y[self.size : self.size + count] = tests.T
        self.A, self._wide_projected = A, wide
        self.size += count
        return count

    def _orthonormal(self, block: Array, share: float, least: float) -> Array:
        checkpoint()
        if not block.shape[1]:
            return block
        X, metric = self.basis(), self.pencil.metric
        block = block - X.T @ (X @ metric(block))
        lengths, mixes = _principal(block.T @ metric(block))
        keep = lengths > max(share * lengths[0], least)
        return block @ (mixes[:, keep] / lengths[keep])

    def _bordered(self, old: Array, M: Matrix, new: Array, tests: Array, symmetric: bool) -> Array:
        checkpoint()
        image = M @ new
        right, corner = self.basis(True) @ image, tests.T @ image
        if symmetric:
            return np.block([[old, right], [right.T, (corner + corner.T) / 2]])
        return np.block([[old, right], [(self.basis() @ (M.T @ tests)).T, corner]])

    def residual(self, solution: Array, G: Array | None, gamma: float, dual: bool) -> Residual:
        pencil = self.pencil
        probe = pencil.probe(self._rng, _PROBES, dual)
        sketch = self._apply_residual(solution, gamma, dual, probe)
        if G is not None:
            sketch += G @ (G.T @ probe)
        checkpoint()
        inside = self.basis(not dual) @ sketch
        outside = sketch - pencil.mass(self.basis(dual).T @ inside, dual)
        lengths, mixes = _principal(pencil.residual_gram(outside, dual) / _PROBES)
        size = float(np.sqrt(np.sum(lengths**2) + np.sum(inside**2) / _PROBES))
        return Residual(size, outside @ (mixes / np.sqrt(_PROBES)), lengths, inside)

    def _apply_residual(self, solution: Array, gamma: float, dual: bool, probe: Array) -> Array:
        checkpoint()
        pencil, basis, weight = self.pencil, self.basis(dual), 1 / gamma / gamma
        A = pencil.A.T if dual else pencil.A
        wide = [N.T if dual else N for N in self._wide.values()]
        # One pass over the basis serves every term.
        pulled = np.hstack([pencil.mass(probe, not dual), *(M.T @ probe for M in (A, *wide))])
        of_E, of_A, *of_N = np.hsplit(basis.T @ (solution @ (basis @ pulled)), 2 + len(wide))
        sketch = A @ of_E + pencil.mass(of_A, dual)
        for N, part in zip(wide, of_N, strict=True):
            sketch += weight * (N @ part)
        for rows, columns, block in self._narrow.values():
            if dual:
                rows, columns, block = columns, rows, block.T
            local = basis[:, columns]
            sketch[rows] += (
                weight * block @ (local.T @ (solution @ (local @ (block.T @ probe[rows]))))
            )
        return sketch


def _principal(gram: Array) -> tuple[Array, Array]:
    """A block's singular values, largest first, and its right singular vectors."""
    values, vectors = np.linalg.eigh(gram)
    return np.sqrt(np.maximum(values[::-1], 0)), vectors[:, ::-1]
