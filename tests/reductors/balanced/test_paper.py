"""The heat example of Redmann and Pontes Duff, against the paper's tables."""

import pytest

from numerics import Reducer, Settings, example, gamma_study, order_study

HEAT = example("heat")


@pytest.fixture(scope="module")
def reducer():
    return Reducer(HEAT.system)


def reduce_at_one(reducer, order, **choices):
    fixed = {"x0_gamma": 1, "b_gamma": 1, "x0_order": order, "b_order": order, "b_gramian": "lmi"}
    return reducer.reduce(HEAT.scenario, Settings(**fixed | choices))


@pytest.mark.parametrize(
    ("method", "order", "x0_bound", "x0_error", "papers_b_bound", "b_error"),
    [
        ("bt", 5, "7.64e-05", 2.78e-5, 1.69e-4, 3.25e-5),
        ("bt", 10, "1.32e-06", 6.68e-7, 7.88e-7, 5.31e-8),
        ("spa", 5, "1.53e-04", 5.31e-5, 1.69e-4, 3.41e-6),
        ("spa", 10, "2.57e-06", 1.74e-6, 7.88e-7, 9.02e-9),
    ],
)
def test_tables(reducer, method, order, x0_bound, x0_error, papers_b_bound, b_error):
    result = reduce_at_one(reducer, order, x0_method=method, b_method=method, lmi_objective="trace")
    parts = reducer.compare(result.rom, HEAT.scenario).parts
    assert f"{result.bound.x0:.2e}" == x0_bound
    assert parts["x0"].error == pytest.approx(x0_error, rel=0.03)
    assert parts["B"].error == pytest.approx(b_error, rel=0.03)
    assert parts["B"].error < result.bound.b <= papers_b_bound
    assert parts["total"].floor < 1e-10


def test_gamma_min_and_hankel_singular_values(reducer):
    rom = reduce_at_one(reducer, 5, lmi_objective="trace").rom
    assert reducer.analyse().gamma_min == pytest.approx(0.947583, rel=1e-6)
    assert rom.x0.hsv[:3] == pytest.approx([7.562699e-2, 1.548540e-2, 2.818796e-3], rel=1e-6)
    assert rom.b.hsv[:3] == pytest.approx([1.295363e-2, 6.413786e-3, 3.242836e-3], rel=1e-4)


@pytest.mark.parametrize(("x0_method", "b_method"), [("bt", "spa"), ("spa", "bt")])
def test_mixed_pairings_with_a_gamma_each(reducer, x0_method, b_method):
    result = reduce_at_one(reducer, 6, x0_method=x0_method, b_method=b_method, x0_gamma=2)
    assert (result.rom.x0.gamma, result.rom.b.gamma) == (2, 1)
    assert result.rom.b.D.any() == result.rom.b.Equad[0].any() == (b_method == "spa")
    assert reducer.compare(result.rom, HEAT.scenario).error < result.bound.total < 2e-4


def test_small_bounds_do_not_cancel(reducer):
    assert f"{reduce_at_one(reducer, 20).rom.x0.bound_v0:.2e}" == "3.81e-09"


def test_tight_objective_beats_the_paper(reducer):
    result = reduce_at_one(reducer, 10, lmi_objective="tight")
    assert reducer.compare(result.rom, HEAT.scenario).parts["B"].error < result.bound.b <= 2.6e-7


def test_auto_gamma_beats_every_gamma_of_the_papers_figure(reducer):
    settings = Settings(x0_order=10, b_order=10, b_gramian="lyapunov")
    auto = reducer.reduce(HEAT.scenario, settings).bound.x0
    study = gamma_study(reducer, HEAT.scenario, settings, gammas=[1, 2, 2.5, 4, 6], methods=["bt"])
    bounds = [point.bound for point in study.points if point.part == "x0"]
    assert bounds == pytest.approx([1.32e-6, 2.89e-7, 2.86e-7, 8.80e-7, 3.08e-5], rel=5e-3)
    assert auto <= min(bounds) <= 3e-7


def test_every_order_of_the_papers_figures(reducer):
    settings = Settings(x0_gamma=1, b_gamma=1, b_gramian="lmi")
    points = order_study(reducer, HEAT.scenario, settings).points
    assert len(points) == 16 * 2 * 3
    assert all(point.error <= point.bound + point.floor for point in points)
    assert {point.order for point in points} == set(range(1, 17))
