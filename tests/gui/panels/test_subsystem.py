"""The paper's controls stay in view, and keep what is typed."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest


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
