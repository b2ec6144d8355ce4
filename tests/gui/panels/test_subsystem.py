"""The paper's controls stay in view and keep what is typed; linear models are judged by H∞."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from bilmor_gui.plots.pages import FREQUENCY
from numerics import Reducer, Scenario
from numerics.io.project.archive import load_project, save_project


def test_gamma_is_in_its_block_on_the_plot_in_the_verdict_and_in_compare(plant):
    plant.type(plant.x0.gamma, 2)
    plant.type(plant.b.gamma, 3)
    plant.wait()
    plant.click(plant.bench.keep)
    titles = [panel.chart.title for panel in plant.plots.panels()]
    assert titles == ["x0 subsystem, γ = 2", "B subsystem, γ = 3"]
    assert plant.verdict.recipe.text().endswith("γ = 2 and 3")
    assert plant.bench.kept.isVisible() and plant.bench.kept.table.item(0, 3).text() == "2 and 3"


def test_tab_visits_each_block_in_order(plant):
    plant.press("Ctrl+1")
    plant.tolerance.setFocus()
    visited = []
    for _ in range(10):
        QTest.keyClick(plant.window.focusWidget(), Qt.Key.Key_Tab)
        visited.append(plant.window.focusWidget())
    blocks = [(b.method, b.order, b.auto_order, b.gamma, b.auto_gamma) for b in (plant.x0, plant.b)]
    assert visited == [*blocks[0], *blocks[1]]


@pytest.mark.slow
def test_typed_gamma_and_chosen_method_outlive_the_other_answer(heat):
    heat.type(heat.x0.gamma, 1.5)
    heat.choose(heat.b.method, "SPA")
    heat.wait()
    proved = heat.result
    heat.follow("Find a Smaller ROM")
    heat.wait()
    heat.follow("Use the Measured ROM")
    heat.wait()
    assert heat.b.method.currentText().startswith("Auto: ") and heat.result.measurement
    heat.follow("Use the Proved ROM")
    assert heat.result is proved and (proved.rom.x0.gamma, proved.rom.b.method) == (1.5, "spa")
    assert (heat.x0.gamma.text(), heat.b.method.currentText()) == ("1.5", "SPA")


def test_clearing_typed_orders_is_said(plant):
    plant.type(plant.x0.order, 3)
    plant.type(plant.tolerance, "2%")
    assert "cleared the x0 order" in plant.window.status.currentMessage()


def test_undoing_to_the_saved_state_leaves_nothing_to_save(plant):
    plant.type(plant.x0.order, 3)
    plant.press("Ctrl+S")
    plant.wait()
    marks = []
    for act in (lambda: plant.type(plant.x0.order, 4), *[lambda: plant.menu("Undo")] * 2):
        act()
        plant.wait()
        marks.append(plant.window.isWindowModified())
    assert marks == [True, False, True]


@pytest.mark.parametrize("v0", [[2], [1, 2, 3]])
def test_project_whose_v0_does_not_fit_is_fitted_or_refused(user, projects, tmp_path, v0):
    stored = load_project(projects / "plant.bilmor")
    scenario = Scenario(stored.scenario.inputs, stored.scenario.horizon, v0)
    save_project(tmp_path / "odd.bilmor", replace(stored, scenario=scenario))
    user.open(tmp_path / "odd.bilmor")
    assert user.result.scenario.v0 == (2, 2) if v0 == [2] else "3 entries" in user.banner


def test_finished_step_is_not_repeated(plant, monkeypatch):
    calls, stale = [], plant.result
    monkeypatch.setattr(Reducer, "reduce", lambda *_, **__: calls.append(1) or stale)
    plant.type(plant.scenario.horizon, 2)
    plant.wait()
    assert len(calls) <= 2 and "does not fit" in plant.banner


def test_linear_model_is_judged_by_h_infinity_in_a_band(user, matrices, tmp_path):
    A, B, C = (matrices[name] for name in "ABC")
    scipy.io.savemat(tmp_path / "p.mat", {"A": A, "B": B, "C": C})
    user.open(tmp_path / "p.mat")
    assert user.bench.accuracy.norm.currentText() == "H∞" and not user.b.gamma.isVisible()
    user.click(user.bench.keep)
    user.type(user.b.order, 3)
    user.type(user.bench.accuracy.band, "0.1:10")
    user.tab(FREQUENCY)
    user.wait()
    assert "H∞" in user.verdict.scope.text() and user.verdict.kind.text() == "proved"
    magnitude, phase = (panel.chart for panel in user.plots.panels())
    assert phase.below and magnitude.band == phase.band == (0.1, 10)
    kept = user.document.choices.kept[0].name
    assert {"full model", "BT 3", kept, f"error of {kept}"} <= set(user.curves())

    rom, s = user.result.rom.b, 1j * np.geomspace(0.1, 10, 200)[:, None, None]
    full, small = (
        c @ np.linalg.solve(s * np.eye(len(a)) - a, b)
        for a, b, c in ((A, B, C), (rom.A, rom.B, rom.C))
    )
    error = np.linalg.norm(full - small - rom.D, 2, axis=(1, 2)).max()
    (level,) = (curve for name, curve in user.curves().items() if name.startswith("H∞ error ≤"))
    assert error <= 10 ** (level.y[0] / 20) <= 1.15 * error


def test_h_infinity_bound_is_not_drawn_over_the_response_to_v0(user, matrices, tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {name: matrices[name] for name in ("A", "B", "C", "X0")})
    user.open(tmp_path / "p.mat")
    user.choose(user.bench.accuracy.norm, "H∞")
    user.type(user.x0.order, 1)
    user.tab(FREQUENCY)
    user.wait()
    (level,) = (curve for curve in user.curves().values() if curve.is_bound)
    assert user.curves()["error"].y.max() <= level.y[0]
    user.choose(user.page.source, "from v0")
    assert user.curves()["error"].y.max() > level.y[0]
    assert not any(curve.is_bound for curve in user.curves().values())


def test_joint_rom_says_what_made_it_and_one_click_goes_back_to_the_paper(plant):
    plant.type(plant.x0.gamma, 2)
    plant.type(plant.tolerance, "±0.01")
    plant.wait()
    assert plant.joint.isVisible() and not plant.x0.isVisible() and plant.figure <= 0.01
    assert "basis" in plant.verdict.recipe.text()
    plant.follow("Use the Paper's Method")
    plant.wait()
    assert plant.result.rom.x0.gamma == 2 and plant.verdict.kind.text() == "proved"
    assert "cleared the tolerance" in plant.window.status.currentMessage()
