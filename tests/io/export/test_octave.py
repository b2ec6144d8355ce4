"""GNU Octave as an independent reader of the export, and as the host of its function."""

import math
import os
import re
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from numerics import Samples, Scenario, Settings, WriteError, example, reduce, save_rom, simulate
from tests.io.export.helpers import (
    SAMPLES,
    assert_near,
    module_rom,
    profile,
    ringing,
    ringing_response,
    sampled,
    small_result,
    with_proofs,
)
from tests.io.export.kinds import SHAPES

T = np.linspace(0, 2, 21)

# From the equations in the export's readme, with Octave's own integrator.
BY_HAND = """
function dx = slope(s, x, u)
    dx = s.A*x;
    for k = 1:numel(u), dx += s.N{k}*x*u(k); end
    if isfield(s, 'B')
        dx += s.B*u;
        for k = 1:numel(u), dx += s.Equad{k}*u*u(k); end
    end
end
load rom.mat
lsode_options('relative tolerance', 1e-11); lsode_options('absolute tolerance', 1e-13);
t = linspace(0, 2, 21);
x = lsode(@(x, t) slope(rom_x0, x, u(t)), rom_x0.X0*v0, t);
z = lsode(@(x, t) slope(rom_B, x, u(t)), zeros(rows(rom_B.A), 1), t);
out.y = x*rom_x0.C' + z*rom_B.C' + (rom_B.D*u(t))';
"""


def assert_output(y, rom, scenario, t=T):
    ours = simulate(rom, scenario).at(t)
    np.testing.assert_allclose(y.reshape(ours.shape), ours, rtol=0, atol=1e-7 * abs(ours).max())


def assert_bound(bound, exact):
    assert exact <= bound <= exact * (1 + 1e-5)


@pytest.mark.parametrize("method", ["bt", "spa"])
def test_plain_load_simulates_the_heat_rom_to_our_output(tmp_path, octave, method):
    settings = Settings(x0_gamma=1, b_gamma=1, x0_order=5, b_order=5)
    scenario = Scenario("exp(-t)*cos(t/2)", 2, 0.1)
    settings = replace(settings, x0_method=method, b_method=method)
    result = reduce(example("heat").system, scenario, settings)
    save_rom(tmp_path / "rom.mat", result)
    out = octave("u = @(t) exp(-t).*cos(t/2); v0 = 0.1;" + BY_HAND)
    assert_output(out["y"], result.rom, scenario)


def test_plain_load_with_several_inputs(tmp_path, octave):
    rom = small_result("spa").rom
    save_rom(tmp_path / "rom.mat", rom)
    out = octave("u = @(t) [sin(3*t); t; cos(t)]; v0 = [1; -2];" + BY_HAND)
    assert_output(out["y"], rom, Scenario(["sin(3*t)", "t", "cos(t)"], 2, [1, -2]))


def test_the_stacked_model_gives_the_same_output(tmp_path, octave):
    rom = small_result("spa").rom
    save_rom(tmp_path / "rom.mat", rom)
    out = octave(f"""u = @(t) [sin(3*t); t; cos(t)]; v0 = [1; -2]; {BY_HAND}
        x = lsode(@(x, t) slope(rom, x, u(t)), rom.X0*v0, t);
        out.y = x*rom.C' + (rom.D*u(t))';
    """)
    assert_output(out["y"], rom, Scenario(["sin(3*t)", "t", "cos(t)"], 2, [1, -2]))


def test_classes_sizes_and_text(tmp_path, octave):
    rom = small_result("spa", 1, (3, 1, 1)).rom
    rom = replace(rom, b=replace(rom.b, warnings=("γ ≤ ‖u‖², é.",)))
    save_rom(tmp_path / "rom.mat", rom)
    out = octave("""
        load rom.mat
        out.doubles = all(cellfun(@(v) isa(v, 'double'), {format_version, bilinear_inputs, ...
            rom_x0.A, rom_x0.gamma, rom_x0.bound_v0, rom_B.N{2}, rom_B.Equad{1}, rom_B.hsv}));
        out.sizes = [size(rom_B.N); size(rom_B.Equad); size(rom_B.Equad{1}); size(rom_B.B)];
        out.flags = bilinear_inputs(1, :); out.version = format_version;
        out.text = [rom_x0.method ' ' rom_B.gramian ' ' rom_B.warnings]; out.readme = readme;
    """)
    assert out["doubles"] and out["version"] == 1
    assert out["sizes"].tolist() == [[1, 3]] * 4
    assert out["flags"].tolist() == [1, 0, 1]
    assert out["text"] == "spa lmi gamma <= ||u||^2, e."
    assert "bound_l1*||u||_L1" in out["readme"]


