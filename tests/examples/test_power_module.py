import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from numerics.examples import example
from numerics.model.rest import is_state_of_rest
from numerics.problem.ranges import leaving


def steady(system, u):
    return spsolve(-system.model.A_at(u).tocsc(), system.model.forcing(u))


def test_the_losses_leave_through_the_films():
    made = example("power-module")
    u = np.array(made.scenario.range)[:, 1]
    T = steady(made.system, u)
    films = [-u[k] * (made.system.N[k] @ (T - u[k + 3])).sum() for k in (4, 5, 6)]
    assert sum(films) == pytest.approx(2 * 120 + 2 * 50)
    areas = [-made.system.N[k].sum() for k in (4, 5, 6)]
    assert areas == pytest.approx([0.04**2, 0.04**2, 0.16 * 7.1e-3])


def test_a_finer_grid_gives_about_the_same_junction_temperatures():
    rises = []
    for size in (20, 40):
        made = example("power-module", size, switches=1)
        u = np.array(made.scenario.range)[:, 1]
        rises.append(made.system.C @ steady(made.system, u) - 80)
    assert rises[0] == pytest.approx(rises[1], rel=0.06)


def test_its_input_stays_in_its_range():
    scenario = example("power-module", switches=3).scenario
    assert not leaving(scenario.range, scenario.values_taken)


@pytest.mark.parametrize(
    ("name", "rests"),
    [("power-module", True), ("package", False), ("burgers", False), ("random", False)],
)
def test_a_part_at_room_temperature_is_a_state_of_rest(name, rests):
    assert is_state_of_rest(example(name).system) is rests
