import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from threadpoolctl import threadpool_info, threadpool_limits

from numerics import Cancelled, Reducer, Scenario, TooLargeError, example, simulate
from numerics.common.progress import checkpoint, watching
from numerics.linalg.solvers import (
    Mass,
    ShiftedSystems,
    SingularMatrixError,
    factorise,
    factorise_definite,
)
from numerics.linalg.solvers.superlu import SuperLU
from numerics.linalg.solvers.supernodal import Supernodal
from numerics.linalg.solvers.threads import in_threads, product, thread_count, threads_from_blas
from numerics.simulation.collocation import radau


def test_a_singular_matrix_has_its_own_error():
    matrix = sp.csr_array(np.ones((3, 3)))
    with pytest.raises(SingularMatrixError):
        factorise(matrix)
    assert factorise_definite(matrix) is None


def test_lack_of_memory_is_neither_unstable_nor_singular(monkeypatch):
    heat = example("heat", 40)

    def exhausted(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc() at line 173")

    monkeypatch.setattr("scipy.sparse.linalg.splu", exhausted)
    with pytest.raises(MemoryError):
        Reducer(heat.system).analyse()
    with pytest.raises(MemoryError):
        simulate(heat.system, heat.scenario)


def test_the_collocation_scheme_is_real():
    scheme = radau(8)
    assert all(map(np.isrealobj, (scheme.nodes, scheme.derivative, scheme.to_series)))


def mesh(size, dimensions, contrast=1.0, leak=1.0):
    """A diffusion matrix with random conductivities, which loses `leak` through one face."""
    rng, step = (
        np.random.default_rng(0),
        sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(size - 1, size)),
    )
    K = sp.diags_array(1.0 * leak * (np.arange(size**dimensions) < size ** (dimensions - 1)))
    for axis in range(dimensions):
        before, after = sp.eye_array(size**axis), sp.eye_array(size ** (dimensions - 1 - axis))
        gradient = sp.kron(before, sp.kron(step, after), format="csr")
        K = K + gradient.T @ sp.diags_array(contrast ** rng.random(gradient.shape[0])) @ gradient
    return sp.csr_array((K + K.T) / 2)


CUBE = mesh(15, 3)
DRIFT = sp.diags_array([-0.3, 0.3], offsets=[-1, 0], shape=CUBE.shape)
BLOCK = np.random.default_rng(1).standard_normal((15**3, 5))


def reference(matrix, B=BLOCK):
    return spla.splu(sp.csc_array(matrix), "MMD_AT_PLUS_A").solve(B.astype(matrix.dtype))


def relative(X, exact):
    return np.linalg.norm(X - exact) / np.linalg.norm(exact)


def test_the_solver_follows_the_mesh():
    shuffled = np.random.default_rng(0).permutation(15**3)
    assert isinstance(factorise(CUBE[shuffled][:, shuffled]), Supernodal)
    assert isinstance(factorise(mesh(60, 2)), SuperLU)
    assert ShiftedSystems(CUBE).is_iterative
    assert not ShiftedSystems(mesh(60, 2)).is_iterative


@pytest.mark.parametrize("trans", "NT")
@pytest.mark.parametrize("shift", [0, 0.5, 0.1 + 0.3j])
@pytest.mark.parametrize("drift", [0, 1])
def test_every_solver_agrees_with_scipy(drift, shift, trans):
    K = CUBE + drift * DRIFT
    systems = ShiftedSystems(K, symmetric=not drift)
    matrix = K + shift * sp.eye_array(15**3)
    exact = reference(matrix.T if trans == "T" else matrix)
    assert relative(factorise(matrix).solve(BLOCK, trans), exact) < 1e-12
    for tolerance in (1e-2, 1e-9):
        assert relative(systems.solve(shift, BLOCK, tolerance, trans), exact) < 10 * tolerance
    assert systems.is_iterative


def test_a_stalled_iteration_turns_to_factors():
    # Far inside the spectrum, multigrid has nothing to offer.
    K = sp.csr_array(CUBE - 2.1 * sp.eye_array(15**3))
    systems = ShiftedSystems(K)
    assert systems.is_iterative
    assert relative(systems.solve(0, BLOCK, 1e-6), reference(K)) < 1e-9
    assert not systems.is_iterative


@pytest.mark.parametrize("margin", [-0.5, -1e-3, -1e-7, 1e-7, 1e-3])
@pytest.mark.parametrize("where", ["smooth", "local"])
def test_definiteness_is_decided_next_to_its_limit(where, margin):
    if where == "smooth":
        weakest = spla.eigsh(CUBE, 1, sigma=0)[0][0] * sp.eye_array(15**3)
    else:
        unit = np.eye(15**3, 1, -1700)
        weakest = sp.diags_array(unit.ravel() / reference(CUBE, unit)[1700])
    K = sp.csr_array(CUBE - (1 - margin) * weakest)
    assert ShiftedSystems(K, symmetric=True).is_definite() == (margin > 0)
    assert (factorise_definite(K) is not None) == (margin > 0)


