"""Orders, tolerance, γ, methods and inputs: all stay in step."""

import math

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest

from bilmor_gui.look.fields import WindowKeys
from bilmor_gui.plots.pages import BY_GAMMA, BY_ORDER


def orders(user):
    return user.result.rom.x0.order, user.result.rom.b.order


def gammas(user):
    return user.result.rom.x0.gamma, user.result.rom.b.gamma


def test_dragging_the_line_sets_the_order_as_one_step_of_undo(heat):
    before, gamma, bound = orders(heat), gammas(heat), heat.result.bound.total
    heat.drag_order_line(heat.plots.canvases[0], 9, 11, 12)
    heat.wait()
    assert orders(heat) == (12, before[1])
    assert (heat.x0.order.value(), heat.x0.auto_order.isChecked()) == (12, False)
    assert heat.tolerance.placeholderText() == "set by the orders"
    assert heat.result.bound.total < bound
    assert gammas(heat) == gamma and heat.x0.auto_gamma.isChecked()
    heat.press("Ctrl+Z")
    heat.wait()
    assert orders(heat) == before and heat.x0.auto_order.isChecked()
    heat.press("Ctrl+Y")
    heat.wait()
    assert heat.plots.canvases[0].order_line.value() == 12.5


def test_click_and_arrow_keys_move_the_line(plant):
    canvas = plant.plots.canvases[1]
    plant.click_plot(canvas, 3)
    QTest.keyClick(canvas, Qt.Key.Key_Right)
    plant.wait()
    assert plant.result.rom.b.order == plant.b.order.value() == 4


def test_order_method_and_tolerance_recompute_no_gramian(heat, gramian_solves):
    heat.type(heat.scenario.horizon, 2)
    heat.wait()
    assert set(gramian_solves) == {"surrogate", "__init__"}
    gramian_solves.clear()
    heat.choose(heat.b.method, "SPA")
    heat.type(heat.b.order, 4)
    heat.choose(heat.x0.method, "SPA")
    heat.wait()
    assert heat.result.rom.x0.method == "spa"
    heat.type(heat.tolerance, "0.01%")
    heat.wait()
    assert heat.x0.auto_order.isChecked() and heat.b.auto_order.isChecked()
    assert heat.result.bound.total <= 1e-4 * heat.result.output_norm
    assert not gramian_solves


def test_reduce_with_nothing_to_do_changes_nothing(plant):
    result, choices = plant.result, plant.document.choices
    plant.press("F5")
    assert plant.result is result and plant.document.choices == choices
    assert not plant.window.isWindowModified()


def test_reduce_optimises_gamma_again_for_new_orders(heat):
    heat.type(heat.x0.order, 1)
    heat.wait()
    held = heat.result
    heat.press("F5")
    heat.wait()
    assert heat.result.rom.x0.gamma != held.rom.x0.gamma
    assert heat.result.bound.x0 < held.bound.x0


def test_gamma_is_auto_shared_or_separate(plant):
    automatic = gammas(plant)
    plant.unfold()
    plant.type(plant.x0.gamma, 2)
    plant.wait()
    assert gammas(plant) == (2, automatic[1])
    plant.click(plant.b.shared)
    plant.type(plant.x0.gamma, 3)
    plant.wait()
    assert gammas(plant) == (3, 3)
    plant.type(plant.b.gamma, 1.5)
    plant.wait()
    assert gammas(plant) == (3, 1.5) and not plant.b.shared.isChecked()
    plant.click(plant.x0.auto_gamma)
    plant.wait()
    assert plant.result.rom.x0.gamma < 3


@pytest.mark.slow
def test_clicks_on_the_studies_adopt_their_points(plant):
    plant.type(plant.x0.order, 4)
    plant.tab(BY_GAMMA)
    plant.wait()
    curve = plant.curves()["BT bound"]
    plant.click_plot(plant.plots.canvases[0], curve.x[2])
    plant.wait()
    assert plant.result.rom.x0.gamma == curve.x[2]
    assert plant.result.bound.x0 == pytest.approx(curve.y[2], rel=1e-3)
    plant.tab(BY_ORDER)
    plant.wait()
    curve = next(curve for curve in plant.curves(1).values() if curve.is_bound)
    plant.click_plot(plant.plots.canvases[1], curve.x[2])
    plant.wait()
    assert plant.result.rom.b.order == curve.x[2]
    assert plant.result.bound.b == pytest.approx(curve.y[2], rel=1e-3)


