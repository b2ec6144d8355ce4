"""Published benchmark models, and pyMOR as a second opinion on linear ones."""

import numpy as np
import pytest
import scipy.io

from numerics import BilinearSystem, Reducer, Scenario, Settings, load_system, reduce
from tests.support import reference as ref


@pytest.mark.parametrize("name", ["building", "CDplayer", "heat-cont"])
def test_slicot_hankel_singular_values(models, name):
    path = models / "linear" / f"{name}.mat"
    stored = scipy.io.loadmat(path, spmatrix=False)["hsv"].ravel()
    stored = stored[stored > 1e-6 * stored[0]]
    rom = reduce(load_system(path).system, settings=Settings(b_order=4)).rom.b
    assert rom.hsv[: len(stored)] == pytest.approx(stored, rel=1e-5)
    assert 2 * stored[4:].sum() <= rom.bound_l2 <= 1.01 * 2 * rom.hsv[4:].sum()


@pytest.mark.parametrize(
    ("gamma", "hsv"),
    [(1, [0.40664853, 0.09946037, 0.01048217]), (1e-3, [0.51840254, 0.14776947, 0.01081063])],
)
def test_rail(models, gamma, hsv):
    reducer = Reducer(load_system(models / "bilinear" / "rail_bilinear_109.mat").system)
    choices = Settings(b_gamma=gamma, b_order=5, b_gramian="lyapunov")
    assert reducer.analyse().gamma_min == pytest.approx(4.4247e-4, rel=1e-4)
    assert reducer.reduce(Scenario(1, 4500), choices).rom.b.hsv[:3] == pytest.approx(hsv, rel=1e-6)


@pytest.mark.parametrize("n", [109, 1357, 5177])
@pytest.mark.slow
def test_rail_meets_one_percent(models, n):
    reducer = Reducer(load_system(models / "bilinear" / f"rail_bilinear_{n}.mat").system)
    result = reducer.reduce(Scenario(1, 4500), Settings(tolerance=0.01))
    measured = reducer.compare(result.rom, result.scenario).parts["total"]
    assert result.tolerance_met
    assert measured.error <= result.bound.total <= 0.01 * measured.norm


@pytest.mark.parametrize("seed", range(3))
def test_linear_bt_and_spa_agree_with_pymor(seed):
    from pymor.models.iosys import LTIModel
    from pymor.reductors.bt import BTReductor

    source = ref.random_system(seed, n=14)
    A, B, C = source.A, source.B, source.C
    system, order = BilinearSystem(A=A, B=B, C=C), 4

    def transfer(A, B, C, D, E, s):
        return C @ np.linalg.solve(s * (np.eye(order) if E is None else E) - A, B) + D

    def theirs(A, B, C, s):
        A, B, C, _, E = BTReductor(LTIModel.from_matrices(A, B, C)).reduce(order).to_matrices()
        return transfer(A, B, C, 0, E, s)

    bt, spa = (
        reduce(system, settings=Settings(b_order=order, b_method=method)).rom.b
        for method in ("bt", "spa")
    )
    expected = BTReductor(LTIModel.from_matrices(A, B, C)).error_bounds()[order - 1]
    assert bt.bound_l2 == pytest.approx(expected, rel=1e-5)
    inverse = np.linalg.inv(A)
    for s in (0.1j, 1 + 2j, 30j):
        assert np.allclose(transfer(bt.A, bt.B, bt.C, bt.D, None, s), theirs(A, B, C, s))
        # SPA is BT of the reciprocal system, s → 1/s.
        reciprocal = theirs(inverse, inverse @ B, -C @ inverse, 1 / s) - C @ inverse @ B
        assert np.allclose(transfer(spa.A, spa.B, spa.C, spa.D, None, s), reciprocal)