@pytest.mark.parametrize(("method", "order"), [("bt", 3), ("spa", 3), ("bt", 1), ("spa", 1)])
@pytest.mark.slow
def test_the_function_with_several_inputs_and_a_step(tmp_path, octave, method, order):
    rom = small_result(method, order).rom
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    out = octave(
        "[out.y, out.bound] = rom_simulate(@(t) [sin(3*t), 2*exp(-t), t > 0.777], 0:0.1:2, [1 -2]);"
    )
    scenario = Scenario(["sin(3*t)", "2*exp(-t)", "t > 0.777"], 2, [1, -2])
    assert_output(out["y"], rom, scenario)
    assert_bound(out["bound"], rom.bound(scenario).total)


@pytest.mark.parametrize(
    ("arguments", "signal", "energy", "l1_norm"),
    [
        ("0.5, 0:0.1:2", "0.5", 0.5, 1.0),
        ("@(t) sign(sin(7*t + 1)), 0:0.1:2", "sign(sin(7*t + 1))", 2.0, 2.0),
        ("@(t) 1e3*exp(-1e6*t), 0:0.1:2", "1e3*exp(-1e6*t)", 0.5, 1e-3),
        ("@(t) 20*(abs(t - 0.7312) < 5e-4), 0:0.1:2", "20*(abs(t - 0.7312) < 5e-4)", 0.4, 0.02),
        (
            "@(t) 500*(abs(t - 0.7312) < 1e-6), 0:0.1:2, [], 0.7312",
            "500*(abs(t - 0.7312) < 1e-6)",
            0.5,
            1e-3,
        ),
        ("mod(0:20, 2), 0:0.1:2", Samples(T, np.arange(21) % 2), 2 / 3, 1.0),
    ],
    ids=["constant", "square wave", "fast decay", "pulse", "named needle", "samples"],
)
@pytest.mark.slow
def test_the_bound_is_never_below_its_closed_form(
    tmp_path, octave, arguments, signal, energy, l1_norm
):
    rom = small_result("spa", 2, (1, 1, 1)).rom
    rom = replace(rom, b=replace(rom.b, bound_l1=0.37))
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    out = octave(f"[out.y, out.bound] = rom_simulate({arguments});")
    exact = math.exp(energy / 2) * rom.x0.bound_v0 + math.exp(1.25**2 * energy / 2) * (
        rom.b.bound_l2 * math.sqrt(energy) + 0.37 * l1_norm
    )
    assert_bound(out["bound"], exact)
    assert_output(out["y"], rom, Scenario(signal, 2))


def test_one_subsystem_no_bound_and_wrong_calls(tmp_path, octave):
    rom = small_result().rom
    save_rom(tmp_path / "b.mat", replace(rom, x0=None), matlab_function=True)
    unbounded = replace(rom, x0=replace(rom.x0, bound_v0=math.inf), b=None)
    save_rom(tmp_path / "x0.mat", unbounded, matlab_function=True)
    out = octave("""
        [out.y, out.b, out.t] = b_simulate(1, 2);
        [~, out.x0] = x0_simulate(0, [0 1]);
        calls = {@() b_simulate(@(t) [1 2], 1), @() b_simulate(@(t) NaN, 1), ...
                 @() b_simulate(1, [2 1]), @() x0_simulate(1, 1, [1 2 3])};
        out.errors = {};
        for k = 1:numel(calls)
            try, calls{k}(); catch problem, out.errors{end + 1} = problem.identifier; end
        end
    """)
    assert_output(out["y"], replace(rom, x0=None), Scenario("1", 2), out["t"])
    assert_bound(out["b"], rom.bound(Scenario("1", 2)).b)
    assert out["x0"] == math.inf
    assert list(out["errors"]) == ["bilmor:input"] * 4


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such names")
def test_any_file_name_stays_a_file_name(tmp_path, octave):
    names = ["2 Öfen.mat", "it's'); error('x.mat", "a\nerror x.mat", "rom_simulate.mat"]
    rom = small_result("bt", 1, (1, 1, 1)).rom
    functions = [save_rom(tmp_path / name, rom, matlab_function=True)[1].stem for name in names]
    calls = ", ".join(f"{function}(0, [0 1])(1)" for function in functions)
    out = octave(f"out.y = [{calls}];")
    np.testing.assert_allclose(out["y"], [(rom.x0.C @ rom.x0.X0).item()] * 4)


