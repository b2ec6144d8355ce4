"""Opening, mapping, projects, and what is copied out."""

import runpy

import numpy as np
import pytest
import scipy.io
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from bilmor_gui.cli import main
from bilmor_gui.dialogs.mapping import MappingDialog
from bilmor_gui.plots.pages import BY_GAMMA, BY_ORDER
from numerics.io.export.rom_file import load_rom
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


def test_unclear_names_are_mapped_in_a_dialog_that_survives_a_mistake(user, matrices, tmp_path):
    names = {"drift": "A", "push": "B", "look": "C", "first": "N1", "second": "N2"}
    scipy.io.savemat(tmp_path / "odd.mat", {name: matrices[role] for name, role in names.items()})
    user.open(tmp_path / "odd.mat")
    dialog = user.dialog(MappingDialog)
    assert "drift   (12×12)" in [dialog.choices["A"].itemText(k) for k in range(6)]
    for _ in range(2):
        user.click(dialog.add_coupling)
    user.wait()
    for name, role in names.items():
        user.choose(dialog.choices[role], "push" if role == "A" else name)
    user.click(dialog.ok)
    user.wait()
    dialog = user.dialog(MappingDialog)
    assert "12×2" in dialog.reason.text() and dialog.choices["N2"].value == "second"
    user.choose(dialog.choices["A"], "drift")
    user.click(dialog.ok)
    user.wait()
    np.testing.assert_array_equal(user.document.project.system.N[1], matrices["N2"])
    assert user.window.preferences.recent[0].mapping["A"] == "drift"


def test_ambiguous_layout_must_be_chosen(user, tmp_path):
    N = np.arange(8.0).reshape(2, 2, 2) / 100
    scipy.io.savemat(tmp_path / "cube.mat", {"A": -np.eye(2), "B": np.eye(2), "C": [1, 2], "N": N})
    user.open(tmp_path / "cube.mat")
    dialog = user.dialog(MappingDialog)
    assert not dialog.ok.isEnabled()
    user.choose(dialog.choices["layout"], "NumPy")
    user.click(dialog.ok)
    user.wait()
    np.testing.assert_array_equal(user.document.project.system.N[1], N[1])


def test_open_with_mapping_can_leave_a_matrix_out(user, system_file):
    user.menu("Open with Mapping")
    user.pick_file(system_file)
    dialog = user.dialog(MappingDialog)
    user.choose(dialog.choices["X0"], "—")
    user.click(dialog.ok)
    user.wait()
    assert user.result.rom.x0 is None and user.result.rom.bilinear_inputs == (True, True)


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
