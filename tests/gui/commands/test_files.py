"""Opening, projects, and what is copied out."""

import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from bilmor_gui.cli import main
from bilmor_gui.plots.pages import BY_GAMMA, BY_ORDER
from numerics import Reducer, Scenario, load_rom
from numerics.io.project.archive import load_project, save_project
from numerics.io.read import read_variables
from tests.cli.test_recipes import shell_words


def test_dropped_files_open_as_one_system_and_become_recent(launch, matrices, tmp_path):
    user = launch()
    for name in "ABC":
        np.savetxt(tmp_path / f"{name}.csv", matrices[name], delimiter=",")
    user.drop(*(tmp_path / f"{name}.csv" for name in "ABC"))
    user.wait()
    assert "Linear" in user.bench.system.stability.text()
    assert "no n" in user.details.notes.text().lower()
    user.unfold()
    user.show(user.details)
    words = [each.text() for each in user.bench.findChildren(QLabel) if each.isVisible()]
    words += [user.details.notes.text(), *(panel.chart.title for panel in user.plots.panels())]
    assert (
        "γ" not in "".join(words)
        and "LMI" not in "".join(words)
        and not user.plots.tabs.isTabVisible(BY_GAMMA)
    )
    user.window.close()
    again = launch()
    QTest.keyClick(again.window.start.recent[0], Qt.Key.Key_Return)
    again.wait()
    np.testing.assert_array_equal(again.document.project.system.C, matrices["C"])


@pytest.mark.slow
def test_bad_file_leaves_the_work_as_it_was(plant, system_file, tmp_path):
    good = plant.result
    for name in ("cut.mat", "cut.bilmor"):
        (tmp_path / name).write_bytes(system_file.read_bytes()[:300])
        plant.open(tmp_path / name)
        assert name in plant.banner and plant.result is good


def test_unstable_system_is_reduced_on_a_finite_horizon_only(user, tmp_path):
    A = np.diag([0.25, *range(-9, 0)])
    scipy.io.savemat(tmp_path / "up.mat", {"A": A, "B": np.ones((10, 1)), "C": np.ones(10)})
    user.open(tmp_path / "up.mat")
    assert "not stable: max Re λ = 0.25" in user.bench.system.stability.text()
    assert user.document.current.comparison.error <= user.result.bound.total < np.inf
    user.click(user.scenario.for_all_time)
    user.wait()
    assert "0.25" in user.banner and not user.bench.export.isEnabled()


@pytest.mark.slow
def test_project_reopens_elsewhere_without_recomputing(
    launch, system_file, tmp_path, gramian_solves
):
    plant = launch()
    plant.open(system_file)
    plant.click(plant.bench.keep)
    plant.type(plant.x0.order, 3)
    plant.tab(BY_ORDER)
    plant.wait()
    plant.window.close()
    plant.answer("Save")
    plant.pick_file(tmp_path / "work")
    assert not plant.window.isVisible()
    system_file.unlink()
    moved = (tmp_path / "work.bilmor").rename(tmp_path / "moved.bilmor")

    again, busy = launch(), []
    again.document.jobs.changed.connect(lambda: busy.append(again.document.jobs.busy))
    gramian_solves.clear()
    again.open(moved)
    assert sum(busy) == 1
    assert again.simulated == plant.simulated
    np.testing.assert_array_equal(again.curves()["BT bound"].y, plant.curves()["BT bound"].y)
    assert again.bench.kept.table.item(0, 0).text() == plant.document.choices.kept[0].name
    assert again.x0.auto_gamma.isChecked() and not again.window.isWindowModified()
    again.type(again.x0.order, 4)
    again.wait()
    assert again.result.rom.x0.order == 4 and not gramian_solves


@pytest.mark.slow
def test_unsaved_work_is_asked_about(plant, system_file):
    plant.type(plant.x0.order, 3)
    plant.open(system_file)
    plant.answer("Cancel")
    plant.wait()
    assert plant.x0.order.value() == 3 and plant.window.isWindowModified()
    plant.open(system_file)
    plant.answer("Discard")
    plant.wait()
    assert plant.x0.auto_order.isChecked() and not plant.window.isWindowModified()


def test_failed_save_keeps_the_window_open(plant, tmp_path):
    (tmp_path / "gone").mkdir()
    plant.menu("Save Project As")
    plant.pick_file(tmp_path / "gone" / "work.bilmor")
    (tmp_path / "gone").rename(tmp_path / "elsewhere")
    plant.type(plant.x0.order, 3)
    plant.window.close()
    plant.answer("Save")
    plant.wait()
    assert plant.window.isVisible() and "work.bilmor" in plant.banner


def test_generated_system_is_saved(heat, tmp_path):
    heat.menu("Save System")
    heat.pick_file(tmp_path / "heat_0.5")
    A = scipy.io.loadmat(tmp_path / "heat_0.5.mat", spmatrix=False)["A"].toarray()
    assert A[0, 0] == pytest.approx(-4 * 11**2)


@pytest.mark.parametrize("title", ["Copy as Python Script", "Copy as Command"])
def test_copied_recipe_reproduces_the_result(plant, tmp_path, monkeypatch, title):
    plant.type(plant.b.order, 3)
    plant.choose(plant.x0.method, "SPA")
    plant.wait()
    plant.menu(title)
    plant.wait()
    recipe = QGuiApplication.clipboard().text()
    monkeypatch.chdir(tmp_path)
    if "Python" in title:
        (tmp_path / "script.py").write_text(recipe, encoding="utf-8")
        runpy.run_path("script.py")
    else:
        assert main(shell_words(recipe)[1:]) == 0
    bound = load_rom("rom.mat").bound(plant.result.scenario)
    assert bound.total == pytest.approx(plant.result.bound.total, rel=1e-6)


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


def test_project_from_the_released_window_opens_whole(user, tmp_path, monkeypatch):
    for method in ("reduce", "compare", "analyse"):
        monkeypatch.setattr(Reducer, method, lambda *_, **__: pytest.fail("computed again"))
    sample = Path(__file__).parents[2] / "io" / "export" / "samples" / "project-v1-low-rank.bilmor"
    user.open(Path(shutil.copy(sample, tmp_path)))
    assert user.verdict.recipe.text().startswith("BT 2 + BT 6\nγ = 1.926")
    assert user.verdict.figure.text() == "error ≤ 0.659 %" and user.bench.export.isEnabled()
    assert user.plots.tabs.currentIndex() == BY_ORDER
    assert {"BT bound", "ROM 1", "ROM 2"} <= set(user.curves())
    user.unfold()
    assert (user.x0.gamma.text(), user.bench.advanced.path.value) == ("1.926", "sparse")


def test_ss_object_is_refused_by_its_own_name(user, models):
    path = models / "containers" / "ss_object.mat"
    (name,) = (each.name for each in read_variables(path) if "ss" in each.description)
    user.open(path)
    assert f"ssdata({name})" in user.banner
