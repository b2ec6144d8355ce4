import pytest

from numerics import BilinearSystem, Reducer


@pytest.mark.parametrize(("low", "horizon"), [(0.01, 500), (0, 0.1)])
def test_the_horizon_is_that_of_the_slowest_corner_that_settles(low, horizon):
    cooled = BilinearSystem(A=0, N=[None, -1], B=[[1, 0]], C=1)
    scenario = Reducer(cooled).default_scenario(range=[(0, 1), (low, 100)])
    assert scenario.horizon == pytest.approx(horizon)
