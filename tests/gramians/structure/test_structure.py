"""The structure path, judged by sparse solves with the matrices as they were given."""

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import BilinearSystem, Reducer, Scenario, Settings
from numerics.common.arrays import dense
from numerics.errors import SolverError
from numerics.gramians.dense_or_sparse import path_of, project
from numerics.gramians.low_rank.memory import Budget
from numerics.gramians.structure.form import Structure
from numerics.gramians.structure.path import StructureProjection
from numerics.gramians.surrogate import GIB, Accuracy
from numerics.problem.frame import Frame
from numerics.reductors.balanced.framing import Framing


def cantilever(elements, *, lumped):
    """K and M of a beam with a deflection and a slope at each node. Lumped, slopes have no mass."""
    h = 1 / elements
    units = np.array([1, h, 1, h])
    stiffness = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    mass = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    mass = np.diag([210, 0, 210, 0]) if lumped else mass
    K, M = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for e in range(0, 2 * elements, 2):
        K[e : e + 4, e : e + 4] += np.outer(units, units) * stiffness / h**3
        M[e : e + 4, e : e + 4] += np.outer(units, units) * mass * h / 420
    return sp.csr_array(K[2:, 2:]), sp.csr_array(M[2:, 2:])


def beam(elements=24, *, lumped=True, damper=0.0, velocity=False, seed=0):
    K, M = cantilever(elements, lumped=lumped)
    n, rng = K.shape[0], np.random.default_rng(seed)
    B, C = np.eye(n)[:, [n - 2, n // 2 + 1]], np.eye(n)[[n - 1, 2 * rng.integers(elements)]]
    D = 0.1 * M + 2e-3 * K + sp.diags_array(damper * np.eye(n)[n // 2])
    bent = np.linalg.solve(K.toarray(), B[:, 0])
    X0 = np.column_stack([np.r_[bent, 0 * bent], np.r_[0 * bent, bent]])
    Cv = 0.1 * np.eye(n)[[n - 2, 2]] if velocity else None
    return BilinearSystem.from_second_order(M=M, K=K, Damping=D, B=B, C=C, Cv=Cv, X0=X0)


def distance(system, subsystem, gramians):
    """The H2 distance by quadrature, and the system's H2 norm."""
    A, E = dense(system.A), dense(system.E)
    source = system.B if subsystem == "B" else E @ system.X0
    omega = np.geomspace(1e-2, 1e7, 1500)
    T, squares = gramians.dynamics.T, []
    for s in 1j * omega:
        full = system.C @ np.linalg.solve(s * E - A, source)
        small = gramians.C @ np.linalg.solve(s * np.eye(len(T)) - T, gramians.B)
        squares.append([np.sum(abs(full - small) ** 2), np.sum(abs(full) ** 2)])
    return np.sqrt(np.trapezoid(squares, omega, axis=0) / np.pi)


@pytest.mark.parametrize("subsystem", ["B", "x0"])
@pytest.mark.parametrize(
    ("options", "shift"),
    [({}, 0), ({"damper": 0.5}, -0.3), ({"lumped": False, "velocity": True}, 0.02)],
)
def test_the_surrogate_error_covers_the_true_distance(subsystem, options, shift):
    system = beam(**options)
    system = Framing.of(Frame((0, 0), (1, 1), shift), (False, False))[0].system(system)
    projection = StructureProjection(Structure.of(system.model), Budget(system.n, GIB))
    surrogate = projection.surrogate(subsystem, 1.0, Accuracy(3e-3))
    error, size = distance(system, subsystem, surrogate.gramians)
    assert error <= surrogate.surrogate_error <= 3.1e-3 * size

    identity = np.eye(surrogate.gramians.dynamics.order)
    V, W = surrogate.lift(identity, identity)
    U, T = surrogate.gramians.dynamics.U, surrogate.gramians.dynamics.T
    slow = np.linalg.inv(U @ T @ U.T)
    assert slow @ W.T @ (system.A @ V) @ slow == pytest.approx(slow, abs=1e-5 * abs(slow).max())
    assert slow @ W.T @ (system.E @ V) @ slow == pytest.approx(slow @ slow, abs=1e-5)


@pytest.mark.slow
def test_massless_unknowns_stay_sparse_and_the_bound_holds():
    system = beam(120)
    assert (system.n, path_of(system, "auto")) == (360, "sparse")
    assert system.A.nnz + system.E.nnz < 12 * system.n
    reducer, scenario = Reducer(system), Scenario(["1", "sin(9 * t)"], 5)
    result = reducer.reduce(scenario, Settings(tolerance=0.01))
    assert result.tolerance_met
    assert not result.warnings
    assert any("projected as a structure" in note for note in result.notes)
    assert reducer.compare(result.rom, scenario).error <= result.bound.total


def test_a_structure_with_a_negative_damper_is_not_taken_for_stable():
    system = beam(damper=-3.0)
    with pytest.raises(SolverError):
        StructureProjection(Structure.of(system.model), Budget(system.n, GIB)).analyse()


def test_a_structure_whose_high_modes_ring_goes_straight_to_the_dense_path():
    K = sp.diags_array([-1e4, 2e4, -1e4], offsets=[-1, 0, 1], shape=(360, 360))
    M, B = sp.eye_array(360), np.eye(360, 1)
    system = BilinearSystem.from_second_order(M=M, K=K, Damping=0.01 * M, B=B, C=B.T)
    assert type(project(system, "auto", GIB)).__name__ == "DenseProjection"