def test_every_method_and_the_advanced_options_reach_the_rom(plant):
    plant.type(plant.b.order, 4)
    for method, gramian in (("SPA", "lmi"), ("BIRKA", "lyapunov")):
        plant.choose(plant.b.method, method)
        plant.wait()
        assert (plant.result.rom.b.method, plant.result.rom.b.gramian) == (method.lower(), gramian)
    advanced = plant.bench.advanced
    assert not advanced.path.isVisible()
    plant.click(advanced.toggle)
    plant.choose(plant.b.method, "BT")
    plant.choose(advanced.choices["b_gramian"], "LMI")
    plant.choose(advanced.choices["lmi_objective"], "Tight")
    plant.choose(advanced.path, "Sparse")
    plant.wait()
    assert (plant.result.rom.b.gramian, plant.result.resolved.lmi_objective) == ("lmi", "tight")
    assert "sparse solvers" in plant.details.notes.text()
    plant.type(advanced.memory, "1e-9")
    plant.wait()
    assert "GiB" in plant.banner and not plant.bench.export.isEnabled()


@pytest.mark.parametrize(
    ("field", "words", "message"), [("gamma", 0.5, "0.947"), ("order", 99, "rank")]
)
def test_impossible_setting_is_explained_and_undone(heat, field, words, message):
    good = heat.result
    heat.unfold()
    heat.type({"gamma": heat.x0.gamma, "order": heat.x0.order}[field], words)
    heat.wait()
    assert message in heat.banner
    assert not heat.bench.export.isEnabled() and not heat.verdict.isEnabled()
    assert heat.plots.overlay.isVisible() and not heat.plots.panels()
    heat.click(heat.window.banner.undo)
    assert heat.result is good and heat.bench.export.isEnabled() and not heat.banner


def test_overflowing_bound_says_what_to_change(plant):
    plant.unfold()
    plant.type(plant.x0.gamma, 1000)
    plant.wait()
    assert plant.verdict.figure.text() == "no bound"
    assert "Lower γ" in plant.verdict.warnings.text()
    plant.follow("Leave")
    plant.wait()
    assert plant.result.tolerance_met and plant.x0.auto_gamma.isChecked()


def test_refused_text_stays_to_be_mended_and_changes_nothing(plant):
    good, field = plant.result, plant.rows[0].signal
    plant.type(field, "<b>sin(t")
    assert plant.banner.startswith("Not applied") and field.property("invalid")
    assert field.text() == "<b>sin(t" and plant.result is good
    QTest.keyClick(field, Qt.Key.Key_Escape)
    assert field.text() == good.scenario.inputs[0].text and not plant.banner
    plant.type(plant.scenario.v0, "1 2 3")
    assert "3 entries" in plant.banner


@pytest.mark.slow
def test_each_input_is_set_by_expression_preset_or_samples(plant, tmp_path):
    panel = plant.bench.scenario
    plant.type(panel.horizon, 4)
    plant.type(panel.v0, "[1, -0.5]")
    plant.menu("Step")
    plant.click(panel.together)
    plant.press("Ctrl+1")  # Only in an active window does a field get the focus.
    plant.type(plant.rows[1].signal, "t.^2")
    plant.wait()
    assert plant.result.scenario.l2_norm == pytest.approx(math.sqrt(4 + 4**5 / 5))
    assert "u = (1, t.^2) on [0, 4], v0 = 1, -0.5" in plant.details.statement.text()
    (tmp_path / "u.csv").write_text("t,u\n0,2\n1,0\n2.5,0\n3,0\n")
    plant.menu("Samples from a File, Held Until the Next")
    plant.pick_file(tmp_path / "u.csv")
    assert "horizon was shortened" in plant.banner
    assert panel.horizon.text() == "3" and "u.csv" in plant.rows[1].signal.text()
    assert plant.result.scenario.l2_norm == pytest.approx(math.sqrt(3 + 4))
    assert [curve.y.max() for curve in panel.preview.curves] == [2]


@pytest.mark.parametrize("key", [Qt.Key.Key_E, Qt.Key.Key_K])
def test_an_idle_field_leaves_export_and_keep_to_the_window(plant, key):
    """On X11 a text field claims Ctrl+E and Ctrl+K, and the second would erase it."""
    for field in (plant.rows[0].signal, plant.x0.order):
        claim = QKeyEvent(QEvent.Type.ShortcutOverride, key, Qt.KeyboardModifier.ControlModifier)
        assert field.findChild(WindowKeys).eventFilter(field, claim)
