import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from numerics import Samples, Scenario, load_rom

PAPER = "reduce --example heat --gamma 1 --x0-order 5 --b-order 5"
SMALL = "reduce --example heat --size 4 --gamma 2 --x0-order 3 --b-order 3"
TWO_INPUTS = {
    "A": [[-1.0, 0, 0], [1, -2, 0], [0, 1, -3]],
    "B": [[1.0, 0], [0, 1], [0, 0]],
    "C": [[0.0, 0, 1]],
    "N1": 0.1 * np.eye(3),
    "N2": np.zeros((3, 3)),
    "X0": [[1.0, 0], [0, 0], [0, 1]],
}


def write_system(**changes):
    scipy.io.savemat("system.mat", TWO_INPUTS | changes)


def test_the_papers_example(bilmor):
    report = bilmor(
        f"{PAPER} --lmi-objective trace --b-gramian lmi --simulate --json -o rom.mat"
    ).json
    assert report["system"]["gamma_min"] == pytest.approx(0.947583, rel=1e-5)
    assert report["x0"]["bound"] == pytest.approx(7.64e-5, rel=2e-3)
    assert report["x0"]["error"] == pytest.approx(2.78e-5, rel=0.03)
    assert report["B"]["error"] == pytest.approx(3.25e-5, rel=0.03)
    assert report["error"] < report["bound"] < 7.65e-5 + 1.69e-4
    scenario = Scenario(report["inputs"], report["horizon"], report["v0"])
    assert load_rom(*report["files"]).bound(scenario).total == report["bound"]


def test_the_json_keys_are_kept(bilmor):
    report = bilmor(f"{SMALL} --json").json
    outcome = {"order", "bound", "error", "simulation_floor"}
    subsystem = outcome | {"method", "gamma", "stable_at_gamma", "hsv"}
    assert report.keys() >= outcome | {
        *("format_version", "bilmor_version", "system", "inputs", "horizon", "v0", "output_norm"),
        *("tolerance", "tolerance_met", "x0", "B", "notes", "warnings", "files"),
    }
    assert report["system"].keys() >= {"name", "n", "m", "p", "q", "gamma_min", "path"}
    assert report["x0"].keys() >= subsystem | {"bound_v0"}
    assert report["B"].keys() >= subsystem | {"gramian", "bound_l2", "bound_l1"}


def test_defaults_are_shown_and_progress_goes_to_stderr(bilmor):
    write_system()
    done = bilmor("reduce system.mat -o rom.npz")
    assert done.status == 0
    assert re.search(r"Input +u = .*t.* on \[0, [\d.]+\], v0 = 1, 1\n", done.out)
    assert re.search(r"Tolerance +bound ≤ 0.001·‖y‖ met", done.out)
    assert "... " in done.err and "... " not in done.out
    assert load_rom("rom.npz").m == 2


def test_an_overflowing_bound_is_null_and_says_what_to_change(bilmor):
    done = bilmor(f"{SMALL} --input 1000 --json")
    assert done.json["bound"] is None
    assert "Lower γ" in done.err and "Lower γ" in done.json["warnings"][0]


def test_a_subsystems_gamma_overrides_the_shared_one(bilmor):
    report = bilmor(f"{SMALL} --x0-gamma 3 --b-method spa --json").json
    assert (report["x0"]["gamma"], report["B"]["gamma"]) == (3, 2)
    assert (report["x0"]["method"], report["B"]["method"]) == ("bt", "spa")
    assert bilmor(f"{SMALL} --b-gamma auto --json").json["B"]["gamma"] != 2


def test_values_may_start_with_a_minus(bilmor):
    write_system()
    report = bilmor(
        "reduce --v0 -1,2 --input -sin(t) system.mat --input -1 -o -rom.mat --json"
    ).json
    assert (report["v0"], report["inputs"]) == ([-1, 2], ["-sin(t)", "-1"])
    assert Path("-rom.mat").exists()


@pytest.mark.slow
@pytest.mark.parametrize("hold", ["linear", "previous"])
def test_a_file_of_samples_gives_the_inputs_and_the_horizon(bilmor, hold):
    write_system()
    Path("u.csv").write_text("t,a,b\n0,1,0\n1,0,2\n3,0,0\n")
    report = bilmor(
        f"reduce system.mat --input u.csv --hold {hold} --b-order 1 -o r.mat --json"
    ).json
    inputs = [Samples([0, 1, 3], column, hold) for column in ([1, 0, 0], [0, 2, 0])]
    assert report["horizon"] == 3
    assert report["bound"] == load_rom("r.mat").bound(Scenario(inputs, 3)).total


