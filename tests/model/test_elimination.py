from types import SimpleNamespace

import numpy as np
import pytest

from numerics import BilinearSystem, InputError, Reducer, Scenario, Settings, reduce, simulate
from tests.support import exact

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
    by_hand = BilinearSystem(A=network([1, 1], in_series), B=[1, 0, 0], C=[0, 0, 1])
    assert abs(given.A - by_hand.A).max() < 1e-15

    scenario = Scenario("1", 100)
    result = reduce(given, scenario, Settings(tolerance=1e-7))
    assert Reducer(by_hand).compare(result.rom, scenario).error <= result.bound.total


@pytest.mark.parametrize("contact", [1e6, 1e10])
@pytest.mark.parametrize("capacitances", [(1, 1), (3, 7), (5, 11)])
def test_a_stiff_contact_at_floating_capacitors_costs_no_digits(contact, capacitances):
    A = network([1.3, 1.3, 1.3, contact, 1.3], 7)
    E = np.diag([1.0, 0, 0, 0, 0, 0])
    E[1:4, 1:4] = -network(capacitances, 0)
    given = SimpleNamespace(A=A, E=E, B=np.eye(6, 1), C=np.eye(6)[[5]], D=np.zeros((1, 1)))
    system = BilinearSystem(**vars(given))
    assert system.n == 3
    for frequency in (0, 1):
        expected, found = (exact.response(each, frequency) for each in (given, system))
        assert abs(found - expected).max() < 1e-14
