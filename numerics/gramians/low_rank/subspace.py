"""The system projected on one basis for all Gramians, which grows and can be compressed."""

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.gramians.dense.dynamics import Coupling, LowRank
from numerics.gramians.low_rank.factored_pencil import FactoredPencil
from numerics.gramians.low_rank.vector_store import VectorStore
from numerics.linalg.basis import new_directions
from numerics.linalg.solvers import product
from numerics.linalg.sparse import support

# The share of the states up to which an N_k keeps its own copy of those rows of the basis.
_NARROW = 0.1
_BLOCK = 64


class Subspace:
    """Trial vectors X and test vectors Y with Yᵀ E X = I.

    For a structure, `pairing` converts a displacement to the units of a velocity, and each
    direction enters the basis as both.
    """

    def __init__(
        self,
        pencil: FactoredPencil,
        N: tuple[Matrix, ...],
        basis: VectorStore,
        pairing: Array | None = None,
    ) -> None:
        self._pairing = None if pairing is None else pairing[:, None]
        self.pencil, self._basis = pencil, basis
        self._token = object()
        self.version = 0
        """The number of changes so far."""
        self.A = np.empty((0, 0))
        self.couplings = [ProjectedCoupling(basis, Nk) for Nk in N]
        self.rng = np.random.default_rng(1)

    @property
    def size(self) -> int:
        return len(self.A)

    @property
    def capacity(self) -> int:
        return self._basis.capacity

    @property
    def frozen(self) -> int:
        return self._basis.frozen

    def freeze(self) -> None:
        """Exempt all present vectors from compression."""
        self._basis.frozen = self._basis.size

    def resume(self) -> None:
        """Project on the vectors that other subspaces added to the store, and freeze them."""
        basis = self._basis
        if basis.user is not self._token:
            self.freeze()
            basis.user = self._token
        while self.size < basis.size:
            end = min(self.size + _BLOCK, basis.size)
            new, tests = (basis.rows(dual, end)[self.size :].T.copy() for dual in (False, True))
            self._border(new, tests)

    def basis(self, dual: bool = False) -> Array:
        return self._basis.rows(dual, self.size)

    def spanned(self, coordinates: Array, dual: bool = False) -> Array:
        """Return X times the coordinates, or Y times them for the dual."""
        return product(self.basis(dual)[: len(coordinates)].T, coordinates)

    def tested(self, block: Array, dual: bool = False) -> Array:
        """Return Xᵀ times the block, or Yᵀ times it for the dual."""
        return product(self.basis(dual), block)

    def extend(self, candidates: Array, *, share: float, least: float = 0.0) -> int:
        """Add what is new in the candidates, down to `share` of the largest and to `least`."""
        pencil, room = self.pencil, self.capacity - self.size
        least = max(least, 1e-14 * pencil.lengths(candidates).max(initial=0))
        if self._pairing is None:
            new = self._orthonormal(candidates, share, least)[:, :room]
        else:
            new = self._paired(candidates, self._pairing, share, least, room // 2)
        if not (count := new.shape[1]):
            return 0
        tests = new if pencil.has_energy else pencil.solve_E(new, dual=True)
        self._basis.append(new, tests)
        self._border(new, tests)
        return count

    def compress(self, combinations: Array) -> Array:
        """Replace the unfrozen vectors by these orthonormal combinations of them.

        Return the new basis in the coordinates of the old.
        """
        first = self.frozen
        change = np.eye(self.size, first + combinations.shape[1])
        change[first:, first:] = combinations
        self._basis.recombine(combinations)
        A = change.T @ self.A @ change
        self.A = (A + A.T) / 2 if self.pencil.is_symmetric else A
        for N in self.couplings:
            N.compress(change)
        self.version += 1
        return change

    def _border(self, new: Array, tests: Array) -> None:
        """Add the rows and columns of these vectors to the projected A and N_k."""
        pencil = self.pencil
        checkpoint()
        image = pencil.A @ new
        right, corner = self.tested(image, True), product(tests.T, image)
        if pencil.is_symmetric:
            below, corner = right.T, (corner + corner.T) / 2
        else:
            below = self.tested(pencil.A.T @ tests).T
        # Nothing from here on can be cancelled, so the projections stay in step.
        for N in self.couplings:
            N.extend(new, tests)
        self.A = np.block([[self.A, right], [below, corner]])
        self.version += 1

    def _orthonormal(self, block: Array, share: float, least: float) -> Array:
        """Return the orthonormal directions that the block adds to the basis."""
        return new_directions(
            block,
            lambda Y: self.spanned(self.tested(Y)),
            self.pencil.weighted,
            share=share,
            least=least,
        )

    def _paired(self, block: Array, pairing: Array, share: float, least: float, room: int) -> Array:
        """Return a structure's new directions, each both as a velocity and as a displacement."""
        q, v = np.vsplit(block, 2)
        zero = np.zeros_like(q)
        moved = np.vstack([zero, q * pairing])
        moved *= self.pencil.lengths(np.vstack([q, zero])) / (self.pencil.lengths(moved) + 1e-300)
        fast = self._orthonormal(np.hstack([moved, np.vstack([zero, v])]), share, least)[:, :room]
        zero, v = np.vsplit(fast, 2)
        return np.hstack([fast, self._orthonormal(np.vstack([v / pairing, zero]), 0, 0)])


class ProjectedCoupling:
    """One N_k on the basis. If it touches few states, it works on those rows alone."""

    def __init__(self, basis: VectorStore, N: Matrix) -> None:
        self._basis = basis
        rows, columns, block = support(N)
        self._is_narrow = max(block.shape) <= _NARROW * N.shape[0]
        self._block = block if self._is_narrow else N
        everything = slice(None)
        # By `dual`: the states that it reads from the trial basis, and those that it writes.
        self._states = (columns, rows) if self._is_narrow else (everything, everything)
        self._copies = [np.empty((0, len(columns))), np.empty((0, len(rows)))]
        self._dense = np.empty((0, 0))

    @property
    def projected(self) -> Coupling:
        if self._is_narrow and 2 * self._block.shape[0] < len(self._dense):
            return LowRank(self._local(True), (self._block @ self._local(False).T).T)
        return self._dense

    def pull(self, block: Array, dual: bool) -> Array:
        """Return Xᵀ Nᵀ times the block, or Yᵀ N times it for the dual."""
        N = self._block if dual else self._block.T
        return product(self._local(dual), N @ block[self._states[not dual]])

    def push(self, coordinates: Array, dual: bool, total: Array) -> None:
        """Add N X times the coordinates to `total`, or Nᵀ Y times them for the dual."""
        N = self._block.T if dual else self._block
        total[self._states[not dual]] += N @ product(self._local(dual).T, coordinates)

    def extend(self, new: Array, tests: Array) -> None:
        right, below = self.pull(new, True), self.pull(tests, False).T
        new, tests = new[self._states[False]], tests[self._states[True]]
        self._dense = np.block([[self._dense, right], [below, tests.T @ (self._block @ new)]])
        if self._is_narrow:
            self._copies = [
                np.vstack([self._copies[0], new.T]),
                np.vstack([self._copies[1], tests.T]),
            ]

    def compress(self, change: Array) -> None:
        self._dense = change.T @ self._dense @ change
        if self._is_narrow:
            self._copies = [change.T @ copy for copy in self._copies]

    def _local(self, dual: bool) -> Array:
        return self._copies[dual] if self._is_narrow else self._basis.rows(dual, len(self._dense))
