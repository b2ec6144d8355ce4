"""The linear model that remains when the bilinear inputs are frozen at constant values c.

With A(c) = A + Σ c_k N_k, the output is Y(s) = C (sE − A(c))⁻¹ (B U(s) + E X0 v0) + D U(s). So the
transfer matrix has a column for each input, and after them one for each initial direction.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics.common.arrays import EPS, Array, Matrix, dense
from numerics.common.progress import checkpoint, report
from numerics.errors import InputError
from numerics.linalg.schur import real_schur
from numerics.linalg.solvers import Mesh, SingularMatrixError, factorise
from numerics.model.scaling import scale_system
from numerics.model.system import BilinearSystem
from numerics.results.rom import ReducedModel
from numerics.results.stacked import stack

_SMALLEST_SPARSE = 400
_LARGEST_FILL = 0.1
_SLOW_POLES = 20
# A steady gain this far below its channel's peak is a zero at s = 0.
_ROUNDING = 1e-12
_POINTS_PER_DECADE = 16
_MOST_DECADES = 14
_MOST_RESONANCES = 150


@dataclass(frozen=True, eq=False, kw_only=True)
class FrozenResponse:
    """One model's side of a `FrequencyComparison`."""

    transfer: Array
    """With the axes (frequency, output, column). NaN at a pole."""
    steady_gain: Array
    """The transfer matrix at s = 0, for the inputs alone. NaN if 0 is a pole."""
    poles: Array
    """The slowest first. Of a large sparse model, only those nearest to 0."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FrequencyComparison:
    omega: Array
    """Angular frequencies, rising."""
    full: FrozenResponse
    reduced: FrozenResponse


class FrozenModel:
    """Keeps what it has computed, so that another ROM is compared with it at little cost."""

    def __init__(self, A: Matrix, E: Matrix | None, sources: Array, C: Array, D: Array) -> None:
        self._A, self._E, self._sources, self._C = A, E, sources, C
        self._m = D.shape[1]
        self._D = np.pad(D, ((0, 0), (0, sources.shape[1] - self._m)))
        self._known: dict[float, Array] = {}

    def at(self, omega: float) -> Array:
        """The transfer matrix at s = iω."""
        if omega not in self._known:
            checkpoint()
            try:
                self._known[omega] = self._strictly_proper(1j * omega) + self._D
            except (SingularMatrixError, np.linalg.LinAlgError):
                self._known[omega] = np.full(self._D.shape, np.nan + 0j)
        return self._known[omega]

    def response(self, omega: Array) -> FrozenResponse:
        sizes = abs(self.poles)
        has_integrator = sizes.size and sizes.min() <= 100 * EPS * sizes.max()
        gain = self.at(0.0).real[:, : self._m]
        transfer = np.array([self.at(w) for w in omega.tolist()])
        peak = np.nan_to_num(abs(transfer)).max(axis=0)[:, : self._m]
        gain = np.where(abs(gain) < _ROUNDING * peak, 0.0, gain)
        return FrozenResponse(
            transfer=transfer,
            steady_gain=np.full_like(gain, np.nan) if has_integrator else gain,
            poles=self.poles,
        )

    @cached_property
    def poles(self) -> Array:
        poles = self._slow_poles() if sp.issparse(self._A) else np.diag(self._triangular[0])
        return poles[np.argsort(abs(poles), kind="stable")]

    @cached_property
    def _triangular(self) -> tuple[Array, Array, Array]:
        """A complex Schur form, in which each frequency costs n² and not n³."""
        A, sources = self._A, self._sources
        if self._E is not None:
            A, sources = np.hsplit(np.linalg.solve(self._E, np.hstack([A, sources])), [len(A)])
        T, U = sla.rsf2csf(*real_schur(A)[:2])
        return T, U.conj().T @ sources, self._C @ U

    def _strictly_proper(self, s: complex) -> Array:
        if sp.issparse(self._A):
            return self._C @ self._mesh.resolvent(-self._A, s, 1e-12).solve(self._sources) + 0j
        T, sources, C = self._triangular
        shifted = -T
        shifted[np.diag_indices(len(T))] += s
        return C @ sla.solve_triangular(shifted, sources, check_finite=False)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self._mass)

    @property
    def _mass(self) -> Matrix:
        return sp.eye_array(self._A.shape[0], format="csr") if self._E is None else self._E

    def _slow_poles(self) -> Array:
        """By shift and invert, a little to the right of 0, which may itself be a pole."""
        A, E = self._A, self._mass
        shift = 1e-10 * float(spla.norm(A, 1) / spla.norm(E, 1)) or 1.0
        factors = factorise(A - shift * E)

        def inverse(x: Array) -> Array:
            checkpoint()
            return factors.solve(E @ x)

        operator = spla.LinearOperator(A.shape, matvec=inverse, dtype=float)
        start = np.random.default_rng(0).standard_normal(A.shape[0])
        try:
            found = spla.eigs(
                operator, _SLOW_POLES, v0=start, tol=1e-10, maxiter=50, return_eigenvectors=False
            )
        except spla.ArpackNoConvergence as partly:
            found = partly.eigenvalues
        poles = shift + 1 / found
        return np.where(abs(poles) < 1e-5 * shift, 0, poles)


def freeze(model: BilinearSystem | ReducedModel, inputs: Sequence[float]) -> FrozenModel:
    """`inputs` has a value for each input. Those that are not bilinear make no difference."""
    if len(inputs) != model.m:
        raise InputError(f"{len(inputs)} values were given to freeze {model.m} inputs at.")
    if isinstance(model, ReducedModel):
        rom = stack(model)
        A = sum((c * N for c, N in zip(inputs, rom.N, strict=True)), rom.A)
        B = sum((c * E for c, E in zip(inputs, rom.Equad, strict=True)), rom.B)
        return FrozenModel(A, None, np.hstack([B, rom.X0]), rom.C, rom.D)
    scaled = scale_system(model)
    values = np.compress(model.bilinear_inputs, inputs)
    A, E = sum((c * N for c, N in zip(values, scaled.N, strict=True)), scaled.A), scaled.E
    if model.n < _SMALLEST_SPARSE or scaled.fill > _LARGEST_FILL:
        A, E = dense(A), None if E is None else dense(E)
    B = scaled.sources.get("B", np.zeros((model.n, model.m)))
    X0 = scaled.sources.get("x0", np.zeros((model.n, 0)))
    return FrozenModel(A, E, np.hstack([B, X0]), scaled.C, model.D)


def compare_frozen(
    full: FrozenModel,
    reduced: FrozenModel,
    on_pass: Callable[[FrequencyComparison], object] = lambda _: None,
) -> FrequencyComparison:
    """Both responses around their poles. `on_pass` gets the coarser comparisons on the way."""
    report("Finding the poles")
    passes = list(_frequencies(full.poles, reduced.poles))
    for omega in passes:
        found = FrequencyComparison(
            omega=omega, full=full.response(omega), reduced=reduced.response(omega)
        )
        report("Computing the frequency response", len(omega) / len(passes[-1]))
        on_pass(found)
    return found


def _frequencies(full_poles: Array, reduced_poles: Array) -> Iterator[Array]:
    """Ever finer grids, from one lattice for all ROMs. The last one holds the sharp peaks too."""
    sizes = abs(reduced_poles)
    sizes = sizes[sizes > 100 * EPS * sizes.max()] if sizes.any() else np.ones(1)
    low = int(np.floor(np.log10(sizes.min()))) - 1
    high = min(int(np.ceil(np.log10(sizes.max()))) + 1, low + _MOST_DECADES)
    steps = np.arange(low * _POINTS_PER_DECADE, high * _POINTS_PER_DECADE + 1)
    lattice = 10 ** (steps / _POINTS_PER_DECADE)
    for stride in (8, 4, 2):
        yield lattice[::stride]
    peaks = []
    for poles in (full_poles, reduced_poles):
        sharp = poles[poles.imag > 5 * abs(poles.real)][:_MOST_RESONANCES]
        peaks += [sharp.imag + width * sharp.real for width in (-3, -1, 0, 1, 3)]
    omega = np.concatenate([lattice, *peaks])
    yield np.unique(omega[(lattice[0] <= omega) & (omega <= lattice[-1])])
