"""--range, --horizon inf, --goal and the flags that came with them."""

import re

import pytest
import scipy.io

HEAT = "reduce --example heat"


def test_a_range_alone_means_a_step_to_its_top(bilmor):
    report = bilmor(f"{HEAT} --range -1:2 --horizon 50 --simulate --json -o rom.mat").json
    assert (report["inputs"], report["range"]) == (["2"], [[-1, 2]])
    assert report["evidence"] == "bound" and report["goal_met"]
    assert report["error"] / report["output_norm"] <= 1.01 * report["worst_measured"] < 0.01
    assert report["error"] <= report["bound"] <= 1e-3 * report["output_norm"]
    frame = scipy.io.loadmat("rom.mat", simplify_cells=True)["rom_B"]["frame"]
    assert (frame["centre"], frame["shift"]) == (0.5, report["B"]["frame"]["shift"])
    assert (1.5 * frame["gamma"]) ** 2 <= 2 * frame["shift"] + 1 / 50


def test_for_all_time(bilmor):
    line = f"{HEAT} --range 0:10 --horizon inf"
    report = bilmor(f"{line} --json").json
    assert (report["horizon"], report["bound"], report["tolerance_met"]) == (None, None, True)
    assert report["B"]["bound_gain"] <= 1e-3 * report["steady_gain"]
    assert "for every input in the range, for all time" in bilmor(line).out


def test_a_frame_from_the_report_can_be_given_again(bilmor):
    line = f"{HEAT} --range 0:1 --horizon 100 --json"
    first = bilmor(line).json
    frame, order = first["B"]["frame"], first["B"]["order"]
    spelled = f"{frame['centre'][0]}/{frame['gamma'][0]}/{frame['shift']}"
    again = bilmor(f"{line} --b-frame {spelled} --b-order {order} --x0-order 2").json
    assert again["evidence"] is None
    assert again["B"]["bound"] == pytest.approx(first["B"]["bound"], rel=1e-3)


def test_a_bloated_rom_comes_with_the_flag_that_shrinks_it(bilmor):
    line = f"{HEAT} --input 1 --horizon 5 --json"
    papers = bilmor(line).json
    assert papers["range"] is None and any("--goal bound" in note for note in papers["notes"])
    assert bilmor(f"{line} --goal bound").json["order"] < papers["order"]


def test_a_measurement_is_not_called_a_bound(bilmor):
    out = bilmor(f"{HEAT} --size 6 --range 0:100 --horizon 1 --tolerance 0.01").out
    assert re.search(r"^Measured .* signals; not a bound", out, re.MULTILINE)
    assert not re.search(r"^(Proved|Peak|Tolerance +bound)", out, re.MULTILINE)


def test_a_given_x0_replaces_the_note_that_there_is_none(bilmor):
    scipy.io.savemat("lag.mat", {"A": -1.0, "B": 1.0, "C": 1.0})
    for flags, is_noted in (("", True), ("--x0 constant", False)):
        assert ("starts at zero" in bilmor(f"reduce lag.mat {flags}").out) == is_noted


def test_names_and_an_initial_state(bilmor):
    flags = "--x0 steady:2 --input-names valve --output-names mean --gamma 2 --json"
    system = bilmor(f"{HEAT} {flags}").json["system"]
    assert (system["input_names"], system["output_names"]) == (["valve"], ["mean"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--range 1:0", "LO above HI"),
        ("--range 1", "LO:HI"),
        ("--range 0:inf", "not a finite number"),
        ("--range 0:1 --range 0:2", "2 ranges .* 1 input"),
        ("--range 0:1 --input 2", "u1 reaches 2, outside its range 0:1"),
        ("--range -100:0 --horizon inf", "u = -100 .* not stable"),
        ("--horizon inf", "range"),
        ("--range 0:1 --horizon inf --proof paper", "finite horizon"),
        ("--b-frame 1/2", "CENTRES/GAMMAS/SHIFT"),
        ("--output-weights 1,2", "2 output weights .* 1 output"),
        ("--input-names a,b", "2 .*1"),
    ],
)
def test_refusals(bilmor, flags, cause):
    assert re.search(cause, bilmor(f"{HEAT} {flags}").refusal)


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--proof corners --b-method spa --tolerance 0.1", "uses no γ, frame or method"),
        ("--b-gamma 2 --b-frame 0.5/4/2", "the γ beside it was not used"),
        ("--proof paper", "makes no use of the range"),
    ],
)
def test_a_flag_that_is_overruled_is_named(bilmor, flags, note):
    assert note in bilmor(f"{HEAT} --size 4 --range 0:1 {flags}").out
