"""Themes, remembered state, small screens and accessibility."""

import re
import runpy
import statistics
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtGui import QFileOpenEvent, QImage
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
)

from bilmor_gui import text
from bilmor_gui.app import FinderOpens
from bilmor_gui.dialogs.about import AboutDialog, HelpDialog
from bilmor_gui.plots.pages import PAGES
from numerics.version import __version__


def lightness(widget):
    grey = widget.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    return statistics.median(grey.bits())


def test_theme_and_geometry_are_remembered(plant, launch):
    plant.menu("Dark")
    assert lightness(plant.plots.canvases[0].plot) < 100
    plant.window.resize(plant.window.width(), 555)
    plant.window.close()
    again = launch()
    assert again.window.height() == 555 and again.action("Dark").isChecked()
    again.menu("Light")
    assert lightness(again.window) > 200


def test_damaged_preferences_are_passed_over(launch, tmp_path):
    (tmp_path / "preferences.ini").write_text("recent=[[1\ntheme=7\n[layout]\nwindow=x\n")
    preferences = launch().window.preferences
    assert (preferences.recent, preferences.theme) == ([], "system")


def test_window_fits_a_small_screen_at_scale_two_and_names_its_controls(plant):
    for tab in filter(plant.plots.tabs.isTabVisible, range(len(PAGES))):
        plant.plots.show_tab(tab)
        QApplication.processEvents()
        smallest = plant.window.minimumSizeHint()
        assert smallest.width() <= 1440 / 2 and smallest.height() <= 900 / 2 - 50
    plant.unfold()
    for kind in (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit):
        for control in plant.bench.findChildren(kind):
            inside_another = isinstance(control.parent(), QAbstractSpinBox)
            assert control.accessibleName() or inside_another or not control.isVisible(), control


def test_plots_and_figures_have_room_on_that_screen(plant):
    plant.window.resize(720, 418)
    plant.bench.divide(plant.window.size())
    plant.wait()
    canvas = plant.plots.canvases[0]
    assert plant.window.width() == 720 and canvas.box.height() >= 70
    for figure in (plant.verdict.states, plant.verdict.figure):
        assert figure.sizeHint().width() <= figure.width()
    plant.press("Ctrl+L")
    plant.wait()
    assert canvas.box.height() >= 200 and not plant.verdict.isVisible()


def test_no_label_takes_text_for_markup(plant):
    labels = [each for each in plant.bench.findChildren(QLabel) if each.text()]
    labels.append(plant.window.banner.message)
    assert {each.textFormat().name for each in labels} == {"PlainText"}
    assert "<img" not in text.tooltip("<img src=x>")


@pytest.mark.slow
def test_script_remakes_every_picture_in_the_manual(launch, tmp_path):
    docs = Path(__file__).parents[3] / "docs"
    runpy.run_path(str(docs / "screenshots.py"))["main"](tmp_path)
    manual = "".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    used = set(re.findall(r"images/(\w+\.png)", manual)) - {"paper.png"}
    assert sorted(used) == sorted(path.name for path in tmp_path.glob("*.png"))


def test_files_that_the_finder_opens_together_make_one_system(user, matrices, tmp_path, qtbot):
    opens = FinderOpens(user.window)
    for name in "ABC":
        np.savetxt(tmp_path / f"{name}.csv", matrices[name], delimiter=",")
        assert opens.eventFilter(user.window, QFileOpenEvent(str(tmp_path / f"{name}.csv")))
    qtbot.waitUntil(lambda: user.document.opened is not None, timeout=30e3)
    np.testing.assert_array_equal(user.document.project.system.C, matrices["C"])
    assert not user.banner and not user.dialogs


def test_title_keeps_a_name_that_looks_like_the_mark_for_unsaved_work(plant):
    user = plant
    user.document.project.project_path = Path("a[*]b.bilmor")  # Windows allows no such file.
    for mark in ("", "*"):
        user.document.changed.emit()
        shown = user.window.windowHandle().title().replace("\u2060", "")
        assert shown == f"a[*]b{mark} – bilmor"
        user.type(user.x0.order, 2)


def test_help_and_about(user):
    user.press("F1")
    assert "Ctrl+E" in user.dialog(HelpDialog).page.toPlainText()
    user.menu("About bilmor")
    assert __version__ in user.dialog(AboutDialog).findChild(QLabel).text()
