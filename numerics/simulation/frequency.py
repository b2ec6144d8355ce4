"""The linear model that remains when the bilinear inputs are frozen at constant values c.

The output is Y(s) = C (sE − A(c))⁻¹ (B(c) U(s) + E X0 v0) + D U(s). So the transfer matrix has a
column for each input, and after them one for each initial direction.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics.common.arrays import EPS, Array, dense
from numerics.common.progress import checkpoint, report
from numerics.errors import InputError
from numerics.linalg.resolvent import transfer_values
from numerics.linalg.schur import real_schur
from numerics.linalg.solvers import Mesh, SingularMatrixError, factorise
from numerics.model.model import Model
from numerics.model.scaling import scale_system
from numerics.model.system import BilinearSystem
from numerics.results.rom import ReducedModel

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
    """The transfer matrix, with the axes (frequency, output, column). It is NaN at a pole."""
    steady_gain: Array
    """The transfer matrix at s = 0, for the inputs alone. NaN if 0 is a pole."""
    poles: Array
    """The poles, slowest first. A large sparse model has only those nearest to 0."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FrequencyComparison:
    omega: Array
    """Angular frequencies, rising."""
    full: FrozenResponse
    reduced: FrozenResponse


class FrozenModel:
    """A linear model with its samples kept, so that another ROM is compared at little cost."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._sources = np.hstack([model.B, model.mass @ model.X0])
        self._D = np.pad(model.D, ((0, 0), (0, model.q)))
        self._known: dict[float, Array] = {}

    def at(self, omega: float) -> Array:
        """Return the transfer matrix at s = iω, or NaN at a pole."""
        return np.asarray(self._transfer([omega])[0])

    def response(self, omega: Array) -> FrozenResponse:
        sizes, m = abs(self.poles), self._model.m
        has_integrator = sizes.size and sizes.min() <= 100 * EPS * sizes.max()
        gain, transfer = self.at(0.0).real[:, :m], self._transfer(omega.tolist())
        peak = np.nan_to_num(abs(transfer)).max(axis=0)[:, :m]
        gain = np.where(abs(gain) < _ROUNDING * peak, 0.0, gain)
        return FrozenResponse(
            transfer=transfer,
            steady_gain=np.full_like(gain, np.nan) if has_integrator else gain,
            poles=self.poles,
        )

    @cached_property
    def poles(self) -> Array:
        poles = self._slow_poles() if sp.issparse(self._model.A) else np.diag(self._triangular[0])
        return poles[np.argsort(abs(poles), kind="stable")]

    def _transfer(self, omega: list[float]) -> Array:
        new = [each for each in omega if each not in self._known]
        values: Iterable[Array] = map(self._by_sparse_solve, new)
        if new and not sp.issparse(self._model.A):
            with np.errstate(all="ignore"):
                values = transfer_values(*self._triangular, 1j * np.array(new))
        for each, value in zip(new, values, strict=True):
            self._known[each] = np.where(np.isfinite(value).all(), value + self._D, np.nan + 0j)
        return np.array([self._known[each] for each in omega])

    @cached_property
    def _triangular(self) -> tuple[Array, Array, Array]:
        """A complex Schur form, in which each frequency costs n² and not n³."""
        A, E, sources = self._model.A, self._model.E, self._sources
        if E is not None:
            A, sources = np.hsplit(np.linalg.solve(E, np.hstack([A, sources])), [len(A)])
        T, U = sla.rsf2csf(*real_schur(A)[:2])
        return T, U.conj().T @ sources, self._model.C @ U

    def _by_sparse_solve(self, omega: float) -> Array:
        checkpoint()
        try:
            X = self._mesh.resolvent(-self._model.A, 1j * omega, 1e-12).solve(self._sources)
        except (SingularMatrixError, np.linalg.LinAlgError):
            X = np.full(self._sources.shape, np.nan)
        return np.asarray(self._model.C @ X)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self._model.mass)

    def _slow_poles(self) -> Array:
        """Return the poles nearest to a shift just right of 0, which may itself be a pole."""
        A, E = self._model.A, self._model.mass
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


def freeze(source: BilinearSystem | ReducedModel, inputs: Sequence[float]) -> FrozenModel:
    """Return the linear model at these values, one for each input. Only factors u_k matter."""
    if len(inputs) != source.m:
        raise InputError(f"{len(inputs)} values were given to freeze {source.m} inputs at.")
    if isinstance(source, ReducedModel):
        return FrozenModel(source.model.at(inputs))
    scaled = scale_system(source)
    model = scaled.model.at(inputs)
    if model.n < _SMALLEST_SPARSE or scaled.fill > _LARGEST_FILL:
        model = replace(model, A=dense(model.A), E=None if model.E is None else dense(model.E))
    return FrozenModel(model)


def compare_frozen(
    full: FrozenModel,
    reduced: FrozenModel,
    on_pass: Callable[[FrequencyComparison], object] = lambda _: None,
    band: Sequence[float] | None = None,
) -> FrequencyComparison:
    """Return both responses around the ROM's poles, and over the band with its ends.

    `on_pass` gets the coarser comparisons on the way.
    """
    report("Finding the poles")
    ends = [end for end in band or () if 0 < end < np.inf]
    passes = list(_frequencies(full.poles, reduced.poles, ends))
    for omega in passes:
        found = FrequencyComparison(
            omega=omega, full=full.response(omega), reduced=reduced.response(omega)
        )
        report("Computing the frequency response", len(omega) / len(passes[-1]))
        on_pass(found)
    return found


def _frequencies(full_poles: Array, reduced_poles: Array, ends: list[float]) -> Iterator[Array]:
    """Yield ever finer grids, from one lattice for all ROMs. The last holds the sharp peaks too."""
    sizes = abs(reduced_poles)
    sizes = sizes[sizes > 100 * EPS * sizes.max()] if sizes.any() else np.ones(1)
    sizes = np.append(sizes, ends)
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
    omega = np.concatenate([lattice, ends, *peaks])
    yield np.unique(omega[(lattice[0] <= omega) & (omega <= lattice[-1])])