@pytest.mark.parametrize(("contrast", "leak"), [(1, 1), (1e3, 1), (1e6, 1), (10, 1e-7)])
def test_the_inverse_form_is_a_close_upper_bound(contrast, leak):
    K = mesh(15, 3, contrast, leak)
    systems = ShiftedSystems(K, symmetric=True)
    assert systems.is_definite()
    for B in (BLOCK, np.ones((15**3, 1)), K @ BLOCK, 1e-30 * BLOCK):
        assert 1 - 1e-5 < systems.inverse_form(B) / np.vdot(B, reference(K, B)) < 1.11
    assert systems.is_iterative


def test_factors_replace_a_poor_multigrid_if_they_fit():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(15, 15))
    mass = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(15, 15))
    across = sp.kron(line, mass) + sp.kron(mass, line)
    stretched = sp.csr_array(sp.kron(across, mass) + 100 * sp.kron(sp.kron(mass, mass), line))

    def scarce(_, size):
        if size > 2 * 220 * stretched.nnz:
            raise TooLargeError

    for K, claim, iterates in (
        (CUBE, None, True),
        (stretched, None, False),
        (stretched, scarce, True),
    ):
        systems = ShiftedSystems(K, symmetric=True, claim=claim, expected=7)
        assert systems.is_definite()
        assert systems.is_iterative == iterates


def test_a_solid_mass_matrix_needs_no_factors(monkeypatch):
    line = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(15, 15))
    units = sp.diags_array(10 ** np.random.default_rng(0).random(15**3))
    E = sp.csr_array(units @ sp.kron(line, sp.kron(line, line)) @ units)
    exact = reference(E)
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    mass = Mass.of(E)
    assert relative(mass.solve(BLOCK, 1e-3), exact) < 1e-2
    # G Gᵀ = E⁻¹ just if Gᵀ E G = I.
    coloured = mass.inverse_root(BLOCK)
    assert relative(coloured.T @ (E @ coloured), BLOCK.T @ BLOCK) < 0.05
    assert Mass.of(sp.csr_array(E - 0.5 * sp.diags_array(E.diagonal()))) is None


@pytest.mark.parametrize("matrix", [CUBE, CUBE + DRIFT, mesh(100, 2)])
def test_memory_is_claimed_before_it_is_taken(matrix):
    claims = []
    taken = factorise(matrix, claims.append).bytes
    assert 0.7 * taken < claims[0] < 4 * taken


@pytest.mark.parametrize("shape", [(40_001, 50), (50, 40_001)])
def test_products_share_the_threads_that_blas_lends(shape):
    rng = np.random.default_rng(0)
    A, B = rng.standard_normal(shape), rng.standard_normal((shape[1], 20))
    with threadpool_limits(3):
        with threads_from_blas():
            assert thread_count() == 3
            assert relative(product(A, B), A @ B) < 1e-14
        assert thread_count() == 3


@pytest.mark.parametrize(("size", "threads"), [(4, [1, 1]), (21, [1, 2])])
@pytest.mark.slow
def test_work_leaves_threads_to_one_blas_at_most_and_gives_them_back(size, threads):
    def counts():
        return sorted(each["num_threads"] for each in threadpool_info() if is_ours(each))

    def is_ours(library):
        return Path(library["filepath"]).parent.name in ("numpy.libs", "scipy.libs")

    seen, heat = [], example("heat", size)
    with threadpool_limits(2):
        if counts() != [2, 2]:
            pytest.skip("NumPy and SciPy share one BLAS here")
        Reducer(heat.system).analyse(progress=lambda *_: seen or seen.append(counts()))
        assert seen == [threads] and counts() == [2, 2]


def test_threads_give_the_same_answer_and_can_be_cancelled(monkeypatch):
    B = np.tile(BLOCK, 8)
    monkeypatch.setattr("numerics.linalg.solvers.threads.thread_count", lambda: 2)
    assert relative(ShiftedSystems(CUBE).solve(0, B, 1e-9), reference(CUBE, B)) < 1e-8

    def endless():
        while True:
            checkpoint()

    def cancel(*_):
        raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        in_threads([endless] * 3)


def test_supernodal_solver_outlives_the_thread_that_used_it_first():
    script = """
import threading, time
import scipy.sparse as sp
from numerics.linalg.solvers.supernodal import cholesky_entries
for _ in range(3):
    worker = threading.Thread(target=lambda: print(cholesky_entries(sp.eye_array(4000))))
    worker.start()
    worker.join()
    time.sleep(0.05)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["4000"] * 3)


def test_a_cube_is_simulated_without_factors(monkeypatch):
    heat = example("heat", 15, dimensions=3).system
    with monkeypatch.context() as patch:
        patch.setattr("numerics.linalg.solvers.shifted.factorise", None)
        y = simulate(heat, Scenario(0.5, 0.1, 0.1)).at(0.1)
    A, x0 = heat.A + 0.5 * heat.N[0], 0.1 * heat.X0
    steady = -reference(A, 0.5 * heat.B)
    exact = heat.C @ (steady + spla.expm_multiply(0.1 * A, x0 - steady))
    assert y == pytest.approx(exact, rel=1e-8)
