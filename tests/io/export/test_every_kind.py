"""Each kind of real ROM goes through each format, and is held against the full model."""

import math

import numpy as np
import pytest
import scipy.io
from fmpy.validation import validate_fmu

from numerics import (
    BilinearSystem,
    Reducer,
    Samples,
    Scenario,
    Settings,
    load_rom,
    save_rom,
    simulate,
)
from numerics.io.project.archive import Project, load_project, save_project
from numerics.io.project.recipes import Source
from numerics.io.project.snapshot import restore_snapshot, take_snapshot
from tests.io.export.helpers import assert_near, assert_same
from tests.io.export.kinds import KINDS, reduced, rod
from tests.io.export.test_fmu import run

SLOW = ("paper", "for_all_time", "unstable", "weighted")
every_kind = pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (kind in SLOW)) for kind in KINDS]
)


def switched(rom, beyond=0.0):
    """Waves in the range. From t = 1 on, they stand at its top, or this many widths above."""
    return [
        f"{low} + {high - low}*((t < 1)*sin({k + 2}*t)^2 + (t >= 1)*{1 + beyond})"
        for k, (low, high) in enumerate(rom.range or [(0, 1)] * rom.m)
    ]


@every_kind
@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_it_reads_back_with_its_bound(tmp_path, kind, suffix):
    _, result = reduced(kind)
    rom = load_rom(*save_rom(tmp_path / f"rom{suffix}", result))
    assert_same(rom, result.rom, ignore=("notes", "warnings", "no_bound_reason"))
    assert_same(rom.bound(result.scenario), result.bound, ignore=("problems",))


@every_kind
def test_the_file_says_what_was_proved_and_what_was_measured(tmp_path, kind):
    _, result = reduced(kind)
    stored = scipy.io.loadmat(*save_rom(tmp_path / "rom.mat", result), simplify_cells=True)
    x0, b = stored["rom_x0"], stored["rom_B"]
    assert set(stored["rom"]) == {"A", "N", "B", "C", "D", "Equad", "X0"}
    assert ("range" in stored) == (kind != "paper")
    assert np.isfinite([x0["bound_v0"], b["bound_l2"], b["bound_l1"]]).tolist() == (
        [kind == "paper"] * 3
    )
    if kind in ("frame", "unstable", "spa", "weighted"):
        assert set(x0["frame"]) == {"centre", "gamma", "shift", "bound_v0"}
        assert set(b["frame"]) == {"centre", "gamma", "shift", "bound_l2", "bound_l1"}
    if "corner" in kind:
        assert b["bound_gain"] == result.bound.gain
    if kind == "measured":
        assert stored["evidence"] == "measured"
        assert stored["worst_measured"] == result.measurement.worst
        assert "Measured, not proved" in stored["readme"]
    else:
        assert list(stored["evidence"]) == list("bound" * (kind != "spa"))
        assert bool(np.size(stored["worst_measured"])) == (kind not in ("paper", "unstable"))
        assert ("Measured, not proved" in stored["readme"]) == bool(result.measurement)
    assert ("Proved bound" in stored["readme"]) == (kind != "measured")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("frame", "each_corner")])
@pytest.mark.slow
def test_the_matlab_function_agrees_in_the_range_and_beyond_it(tmp_path, octave, kind):
    reducer, result = reduced(kind)
    rom, t = result.rom, np.linspace(0, 2, 9)
    save_rom(tmp_path / "rom.mat", result, matlab_function=True)
    inputs = {"inside": switched(rom), "beyond": switched(rom, 0.5)}
    calls = (
        f"[y, bound, ~, peak] = rom_simulate(@(t) [{'; '.join(u)}], 0:0.25:2, 0.5);"
        f"out.{name} = struct('y', y, 'bound', bound, 'peak', peak);"
        for name, u in inputs.items()
    )
    out = octave("warning('off', 'bilmor:range');" + "\n".join(calls))
    for name, u in inputs.items():
        scenario = Scenario(u, 2, 0.5)
        assert_near(out[name]["y"], simulate(rom, scenario).at(t), 1e-6)
        assert out[name]["bound"] == pytest.approx(rom.bound(scenario).total, rel=0.01)
        run = reducer.compare(rom, scenario).parts["total"]
        assert run.error - run.floor <= out[name]["bound"]
        assert out[name]["peak"] == math.inf  # The x0 subsystem has no such bound.
        has_none = kind == "measured" or ("corner" in kind and name == "beyond")
        assert math.isinf(out[name]["bound"]) == has_none


