"""Themes, remembered state, accessibility, and how numbers are printed."""

import math
import re
import runpy
import statistics
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLabel, QLineEdit

from bilmor_gui import text
from bilmor_gui.dialogs.about import AboutDialog, HelpDialog
from bilmor_gui.plots.chart import Axis
from bilmor_gui.plots.ticks import ticks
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


def test_window_fits_a_small_screen_and_names_its_controls(plant):
    smallest = plant.window.minimumSizeHint()
    assert smallest.width() <= 1280 and smallest.height() <= 680
    for kind in (QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit):
        for control in plant.bench.findChildren(kind):
            inside_another = isinstance(control.parent(), QAbstractSpinBox)
            assert control.accessibleName() or inside_another or not control.isVisible(), control


def test_no_label_takes_text_for_markup(plant):
    labels = [each for each in plant.bench.findChildren(QLabel) if each.text()]
    labels.append(plant.window.banner.message)
    assert {each.textFormat().name for each in labels} == {"PlainText"}
    assert "<img" not in text.tooltip("<img src=x>")


def test_script_remakes_every_picture_in_the_manual(launch, tmp_path):
    docs = Path(__file__).parents[2] / "docs"
    runpy.run_path(str(docs / "screenshots.py"))["main"](tmp_path)
    used = re.findall(r"images/(\w+\.png)", (docs / "first-reduction.md").read_text("utf-8"))
    assert sorted(used) == sorted(path.name for path in tmp_path.glob("*.png"))


def test_help_and_about(user):
    user.press("F1")
    assert "Ctrl+E" in user.dialog(HelpDialog).page.toPlainText()
    user.menu("About bilmor")
    assert __version__ in user.dialog(AboutDialog).findChild(QLabel).text()


@given(st.floats(1e-300, 1e300))
def test_printed_bound_is_never_below_the_bound(bound):
    assert bound <= float(text.bound(bound)) <= 1.0101 * bound


@pytest.mark.parametrize(
    ("value", "printed"),
    [(1.3201e-6, "1.33e-6"), (0.1, "0.1"), (9.999e-5, "1e-4"), (0, "0"), (math.inf, "no bound")],
)
def test_printed_bounds(value, printed):
    assert text.bound(value) == printed


@given(st.floats(-20, 20), st.floats(1e-3, 40), st.booleans())
def test_tick_labels_name_their_places(low, width, log):
    axis, plain = Axis("", log=log), str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")
    labels = ticks(axis, (low, low + width), 8)
    assert 2 <= len(labels) <= 9
    for place, label in labels.items():
        is_power = label[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹"
        value = float(("1e" + label[2:] if is_power else label).translate(plain))
        assert value == pytest.approx(axis.value(place), rel=1e-9, abs=0)
