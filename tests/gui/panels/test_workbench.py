"""Other inputs, each output's error, an X0, names, and advice."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.dialogs.initial_state import InitialStateDialog
from bilmor_gui.dialogs.ports import PortsDialog
from bilmor_gui.plots.pages import POINTWISE, RESPONSE
from numerics import Reducer, Scenario, load_rom, simulate
from tests.gui.user import save_and_reopen


def test_another_input_is_tried_without_reducing_again(heat, launch, monkeypatch, tmp_path):
    made = heat.result
    with monkeypatch.context() as patch:
        patch.setattr(Reducer, "reduce", lambda *_, **__: pytest.fail("reduced again"))
        heat.click(heat.scenario.trial)
        heat.type(heat.rows[0].signal, "sin(5*t)")
        heat.type(heat.scenario.v0, 3)
        heat.wait()
        tried = Scenario("sin(5*t)", 1, 3)
        assert heat.result.rom is made.rom and heat.result.bound == made.rom.bound(tried)
        run = heat.document.current.comparison
        wanted = simulate(heat.document.project.system, tried).at(run.t)
        np.testing.assert_allclose(run.parts["total"].full, wanted, atol=1e-9)
        assert "Tried on u = sin(5*t)" in heat.details.statement.text()
        again = save_and_reopen(heat, launch, tmp_path / "tried.bilmor")
        assert again.details.statement.text() == heat.details.statement.text()
        again.click(again.scenario.trial)
        assert again.result.bound == made.bound
    heat.follow("Reduce for This Input")
    heat.wait()
    assert heat.result.scenario == tried and heat.result.tolerance_met
    assert not heat.scenario.trial.isChecked()


def test_small_output_is_shown_by_its_own_size_and_can_be_weighted(user, matrices, tmp_path):
    C = matrices["C"] * [[1], [1e-4]]
    scipy.io.savemat(tmp_path / "p.mat", {"A": matrices["A"], "B": matrices["B"], "C": C})
    user.open(tmp_path / "p.mat")
    user.choose(user.bench.accuracy.norm, "L2")
    user.type(user.tolerance, "5%")
    user.wait()
    outputs, run = user.bench.outputs, user.document.current.comparison
    y, e = run.parts["total"].full, run.parts["total"].full - run.parts["total"].reduced
    error, size = (np.sqrt(np.trapezoid(v[:, 1] ** 2, run.t)) for v in (e, y))
    shown = float(outputs.table.item(1, 2).text().strip("%")) / 100
    assert shown == pytest.approx(error / size, rel=0.05) and shown > 0.05
    user.tab(POINTWISE)
    user.choose(user.page.output, "All outputs")
    user.click(user.page.relative)
    np.testing.assert_allclose(user.curves()["y2"].y, abs(e[:, 1]) / size, rtol=1e-3)

    user.show(outputs)
    user.click(outputs.even)
    user.wait()
    simulated, proved = (float(outputs.table.item(1, k).text().strip("≤ %")) for k in (2, 3))
    assert simulated <= proved <= 5 * np.sqrt(2) * 1.01
    assert user.verdict.scope.text().startswith("of the output, weighted")
    outputs.table.item(0, 4).setText("-1")
    assert "above 0" in user.banner and outputs.table.item(0, 4).text() == "1"


def test_initial_state_is_added_saved_and_copied(user, launch, matrices, tmp_path, monkeypatch):
    scipy.io.savemat(tmp_path / "p.mat", {name: matrices[name] for name in "ABC"})
    user.open(tmp_path / "p.mat")
    user.menu("Initial State")
    user.type(user.dialog(InitialStateDialog).path, "p.mat")
    user.wait()
    assert user.result.rom.q == 2  # B is the one variable that fits.
    user.menu("Initial State")
    user.type(user.dialog(InitialStateDialog).inputs, "1 2 3")
    user.wait()
    dialog = user.dialog(InitialStateDialog)
    assert "3 values" in dialog.problem.text() and user.result.rom.q == 2
    user.type(dialog.inputs, "1, 2")
    user.wait()
    steady = -np.linalg.solve(matrices["A"], matrices["B"] @ [1, 2])
    assert user.joint.isVisible() and not user.x0.isVisible() and user.window.isWindowModified()
    again = save_and_reopen(user, launch, tmp_path / "p.bilmor")
    np.testing.assert_allclose(again.document.project.system.X0[:, 0], steady)
    again.menu("Copy as Python Script")
    again.wait()
    monkeypatch.chdir(tmp_path)
    Path("script.py").write_text(QGuiApplication.clipboard().text(), encoding="utf-8")
    np.testing.assert_allclose(runpy.run_path("script.py")["system"].X0[:, 0], steady)


def test_names_reach_plots_exports_and_projects_without_reducing(plant, launch, tmp_path):
    made = plant.result
    plant.menu("Inputs and Outputs")
    dialog = plant.dialog(PortsDialog)
    plant.paste(dialog.inputs, "valve\nvalve")
    plant.click(dialog.ok)
    assert "Two inputs" in dialog.problem.text()
    plant.paste(dialog.inputs, "valve\npump")
    plant.paste(dialog.outputs, "<b>level\nflow")
    plant.click(dialog.ok)
    plant.tab(RESPONSE)
    assert plant.plots.panels()[0].chart.title.endswith("<b>level") and plant.result is made
    plant.click(plant.bench.export)
    plant.click(plant.dialog(ExportDialog).ok)
    plant.wait()
    assert load_rom(tmp_path / "plant_rom.mat").input_names == ("valve", "pump")
    again = save_and_reopen(plant, launch, tmp_path / "named.bilmor")
    assert again.document.project.system.output_names == ("<b>level", "flow")


@pytest.mark.slow
def test_warnings_leave_the_figures_in_view_and_advice_is_a_button(plant):
    plant.window.resize(1280, 720)
    plant.type(plant.tolerance, "1e-9")
    plant.wait()
    verdict = plant.verdict
    assert "Raise the tolerance" in verdict.warnings.text()
    verdict.warnings.setText(verdict.warnings.text() * 30)
    QApplication.processEvents()
    for figure in (verdict.states, verdict.figure, verdict.scope):
        assert figure.visibleRegion().boundingRect() == figure.rect()
    plant.follow("Accept")
    plant.wait()
    assert plant.result.settings.tolerance > 1e-9


@pytest.mark.slow
def test_spa_on_the_rail_is_warned_of_and_a_click_mends_it(user, models):
    user.open(models / "bilinear" / "rail_bilinear_109.mat")
    user.type(user.rows[0].signal, 1)
    user.type(user.scenario.horizon, 4500)
    user.type(user.b.order, 30)
    user.choose(user.b.method, "SPA")
    user.wait()
    by_spa = user.document.current.comparison.error
    assert "suits this system badly" in user.verdict.warnings.text()
    user.follow("Use BT")
    user.wait()
    assert user.b.method.value == "bt" and user.document.current.comparison.error < by_spa / 3
