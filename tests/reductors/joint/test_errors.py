"""The reported errors, against simulations of the full model and another search."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from numerics import Reducer, Samples, Scenario, Settings, example, reduce
from tests.reductors.joint.models import battery_pack, building, plate
from tests.reductors.joint.reference import Plain, searched_errors


@cache
def reduced_plate(method="galerkin"):
    system, scenario = plate(11)
    inputs = ["15 + 15*sin(t/3)", "5", "10 - 9*cos(t/20)", "1", "35 + 20*sin(t/30)", "50"]
    scenario = Scenario(inputs, 100, 20, scenario.range, v0_range=(15, 30))
    return system, reduce(system, scenario, Settings(peak_tolerance=1, joint_method=method))


def worst(result):
    return np.array([error.worst for error in result.peaks.outputs])


@pytest.mark.parametrize("method", ["galerkin", "bt", "spa"])
def test_the_worst_input_causes_the_worst_error_in_the_full_model(method):
    system, result = reduced_plate(method)
    assert (result.rom.joint.method, result.peaks.is_met) == (method, True)
    assert result.rom.order <= 25
    error = result.peaks.outputs[0]
    caused = Plain(system).end_output(error.worst_input)
    caused -= Plain(result.rom.joint).end_output(error.worst_input)
    assert abs(caused[0]) == pytest.approx(error.worst, rel=0.03)
    assert 15 <= error.worst_input.v0[0] <= 30
    for signal, (low, high) in zip(error.worst_input.inputs, result.rom.range, strict=True):
        assert low <= signal.values.min() <= signal.values.max() <= high


@pytest.mark.parametrize("method", ["galerkin", "bt", "spa"])
def test_the_rom_rests_where_the_full_model_rests(method):
    _, result = reduced_plate(method)
    rom = Plain(result.rom.joint)
    for v0, h in [(15, 0.2), (27.5, 3.0), (293.15, 20.0)]:
        rest = Scenario([Samples([0, 50], [u, u]) for u in (0, 0, h, 7, v0, v0)], 50, v0)
        assert rom.end_output(rest) == pytest.approx([v0, v0], abs=1e-8)
    assert all(error.at_rest < 1e-8 for error in result.peaks.outputs)


@pytest.mark.slow
def test_the_error_on_the_given_input():
    system, result = reduced_plate()
    times = np.union1d(np.geomspace(1e-3, 1, 60), np.linspace(0, 100, 500))
    full, rom = (
        model.states(result.scenario, times) @ model.C.T
        for model in (Plain(system), Plain(result.rom.joint))
    )
    given = [error.given for error in result.peaks.outputs]
    assert given == pytest.approx(abs(full - rom).max(axis=0), rel=0.05)
    assert all(abs(full - 20).max(axis=0) < [error.departure for error in result.peaks.outputs])


def test_the_steady_error_is_that_of_the_worst_corner_or_more():
    system, result = reduced_plate()
    corners = np.array(np.meshgrid(*result.rom.range)).reshape(system.m, -1).T
    full, rom = (
        np.array([m.C @ np.linalg.solve(m.frozen(u), -m.forcing(u)) for u in corners])
        for m in (Plain(system), Plain(result.rom.joint))
    )
    steady, at_corners = np.array([e.steady for e in result.peaks.outputs]), abs(full - rom).max(0)
    assert all(0.98 * at_corners <= steady)
    assert all(steady <= 2 * at_corners)


def test_another_search_finds_no_more():
    system, result = reduced_plate()
    found = searched_errors(system, result.rom.joint, result.scenario, [2, 3], 120)
    assert all(0.5 * worst(result) < found)
    assert all(found < 1.25 * worst(result))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("made", "parameters", "tolerance", "most"),
    [
        (battery_pack(4, 4), [2, 3], 0.3, 40),
        (building(4, 5), [3, 4, 5], 0.1, 35),
        (plate(10, contrast=1e4), [2, 3], 0.5, 55),
        (plate(8, films=8), list(range(2, 10)), 0.5, 55),
    ],
    ids=["battery pack", "building", "wide films", "many films"],
)
def test_other_kinds_of_model(made, parameters, tolerance, most):
    system, scenario = made
    result = reduce(system, scenario, Settings(peak_tolerance=tolerance))
    assert result.peaks.is_met
    assert result.rom.order <= most
    found = searched_errors(system, result.rom.joint, result.scenario, parameters, 200)
    assert all(0.3 * worst(result) < found)
    assert all(found < 1.25 * worst(result))


def test_celsius_and_kelvin_give_the_same_order_and_errors():
    celsius, kelvin = (
        reduce(*plate(11, films=1, zero=zero), Settings(tolerance=5e-3)) for zero in (0, 273.15)
    )
    assert celsius.rom.order == kelvin.rom.order
    assert worst(celsius) == pytest.approx(worst(kelvin), rel=1e-3)
    assert all(e.tolerance == pytest.approx(5e-3 * e.departure) for e in kelvin.peaks.outputs)


@pytest.mark.slow
def test_so_they_do_from_a_start_that_is_not_uniform():
    results = []
    for zero in (0, 273.15):
        system, scenario = plate(11, films=1, zero=zero)
        system = replace(system, X0=zero + np.linspace(20, 50, system.n))
        scenario = Scenario(None, 200, 1, scenario.range)
        results.append(reduce(system, scenario, Settings(peak_tolerance=0.5)))
    assert results[0].rom.order == results[1].rom.order
    assert worst(results[0]) == pytest.approx(worst(results[1]), rel=1e-3)


@pytest.mark.slow
def test_a_field_tolerance_holds_at_every_node():
    system, scenario = plate(11, films=1)
    scenario = Scenario(["30", "7 + 7*sin(t/9)", "4", "40"], 100, 20, scenario.range)
    reducer = Reducer(system)
    result = reducer.reduce(scenario, Settings(field_tolerance=1))
    field, (V, _) = result.peaks.field, reducer.bases(result)["joint"]
    assert field.worst <= 1
    assert result.rom.order < system.n / 3
    rows = [np.eye(system.n), V]
    found = searched_errors(system, result.rom.joint, result.scenario, [2], 12, rows)
    assert 0.3 * field.worst < found.max() < 1.25 * field.worst

    full = Plain(system)
    caused = full.end_state(field.worst_input) - V @ Plain(result.rom.joint).end_state(
        field.worst_input
    )
    assert abs(caused[field.node]) == pytest.approx(field.worst, rel=0.05)
    spot = result.peaks.hot_spot
    assert spot.values == pytest.approx(full.states(scenario, spot.t).max(axis=1), abs=1)


@pytest.mark.slow
def test_the_power_module_meets_half_a_kelvin():
    made = example("power-module")
    result = reduce(made.system, made.scenario, made.settings)
    assert (result.peaks.is_met, result.warnings) == (True, ())
    assert result.rom.order <= 35
    found = searched_errors(made.system, result.rom.joint, result.scenario, [4, 5, 6], 12)
    assert all(0.5 * worst(result) < found)
    assert all(found < 1.25 * worst(result))