def test_bases_and_the_matlab_function(bilmor):
    report = bilmor(f"{SMALL} --bases --matlab-function -o rom.mat --json").json
    assert report["files"] == ["rom.mat", "rom_simulate.m"]
    assert scipy.io.loadmat("rom.mat", simplify_cells=True)["rom_B"]["V"].shape == (16, 3)


def test_unknown_names_point_to_map(bilmor):
    scipy.io.savemat("odd.mat", {"Af": -np.eye(2), "Bf": [[1.0], [1]], "Cf": [[1.0, 0]]})
    assert re.search(r"Bf.*--map", bilmor("reduce odd.mat").refusal, re.DOTALL)
    assert bilmor("reduce odd.mat --map A=Af,B=Bf --map C=Cf --json").json["order"] == 1


@pytest.mark.parametrize(
    ("changes", "flags", "cause"),
    [
        ({"A": np.diag([-1, 0.25, -3])}, "--range 0:0 --horizon inf", r"eigenvalue.*0\.25"),
        ({"A": -np.eye(3) / 2, "N1": 2 * np.eye(3)}, "--gamma 1.5", r"γ_min (=|is) 2\b"),
        ({"B": np.ones((4, 2))}, "", r"B is 4×2.*3 rows"),
        ({"C": [[0, np.nan, 1]]}, "", r"C holds NaN in row 1, column 2"),
        ({}, "--x0-order 9", r"(?i)rank.*\b3\b|\b3\b.*rank"),
        ({}, "--v0 1,2,3", "X0 has 2 columns"),
        ({}, "--input 1 --input 2 --input 3", "has 2 inputs"),
        ({}, "--b-method spa --b-gramian lyapunov", "LMI"),
        ({}, "--memory-limit 1e-9", "GiB"),
    ],
)
def test_a_system_or_setting_that_cannot_be_reduced(bilmor, changes, flags, cause):
    write_system(**changes)
    assert re.search(cause, bilmor(f"reduce system.mat -o rom.mat {flags}").refusal)
    assert not Path("rom.mat").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("reduce", "files or an example"),
        ("reduce a.mat --example heat", "not both"),
        ("reduce gone.mat", "gone.mat"),
        ("reduce work.bilmor", "opens in the window"),
        ("reduce a.mat --size 3", "go with --example"),
        ("reduce a.mat --map A", "NAME=VALUE"),
        ("reduce a.mat --map A=x,A=y", "A twice"),
        ("reduce --example hat", "heat"),
        ("reduce --example heat --param name=3", "no parameter 'name'"),
        ("reduce --example heat --param convection=fast", "not a finite number"),
        ("reduce --example heat --gamma nan", "--gamma"),
        ("reduce --example heat --b-order 0", "--b-order"),
        ("reduce --example heat --horizon -1", "not above 0"),
        ("reduce --example heat --input --json", "expected one argument"),
        ("reduce --example heat --input --", "expected one argument"),
        ("reduce --example heat --input sine(t)", "sine"),
        ("reduce --example heat --input gone.csv", "gone.csv"),
        ("reduce --example heat --hold previous", "file of samples"),
        ("reduce --example heat --bases", "-o rom.mat"),
        ("reduce --example heat --tol 0.1", "--tol"),
        ("redcue --example heat", "reduce"),
        ("a.mat --gamma 2", "put `reduce` first"),
    ],
)
def test_a_wrong_command_line(bilmor, line, cause):
    assert cause in bilmor(line).refusal


@pytest.mark.parametrize("output", ["missing/rom.mat", "rom.txt", "rom.npz --matlab-function"])
def test_the_output_is_checked_before_any_work(bilmor, output):
    done = bilmor(f"reduce --example heat -o {output}")
    assert done.refusal == done.err.strip()


def test_a_rom_in_the_systems_folder_may_be_written_again(bilmor):
    write_system()
    assert [bilmor("reduce . -o rom.mat").status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("source", ["system.mat", "."])
def test_the_system_is_not_overwritten_by_its_rom(bilmor, source):
    write_system()
    before = Path("system.mat").read_bytes()
    assert "would be lost" in bilmor(f"reduce {source} -o ./system.mat").refusal
    assert Path("system.mat").read_bytes() == before


def test_the_rail_meets_its_tolerance(bilmor, models):
    rail = models / "bilinear" / "rail_bilinear_109.mat"
    report = bilmor("reduce --input 1 --horizon 4500 --tolerance 0.01 --simulate --json", rail).json
    assert report["x0"] is None and report["tolerance_met"]
    assert report["error"] <= report["bound"] <= 0.01 * report["output_norm"]
