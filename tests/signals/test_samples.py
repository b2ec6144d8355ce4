import pickle

import numpy as np
import pytest

from numerics.errors import InputError
from numerics.problem.scenario import Scenario
from numerics.signals import Samples


@pytest.mark.parametrize(
    ("hold", "values", "breakpoints", "energy"),
    [("linear", [0.5, 1, 1.5, 2], [2], 8 / 3 + 8), ("previous", [0, 1, 1, 2], [1, 2], 1 + 8)],
)
def test_holds(hold, values, breakpoints, energy):
    u = Samples([0, 1, 2, 3, 4], [0, 1, 2, 2, 2], hold)
    assert u(np.array([[0.5, 1, 1.5, 4]])).tolist() == [values]
    assert u.breakpoints(4).tolist() == breakpoints
    assert Scenario(u, 4).l2_norm ** 2 == pytest.approx(energy)


def test_a_time_given_twice_is_a_jump():
    u = Samples([0, 1, 1, 2], [0, 0, 3, 3])
    assert u([0.999, 1.001]).tolist() == [0, 3]
    assert u.breakpoints(2).tolist() == [1]


def test_it_is_a_value_that_does_not_follow_the_callers_array():
    values = np.array([0.0, 1.0])
    u = Samples([0, 1], values, source="a.csv")
    values[1] = 5
    assert {u, Samples([0, 1], [-0.0, 1]), pickle.loads(pickle.dumps(u))} == {u}
    assert u != Samples([0, 1], [0, 1], "previous")


def test_the_horizon_stays_within_the_samples():
    u = Samples([0, 0.3], [1, 2], source="u.csv")
    assert len(u.breakpoints(0.1 + 0.2)) == 0
    with pytest.raises(InputError, match=r"u\.csv end at t = 0\.3, before the horizon 1"):
        u.breakpoints(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2, 1], [1, 2, 3]), "falls from 2 to 1 at sample 3"),
        (([1, 2], [1, 2]), "starts at t = 0"),
        (([0, 1], [1]), "2 times but 1 values"),
        (([0], [1]), "from 2 to"),
        (([0, 1], [1, np.nan]), "NaN"),
        (([0, 1], [1, 1j]), "complex"),
        (([0, 1], np.eye(2)), "matrix"),
        (([0, 1], [1, 2], "cubic"), "linear or previous"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        Samples(*arguments)
