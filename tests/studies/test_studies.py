import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import numerics
from numerics import Reducer, Settings, example, gamma_study, order_study
from numerics.gramians.dense.path import DenseProjection

HEAT = example("heat", 5)
FIXED = Settings(x0_gamma=2, b_gamma=2, x0_order=3, b_order=4, b_gramian="lmi")


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or original(*args))
    return calls


def test_an_order_study_reuses_the_gramians_and_the_full_simulation(monkeypatch):
    gramians = count_calls(monkeypatch, DenseProjection, "surrogate")
    simulations = count_calls(monkeypatch, numerics.search.store, "simulate_system")
    reducer = Reducer(HEAT.system)
    study = order_study(reducer, HEAT.scenario, FIXED, orders=[3, 4, 99])
    result = reducer.reduce(HEAT.scenario, FIXED)
    measured = reducer.compare(result.rom, HEAT.scenario).parts
    assert (len(gramians), len(simulations)) == (2, 1)
    points = {(p.part, p.method, p.order): p for p in study.points}
    assert len(points) == 12
    for part, order in (("x0", 3), ("B", 4)):
        point = points[part, "bt", order]
        assert point.bound == result.bound.of(part)
        assert (point.error, point.norm) == pytest.approx(
            (measured[part].error, measured[part].norm)
        )
    assert (
        points["total", "spa", 3].bound
        == points["x0", "spa", 3].bound + points["B", "spa", 3].bound
    )


def test_spa_is_left_out_on_the_lyapunov_route():
    choices = Settings(b_gramian="lyapunov")
    study = order_study(Reducer(HEAT.system), HEAT.scenario, choices, orders=[2], simulate=False)
    assert [(p.part, p.method) for p in study.points] == [
        ("x0", "bt"),
        ("B", "bt"),
        ("total", "bt"),
        ("x0", "spa"),
    ]
    assert all(math.isnan(p.error) for p in study.points)


def test_orders_that_are_all_too_high_are_refused():
    with pytest.raises(numerics.OrderError, match="largest order"):
        order_study(Reducer(HEAT.system), HEAT.scenario, FIXED, orders=[99], simulate=False)


def test_a_gamma_below_gamma_min_gives_a_point_with_the_reason():
    study = gamma_study(Reducer(HEAT.system), HEAT.scenario, FIXED, gammas=[0.1], methods=["bt"])
    assert [math.isinf(p.bound) and "γ_min" in p.note for p in study.points] == [True] * 3


def test_the_default_gammas_bracket_the_best():
    study = gamma_study(Reducer(HEAT.system), HEAT.scenario, FIXED, methods=["bt"], simulate=False)
    bounds = [p.bound for p in study.points if p.part == "x0"]
    assert bounds[0] > min(bounds) < bounds[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
)
def test_any_executor_gives_the_same_study(make):
    arguments = Reducer(HEAT.system), HEAT.scenario, FIXED
    with make(2) as executor:
        spread = gamma_study(*arguments, gammas=[1, 3], executor=executor)
    alone = gamma_study(*arguments, gammas=[1, 3])
    for field in ("gamma", "bound", "error"):
        values = [[getattr(p, field) for p in study.points] for study in (spread, alone)]
        assert values[0] == pytest.approx(values[1], rel=1e-5)
