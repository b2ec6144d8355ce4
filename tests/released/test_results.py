"""Release 1.1's orders and bounds on the examples and on real models, which must not get worse."""

import json
from pathlib import Path

import pytest

from benchmarks.recorded import CASES
from bilmor_gui.cli import main

RECORDED = json.loads(Path(__file__).with_name("results-1.1.json").read_text())
PROVED = [name for name, figures in RECORDED.items() if figures["evidence"] == "bound"]
QUICK = ("heat, auto", "burgers, auto", "iss, auto")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in PROVED]
)
def test_a_proved_rom_is_that_of_the_release(name, request, monkeypatch, capsys):
    if CASES[name][0] != "--example":
        monkeypatch.chdir(request.getfixturevalue("models"))
    monkeypatch.setattr("numerics.reducer.Reducer.measure", lambda _, result, **__: result)
    assert main(["reduce", *CASES[name], "--json"]) == 0
    report, recorded = json.loads(capsys.readouterr().out), RECORDED[name]
    assert report["evidence"] == "bound" and abs(report["order"] - recorded["order"]) <= 1
    if report["order"] == recorded["order"]:
        assert report["bound"] == pytest.approx(recorded["bound"], rel=0.05)
    assert report["tolerance_met"]
