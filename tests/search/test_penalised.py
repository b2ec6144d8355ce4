"""Claims on systems with penalties, judged against the matrices as they were given."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sla

from numerics import BilinearSystem, InputError, Reducer, Scenario, Settings
from numerics.problem.criterion import Criterion
from numerics.reducer import stores_of

MASSES = 6
L2 = Criterion.of(Settings())


def chain(spring, rng, *, released):
    """A damped chain whose first mass is held by a stiff spring, which u₂ may release."""
    links = np.diff(np.eye(MASSES), axis=0)
    K = links.T @ np.diag(rng.uniform(1, 3, MASSES - 1)) @ links + 0.5 * np.eye(MASSES)
    change = np.zeros((MASSES, MASSES))
    change[-1, -1] = 0.1
    K[0, 0], change[0, 0] = spring + 4, -spring * released
    zero, identity = np.zeros_like(K), np.eye(MASSES)
    return BilinearSystem(
        A=np.block([[zero, identity], [-K, -0.4 * identity]]),
        N=[None, np.block([[zero, zero], [-change, zero]])],
        B=np.outer(np.eye(2 * MASSES)[-1], [1, 0]),
        C=np.eye(2 * MASSES)[1],
    )


def step_response(model, A, steps, horizon):
    """For u = (1, 1) from rest, by exact steps."""
    n, forcing = len(A), model.forcing(np.ones(2))
    step = sla.expm(np.block([[A, forcing[:, None]], [np.zeros((1, n + 1))]]) * horizon / steps)
    x, outputs = np.eye(n + 1)[-1], []
    for _ in range(steps):
        x = step @ x
        outputs.append(model.C @ x[:n] + model.D @ np.ones(2))
    return np.array(outputs)


def true_error(system, rom, horizon, held):
    A, steps = system.model.A_at(np.ones(2)), 2000
    if held:  # The spring's own mode would spoil the exponential, and it yields by under 1e-12.
        A = A * ~np.isin(np.arange(len(A)), (0, MASSES))[:, None]
    full = step_response(system.model, np.asarray(A), steps, horizon)
    reduced = step_response(rom.model, rom.model.A_at(np.ones(2)), steps, horizon)
    return np.sqrt(np.trapezoid(np.append(0, (full - reduced) ** 2), dx=horizon / steps))


@pytest.mark.parametrize("released", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("exponent", [44, 52])
def test_a_spring_gives_no_false_bound_whether_or_not_an_input_releases_it(exponent, released):
    system = chain(2.0**exponent, np.random.default_rng(exponent), released=released)
    reducer, scenario = Reducer(system), Scenario(None, 10, range=(0, 1))
    result = reducer.reduce(scenario, Settings(goal="bound", tolerance=0.02), measure=False)
    error = true_error(system, result.rom, 10, held=not released)
    assert error <= 1.001 * result.bound.total + 1e-12
    assert result.evidence == ("bound" if np.isfinite(result.bound.total) else "measured")
    assert not (released and any("pin 1 displacement" in note for note in result.notes))
    run = reducer.compare(result.rom, scenario).parts["total"]
    assert run.error == pytest.approx(error, abs=1e-5 * run.norm)


def test_a_spring_that_is_rigid_to_rounding_keeps_its_bound():
    system = chain(1e30, np.random.default_rng(0), released=False)
    result = Reducer(system).reduce(Scenario(1, 10), Settings(tolerance=0.02))
    assert result.evidence == "bound"
    assert true_error(system, result.rom, 10, held=True) <= result.bound.total < np.inf


def test_a_range_that_reaches_the_penalty_is_not_served_by_the_rigid_model():
    system = chain(1e30, np.random.default_rng(0), released=1e-28)
    stores = stores_of(Reducer(system))
    for high, store in ((1, stores.usual), (1e28, stores.given)):
        scenario = Scenario(None, 1, range=(0, high)).fitted(2, 0)
        assert stores.for_request(scenario, L2)[0] is store
    assert stores.usual is not stores.given


def test_a_spring_that_an_input_changes_is_never_taken_for_rigid():
    system = chain(2.0**70, np.random.default_rng(0), released=0.5)
    stores, scenario = stores_of(Reducer(system)), Scenario(None, 1, range=(0, 1)).fitted(2, 0)
    store, imposed = stores.for_request(scenario, L2)
    assert store is stores.given or not imposed.is_exact
    with pytest.raises(InputError, match="linear"):
        Reducer(system).reduce(None, Settings(norm="hinf"))


def test_a_pinned_mass_with_a_load_and_a_sensor_is_never_taken_for_rigid():
    system = chain(1e30, np.random.default_rng(0), released=False)
    moving = np.arange(2 * MASSES) >= MASSES
    stores = stores_of(Reducer(replace(system, B=np.outer(moving, [1, 0]), C=1.0 * moving)))
    assert not stores.for_request(Scenario(1, 1).fitted(2, 0), L2)[1].is_exact
