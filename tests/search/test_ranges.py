"""Inputs that last: which frame and order `reduce` finds. tests/frames tries the bounds."""

import itertools
import math

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import (
    BilinearSystem,
    Frame,
    GammaError,
    InputError,
    Reducer,
    Scenario,
    Settings,
    UnstableSystemError,
    example,
    gamma_study,
    load_system,
    order_study,
    reduce,
    save_rom,
)

STEP = Scenario(1, 100, 0.1, range=(0, 1))
FOR_ALL_TIME = Scenario(None, math.inf, 0.1, range=(0, 10))


@pytest.fixture(scope="module")
def heat():
    return Reducer(example("heat").system)


def rod(n, growth=0.0):
    """Insulated at both ends. The input heats one, and cools the other."""
    diagonal = np.r_[-1, np.full(n - 2, -2.0), -1]
    L = sp.diags_array([np.ones(n - 1), diagonal, np.ones(n - 1)], offsets=[-1, 0, 1])
    N = sp.coo_array(([-0.1 * n], ([n - 1], [n - 1])), shape=(n, n))
    A = n**2 * L + growth * sp.eye_array(n)
    return BilinearSystem(A=A, N=N, B=n * np.eye(n, 1), C=np.eye(1, n, n - 1))


def assert_proved(reducer, result, most):
    comparison = reducer.compare(result.rom, result.scenario)
    assert (result.evidence, result.tolerance_met) == ("bound", True)
    # The one warning that may come is on the error that was measured beside the bound.
    is_far = bool(result.measurement) and result.measurement.worst > 2 * result.settings.tolerance
    assert ["both ways" in warning for warning in result.warnings] == [True] * is_far
    assert result.rom.order <= most
    size = comparison.parts["total"].norm
    assert comparison.error <= result.bound.total <= 1.001 * result.settings.tolerance * size


@pytest.mark.parametrize(
    "scenario",
    [STEP, Scenario(1, 100, 0.1), Scenario("sin(t)", 100, 0.1, range=(-1, 1))],
    ids=["step", "step without a range", "sine"],
)
def test_heat_under_inputs_that_last(heat, scenario):
    result = heat.reduce(scenario)
    assert_proved(heat, result, most=12)
    assert result.rom.range == (scenario.range or ((0, 1),))
    assert result.rom.b.bound_l2 == result.rom.x0.bound_v0 == math.inf


def test_heat_for_all_time(heat):
    result, system = heat.reduce(FOR_ALL_TIME), heat.system
    frozen = [(system.A + u * system.N[0]).toarray() for u in (0, 10)]
    gain = max(abs(system.C @ np.linalg.solve(A, system.B)).item() for A in frozen)
    assert result.tolerance_met and result.rom.order <= 12
    assert result.steady_gain == pytest.approx(gain, rel=1e-6)
    assert result.bound.gain <= 1e-3 * gain and result.bound.total == math.inf
    for text in ("10", "0.01", "10 * square(3 * t)^2", "5 + 5 * sign(sin(40 * t))"):
        scenario = Scenario(text, 4, 0.1)
        parts = heat.compare(result.rom, scenario).parts
        assert parts["B"].error <= result.bound.gain * scenario.l2_norm
        assert parts["x0"].error <= result.bound.x0_in_range


@pytest.mark.parametrize("method", ["bt", "spa", "birka"])
def test_the_sharpened_gain_is_above_each_frozen_error_and_near_the_worst(heat, method):
    result = heat.reduce(FOR_ALL_TIME, Settings(x0_order=4, b_order=5, b_method=method))
    system, rom, worst = heat.system, result.rom.b, 0.0
    for u, omega in itertools.product((0, 5, 10), np.r_[0, np.geomspace(1, 1e4, 40)]):
        A, small = (system.A + u * system.N[0]).toarray(), rom.A + u * rom.N[0]
        full = system.C @ np.linalg.solve(1j * omega * np.eye(system.n) - A, system.B)
        state = np.linalg.solve(1j * omega * np.eye(5) - small, rom.B + u * rom.Equad[0])
        worst = max(worst, abs(full - rom.C @ state - rom.D).item())
    assert worst <= rom.bound_gain == result.bound.gain <= 3 * worst


