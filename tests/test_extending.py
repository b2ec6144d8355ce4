"""A norm and a method are each one definition and one row, from the flags to the exported file.

The rows are added in a process of their own, before the rest of bilmor is imported.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from numerics import BilinearSystem, load_rom, save_system

ROWS = """
import sys
from dataclasses import replace

from numerics.problem.methods import METHODS, BalancedMethod

METHODS["detuned"] = BalancedMethod("Detuned BT", "truncation:detuned")

from numerics.linalg.norms import HINF, NORMS, Norm, Rational
from numerics.reductors.balanced import truncation


def detuned(task):
    reduced = truncation.balanced_truncation(task)
    return replace(reduced, model=replace(reduced.model, C=1.0002 * reduced.model.C))


def first_output(F, band):
    return HINF.enclose(Rational(F.poles, lambda omega: F.at(omega)[:, :1]), band)


truncation.detuned = detuned
NORMS["first"] = Norm("first output's H∞", first_output, at_most=lambda h2, hinf: hinf)

from bilmor_gui.cli import main

sys.exit(main(sys.argv[1:]))
"""


def bilmor(*words):
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", ROWS, *map(str, words)],
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def gains(A, B, C, omega):
    return np.array([C @ np.linalg.solve(1j * w * np.eye(len(A)) - A, B) for w in omega])


@pytest.mark.slow
def test_a_new_method_is_searched_bounded_exported_and_read_again(tmp_path):
    rom = tmp_path / "rom.mat"
    methods = ("--x0-method", "detuned", "--b-method", "detuned")
    words = ("reduce", "--example", "heat", "--size", 4, *methods, "--simulate", "--json")
    report = json.loads(bilmor(*words, "-o", rom))
    assert report["B"]["method"] == "detuned" and report["tolerance_met"]
    assert 1e-4 * report["output_norm"] < report["error"] <= report["bound"]
    assert bilmor("simulate", rom, "--input", 1).startswith("t,")


@pytest.mark.slow
def test_a_new_norm_chooses_the_order_and_the_l2_bound_stays_true(tmp_path):
    """The norm ignores the second output, whose error is then far above the norm's bound."""
    n = 20
    A = 50 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    B, C = np.eye(n, 1), np.vstack([np.full(n, 1e-3), np.eye(n)[3]])
    save_system(tmp_path / "rod.mat", BilinearSystem(A=A, B=B, C=C))
    words = ("reduce", tmp_path / "rod.mat", "--norm", "first", "--tolerance", 0.05, "--json")
    run = ("--input", "sin(40*t)", "--horizon", 5, "--simulate", "-o", tmp_path / "rom.mat")
    report = json.loads(bilmor(*words, *run))
    assert report["tolerance_met"] and report["claims"][0]["quantity"] == "first output's H∞ error"
    assert report["error"] <= report["bound"]

    rom, omega = load_rom(tmp_path / "rom.mat").b, np.append(0, np.logspace(-2, 4, 600))
    errors = abs(gains(A, B, C, omega) - gains(rom.A, rom.B, rom.C, omega)).max(axis=(0, 2))
    assert errors[0] <= report["norm_bound"]["bound"] <= 1.02 * errors[0] < errors[1] / 5
    assert errors[1] <= rom.bound_l2
