import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import numerics
from numerics import BilinearSystem, Reducer, Scenario, Settings, example, reduce
from numerics.gramians.dense.path import DenseProjection
from numerics.io.project.snapshot import restore_snapshot, take_snapshot
from tests.support import reference as ref

HEAT = example("heat", 6)
LYAPUNOV = Settings(b_gramian="lyapunov")


def forbid_gramians(monkeypatch):
    monkeypatch.setattr(DenseProjection, "surrogate", lambda *_: pytest.fail("a new Gramian"))


@pytest.mark.slow
def test_the_callers_arrays_are_never_changed_or_shared():
    source = ref.random_system(0, mass=True)
    given = {name: np.array(getattr(source, name)) for name in ("A", "B", "C", "E", "X0", "N")}
    given["A"] = sp.csr_array(given["A"])
    before = {name: ref.full(value).copy() for name, value in given.items()}
    system = BilinearSystem(**given)
    reduce(system, ref.MILD)
    assert all(np.array_equal(ref.full(given[name]), before[name]) for name in given)
    given["B"][:] = 0
    assert system.B.any()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"A": np.ones((2, 3))}, "A is 2×3; it must be square"),
        ({"B": np.ones((1, 2))}, "B is 1×2, but A is 2×2.*Transpose"),
        ({"C": np.ones((1, 3))}, "C must have 2 columns"),
        ({"N": [np.eye(2)] * 2}, "N holds 2 matrices, but B has 1"),
        ({"N": np.eye(3)}, "N is 3×3"),
        ({"D": np.ones((2, 2))}, "D must be 1×1"),
        ({"A": [[-1, 0], [np.nan, -1]]}, "A holds NaN in row 2, column 1"),
        ({"E": sp.csr_array([[1, np.inf], [0, 1]])}, "E holds Inf in row 1, column 2"),
        ({"B": [1j, 0]}, "complex"),
        ({"C": ["a", "b"]}, "not numeric"),
        ({"E": [[0, 1], [0, 0]]}, "E is singular"),
        ({"B": [0, 0]}, "output is always zero"),
    ],
)
def test_bad_systems_name_the_cause(change, words):
    with pytest.raises(numerics.InputError, match=words):
        BilinearSystem(**{"A": -np.eye(2), "B": [1, 0], "C": [1, 1]} | change)


@pytest.mark.parametrize(
    "bad",
    [{"x0_gamma": 0}, {"b_order": 2.5}, {"tolerance": math.nan}, {"b_method": "BT"}],
)
def test_bad_settings_name_the_setting(bad):
    with pytest.raises(numerics.InputError, match=next(iter(bad))):
        Settings(**bad)


@pytest.mark.parametrize("path", ["dense", "sparse"])
@pytest.mark.parametrize(
    ("A", "eigenvalue"),
    [([[0.5, 2], [-2, 0.5]], "0.5 ± 2i"), ([[-1, 0], [0, 3]], "3"), ([[-1, 1], [0, 0]], "0")],
)
def test_unstable_a_gives_its_eigenvalue(path, A, eigenvalue):
    with pytest.raises(numerics.UnstableSystemError, match=f"eigenvalue {eigenvalue}\\. "):
        Reducer(BilinearSystem(A=A, B=[1, 1], C=[1, 1]), path=path).analyse()


def test_low_gamma_gives_gamma_min():
    heat = example("heat")
    with pytest.raises(numerics.GammaError, match=r"γ_min = 0\.947583.*larger γ"):
        reduce(heat.system, heat.scenario, Settings(b_gamma=0.9))