@pytest.mark.slow
def test_the_matlab_function_has_the_smaller_gain_of_a_part_of_the_range(tmp_path, octave):
    system = rod()
    cooled = -np.diag(np.arange(system.n) < 12).astype(float)
    B = np.eye(system.n, 3) * [20, 0, 0]
    system = BilinearSystem(A=system.A, N=[*system.N, cooled], B=B, C=system.C)
    scenario = Scenario(["1", "20 + 10*sin(3*t)", "5 + t"], 2, 0, [(0, 1), (1, 300), (0, 10)])
    settings = Settings(tolerance=0.3, proof="each-corner", output_weights=(1, 3))
    reducer = Reducer(system)
    result = reducer.reduce(scenario, settings)
    save_rom(tmp_path / "rom.mat", result, matlab_function=True)
    out = octave("[~, out.bound] = rom_simulate(@(t) [1; 20 + 10*sin(3*t); 5 + t], [0 2], 0);")
    assert out["bound"] == pytest.approx(result.bound.total, rel=1e-4)
    for_the_whole_range = result.rom.b.bound_gain * math.sqrt(2)
    assert reducer.compare(result.rom, scenario).error < out["bound"] < for_the_whole_range / 2


@every_kind
def test_the_fmu_is_valid_and_agrees_in_both_modes(tmp_path, kind):
    _, result = reduced(kind)
    rom, times = result.rom, np.linspace(0, 2, 5)
    fmu = str(*save_rom(tmp_path / "rom.fmu", result))
    assert validate_fmu(fmu) == []
    held = Scenario(switched(rom), 2).u(times)
    v0 = [0.5, *result.scenario.v0[1:]]
    response = simulate(rom, Scenario([Samples(times, u, "previous") for u in held.T], 2, v0))
    steps = np.repeat(times, 2)[1:-1], np.repeat(held[:-1], 2, axis=0)
    options = {"start_values": {"v0_1": 0.5}, "relative_tolerance": 1e-9, "output_interval": 0.125}
    for mode in ("ModelExchange", "CoSimulation"):
        t, y = run(fmu, mode, *steps, **options)
        between = ~np.isclose(t[:, None], times).any(axis=1)
        assert_near(y[between], response.at(t[between]), 1e-6)


@every_kind
def test_its_bases_project_the_system_onto_it(tmp_path, kind):
    reducer, result = reduced(kind)
    system = reducer.system
    with np.load(*save_rom(tmp_path / "rom.npz", result, bases=reducer.bases(result))) as stored:
        for part in ("rom_x0", "rom_B"):
            V, W = stored[f"{part}.V"], stored[f"{part}.W"]
            assert_near(W.T @ (V if system.E is None else system.E @ V), np.eye(V.shape[1]), 1e-6)
            assert_near(W.T @ (system.A @ V), stored[f"{part}.A"], 1e-6)


@every_kind
@pytest.mark.slow
def test_a_project_keeps_it_and_gives_it_again(tmp_path, kind):
    reducer, result = reduced(kind)
    project = Project(
        *(reducer.system, Source(), result.scenario, result.settings),
        analysis=reducer.analyse(require_stable=False),
        result=result,
        comparison=reducer.compare(result.rom, result.scenario),
        snapshot=take_snapshot(reducer),
    )
    save_project(tmp_path / "work.bilmor", project)
    opened = load_project(tmp_path / "work.bilmor")
    assert_same(opened, project)
    reducer = Reducer(opened.system)
    restore_snapshot(reducer, opened.snapshot)
    again = reducer.reduce(opened.scenario, opened.result.resolved)
    assert again.rom.order == result.rom.order
    assert again.bound.total == pytest.approx(result.bound.total, rel=0.01, abs=1e-9)
