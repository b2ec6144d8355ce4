import numpy as np
import pytest

from numerics import BilinearSystem, InputError, Reducer, Scenario, Settings, reduce, simulate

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


def network(conductances, leak):
    """A of a chain of nodes, whose last one leaks to the ambient."""
    steps = np.diff(np.eye(len(conductances) + 1), axis=0)
    A = -steps.T * conductances @ steps
    A[-1, -1] -= leak
    return A


@pytest.mark.parametrize("contact", [1e6, 1e9, 1e12])
@pytest.mark.parametrize("is_floating", [False, True])
def test_a_stiff_contact_between_massless_nodes_costs_the_bound_no_digits(contact, is_floating):
    first = 3 if is_floating else contact
    given = BilinearSystem(
        A=network([1, 1, first, contact], 7),
        E=np.diag([1, 1, 1, 0, 0]),
        B=np.eye(5)[0],
        C=np.eye(5)[2],
    )
    in_series = 1 / (1 / first + 1 / contact + 1 / 7)
    exact = BilinearSystem(A=network([1, 1], in_series), B=[1, 0, 0], C=[0, 0, 1])
    assert abs(given.A - exact.A).max() < 1e-15

    scenario = Scenario("1", 100)
    result = reduce(given, scenario, Settings(tolerance=1e-7))
    assert Reducer(exact).compare(result.rom, scenario).error <= result.bound.total