@pytest.mark.parametrize("name", ["x0_order", "b_order"])
@pytest.mark.parametrize("gamma", [None, 2])
def test_high_order_gives_the_largest_which_works(name, gamma):
    reducer, settings = Reducer(HEAT.system), Settings(x0_gamma=gamma, b_gamma=gamma)
    with pytest.raises(numerics.OrderError, match="numerical rank") as refusal:
        reducer.reduce(HEAT.scenario, replace(settings, **{name: 35}))
    largest = int(re.search(r"largest order is (\d+)", str(refusal.value))[1])
    result = reducer.reduce(HEAT.scenario, replace(settings, **{name: largest}))
    assert getattr(result.resolved, name) == largest


def test_spa_on_b_needs_the_lmi():
    with pytest.raises(numerics.InputError, match="only with the LMI"):
        reduce(HEAT.system, HEAT.scenario, replace(LYAPUNOV, b_method="spa"))


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-5])
@pytest.mark.parametrize("gramian", ["lyapunov", "lmi"])
def test_orders_are_the_smallest_that_meet_the_tolerance(tolerance, gramian):
    reducer = Reducer(HEAT.system)
    result = reducer.reduce(HEAT.scenario, Settings(tolerance=tolerance, b_gramian=gramian))
    target = tolerance * numerics.simulate(HEAT.system, HEAT.scenario).norm()
    assert result.tolerance_met
    assert result.bound.total <= target
    for r, s in itertools.product(range(1, 14), repeat=2):
        if r + s < result.rom.order:
            smaller = replace(result.resolved, x0_order=r, b_order=s)
            assert reducer.reduce(HEAT.scenario, smaller).bound.total > target


def test_a_tolerance_out_of_reach_gives_the_best_model_and_says_so():
    result = reduce(HEAT.system, HEAT.scenario, Settings(tolerance=1e-18))
    assert result.tolerance_met is False
    assert "cannot be met" in result.warnings[0]
    assert 0 < result.bound.total < 1e-10 * result.output_norm


def test_an_overflowing_bound_says_lower_gamma():
    result = reduce(HEAT.system, HEAT.scenario, Settings(x0_gamma=1e3, b_gamma=2))
    assert math.isinf(result.bound.x0)
    assert math.isfinite(result.bound.b)
    assert any("Lower γ" in warning for warning in result.warnings)


def test_auto_gramian_takes_the_better_bound_and_says_which():
    reducer, fixed = Reducer(HEAT.system), Settings(x0_order=4, b_order=4, x0_gamma=2, b_gamma=2)
    for scenario in (HEAT.scenario, Scenario("t < 0.01", 1)):
        bounds = {
            route: reducer.reduce(scenario, replace(fixed, b_gramian=route)).bound.b
            for route in ("lmi", "lyapunov")
        }
        auto = reducer.reduce(scenario, fixed)
        assert auto.bound.b == pytest.approx(min(bounds.values()))
        assert auto.resolved.b_gramian == ("lmi" if scenario is HEAT.scenario else "lyapunov")
        assert f"uses the {auto.resolved.b_gramian}" in auto.notes[0].lower()


@pytest.mark.parametrize("strength", [1e-4, 1, 1e3])
def test_auto_gamma_follows_the_scale_of_n(strength):
    system = ref.changed(HEAT.system, N=[strength * HEAT.system.N[0]])
    scenario, settings = (
        Scenario(f"exp(-t) / {strength}", 1),
        replace(LYAPUNOV, x0_order=6, b_order=6),
    )
    reducer = Reducer(system)
    auto = reducer.reduce(scenario, settings).bound
    for gamma in strength * np.array([1, 1.5, 2, 3, 5]):
        other = reducer.reduce(scenario, replace(settings, x0_gamma=gamma, b_gamma=gamma)).bound
        assert auto.x0 <= 1.02 * other.x0
        assert auto.b <= 1.02 * other.b


@pytest.mark.parametrize("u", ["0", "exp(-t)"])
def test_auto_gamma_with_nilpotent_n_and_zero_input(u):
    system = BilinearSystem(
        A=-np.diag([1, 2, 3, 4]), N=np.eye(4, k=-1), B=[1, 1, 0, 0], X0=[1, 0, 1, 0], C=[1, 1, 1, 1]
    )
    reducer = Reducer(system)
    result = reducer.reduce(Scenario(u, 4))
    assert reducer.analyse().gamma_min == 0
    assert result.tolerance_met
    assert 0 < result.rom.x0.gamma < math.inf


