"""Public models from their own files, through the command line."""

import json

import numpy as np
import pytest

from bilmor_gui.cli import main
from numerics import Scenario, load_rom, load_system
from tests.reductors.empirical.reference import error_and_norm, fresh_signals

CHIP = {"A": "sys.A{4}", "P1": "-sys.A{1}", "P2": "-sys.A{2}", "P3": "-sys.A{3}"}
BLOCK = {"A": "A0", "P1": "A1", "P2": "A2", "P3": "A3", "P4": "A4"}
CASES = {
    "chip": ("parametric/T2DAL_BCI.mat", CHIP, [(0, 1)] + [(1, 1e4)] * 3, 100, 1e-2, 25),
    "block": ("parametric/ABCE.mat", BLOCK, [(0, 1)] + [(0.01, 100)] * 4, 10, 1e-2, 60),
    "rail": ("bilinear/rail_bilinear_1357.mat", {}, [(0, 20)] * 7, 4500, 1e-3, 25),
    "building": ("linear/building.mat", {}, [(0, 1)], 20, 1e-2, 30),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_small_rom_holds_on_fresh_signals(name, models, tmp_path, capsys):
    file, mapping, box, horizon, tolerance, most = CASES[name]
    words = f"--goal measured --horizon {horizon} --tolerance {tolerance} --json".split()
    words += [word for low, high in box for word in ("--range", f"{low}:{high}")]
    words += [word for pair in mapping.items() for word in ("--map", "=".join(pair))]
    assert main(["reduce", str(models / file), *words, "-o", str(tmp_path / "rom.mat")]) == 0
    report, rom = json.loads(capsys.readouterr().out), load_rom(tmp_path / "rom.mat")
    assert report["evidence"] == "measured"
    assert report["worst_measured"] <= tolerance
    assert rom.order <= most
    system = load_system(models / file, mapping).system
    for signal in fresh_signals(Scenario(None, horizon, range=box), 3):
        if name == "rail":  # With the strongest load at HI, no reference output applies.
            signal = [(np.append(u[:-1], 20), length) for u, length in signal]
        error, size = error_and_norm(system, rom, signal)
        assert error <= tolerance * size
