import os
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

import numerics
from numerics import BilinearSystem, Reducer, Scenario, Settings, example
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense_or_sparse import project
from numerics.gramians.low_rank import galerkin
from numerics.gramians.low_rank.path import LowRankProjection
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.gramians.surrogate import Accuracy
from tests.linalg.test_solvers import mesh
from tests.support import reference as ref

SCENARIO = Scenario("0.2 * exp(-t)", 2, 0.1)


def heat(size=17, **parameters):
    return example("heat", size, **parameters).system


def with_mass(system, upper):
    E = sp.diags_array([0.2, 1.0, upper], offsets=[-1, 0, 1], shape=system.A.shape)
    return ref.changed(system, E=E)


MODELS = {
    "symmetric": heat,
    "convection": lambda: heat(convection=40),
    "mass matrix": lambda: with_mass(heat(), 0.2),
    "nonsymmetric E": lambda: with_mass(heat(), 0.1),
    "N of full rank": lambda: ref.changed(heat(), N=sp.diags_array(np.linspace(1, 3, 17**2))),
    "Burgers": lambda: example("burgers", 17).system,
    "RC ladder": lambda: example("rc-ladder", 17).system,
    "structure": lambda: ref.vibrating_string(200),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_both_paths_agree(name):
    dense, sparse = (Reducer(MODELS[name](), path=path) for path in ("dense", "sparse"))
    gamma = 2 * dense.analyse().gamma_min
    assert sparse.analyse().gamma_min == pytest.approx(gamma / 2, rel=5e-3)
    choices = Settings(x0_gamma=gamma, b_gamma=gamma, x0_order=6, b_order=6, b_gramian="lyapunov")
    exact, result = (reducer.reduce(SCENARIO, choices) for reducer in (dense, sparse))
    for part, rom in result.rom.subsystems.items():
        assert rom.hsv[:8] == pytest.approx(exact.rom.subsystems[part].hsv[:8], rel=1e-4)
        assert 0.9999 <= result.bound.of(part) / exact.bound.of(part) <= 1.02
    V, W = sparse.bases(result)["B"]
    assert np.allclose(W.T @ (sparse.system.A @ V), result.rom.b.A, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("goal", [1e-1, 1e-3])
@pytest.mark.slow
def test_the_surrogate_error_covers_a_rough_projection(name, goal):
    system = MODELS[name]()
    gamma = 2 * Reducer(system, path="dense").analyse().gamma_min
    assert_covered(
        system, gamma, project(system, "sparse", 2**32).surrogate("B", gamma, Accuracy(goal))
    )


def assert_covered(system, gamma, surrogate, subsystem="B"):
    """The floor is at least the H2 distance, which the dense path gives to about six digits."""
    exact = project(system, "dense", 2**32).surrogate(subsystem, gamma).gramians
    rough = surrogate.gramians
    F = exact.B @ rough.B.T
    cross = lyapunov.solve(exact.dynamics, F, gamma, rough.dynamics).X
    squared = exact.h2_norm**2 + rough.h2_norm**2 - 2 * np.sum(exact.C @ cross * rough.C)
    assert squared <= surrogate.surrogate_error**2 + 1e-12 * exact.h2_norm**2


def rough_cube(seed):
    """Random conductivities, masses, loads and sensors, and a Robin face that the input cools."""
    rng, n = np.random.default_rng(seed), 7**3
    A = -mesh(7, 3, 10.0 ** rng.integers(4), 10.0 ** -rng.integers(3))
    if seed % 2:
        A = A - sp.diags_array([-0.3, 0.3], offsets=[-1, 0], shape=A.shape)
    line = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(7, 7)) / 6
    E = [None, sp.diags_array(1 + rng.random(n)), sp.kron(line, sp.kron(line, line))][seed % 3]
    N = [-sp.diags_array(1.0 * (np.arange(n) % 7 == 0)), None]
    B, C = rng.standard_normal((n, 2)) * (rng.random((n, 2)) < 0.05), rng.random((2, n)) ** 8
    return BilinearSystem(A=A, E=E, N=N, B=B, C=C, X0=rng.random(n))


@pytest.fixture
def multigrid(monkeypatch):
    """Small models then take the way of large solid ones."""
    monkeypatch.setattr("numerics.linalg.solvers.multigrid._COARSEST", 20)
    for module in ("shifted", "mass"):
        monkeypatch.setattr(f"numerics.linalg.solvers.{module}.is_solid", lambda _: True)
    monkeypatch.setattr("scipy.sparse.linalg.splu", None)


@pytest.mark.parametrize("seed", range(int(os.environ.get("BILMOR_CASES", "6"))))
def test_the_surrogate_error_covers_a_projection_by_multigrid(seed, request):
    system = rough_cube(seed)
    gamma = (1.2 + seed % 5) * Reducer(system, path="dense").analyse().gamma_min
    subsystem, accuracy = ["B", "x0"][seed // 2 % 2], Accuracy(10.0 ** -(1 + seed % 4))
    projection = project(system, "sparse", 2**32)
    request.getfixturevalue("multigrid")
    surrogate = projection.surrogate(subsystem, gamma, accuracy)
    request.getfixturevalue("monkeypatch").undo()
    assert surrogate.surrogate_error <= accuracy.surrogate_error * surrogate.gramians.h2_norm * 1.01
    assert_covered(system, gamma, surrogate, subsystem)


@pytest.mark.parametrize("name", ["symmetric", "convection", "nonsymmetric E"])
@pytest.mark.slow
def test_frames_that_share_a_basis_keep_their_errors_and_bases(name):
    plain, accuracy = MODELS[name](), Accuracy(1e-2)
    mass = sp.eye_array(plain.n) if plain.E is None else plain.E
    moved = ref.changed(plain, A=plain.A + 2 * plain.N[0] + 3 * mass)
    recycled = RecycledSubspace(plain.n, 2**32)
    first, second = (project(system, "sparse", 2**32, recycled) for system in (plain, moved))
    turns = [(first, plain, "x0"), (second, moved, "B"), (first, plain, "B"), (second, moved, "x0")]
    surrogates = [projection.surrogate(part, 3, accuracy) for projection, _, part in turns]
    assert surrogates[0].gramians.dynamics.order <= second.galerkin.subspace.frozen
    assert np.shares_memory(first.galerkin.subspace.basis(), second.galerkin.subspace.basis())
    for surrogate, (_, system, part) in zip(surrogates, turns, strict=True):
        assert_covered(system, 3, surrogate, part)
        U = surrogate.gramians.dynamics.U
        V, W = surrogate.lift(U, U)
        assert np.allclose(W.T @ (mass @ V), np.eye(len(U)), atol=1e-9)


def test_a_cube_is_refused_before_its_factors_are_made(monkeypatch):
    cube = example("heat", 25, dimensions=3).system
    assert Reducer(cube, memory_limit=0.15).analyse().path == "sparse"
    monkeypatch.setattr("numerics.linalg.solvers.iteration._MOST_STEPS", 0)
    monkeypatch.setattr("numerics.linalg.solvers.supernodal.Elimination.factorise", None)
    with pytest.raises(numerics.TooLargeError, match=r"n = 15,625 needs about 0\.\d+ GiB"):
        Reducer(cube, memory_limit=0.15).analyse()


def test_a_wide_n_is_projected_like_a_narrow_one(monkeypatch):
    system, choices = heat(10, convection=10), Settings(x0_gamma=2, b_gamma=2, b_gramian="lyapunov")
    narrow = Reducer(system, path="sparse").reduce(SCENARIO, choices)
    monkeypatch.setattr("numerics.gramians.low_rank.subspace._NARROW", 0)
    wide = Reducer(system, path="sparse").reduce(SCENARIO, choices)
    assert wide.rom.b.hsv[:6] == pytest.approx(narrow.rom.b.hsv[:6], rel=1e-6)


@pytest.mark.slow
def test_convection_diffusion_with_ten_thousand_states():
    model = example("heat", 100, convection=50)
    reducer = Reducer(model.system)
    choices = Settings(x0_gamma=2, b_gamma=2, tolerance=1e-2)
    tracemalloc.start()
    result = reducer.reduce(model.scenario, choices)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * 8 * model.system.n**2
    assert reducer.analyse().path == "sparse"
    assert result.tolerance_met
    for part, measured in reducer.compare(result.rom, model.scenario).parts.items():
        assert measured.floor < measured.error < result.bound.of(part)


def test_the_path_follows_size_and_fill():
    half_full = sp.random_array((800, 800), density=0.5, rng=0)
    A = half_full + half_full.T - 1000 * sp.eye_array(800)
    crowded = BilinearSystem(A=A, B=np.ones(800), C=np.ones(800))
    paths = [Reducer(system).analyse().path for system in (heat(10), heat(30), crowded)]
    assert paths == ["dense", "sparse", "dense"]


def test_too_large_is_refused_at_once_with_the_numbers():
    with pytest.raises(numerics.TooLargeError, match=r"needs about [\d.]+ GiB.*limit is 0\.01 GiB"):
        Reducer(heat(100), memory_limit=0.01).analyse()
    with pytest.raises(numerics.TooLargeError, match="dense path for n = 10,000"):
        Reducer(heat(100), path="dense").analyse()


@pytest.mark.parametrize("convection", [0, 30])
def test_an_unstable_mode_far_from_zero_is_found(convection):
    system = heat(30, convection=convection)
    A = system.A + sp.coo_array(([2e4], ([450], [450])), shape=system.A.shape)
    rightmost = np.linalg.eigvals(A.toarray()).real.max()
    with pytest.raises(numerics.UnstableSystemError, match=f"eigenvalue {rightmost:.6g}"):
        Reducer(ref.changed(system, A=A)).reduce(SCENARIO, Settings(x0_gamma=3, b_gamma=3))


def barely_coupled_mode(damping):
    """400 oscillators with N = I. B and C see the first, and all but nothing of the 134th."""
    rates = 5 + 0.1 * np.arange(400)
    rates[133] = damping
    A = sp.block_diag(
        [sp.coo_array([[-rate, k + 1], [-k - 1, -rate]]) for k, rate in enumerate(rates)]
    )
    b = np.zeros(800)
    b[:2], b[266] = 1, 1e-12
    return BilinearSystem(A=A, N=sp.eye_array(800), B=b, C=b)


def test_a_barely_coupled_mode_that_is_unstable_at_gamma_is_found():
    system, scenario = barely_coupled_mode(0.05), Scenario(1, 65)
    with pytest.raises(numerics.GammaError, match=r"γ_min = 3\.162"):
        numerics.reduce(system, scenario, Settings(b_gamma=1))
    # With u = 1 the mode grows, which no frame may overlook.
    result = numerics.reduce(system, scenario, Settings(goal="bound"))
    hidden = 1e-24 * np.exp(0.95 * 65) / 134 / (2 * 0.95) ** 0.5
    assert result.bound.total > hidden / 2


def test_a_barely_coupled_unstable_mode_is_found():
    with pytest.raises(numerics.UnstableSystemError, match=r"0\.5 ± 134i"):
        Reducer(barely_coupled_mode(-0.5)).analyse()


@pytest.mark.parametrize(
    ("build", "is_proved"),
    [(heat, True), (MODELS["convection"], True), (MODELS["structure"], False)],
)
def test_a_warning_says_where_stability_is_not_proved(build, is_proved):
    result = Reducer(build(), path="sparse").reduce(SCENARIO, Settings(b_gramian="lyapunov"))
    assert any("could not be proved" in text for text in result.warnings) != is_proved


def test_gramians_that_are_not_of_low_rank_are_reported_or_go_dense(monkeypatch):
    monkeypatch.setattr("numerics.gramians.low_rank.path._LARGEST_BASIS", 12)
    system, choices = heat(27), Settings(x0_gamma=3, b_gamma=3, b_gramian="lyapunov")
    with pytest.raises(numerics.SolverError, match="limit of 12 vectors"):
        Reducer(system, path="sparse").reduce(SCENARIO, choices)
    result = Reducer(system).reduce(SCENARIO, choices)
    assert result.tolerance_met
    assert any("dense path was used" in note for note in result.notes)


def test_stagnation_is_reported(monkeypatch):
    monkeypatch.setattr(
        "numerics.gramians.low_rank.galerkin.corrections", lambda space, *_, **__: space.basis().T
    )
    with pytest.raises(numerics.SolverError, match="stagnated"):
        Reducer(heat(), path="sparse").reduce(SCENARIO, Settings(x0_gamma=3, b_gamma=3))


@pytest.mark.slow
def test_an_unstable_mode_that_shows_late_gets_a_shifted_frame():
    flow = heat(30, convection=5)
    n = flow.n + 2
    E = sp.diags_array([0.02, 1.0, 0.1], offsets=[-1, 0, 1], shape=(n, n))
    A = E @ sp.block_diag([flow.A, [[3, 900], [-900, 3]]])
    system = BilinearSystem(A=A, E=E, B=np.r_[flow.B[:, 0], 1, 1], C=np.r_[flow.C[0], 1e-3, 1e-3])
    reducer, scenario = Reducer(system, path="sparse"), Scenario(1, 0.2)
    assert reducer.analyse().is_stable  # The eigenvalues near 0 do not show it.
    result = reducer.reduce(scenario, Settings(tolerance=0.01), measure=False)
    assert not reducer.analyse(require_stable=False).is_stable
    assert result.rom.b.frame.shift < -3
    assert reducer.compare(result.rom, scenario).error <= result.bound.total


def test_gramians_that_head_for_a_huge_basis_are_given_up_early(monkeypatch):
    monkeypatch.setattr(galerkin, "_WATCHED_BASIS", 20)
    projection = LowRankProjection(heat(30), RecycledSubspace(900, 2**30))
    pair = [projection.equation("B"), projection.equation("Q")]
    trouble = projection.galerkin.converge(pair, 2.0, 1e-13, largest=40)
    early = projection.galerkin.subspace.size
    assert "more than 40 vectors" in trouble
    assert not projection.galerkin.converge(pair, 2.0, 1e-13)
    assert early < projection.galerkin.subspace.size
