"""Measured ROMs, held to signals and an integrator that the search knows nothing of."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from numerics import (
    BilinearSystem,
    Cancelled,
    InputError,
    OrderError,
    Reducer,
    Scenario,
    Settings,
    SolverError,
    example,
    simulate,
)
from numerics.common.arrays import dense
from tests.reductors.empirical.models import held, relative_error, rod, wide
from tests.reductors.empirical.reference import error_and_norm, response, worst_fresh_error
from tests.simulation.piecewise.test_simulators import MODES, rod_with_mode

MEASURED = Settings(goal="measured", tolerance=1e-2)


def test_the_reference_agrees_with_the_integrator():
    system = rod(30, flow=20, X0=np.ones(30), D=[[1e-3, 0, 0], [0, 0, 0]])
    signal = [(np.array([1, 0.1, 100]), 0.3), (np.array([0, 50, 3]), 0.7)]
    wanted = simulate(system, held([0, 0.3, 1], [u for u, _ in signal])).norm()
    assert np.linalg.norm(response(system, signal, np.ones(1))) == pytest.approx(wanted, rel=1e-3)


@pytest.fixture(scope="module")
def reducer():
    return Reducer(rod(80))


@pytest.fixture(scope="module")
def result(reducer):
    return reducer.reduce(wide(reducer.system, high=1e4), MEASURED)


CASES = {
    "convection": lambda: (rod(80, flow=60), {"high": 1e4}),
    "x0 and D": lambda: (rod(50, X0=np.ones(50), D=[[1e-3, 0, 0], [0, 0, 0]]), {"high": 1e4}),
    "marginal": lambda: (rod(50, anchored=False), {"low": 0, "high": 1e4}),
    "unstable": lambda: (rod(50), {"low": -12, "high": 1e4}),
    "twelve parameters": lambda: (rod(48, 12), {"low": 1, "high": 300, "horizon": 3}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_tolerance_holds_on_fresh_signals(name):
    system, box = CASES[name]()
    found = Reducer(system).reduce(wide(system, **box), MEASURED)
    assert found.evidence == "measured"
    assert found.rom.order < system.n / 2
    assert found.measurement.worst == found.measurement.worst_own <= 1e-2
    assert worst_fresh_error(system, found) <= 1e-2
    assert not found.measurement.stability.unstable_corners


def test_the_worst_figure_is_that_of_a_signal_and_fresh_ones_do_no_worse(reducer, result):
    measurement = result.measurement
    assert 0.05 * measurement.worst < worst_fresh_error(reducer.system, result, 12) <= 1e-2
    (given,) = (row for row in measurement.rows if row.kind == "given")
    wanted = relative_error(reducer.system, result.rom, result.scenario)
    assert given.error == pytest.approx(wanted, rel=2e-2)


def test_it_says_what_was_tried_and_that_it_is_no_bound(result):
    measurement = result.measurement
    assert {row.kind for row in measurement.rows} >= {"given", "step", "switching", "pulses"}
    assert f"on {measurement.signals} signals" in measurement.summary
    assert "not a bound" in measurement.summary
    assert measurement.summary in result.notes
    assert sum(row.unseen for row in measurement.rows) >= 20
    assert (result.bound.total, result.tolerance_met) == (np.inf, False)


def test_no_signal_that_is_called_unseen_was_run_while_choosing(monkeypatch):
    from numerics.reductors.empirical.surrogate import Surrogate
    from numerics.reductors.empirical.validation import Validation

    def key(signal):
        return signal.values.tobytes(), signal.starts.round(12).tobytes()

    trained, called_unseen = set(), set()
    error, measure = Surrogate.error, Validation.measure

    def spied_error(self, model, signal, part):
        if part != "total":  # Only the validation runs the whole ROM.
            trained.add(key(signal))
        return error(self, model, signal, part)

    def spied_measure(self, rom, *arguments):
        measurement, errors = measure(self, rom, *arguments)
        called_unseen.clear()
        pairs = zip(errors, measurement.rows, strict=True)
        called_unseen.update(key(signal) for signal, row in pairs if row.unseen)
        return measurement, errors

    monkeypatch.setattr(Surrogate, "error", spied_error)
    monkeypatch.setattr(Validation, "measure", spied_measure)
    Reducer(system := rod(30, 1)).reduce(wide(system, high=1e4), MEASURED)
    assert len(trained) > 100
    assert len(called_unseen) >= 20
    assert not trained & called_unseen


def test_fewer_states_miss_the_tolerance(reducer, result):
    fewer = reducer.reduce(result.scenario, replace(MEASURED, b_order=result.rom.order - 2))
    assert (fewer.rom.order, fewer.evidence) == (result.rom.order - 2, None)
    assert fewer.measurement.worst > 1e-2


def test_a_new_run_of_the_resolved_settings_gives_the_same_rom_and_its_bases(reducer, result):
    again = Reducer(system := reducer.system)
    V, W = again.bases(result)["B"]
    assert np.allclose(W.T @ system.E @ V, np.eye(result.rom.order), atol=1e-9)
    assert np.allclose(W.T @ system.N[1] @ V, result.rom.b.N[1], atol=1e-9)
    assert np.allclose(system.C @ V, result.rom.b.C)
    repeated = again.reduce(result.scenario, result.resolved)
    assert np.array_equal(repeated.rom.b.A, result.rom.b.A)
    assert repeated.measurement == result.measurement


@pytest.mark.slow
def test_an_order_beyond_the_first_surrogate_is_served(reducer, result):
    more = reducer.reduce(result.scenario, replace(MEASURED, b_order=30))
    assert more.rom.order == 30
    assert more.measurement.worst < 1e-2 * result.measurement.worst
    with pytest.raises(OrderError, match="Choose at most"):
        reducer.reduce(result.scenario, replace(MEASURED, b_order=81))


def test_the_map_gives_the_error_of_a_step_to_each_point(reducer, result):
    chart = reducer.error_map(result)
    assert chart.axes == (0, 1, 2)
    assert chart.errors.max() <= 1e-2
    for k in (chart.errors.argmax(), -1):
        error, size = error_and_norm(reducer.system, result.rom, [(chart.points[k], 1.0)])
        assert chart.errors[k] == pytest.approx(error / size, rel=0.1, abs=2e-4)


def test_an_input_with_no_range_gets_one_and_a_bound_that_holds():
    heat = example("heat", 6)
    found = (reducer := Reducer(heat.system)).reduce(heat.scenario, MEASURED)
    compared = reducer.compare(found.rom, heat.scenario).parts["total"]
    assert found.rom.range[0] == pytest.approx((0, 1))
    assert compared.error <= found.measurement.worst * compared.norm <= 1e-2 * compared.norm
    assert compared.error <= found.bound.total < np.inf


@pytest.mark.slow
def test_a_state_that_dies_away_does_not_underflow():
    system = example("heat", 8).system
    found = Reducer(system).reduce(Scenario(None, 100, range=(0, 30)), Settings(tolerance=1e-2))
    assert found.evidence == "measured"
    assert worst_fresh_error(system, found, 3) <= 1e-2


def test_a_small_dense_model_keeps_the_states_that_it_needs():
    system = BilinearSystem(A=[[-1, 9], [-9, -1]], B=[1, 0], C=[0, 1], N=[[0, 1], [0, -1]])
    found = Reducer(system).reduce(Scenario(None, 5, range=(0, 50)), MEASURED)
    assert found.rom.order == 2
    assert worst_fresh_error(system, found, 3) < 1e-9


@pytest.mark.slow
def test_a_weak_load_counts_against_a_reference_and_its_own_error_is_told():
    n = 40
    B = np.eye(n)[:, [5, 30]] * [1, 1e-4]
    system = BilinearSystem(A=dense(rod(n).A), B=B, C=np.eye(n)[[5, 30]], input_names=["a", "b"])
    reducer, scenario = Reducer(system), Scenario(None, 1, range=(0, 1))
    found = reducer.reduce(scenario, MEASURED)
    error, size = error_and_norm(system, found.rom, [(np.array([0.0, 1]), 1.0)])
    strong = error_and_norm(system, found.rom, [(np.array([1.0, 0]), 1.0)])[1]
    row = next(
        r for r in found.measurement.rows if r.description.startswith("A step to a = 0, b = 1;")
    )
    assert row.own_error == pytest.approx(error / size, rel=2e-2)
    assert row.error == pytest.approx(error / (strong / 2), rel=2e-2)
    assert found.measurement.worst <= 1e-2 < error / size <= 1.02 * found.measurement.worst_own
    assert "0.5 of the output that the strongest load, a," in found.measurement.summary
    own = f"{100 * found.measurement.worst_own:.2g} %"
    assert f"reaches {own} of the output itself" in found.warnings[0]
    # The user's own input always counts in full.
    weak = Scenario([0, 1], 1, range=(0, 1))
    assert relative_error(system, reducer.reduce(weak, MEASURED).rom, weak) <= 1e-2


@pytest.mark.slow
def test_a_tolerance_out_of_reach_is_said_to_be_missed():
    system = rod(22, 1, X0=np.ones(22))
    found = Reducer(system).reduce(wide(system, high=1e4), replace(MEASURED, tolerance=1e-7))
    assert found.rom.order < system.n
    assert 1e-7 < found.measurement.worst < 1e-2
    assert "cannot be met" in found.warnings[0]


def test_a_model_that_overflows_or_never_answers_is_refused():
    with pytest.raises(SolverError, match="Narrow the range"):
        Reducer(system := rod(70)).reduce(wide(system, low=-1e4), MEASURED)
    with pytest.raises(InputError, match="Give the loads a range"):
        Reducer(rod(20)).reduce(Scenario(None, 1, range=[(0, 0), (1, 1e5), (1, 1e5)]), MEASURED)


@pytest.mark.slow
def test_each_stage_can_be_cancelled_and_leaves_no_trace(reducer, result):
    again = Reducer(reducer.system)
    for stage in ("Building a surrogate", "Tuning the B", "Looking for", "Measuring against"):
        calls = itertools.count()

        def cancel(name, fraction, stage=stage, calls=calls):
            if name.startswith(stage) and next(calls) == 3:
                raise Cancelled

        with pytest.raises(Cancelled):
            again.reduce(result.scenario, MEASURED, progress=cancel)
    assert again.reduce(result.scenario, MEASURED).measurement == result.measurement


@pytest.mark.slow
def test_a_fast_mode_that_grows_is_in_the_measured_error():
    system, scenario = rod_with_mode(*MODES["grows"], n=70), Scenario(None, 6, range=(0, 1))
    found = Reducer(system).reduce(scenario, MEASURED)
    assert relative_error(system, found.rom, scenario) <= 1.05 * found.measurement.worst <= 1e-2


@pytest.mark.slow
def test_a_large_structure_is_measured_in_its_energy():
    n = 400
    K = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) * 4.0 * n**2
    M, ends = sp.eye_array(n), np.eye(n)[[n // 3, n // 2]]
    system = BilinearSystem.from_second_order(M=M, K=K, Damping=K / 100, B=ends[0], C=ends[1])
    found = Reducer(system).reduce(Scenario(None, 5, range=(0, 1)), MEASURED)
    assert found.rom.order < 20
    assert worst_fresh_error(system, found, 3) <= 1.1 * found.measurement.worst <= 1.1e-2
    V, W = found.rom.b.bases.pair
    assert np.allclose(W.T @ system.model.mass @ V, np.eye(found.rom.order), atol=1e-8)