@pytest.mark.slow
def test_a_fast_vibration_needs_no_short_steps(tmp_path, octave):
    save_rom(tmp_path / "rom.mat", ringing(), matlab_function=True)
    out = octave("""
        function u = counted(t), global calls; calls = calls + 1; u = exp(-2*t); end
        global calls; calls = 0;
        out.y = rom_simulate(@counted, 0:0.5:5); out.calls = calls;
    """)
    np.testing.assert_allclose(out["y"], ringing_response(np.arange(11) / 2, 2), atol=1e-6)
    assert out["calls"] < 20_000  # Fewer than seven for each period.


def formulas(frame, u, horizon, size_v0):
    """A frame's bound and peak by plain sums on a fine grid, with the loads u1 and u2."""
    t, dt = np.linspace(0, horizon, 400_000, endpoint=False, retstep=True)
    u = Scenario(u, horizon).u(t + dt / 2)
    g = np.sum(((u - frame.centre) * frame.gamma)[:, [0, 2]] ** 2, axis=1) - 2 * frame.shift
    G, power = np.cumsum(g) * dt - g * dt / 2, np.sum(u[:, :2] ** 2, axis=1)
    W = np.maximum.accumulate(G[::-1])[::-1] - G
    z = np.exp(G) * (np.cumsum(power * np.exp(-G)) - power * np.exp(-G) / 2) * dt
    by_l1 = min(np.exp(W.max() / 2) * np.sqrt(power).sum() * dt, np.sqrt(z.sum() * dt))
    by_l2 = np.sqrt(np.sum(np.exp(W) * power) * dt)
    bound = 0.011 * size_v0 * np.exp(W[0] / 2) + frame.bound_l2 * by_l2 + frame.bound_l1 * by_l1
    return bound, math.inf if frame.bound_l2 else frame.bound_l1 * np.sqrt(z.max())


@pytest.mark.parametrize(
    ("shift", "u", "bound_l2"),
    [
        (1.0, ["2*sin(3*t)", "t > 0.777", "1 + 2*exp(-t)"], 0.022),
        (-0.5, ["0.5 + 0.5*sign(sin(7*t + 1))", "cos(t)", "1"], 0.0),
        (20.0, ["6*(abs(t - 1) < 0.1)", "exp(-t)", "1"], 0.0),
    ],
    ids=["leaves the range", "negative shift", "strong pulse"],
)
@pytest.mark.slow
def test_the_function_evaluates_a_frames_bound(tmp_path, octave, shift, u, bound_l2):
    rom = with_proofs(small_result("bt", 1).rom, shift)
    b = replace(rom.b, frame=replace(rom.b.frame, bound_l2=bound_l2))
    rom = replace(rom, b=b, x0=rom.x0 if bound_l2 else None)
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    out = octave(
        f"[~, out.bound, ~, out.peak] = rom_simulate(@(t) [{'; '.join(u)}], [0 2], [3 4]);"
    )
    bound, peak = formulas(b.frame, u, 2, 5 if rom.x0 else 0)
    ours = rom.bound(Scenario(u, 2, [3, 4]))
    for name, exact, our in (("bound", bound, ours.total), ("peak", peak, ours.peak)):
        assert exact * (1 - 2e-4) <= out[name] <= exact * 1.002
        assert out[name] == pytest.approx(our, rel=0.01)


@pytest.mark.slow
def test_the_function_gives_the_corners_bound_only_within_the_range(tmp_path, octave):
    rom = with_proofs(small_result("bt", 1).rom, corners=True)
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    inside = ["t > 0.777", "5", "1 + 0.5*sin(9*t)"]  # The second is not bilinear: any size will do.
    out = octave(f"""
        [~, out.inside] = rom_simulate(@(t) [{"; ".join(inside)}], [0 2], [3 4]);
        u = @(t) [1; 0; 1 + 0.500001*sin(t)];
        out.said = evalc('[~, outside] = rom_simulate(u, [0 2]);'); out.outside = outside;
    """)
    assert_bound(out["inside"], 0.044 * 5 + 0.055 * math.sqrt(2 - 0.777 + 50))
    assert out["inside"] == pytest.approx(rom.bound(Scenario(inside, 2, [3, 4])).total, rel=1e-5)
    assert out["outside"] == math.inf
    assert "u3 takes values" in out["said"] and "leaves the range from 0.5 to 1.5" in out["said"]


