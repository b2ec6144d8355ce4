"""The measured error is near the worst: a simple search from outside finds little more."""

import numpy as np
import pytest
import scipy.linalg as sla

from numerics import Reducer, Scenario, Settings
from numerics.reductors.empirical.schedule import ScheduleSearch
from numerics.search.measured import measured_search
from numerics.search.store import Store
from numerics.simulation.piecewise import DenseSimulator, PiecewiseInput, Quadrature
from tests.reductors.empirical.models import MEMORY, boost_converter, rod, wide
from tests.reductors.empirical.simple_search import films, flow, oscillators, worst_found

MEASURED = Settings(goal="measured", tolerance=1e-2)
SEARCHES = [
    {"pieces": 12, "tries": 400},
    {"pieces": 48, "tries": 300, "free": False},
    {"pieces": 2, "tries": 80, "repeats": 32},
    {"pieces": 2, "tries": 50, "repeats": 64},
    {"pieces": 2, "tries": 30, "repeats": 128},
]


def ratio(system, result):
    return max(worst_found(system, result, **each) for each in SEARCHES) / result.measurement.worst


@pytest.mark.slow
def test_a_simple_search_finds_little_more_than_was_measured():
    cases = [make(seed) for make in (films, oscillators, flow) for seed in (0, 1)]
    ratios = [ratio(system, Reducer(system).reduce(box, MEASURED)) for system, box in cases]
    assert 0.3 < np.median(ratios) <= 1.5
    assert max(ratios) <= 3


@pytest.mark.parametrize("n", [24, pytest.param(90, marks=pytest.mark.slow)])
def test_nor_than_was_measured_beside_a_bound(n):
    system = rod(n)
    result = Reducer(system).reduce(wide(system), Settings(goal="bound", b_order=4))
    assert result.bound.total < np.inf
    assert 0.1 < worst_found(system, result, tries=200) / result.measurement.worst <= 1.5


def test_the_adjoint_search_finds_the_best_of_all_schedules():
    system, cells = rod(12, 1, flow=30), 10
    full = system.model.project(np.eye(12), np.linalg.inv(system.E.toarray()))
    rom = full.project(
        np.linalg.qr(np.linalg.solve(full.A, np.column_stack([full.B[:, 0], full.C.T])))[0]
    )
    full, rom = DenseSimulator(full, 0.1), DenseSimulator(rom, 0.1)
    rule = Quadrature(1e-3, 1, 3)
    holds = [rule.hold(np.array(u), 0.01) for u in ([1.0, 0], [0.5, 200])]

    def error(schedule):
        signal = PiecewiseInput(tuple(holds[k] for k in schedule), np.empty(0))
        y = full.outputs(signal)
        return signal.norm(y - rom.outputs(signal)) / signal.norm(y)

    start, search = np.zeros(cells, int), ScheduleSearch(full, rom, holds)
    found = search.worsened(start, np.eye(12 + 3 + 1)[-1], 0, 0)
    best = max(map(error, np.ndindex(*[2] * cells)))
    assert error(start) < 0.95 * best
    assert error(found) > 0.99 * best


def test_a_band_spares_a_converter_the_states_of_its_cable():
    system, period = boost_converter(), 50e-6
    scenario = Scenario(None, 100 * period, range=[(12, 12), (0, 1)])
    reducer = Reducer(system)
    limited = Settings(goal="measured", tolerance=1e-2, band=(0, 4 * np.pi / period))
    result = reducer.reduce(scenario, limited)
    assert result.rom.order <= 6
    assert "at least 1.25e-05 apart" in result.measurement.summary
    outputs = []
    for model in (system.model, result.rom.model):
        x, steps = np.eye(model.n + 1)[-1], []
        for u in np.array([[12, 1.0]] * 2 + [[12, 0]] * 3):
            slopes = np.linalg.solve(model.mass, np.column_stack([model.A_at(u), model.forcing(u)]))
            steps.append(sla.expm(np.pad(slopes, ((0, 1), (0, 0))) * period / 5))
        outputs.append(np.array([model.C @ (x := step @ x)[:-1] for step in steps * 100]))
    assert np.linalg.norm(outputs[0] - outputs[1]) <= 1e-2 * np.linalg.norm(outputs[0])


def test_a_rom_can_be_made_to_contain_a_basis():
    system = rod(30, 1)
    search = measured_search(Store(system, "auto", MEMORY), (box := wide(system)), box.range)
    given = np.random.default_rng(0).standard_normal((30, 2))
    rom, measurement = search.containing(1e-2, {"B": given})
    V = rom.b.bases.pair[0][:, :2]
    assert np.allclose(V @ V.T @ system.E @ given, given)
    assert (rom.b.method, measurement.worst <= 1e-2) == ("galerkin", True)