@pytest.mark.slow
def test_auto_gamma_rises_to_where_a_long_nilpotent_chain_can_be_verified():
    system = BilinearSystem(A=-np.eye(16), N=np.eye(16, k=-1), B=np.eye(16, 1), C=np.ones(16))
    reducer, scenario = Reducer(system), Scenario("3 * sin(t)", 10)
    result = reducer.reduce(scenario)
    assert reducer.analyse().gamma_min == 0
    assert reducer.compare(result.rom, scenario).error <= result.bound.total < 1e-3


def test_a_weak_input_channel_sets_the_size_of_the_output():
    system = BilinearSystem(A=-np.eye(2), B=np.diag([1, 1e-9]), C=np.diag([1, 1e-1]))
    scenario = Scenario(["0", "1"], 3)
    size = reduce(system, scenario).output_norm
    assert size == pytest.approx(numerics.simulate(system, scenario).norm(), rel=1e-3, abs=0)


def test_units_that_would_underflow_are_refused():
    with pytest.raises(numerics.InputError, match="largest entry of B is 1e-90"):
        reduce(BilinearSystem(A=-1, B=1e-90, C=1))
    with pytest.raises(numerics.InputError, match="input is too small"):
        reduce(HEAT.system, Scenario("1e-170", 1))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
@pytest.mark.parametrize("what", ["time", "B", "C"])
@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_rescaling_changes_only_what_the_mathematics_says(what, factor, path):
    system, settings = ref.random_system(5, n=10), Settings(x0_order=4, b_order=4, b_method="spa")
    rate, gain, sight = (factor if what == name else 1 for name in ("time", "B", "C"))
    scaled = ref.changed(
        system,
        A=rate * system.A,
        N=[rate * N for N in system.N],
        B=rate * gain * system.B,
        C=sight * system.C,
    )
    before, after = (
        Reducer(model, path=path).reduce(Scenario(f"0.1 * sin({c} * t)", 3 / c), settings)
        for model, c in ((system, 1), (scaled, rate))
    )
    assert after.rom.x0.gamma == pytest.approx(before.rom.x0.gamma * rate**0.5)
    assert after.rom.b.gamma == pytest.approx(before.rom.b.gamma * rate**0.5)
    assert after.bound.x0 / sight * rate**0.5 == pytest.approx(before.bound.x0, rel=1e-5)
    assert after.bound.b / sight / gain * rate**0.5 == pytest.approx(before.bound.b, rel=1e-3)
    assert after.rom.b.hsv / sight / gain == pytest.approx(before.rom.b.hsv, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_birka_is_deterministic_and_never_worse_than_bt(seed):
    system = ref.random_system(seed, n=12)
    gamma = 2 * Reducer(system).analyse().gamma_min
    bt = replace(LYAPUNOV, x0_gamma=gamma, b_gamma=gamma, x0_order=3, b_order=3)
    birka = replace(bt, x0_method="birka", b_method="birka")
    start, first, second = (reduce(system, ref.MILD, s) for s in (bt, birka, birka))
    assert np.array_equal(first.rom.b.A, second.rom.b.A)
    assert first.rom.x0.bound_v0 <= start.rom.x0.bound_v0
    assert first.rom.b.bound_l1 <= start.rom.b.bound_l1
    assert first.bound.total < start.bound.total
    assert sum("BIRKA" in text for text in first.notes + first.warnings) == 2


def test_a_cut_between_equal_hsvs_is_reported():
    system = BilinearSystem(A=-np.eye(2), B=np.eye(2), C=np.eye(2))
    assert "equal Hankel" in reduce(system, settings=Settings(b_order=1)).warnings[0]


@pytest.mark.parametrize("method", ["bt", "spa", "birka"])
@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_subsystems_with_no_output(method, path):
    system = BilinearSystem(A=-np.eye(2), N=np.eye(2), X0=[1, 0], C=[0, 1], D=2)
    reducer, scenario = Reducer(system, path=path), Scenario("sin(t)", 1)
    result = reducer.reduce(scenario, Settings(x0_method=method, b_method=method))
    assert result.rom.b.D == 2
    assert reducer.compare(result.rom, scenario).error < 1e-12
    assert result.bound.total < 1e-6


def test_resolved_settings_repeat_the_result_and_orders_need_no_new_gramian(monkeypatch):
    reducer = Reducer(HEAT.system)
    result = reducer.reduce(HEAT.scenario)
    assert reduce(HEAT.system, HEAT.scenario, result.resolved).bound == result.bound
    forbid_gramians(monkeypatch)
    other = replace(result.resolved, x0_order=9, x0_method="spa", b_order=None, tolerance=1e-4)
    assert reducer.reduce(HEAT.scenario, other).rom.x0.order == 9


def test_a_snapshot_spares_the_gramians_and_the_full_simulation(monkeypatch):
    first, second = Reducer(HEAT.system), Reducer(HEAT.system)
    result = first.reduce(HEAT.scenario)
    error, bases = first.compare(result.rom, HEAT.scenario).error, first.bases(result)
    restore_snapshot(second, take_snapshot(first))
    with monkeypatch.context() as patch:
        forbid_gramians(patch)
        patch.setattr("numerics.search.store.simulate_system", lambda *_: pytest.fail("simulated"))
        assert second.reduce(HEAT.scenario, result.resolved).bound == result.bound
        assert second.compare(result.rom, HEAT.scenario).error == error
    assert np.allclose(second.bases(result)["B"][0], bases["B"][0])
    with pytest.raises(numerics.InputError, match="damaged"):
        restore_snapshot(second, {"index": take_snapshot(first)["index"]})


@pytest.mark.parametrize("method", ["bt", "spa", "birka"])
@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_bases_project_the_system_onto_the_rom(method, path):
    system = ref.random_system(1, n=9, mass=True)
    reducer = Reducer(system, path=path)
    choices = Settings(x0_method=method, b_method=method, x0_order=4, b_order=3)
    result = reducer.reduce(ref.MILD, choices)
    for name, (V, W) in reducer.bases(result).items():
        rom = result.rom.subsystems[name]
        assert np.allclose(W.T @ system.E @ V, np.eye(rom.order))
        assert np.allclose(W.T @ system.A @ V, rom.A)
        assert np.allclose(W.T @ system.N[0] @ V, rom.N[0])
        assert np.allclose(system.C @ V, rom.C)


@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_cancelling_anywhere_leaves_the_reducer_usable(path):
    settings = Settings(x0_gamma=2, b_gamma=2, x0_order=5, b_order=5)
    expected = reduce(HEAT.system, HEAT.scenario, settings).bound.total
    reducer, calls, cancelled = Reducer(HEAT.system, path=path), itertools.count(), 0
    for patience in (int(1.3**k) for k in range(60)):
        stop = next(calls) + patience

        def progress(stage, fraction, stop=stop):
            assert stage
            assert fraction is None or 0 <= fraction <= 1
            if next(calls) > stop:
                raise numerics.Cancelled

        try:
            result = reducer.reduce(HEAT.scenario, settings, progress=progress)
            break
        except numerics.Cancelled:
            cancelled += 1
    assert cancelled > 10
    assert result.bound.total == pytest.approx(expected, rel=1e-2)


def test_the_default_scenario_keeps_the_factor_useful():
    strong = ref.changed(HEAT.system, N=[1e3 * HEAT.system.N[0]])
    result = reduce(strong)
    assert result.tolerance_met
    assert result.bound.x0_exponent < 10
