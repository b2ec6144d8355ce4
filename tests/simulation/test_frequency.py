"""Frozen models against dense solves, and the ways to make an X0."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import scipy.linalg as sla
import scipy.sparse as sp

from numerics import BilinearSystem, InputError, Scenario, Settings, example, reduce, simulate
from numerics.io.initial_states import InitialState, with_initial_state
from numerics.simulation.frequency import compare_frozen, freeze


def dense_random(seed, n=9):
    random = np.random.default_rng(seed)
    return BilinearSystem(
        A=random.standard_normal((n, n)) - 5 * np.eye(n),
        E=np.eye(n) + 0.1 * random.standard_normal((n, n)),
        N=[None, 0.2 * random.standard_normal((n, n))],
        B=random.standard_normal((n, 2)),
        C=random.standard_normal((3, n)),
        D=random.standard_normal((3, 2)),
        X0=random.standard_normal((n, 1)),
    )


def pencil(system, inputs):
    A, *N = (sp.csr_array(M).toarray() for M in (system.A, *system.N))
    E = np.eye(system.n) if system.E is None else system.E
    return A + np.tensordot(inputs, N, 1), E


@pytest.mark.parametrize(
    "system", [*map(dense_random, range(3)), example("heat", size=21, convection=5).system]
)
def test_transfer_matrix_and_poles_agree_with_dense_solves(system):
    inputs = [0.7, -1.5][: system.m]
    frozen, (A, E) = freeze(system, inputs), pencil(system, inputs)
    for omega in (0, 0.3, 40):
        wanted = system.C @ np.linalg.solve(1j * omega * E - A, np.c_[system.B, E @ system.X0])
        wanted[:, : system.m] += system.D
        np.testing.assert_allclose(frozen.at(omega), wanted, rtol=1e-9, atol=1e-13)
    poles = sla.eigvals(np.linalg.solve(E, A))
    assert len(frozen.poles) == min(system.n, 20)
    np.testing.assert_allclose(abs(frozen.poles[:9]), np.sort(abs(poles))[:9], rtol=1e-7)


def test_steady_gain_of_a_frozen_rom_is_where_its_simulation_ends():
    system, u = dense_random(0), [0.5, 1.0]
    settings = Settings(x0_order=3, b_order=3, b_method="spa", x0_gamma=1, b_gamma=1)
    rom = reduce(system, Scenario("exp(-t)", 1), settings).rom
    assert rom.b.Equad[1].any()
    passes = []
    found = compare_frozen(freeze(system, u), freeze(rom, u), passes.append)
    for model, side in ((system, found.full), (rom, found.reduced)):
        final = simulate(model, Scenario(u, 40)).at(40)[0]
        np.testing.assert_allclose(side.steady_gain @ u, final, rtol=1e-7)
    assert len(passes[0].omega) < len(found.omega) / 4


def test_sharp_resonance_is_on_the_grid():
    spring = freeze(BilinearSystem(A=[[0, 1], [-7, -1e-4]], B=[0, 1], C=[1, 0]), [0])
    peak = abs(compare_frozen(spring, spring).full.transfer).max()
    assert peak == pytest.approx(1 / (1e-4 * np.sqrt(7)), rel=1e-6)


@pytest.mark.parametrize("n", [5, 450])
def test_insulated_rod_has_no_steady_gain_and_no_steady_state(n):
    slope = sp.diags_array([-np.ones(n - 1), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    rod = BilinearSystem(A=-0.3 * slope.T @ slope, B=np.eye(n, 1), C=np.ones(n))
    response = freeze(rod, [0]).response(np.array([2.0]))
    assert np.isnan(response.steady_gain).all()
    assert response.transfer[0, 0, 0] == pytest.approx(1 / 2j)
    with pytest.raises(InputError, match="no single steady state"):
        with_initial_state(rod, InitialState("steady", (1,)))


def test_system_that_starts_in_its_steady_state_stays_there():
    system = with_initial_state(dense_random(1), InitialState("steady", (0.5, 2)))
    y = simulate(system, Scenario([0.5, 2], 3)).at([0, 0.2, 3])
    np.testing.assert_allclose(y, y[[0, 0, 0]], rtol=1e-8)


def test_initial_state_from_a_file(tmp_path):
    system, path = replace(dense_random(1), X0=None), str(tmp_path / "start.mat")
    scipy.io.savemat(path, {"A": system.A, "warm": np.arange(9.0), "other": np.ones(4)})
    found = with_initial_state(system, InitialState("file", path=path))
    np.testing.assert_array_equal(found.X0[:, 0], np.arange(9))
    with pytest.raises(InputError, match=r"no variable 'other' with 9 rows.*A, warm"):
        with_initial_state(system, InitialState("file", path=path, variable="other"))
    with pytest.raises(InputError, match="is zero"):
        with_initial_state(system, InitialState("steady", (0,)))


def test_grid_covers_a_band_that_is_far_from_the_poles():
    lag = freeze(BilinearSystem(A=[[-1]], B=[1], C=[1]), [0])
    omega = compare_frozen(lag, lag, band=(3e3, 7e4)).omega
    assert {3e3, 7e4} <= set(omega)
    assert np.sum((omega > 3e3) & (omega < 7e4)) > 16


def test_frozen_film_gives_its_ambient_a_column():
    cooled = BilinearSystem(A=[[0.0]], N=[[[-1]], None], Equad=[[[0, 1]], None], C=[1])
    np.testing.assert_allclose(freeze(cooled, [4, 0]).at(3), [[0, 4 / (4 + 3j)]])