@pytest.mark.parametrize(
    ("name", "scenario", "goal", "most"),
    [
        ("109", Scenario(1, 1e7, range=(0, 1)), "auto", 40),
        ("1357", Scenario(20, 4500), "bound", 50),
    ],
)
@pytest.mark.slow
def test_rail(models, name, scenario, goal, most):
    reducer = Reducer(load_system(models / "bilinear" / f"rail_bilinear_{name}.mat").system)
    assert_proved(reducer, reducer.reduce(scenario, Settings(tolerance=0.01, goal=goal)), most)


@pytest.mark.parametrize("path", ["dense", "sparse"])
@pytest.mark.parametrize("growth", [0, 2])
def test_marginal_and_unstable_systems_on_a_finite_horizon(path, growth):
    reducer = Reducer(rod(80, growth), path=path)
    result = reducer.reduce(Scenario(1, 3))
    assert_proved(reducer, result, most=14)
    assert result.rom.b.frame.shift < 0.1 - growth
    with pytest.raises(UnstableSystemError, match=r"With u = 0 .* Give a finite horizon"):
        reducer.reduce(Scenario(None, math.inf, range=(0, 1)))


def test_an_insulated_body_gets_the_horizon_of_its_slowest_decay():
    assert Reducer(rod(50)).default_scenario().horizon == pytest.approx(5 / math.pi**2, rel=0.05)


def test_resolved_settings_give_the_same_rom(heat):
    for scenario in (STEP, FOR_ALL_TIME):
        result = heat.reduce(scenario)
        again = reduce(heat.system, scenario, result.resolved)
        assert again.evidence is None
        assert again.bound.gain == pytest.approx(result.bound.gain, rel=1e-3)
        assert pytest.approx(result.rom.model.A, rel=1e-3, abs=1e-3) == again.rom.model.A


def test_a_given_gamma_means_the_papers_frame_unless_there_is_a_range(heat):
    settings = Settings(x0_gamma=3, b_gamma=3)
    papers, ranged = (heat.reduce(s, settings).rom.b for s in (Scenario(1, 1, 0.1), STEP))
    assert papers.frame is None and papers.bound_l1 < math.inf
    assert (ranged.frame.centre, ranged.frame.gamma) == ((0.5,), (3,))


def test_a_bloated_rom_is_kept_but_the_advice_gives_a_smaller_one(heat):
    scenario = Scenario(1, 5, 0.1)
    papers = heat.reduce(scenario)
    assert papers.tolerance_met and papers.rom.range is None
    for settings in (papers.advice[0].settings, Settings(proof="frame")):
        assert_proved(heat, heat.reduce(scenario, settings), most=papers.rom.order - 4)


def test_the_papers_frame_is_kept_where_it_is_the_best(heat):
    """A short, strong pulse has little energy, but a wide range."""
    result = heat.reduce(Scenario("25 * exp(-2000 * t)", 5, 0.1), Settings(goal="bound"))
    assert result.tolerance_met and result.rom.range is None and not result.advice


def test_a_useless_bound_does_not_swell_the_rom(heat):
    result = heat.reduce(Scenario(1, 100, 0.1), Settings(proof="paper"))
    assert result.tolerance_met is False and result.rom.order < 20
    assert "cannot be met" in result.warnings[0]
    assert heat.reduce(result.scenario, result.advice[0].settings).tolerance_met


@pytest.mark.slow
def test_a_tolerance_that_needs_all_states_gives_a_smaller_rom_and_says_so():
    system = example("random", 30).system
    result = reduce(system, Scenario(1, 100), Settings(tolerance=1e-9))
    assert result.rom.order < 30 and result.tolerance_met is False
    assert "cannot be met by a ROM smaller than the system" in result.warnings[0]


def test_several_inputs_and_no_b():
    A, N = -np.diag(np.geomspace(1, 99, 12)), [np.eye(12, k=1) / 4, -np.eye(12) / 4]
    reducer = Reducer(BilinearSystem(A=A, N=N, X0=np.ones(12), C=np.ones(12)))
    assert_proved(reducer, reducer.reduce(Scenario(1, 20, range=(0, 1))), most=9)


def test_an_input_that_leaves_the_range_keeps_a_bound(heat):
    rom, beyond = heat.reduce(STEP).rom, Scenario("1.5 * sin(5 * t)", 0.5, 0.1)
    assert heat.compare(rom, beyond).error <= rom.bound(beyond).total < math.inf
    assert rom.bound(beyond).b_exponent > 1