@pytest.mark.slow
def test_the_manuals_frozen_models_give_the_roms_output(tmp_path, octave, monkeypatch):
    if not octave("out.has = ~isempty(pkg('list', 'control'));")["has"]:
        pytest.skip("Octave's control package is not installed")
    page = (Path(__file__).parents[3] / "docs" / "output-files.md").read_text(encoding="utf-8")
    section = page.partition("### As a linear model")[2]
    python, matlab = re.findall(r"^```\w+\n(.*?)^```", section, re.MULTILINE | re.DOTALL)[:2]
    rom, scenario = small_result("spa", 3, (1, 1, 1)).rom, Scenario(0.5, 2, 3)
    for suffix in (".mat", ".npz"):
        save_rom(tmp_path / f"rom{suffix}", rom)

    out = octave(
        f"pkg load control\n{matlab}out.y = lsim(plant, c*ones(21, 1), 0:0.1:2, 3*rom.X0);"
    )
    assert_output(out["y"], rom, scenario)

    monkeypatch.chdir(tmp_path)
    Path("example.py").write_text(python, encoding="utf-8")
    plant = runpy.run_path("example.py", {"np": np})["plant"]
    assert_output(plant.forced_response(T, 0.5, 3 * rom.model.X0).outputs, rom, scenario)


@pytest.mark.parametrize("shape", ["split", "joint", "constant state", "linear"])
def test_the_function_follows_samples_that_jump_about(tmp_path, octave, shape):
    rom = SHAPES[shape]()
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    times, inputs = profile(rom, 8 if shape == "linear" else 140, 0.1)
    times[3:] += 0.7
    np.savetxt(tmp_path / "u.txt", np.column_stack([times, inputs]))
    out = octave("u = load('u.txt'); out.y = rom_simulate(u(:, 2:end), u(:, 1));")
    v0 = rom.v0 if rom.joint else 1
    assert_near(out["y"], simulate(rom, sampled(times, inputs, v0)).at(times), 2e-6)


def test_a_joint_roms_bound_holds_only_in_its_ranges(tmp_path, octave):
    rom = module_rom()
    rom = replace(rom, joint=replace(rom.joint, bound_rms=0.25))
    save_rom(tmp_path / "rom.mat", rom, matlab_function=True)
    high = [ends[1] for ends in rom.range]
    out = octave(f"""
        u = {high}; [out.y, out.bound] = rom_simulate(u, [1 4], 80);
        out.hot = evalc('[~, by_v0] = rom_simulate(u, [0 4], 81);'); out.by_v0 = by_v0;
        u(1) = 2*u(1);
        out.loud = evalc('[~, by_u] = rom_simulate(u, [0 4]);'); out.by_u = by_u;
    """)
    scenario = Scenario(high, 4, 80)
    assert_output(out["y"], rom, scenario, np.array([1, 4]))
    assert_bound(out["bound"], 0.5)
    assert out["bound"] == pytest.approx(rom.bound(scenario).total)
    assert out["by_v0"] == out["by_u"] == math.inf
    assert "this v0" in out["hot"] and "u1 takes values" in out["loud"]


def test_a_released_function_refuses_a_joint_rom_and_takes_one_without_gamma(tmp_path, octave):
    shutil.copy(SAMPLES / "rom_simulate-v1.m", tmp_path / "rom_simulate.m")
    save_rom(tmp_path / "rom.mat", module_rom())
    out = octave("try, rom_simulate(1, 1); catch problem, out.id = problem.identifier; end")
    assert out["id"] == "bilmor:version"

    rom = with_proofs(small_result("bt", 1).rom, corners=True)
    absent = {"gamma": None, "hsv": np.empty(0)}
    rom = replace(rom, x0=replace(rom.x0, **absent), b=replace(rom.b, **absent, gramian=None))
    save_rom(tmp_path / "rom.mat", rom)
    out = octave("[out.y, out.bound] = rom_simulate(1, 0:0.1:2);")
    assert_output(out["y"], rom, Scenario(1, 2))
    assert out["bound"] == math.inf


def test_a_name_that_the_function_cannot_spell_is_refused(tmp_path):
    with pytest.raises(WriteError):
        save_rom(tmp_path / "caf\udce9.mat", small_result(), matlab_function=True)
    assert not list(tmp_path.iterdir())
