"""Each generator against a direct simulation of the equation that it stands for."""

import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp

from numerics.common.arrays import dense
from numerics.examples import example


def integrate(rate, start, t):
    return solve_ivp(rate, (0, t[-1]), start, "LSODA", t, rtol=1e-10, atol=1e-14).y


def output(system, u, v0, t):
    def rate(t, x):
        return system.A @ x + u(t) * (system.N[0] @ x + system.B[:, 0])

    return system.C @ integrate(rate, system.X0 @ v0, t)


@pytest.mark.parametrize("convection", [0, 30])
def test_heat_follows_its_five_point_scheme(convection):
    k, t = 6, np.linspace(0, 0.5, 20)
    h = 1 / (k + 1)

    def rate(t, x):
        T = np.pad(x.reshape(k, k), 1)
        T[0] = np.cos(t) * h / (1 + convection * h)  # the paper's B has 1/h
        T[-1] = T[-2] * (1 - h * np.cos(t))
        inner, before = T[1:-1, 1:-1], T[:-2, 1:-1]
        around = before + T[2:, 1:-1] + T[1:-1, :-2] + T[1:-1, 2:]
        return ((around - 4 * inner) / h**2 - convection * (inner - before) / h).ravel()

    system = example("heat", k, convection=convection).system
    expected = integrate(rate, np.full(k * k, 0.1), t).mean(axis=0)
    assert output(system, np.cos, [0.1], t)[0] == pytest.approx(expected, abs=1e-9)
    assert (abs(system.A - system.A.T).max() > 0) == (convection > 0)


def test_heat_in_a_cube_follows_its_seven_point_scheme():
    k, u = 4, 0.7
    h, x = 1 / (k + 1), np.random.default_rng(0).random(k**3)
    T = np.pad(x.reshape(k, k, k), 1)
    T[0], T[-1] = u * h, T[-2] * (1 - h * u)
    around = sum(np.roll(T, shift, axis) for axis in range(3) for shift in (-1, 1))
    expected = (around - 6 * T)[1:-1, 1:-1, 1:-1].ravel() / h**2
    system = example("heat", k, dimensions=3).system
    assert system.A @ x + u * (system.N[0] @ x + system.B[:, 0]) == pytest.approx(expected)


@pytest.mark.parametrize("size", [10, 30])
def test_the_package_has_the_surfaces_and_the_heat_capacity_of_its_drawing(size):
    system, depth = example("package", size).system, 0.01
    lengths = [0.014, 2 * 0.0035 + 0.006, 0.02]
    assert [-N.sum() / depth for N in system.N[1:]] == pytest.approx(lengths)
    areas = np.array([30, 49 - 5 - 6, 5, 6]) / 100 * 0.02 * 0.005
    assert system.E.sum() == pytest.approx(areas @ [2.0e6, 1.7e6, 3.4e6, 1.6e6] * depth)
    # Conduction only moves heat, but for the cells at the board's held end.
    assert np.count_nonzero(abs(system.A.sum(axis=1)) > 1e-9) == 3 * size // 10
    assert system.B.sum(axis=0) == pytest.approx([1, 0, 0, 0])


def burgers_error(amplitude, k=7, viscosity=0.2):
    t, h = np.linspace(0, 2, 30), 1 / (k + 1)

    def u(t):
        return amplitude * np.cos(3 * t)

    def rate(t, v):
        w = np.r_[u(t), v, 0]
        return viscosity * np.diff(w, 2) / h**2 - v * (w[2:] - w[:-2]) / (2 * h)

    start = amplitude * np.sin(np.pi * np.linspace(h, 1 - h, k))
    system = example("burgers", k, viscosity=viscosity, initial=amplitude).system
    return abs(output(system, u, [1], t)[0] - integrate(rate, start, t).mean(axis=0)).max()


def ladder_error(amplitude, k=5):
    t, voltage = np.linspace(0, 2, 60), amplitude / 50

    def u(t):
        return amplitude * np.exp(-t)

    def g(v):
        return np.exp(40 * v) + v - 1

    def rate(t, v):
        onward = g(v[:-1] - v[1:])
        return np.r_[u(t) - g(v[0]), onward] - np.r_[onward, 0]

    system = example("rc-ladder", k, initial=voltage).system
    return abs(output(system, u, [1], t)[0] - integrate(rate, np.full(k, voltage), t)[0]).max()


@pytest.mark.parametrize("error", [burgers_error, ladder_error])
def test_a_lifted_model_errs_only_in_third_order(error):
    assert error(0.04) / error(0.02) == pytest.approx(8, rel=0.1)


@pytest.mark.parametrize("diffusion", [1, 2])
def test_fokker_planck_follows_central_differences_for_the_density(diffusion):
    cells, t = 1200, np.linspace(0, 10, 11)
    faces = np.linspace(-6, 6, cells + 1)
    xi, h, inner = (faces[1:] + faces[:-1]) / 2, 12 / cells, faces[1:-1]
    W = (xi**6 / 2 - 15 * xi**4 + 119 * xi**2 + 28 * xi + 50) / 200
    slope = (3 * inner**5 - 60 * inner**3 + 238 * inner + 28) / 200
    _, left, _, right, well = inner[np.flatnonzero(np.diff(np.sign(slope)))] + h / 2

    def u(t):
        return 5 * np.sin(t / 2)

    def rate(t, rho):
        flux = diffusion * np.diff(rho) / h + (slope + u(t) / 12) * (rho[1:] + rho[:-1]) / 2
        return np.diff(np.pad(flux, 1)) / h

    start, rest = np.exp(-(((xi - well) / 0.4) ** 2) / 2), np.exp(-W / diffusion)
    mass = solve_ivp(
        rate, (0, 10), start / start.sum(), "LSODA", t, rtol=1e-8, atol=1e-12, lband=1, uband=1
    ).y
    expected = np.array([xi < left, (left < xi) & (xi < right), right < xi]) @ (
        mass - rest[:, None] / rest.sum()
    )
    system = example("fokker-planck", 200, diffusion=diffusion).system
    assert output(system, u, [0, 0, 1], t) == pytest.approx(expected, abs=2e-3)
    assert abs(output(system, lambda t: 0, [0, 0, 1], t) - expected).max() > 0.05


@pytest.mark.parametrize("seed", range(5))
def test_a_random_system_has_gramians_above_its_strength(seed):
    system = example("random", 6, inputs=3, outputs=4, directions=2, strength=2, seed=seed).system
    assert (system.m, system.p, system.q) == (3, 4, 2)
    A, identity = system.A, np.eye(6)
    operator = np.kron(A, identity) + np.kron(identity, A)
    operator += sum(np.kron(dense(N), dense(N)) for N in system.N) / 2**2
    assert scipy.linalg.eigvals(operator).real.max() < 0
    assert not np.allclose(A @ A.T, A.T @ A)
