"""The proof as a user gets it: from `reduce`, in files, and on the command line."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from bilmor_gui.cli import main
from numerics import (
    BilinearSystem,
    InputError,
    Reducer,
    Scenario,
    Settings,
    load_rom,
    save_rom,
    save_system,
)
from tests.reductors.corners import reference as ref

ROD, BOX = ref.rod(X0=np.linspace(1, 2, 60))
BOUND = Settings(goal="bound", tolerance=0.01)
BARELY = "1000 - 999.901 * exp(-(20 * (t - 5.03))^2)"
SWITCHING = ["sin(t)^2", "0.1 + 999 * (sin(9*t) > 0.9)", "0.1 + 999 * (sin(2*t) < -0.99)"]


@pytest.fixture(scope="module")
def reducer():
    return Reducer(ROD)


@pytest.fixture(scope="module")
def result(reducer):
    return reducer.reduce(Scenario(SWITCHING, 10, range=BOX), BOUND)


def test_the_goal_bound_turns_to_the_corners_where_no_frame_serves(reducer, result):
    assert (result.evidence, result.relative_to, result.tolerance_met) == ("bound", "gain", True)
    assert not result.warnings
    gain = max(ref.steady_gain(ROD, u) for u in ref.all_corners(BOX))
    assert result.steady_gain == pytest.approx(gain)
    assert result.bound.gain <= 0.01 * gain
    assert result.proof_history[-1] == (result.rom.order, result.relative_bound)
    for part, measured in reducer.compare(result.rom, result.scenario).parts.items():
        assert 0 < measured.error <= result.bound.of(part) < math.inf


def test_only_the_loads_count_in_the_size_of_the_input(result):
    steps = result.rom.bound(Scenario([0.5, 1000, 1000], 4, v0=0))
    assert steps.total == pytest.approx(result.rom.b.bound_gain)


def test_the_resolved_settings_give_the_same_rom_and_its_bases(result):
    fresh = Reducer(ROD)
    again = fresh.reduce(result.scenario, result.resolved)
    assert again.bound.total == pytest.approx(result.bound.total, rel=1e-6)
    for name, (V, W) in fresh.bases(result).items():
        assert pytest.approx(result.rom.subsystems[name].A, abs=1e-6) == W.T @ (ROD.A @ V)


@pytest.mark.parametrize("film", ["1001", "0", "1 + 2000 * (t > 3) * (t < 3.000001)", BARELY])
def test_a_film_outside_the_range_has_no_bound_and_is_told_so(result, film):
    bound = result.rom.bound(Scenario([1, 5, film], 10))
    assert bound.x0 == bound.b == math.inf
    assert "the proof holds within 0:1, 0.1:1000, 0.1:1000" in bound.problems[0]


def test_a_load_outside_its_range_is_covered_since_the_error_is_linear_in_it(result):
    usual, large = (result.rom.bound(Scenario([load, 5, 5], 10)) for load in (1, -70))
    assert large.b == pytest.approx(70 * usual.b)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_a_file_carries_the_bound_and_its_range(result, tmp_path, suffix):
    save_rom(path := tmp_path / f"rod{suffix}", result)
    rom = load_rom(path)
    assert rom.bound(result.scenario) == result.bound
    assert rom.bound(Scenario([1, 5, 1001], 10)).total == math.inf


@pytest.mark.parametrize("weights", [None, (1, 30)])
def test_the_stricter_form_is_offered_and_bounds_a_cooled_rod_by_its_own_gain(reducer, weights):
    scenario = Scenario(None, math.inf, range=BOX)
    (advice,) = reducer.reduce(scenario, replace(BOUND, output_weights=weights)).advice
    strict = reducer.reduce(scenario, replace(advice.settings, tolerance=0.05))
    assert (strict.relative_to, strict.tolerance_met, strict.advice) == ("each gain", True, ())
    scale = np.array(weights or [1, 1])[:, None]
    weighted, rom = ref.rod(C=scale * ROD.C)[0], replace(strict.rom.b, C=scale * strict.rom.b.C)
    for left, right in [((1000, 1000),) * 2, ((0.1, 2), (500, 1000)), ((3, 30), (0.1, 0.2))]:
        part = ((0, 1), left, right)
        gain = strict.rom.bound(Scenario(None, math.inf, range=part)).gain
        assert ref.searched_error(weighted, rom, part, tries=8) <= gain <= strict.bound.gain
    cooled = Scenario([1, 1000, 1000], 1)
    own = strict.relative_bound * ref.steady_gain(weighted, [0, 1000, 1000])
    assert own <= strict.rom.bound(cooled).b <= 1.15 * own < strict.bound.gain / 10


def test_a_model_that_does_not_qualify_is_told_why_and_gets_its_measured_rom():
    system, _ = ref.rod(30)
    reducer, insulated = Reducer(system), Scenario(None, 10, range=[(0, 1), (0, 1000), (0, 1000)])
    result = reducer.reduce(insulated, BOUND)
    assert (result.evidence, result.tolerance_met) == ("measured", False)
    assert "not at u2 = 0, u3 = 0" in result.warnings[0]
    assert np.array_equal(
        result.rom.b.A, reducer.reduce(insulated, replace(BOUND, goal="measured")).rom.b.A
    )
    with pytest.raises(InputError, match="not at u2 = 0, u3 = 0"):
        reducer.reduce(insulated, replace(BOUND, proof="corners"))


@pytest.mark.slow
def test_a_weak_proof_stops_early_and_says_so_once():
    """Four squares of a plate have conductivities that range over four decades."""
    k = 26
    line = sp.diags_array([np.ones(k), -np.ones(k)], offsets=[0, -1], shape=(k + 1, k))
    slopes = sp.vstack([sp.kron(line, sp.eye_array(k)), sp.kron(sp.eye_array(k), line)])
    row, column = np.divmod(np.arange(k * k), k)
    middles = (6.5, 18.5)
    squares = [(abs(row - x) < 5) & (abs(column - y) < 5) for x in middles for y in middles]
    inside = [1.0 * (abs(slopes) @ square == 2) for square in squares]
    A, *N = (-slopes.T @ sp.diags_array(part) @ slopes for part in (1 - sum(inside), *inside))
    B = np.outer(row == 0, [1, 0, 0, 0, 0])
    system = BilinearSystem(A=A, N=[None, *N], B=B, C=np.array(squares, dtype=float))
    scenario = Scenario(None, math.inf, range=[(0, 1), *[(1e-2, 1e2)] * 4])
    result = Reducer(system).reduce(scenario, replace(BOUND, proof="corners"))
    (warning,) = result.warnings
    assert "the proof is weak" in warning
    assert not result.tolerance_met
    assert result.rom.order < 50
    assert any(advice.settings.goal == "measured" for advice in result.advice)


def test_the_command_line_reports_the_proof(tmp_path, capsys):
    save_system(path := tmp_path / "rod.mat", ref.rod()[0])
    ranges = [word for low, high in BOX for word in ("--range", f"{low}:{high}")]
    goal = ["--goal", "bound", "--tolerance", "0.01", "--horizon", "5", "--simulate", "--json"]
    assert main(["reduce", str(path), *ranges, *goal]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["evidence"], report["relative_to"]) == ("bound", "gain")
    assert report["B"]["bound_gain"] <= 0.01 * report["steady_gain"]
    assert report["error"] <= report["bound"]