@pytest.mark.parametrize(
    ("make", "error", "cause"),
    [
        (lambda: Scenario(1, 1, range=(1, 0)), InputError, "LO above HI"),
        (lambda: Scenario(1, 1, range=[(0, 1), (0, 2)]), InputError, "2 ranges .* 1 input"),
        (lambda: Scenario("2 * sin(t)", 5, range=(-1, 1)), InputError, "reaches 2.*outside"),
        (lambda: Scenario(1, math.inf), InputError, "or a range"),
        (lambda: Scenario(0, math.inf, range=(-100, 0)), UnstableSystemError, "u = -100"),
    ],
)
def test_bad_ranges(heat, make, error, cause):
    with pytest.raises(error, match=cause):
        heat.reduce(make())


@pytest.mark.parametrize(
    ("frame", "error", "cause"),
    [
        (Frame([0.5], [4], 100), GammaError, "shift must be below"),
        (Frame([0.5], [0.01], 0), GammaError, "γ_min"),
        (Frame([0, 0], [1, 1], 0), InputError, "2 entries"),
    ],
)
def test_bad_frames(heat, frame, error, cause):
    with pytest.raises(error, match=cause):
        heat.reduce(STEP, Settings(b_frame=frame))


def non_normal(seed, n=16):
    rng = np.random.default_rng(seed)
    A = -np.diag(np.geomspace(0.1, 50, n)) + 0.7 * np.triu(rng.normal(size=(n, n)), 1)
    N = -2 * np.diag(rng.random(n))
    return BilinearSystem(A=A, N=N, B=rng.normal(size=n), C=rng.normal(size=n))


@pytest.mark.slow
def test_no_rom_is_exported_that_a_corner_makes_unstable(tmp_path):
    """On a short horizon the best frames have growth, and their ROMs often such a corner."""
    scenario, barred = Scenario(1, 0.5, range=(0, 1)), 0

    def growth(rom):
        return max(np.linalg.eigvals(rom.b.A + u * rom.b.N[0]).real.max() for u in (0, 1))

    for seed in range(6):
        reducer = Reducer(non_normal(seed))
        result = reducer.reduce(scenario, Settings(tolerance=0.03))
        assert growth(result.rom) < 0
        for order in range(1, 5):
            forced = reducer.reduce(
                scenario, Settings(b_frame=Frame([0.5], [2], -5), b_order=order)
            )
            assert bool(forced.rom.unstable_at) == (growth(forced.rom) >= 0)
            if forced.rom.unstable_at:
                barred += 1
                assert "cannot be exported" in forced.warnings[0]
                with pytest.raises(InputError, match="the ROM is unstable and the system is not"):
                    save_rom(tmp_path / "rom.mat", forced)
    assert barred and not any(tmp_path.iterdir())


def test_weights_keep_a_small_output():
    rates = np.geomspace(1, 1e3, 30)
    C = [rates < 20, 1e-4 * rates * (rates > 20)]
    reducer = Reducer(BilinearSystem(A=-np.diag(rates), N=-np.eye(30) / 3, B=np.ones(30), C=C))
    scenario, shares = Scenario("sin(30 * t)", 2, range=(-1, 1)), []
    for weights in (None, (1, 1e4)):
        result = reducer.reduce(scenario, Settings(tolerance=0.01, output_weights=weights))
        part = reducer.compare(result.rom, scenario).parts["total"]
        assert np.hypot(*np.multiply(part.output_errors, weights or 1)) <= result.bound.total
        shares.append(part.output_errors[1] / part.output_norms[1])
    assert shares[1] < 0.01 < shares[0]
    assert "weights 1, 10000" in result.notes[0]


def test_studies_in_a_frame(heat):
    drawn = []
    orders = order_study(heat, STEP, orders=[2, 4], on_point=drawn.append)
    gammas = gamma_study(heat, STEP, Settings(x0_order=3, b_order=4), gammas=[3, 5])
    assert len(drawn) == len(orders.points) == 12
    for point in (*orders.points, *gammas.points):
        assert point.error <= point.bound < 0.05
    assert {point.frame.gamma for point in gammas.points if point.frame} == {(3,), (5,)}
