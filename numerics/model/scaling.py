"""An exact change of units, by powers of two, that evens out a badly scaled system."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from numerics.common.arrays import EPS, Array, Matrix, norm
from numerics.errors import InputError
from numerics.linalg.sparse import power_of_two, scaled
from numerics.model.model import Model
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem

_LONGEST_LOOP = 100


@dataclass(frozen=True, eq=False)
class ScaledSystem:
    """The system with its equations multiplied by `rows`, in the states x / `columns`."""

    model: Model
    """The rescaled matrices. A, E and the N_k are sparse."""
    rows: Array
    columns: Array

    @cached_property
    def sources(self) -> dict[Subsystem, Array]:
        """B, and E X0 in its place for the x0 subsystem."""
        return sources_of(self.model)

    @cached_property
    def is_nilpotent(self) -> bool:
        """Whether no chain of couplings through an N_k closes, so that γ_min = 0."""
        links = sum(map(abs, self.square_matrices))
        labels = connected_components(links, connection="strong")[1]
        ends = (labels[np.array(N.nonzero())] for N in self.model.couplings)
        return not any(np.any(rows == columns) for rows, columns in ends)

    @property
    def fill(self) -> float:
        """The share of non-zero entries in the fullest of A, E and the N_k."""
        return max(M.nnz for M in self.square_matrices) / self.model.n**2

    @property
    def square_matrices(self) -> list[Matrix]:
        """A, E unless it is the identity, and the N_k that are not zero."""
        return [M for M in (self.model.A, self.model.E, *self.model.couplings) if M is not None]


def is_symmetric(matrix: Matrix) -> bool:
    """Return whether a sparse or dense matrix is symmetric, entry by entry up to rounding."""
    return bool((abs(matrix - matrix.T) - 8 * EPS * abs(matrix)).max() <= 0)


def scale_system(given: BilinearSystem | Model) -> ScaledSystem:
    """Return the model in units in which E, A, the sources and C are equilibrated.

    Raises:
        InputError: its entries are too large or too small for that.
    """
    system = given if isinstance(given, Model) else given.model
    if not all(1e-240 < size < 1e240 for size in _sizes(system).values()):
        raise _extreme_units(system)
    A = sp.csr_array(system.A)
    E = None if system.E is None else sp.csr_array(system.E)
    N = [sp.csr_array(N) for N in system.couplings]
    sources = sources_of(system)

    rows, columns = _unit_mass(E, system.n)
    # A similarity would destroy a symmetry that the solvers can use.
    has_mass_matrix = E is not None and E.nnz > system.n and is_symmetric(E)
    if not has_mass_matrix and not is_symmetric(scaled(A, rows, columns)):
        similarity = _osborne_scaling(scaled(A, rows, columns))
        rows, columns = rows / similarity, columns * similarity
    similarity = _balance_of_parts(
        [scaled(M, rows, columns) for M in ([A] if E is None else [A, E])],
        [scaled(Nk, rows, columns) for Nk in N],
        [rows[:, None] * G for G in sources.values()],
        system.C * columns,
    )
    rows, columns = rows / similarity, columns * similarity
    unit = _input_output_balance([rows[:, None] * G for G in sources.values()], system.C * columns)
    rows, columns = rows / unit, columns * unit
    model = Model(
        A=scaled(A, rows, columns),
        E=None if E is None else scaled(E, rows, columns),
        N=tuple(scaled(sp.csr_array(Nk), rows, columns) for Nk in system.N),
        B=rows[:, None] * system.B,
        Equad=tuple(sp.diags_array(rows) @ G for G in system.Equad),
        C=system.C * columns,
        D=system.D,
        X0=system.X0 / columns[:, None],
    )
    if not _has_moderate_units(model):
        raise _extreme_units(system)
    return ScaledSystem(model, rows, columns)


def sources_of(model: Model) -> dict[Subsystem, Array]:
    """Return B, and E X0, which takes B's place for the x0 subsystem, if these are present."""
    sources: dict[Subsystem, Array] = {}
    if model.q:
        sources["x0"] = model.X0 if model.E is None else model.E @ model.X0
    if any(model.loads) or model.D.any():
        sources["B"] = model.B
    return sources


def _has_moderate_units(model: Model) -> bool:
    """Return whether the fourth powers in a Gramian's norm are safe from underflow."""
    rate = abs(model.A).max()
    sizes = [abs(M).max() for M in (*sources_of(model).values(), model.C, *model.couplings)]
    # Abaqus holds a boundary value with 1e36 on A's diagonal, beside a small mass.
    return (not rate or 1e-35 < rate < 1e50) and all(1e-35 < size < 1e35 for size in sizes if size)


