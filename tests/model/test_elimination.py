import numpy as np
import pytest

from numerics import BilinearSystem, InputError, Scenario, simulate

A = np.array([[-2.0, 0, 1], [0, -1, 1], [1, 1, -3]])
PRODUCT = {"A": A, "B": np.eye(3, 2), "Equad": [np.outer([0, 0, 1], [0, 2]), None]}


def test_a_product_of_inputs_on_a_massless_state_is_eliminated_with_it():
    scenario, t = Scenario(["1 + sin(t)", "cos(2 * t)"], 3), np.linspace(0.1, 3, 9)
    massless, light = (
        BilinearSystem(**PRODUCT, E=np.diag([1, 1, mass]), C=np.eye(2, 3)) for mass in (0, 1e-8)
    )
    assert (massless.n, light.n) == (2, 3)
    expected = simulate(light, scenario).at(t)
    assert simulate(massless, scenario).at(t) == pytest.approx(expected, abs=1e-6)


def test_an_output_that_would_read_the_product_at_once_is_refused_by_name():
    with pytest.raises(InputError, match="Equad"):
        BilinearSystem(**PRODUCT, E=np.diag([1, 1, 0]), C=[0, 0, 1])