def _sizes(system: Model) -> dict[str, float]:
    """Return the largest entry of each matrix that is not zero."""
    named = {name: getattr(system, name) for name in ("A", "B", "C", "E", "X0")}
    named |= {f"N{k + 1}": N for k, N in enumerate(system.N)}
    present = {name: M for name, M in named.items() if M is not None and min(M.shape)}
    return {name: size for name, M in present.items() if (size := abs(M).max())}


def _extreme_units(system: Model) -> InputError:
    name, size = max(_sizes(system).items(), key=lambda named: abs(np.log(named[1])))
    return InputError(
        f"The largest entry of {name} is {size:.3g}, too far from 1 for double precision, even "
        "with the states rescaled. Change the units of time, inputs or outputs, so that it lies "
        "between 1e-35 and 1e35."
    )


def _unit_mass(E: Matrix | None, n: int) -> tuple[Array, Array]:
    """Return scalings that bring E's largest entries near 1, and keep a symmetric E symmetric."""
    rows, columns = np.ones(n), np.ones(n)
    if E is None:
        return rows, columns
    if is_symmetric(E) and np.all(E.diagonal() > 0):
        rows = power_of_two(E.diagonal() ** -0.5)
        return rows, rows
    for _ in range(12):
        size = abs(scaled(E, rows, columns))
        rows = rows / np.sqrt(size.max(axis=1).toarray().ravel())
        columns = columns / np.sqrt(size.max(axis=0).toarray().ravel())
    return power_of_two(rows), power_of_two(columns)


def _osborne_scaling(A: Matrix) -> Array:
    """Return the scaling of Osborne's balancing, which leaves imbalances below a factor of two.

    Along the loop of a companion form those would pile up, so there it goes on.
    """
    size, n = abs(A), A.shape[0]
    scale = _osborne(size, np.ones(n), 1, 200)
    is_short_loop = n <= _LONGEST_LOOP and size.nnz <= 3 * n
    is_short_loop &= connected_components(size, connection="strong")[0] == 1
    if is_short_loop and scale.max() > 1e3 * scale.min():
        scale = _osborne(size.toarray(), scale, 0.02, 4 * n * n + 200)
    return power_of_two(scale)


def _osborne(size: Matrix, scale: Array, bits: float, most_steps: int) -> Array:
    transposed = size.T
    for _ in range(most_steps):
        rows, columns = size @ scale / scale, transposed @ (1 / scale) * scale
        known = (rows > 0) & (columns > 0)
        ratio = np.divide(rows, columns, out=np.ones_like(rows), where=known)
        uneven = abs(np.log2(ratio)) > bits
        if not uneven.any():
            break
        scale = np.where(uneven, scale * ratio**0.25, scale)
    return scale


def _input_output_balance(sources: list[Array], C: Array) -> float:
    """Return a unit for all states that evens out B and C, if their sizes are far apart."""
    reach, observed = max((abs(G).max() for G in sources), default=0), abs(C).max()
    if not (reach and observed) or abs(np.log2(reach) - np.log2(observed)) < 64:
        return 1.0
    return float(power_of_two(np.sqrt(reach) / np.sqrt(observed)))


def _balance_of_parts(
    pencil: list[Matrix], N: list[Matrix], sources: list[Array], C: Array
) -> Array:
    """Return a scaling that makes each part about as reachable as it is observable.

    Balancing A cannot do that for parts that are coupled one way, only through N, or not at all.
    The finest parts are taken whose scaling is well worth it and blows up no coupling.
    """
    size = sum(map(abs, pencil[1:]), abs(pencil[0]))
    for links, connection in ((size, "strong"), (size, "weak"), (sum(map(abs, N), size), "weak")):
        count, labels = connected_components(links, connection=connection)
        reach = sum((_shares(G, labels) for G in sources), np.zeros(count))
        observed = _shares(C.T, labels)
        known = (reach > 0) & (observed > 0)
        scale = power_of_two(np.divide(reach, observed, out=np.ones(count), where=known) ** 0.25)
        if scale.max() < 16 * scale.min():
            continue
        scale = scale[labels]
        if all(norm(scaled(M, 1 / scale, scale).data) <= 10 * norm(M.data) for M in pencil + N):
            return scale
    return np.ones(C.shape[1])


def _shares(G: Array, labels: Array) -> Array:
    return np.bincount(labels, ((G / (abs(G).max() or 1)) ** 2).sum(axis=1))
