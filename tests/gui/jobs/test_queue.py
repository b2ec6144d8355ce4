"""Cancelling, late results, closing during work, and errors of our own."""

import gc
import random
import threading
import time

import pytest
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMessageBox

from bilmor_gui.dialogs.about import ReportDialog
from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.plots.pages import PAGES, RESPONSE
from numerics import Reducer


@pytest.mark.slow
def test_cancel_keeps_the_last_result_but_not_for_export(plant, gate, qtbot):
    good, held = plant.result, gate("reduce")
    plant.type(plant.scenario.horizon, 2)
    assert not plant.verdict.isEnabled() and plant.plots.overlay.isVisible()
    qtbot.waitUntil(
        lambda: plant.window.status.stage.text() == "Waiting at the gate…", timeout=30e3
    )
    assert plant.window.status.bar.value() == 50
    plant.click(plant.window.status.cancel)
    plant.wait()
    assert plant.document.project.outcome.result is good
    assert plant.verdict.scope.text().startswith("Out of date")
    for title in ("Export ROM", "Copy as Command", "Export Figure", "Keep for Comparison"):
        assert not plant.action(title).isEnabled()
    held.opened.set()
    plant.click(plant.bench.reduce)
    plant.wait()
    assert plant.result.scenario.horizon == 2


def test_late_result_is_never_shown(plant, gate, qtbot):
    held, shown = gate("reduce", deaf=True), set()
    plant.type(plant.x0.order, 2)
    qtbot.waitUntil(held.reached.is_set, timeout=30e3)
    plant.document.changed.connect(lambda: shown.add(plant.document.project.roms["x0"].order))
    plant.type(plant.x0.order, 3)
    held.opened.set()
    plant.wait()
    assert 3 in shown and 2 not in shown


def test_bound_does_not_wait_for_the_simulation_nor_stand_beside_an_old_error(plant, gate, qtbot):
    plant.tab(RESPONSE)
    held = gate("compare")
    plant.type(plant.x0.order, 2)
    qtbot.waitUntil(held.reached.is_set, timeout=30e3)
    plant.type(plant.x0.order, 3)
    qtbot.waitUntil(lambda: plant.verdict.recipe.text().startswith("BT 3"), timeout=30e3)
    assert plant.verdict.also.text().endswith("this input: …")
    assert plant.bench.export.isEnabled() and not plant.plots.panels()


@pytest.mark.slow
def test_export_shortcut_does_not_pass_over_typed_text(plant):
    plant.press("Ctrl+1")
    plant.type(plant.scenario.horizon, 2, enter=False)
    plant.press("Ctrl+E")
    assert not plant.dialogs
    plant.wait()
    plant.press("Ctrl+E")
    assert plant.dialog(ExportDialog) and plant.result.scenario.horizon == 2


def test_closing_during_work_stops_the_worker(user, gate, qtbot):
    held = gate("reduce")
    user.click(user.window.start.examples["heat"])
    qtbot.waitUntil(held.reached.is_set, timeout=30e3)
    user.press("Ctrl+Q")
    assert not user.window.isVisible() and not user.document.jobs.busy


def test_closing_waits_for_an_export(plant, gate, qtbot, tmp_path):
    held = gate("bases")
    plant.click(plant.bench.export)
    dialog = plant.dialog(ExportDialog)
    plant.click(dialog.options["bases"])
    plant.type(dialog.path, "late.mat")
    qtbot.waitUntil(held.reached.is_set, timeout=30e3)
    plant.window.close()
    held.opened.set()
    plant.wait()
    assert (tmp_path / "late.mat").exists() and not plant.window.isVisible()


def test_unexpected_error_gives_a_copyable_report_and_loses_nothing(plant, monkeypatch):
    good = plant.result
    with monkeypatch.context() as patch:
        patch.setattr(Reducer, "reduce", lambda *_, **__: 1 / 0)
        plant.type(plant.x0.order, 2)
        plant.wait()
    dialog = plant.dialog(ReportDialog)
    plant.click(dialog.copy)
    assert "ZeroDivisionError" in QGuiApplication.clipboard().text()
    assert plant.document.project.outcome.result is good
    plant.crashes.pop()
    plant.click(dialog.ok)
    plant.click(plant.bench.reduce)
    plant.wait()
    assert plant.result.rom.x0.order == 2


def test_garbage_is_collected_only_in_the_windows_thread(user):
    threads = set()
    gc.callbacks.append(lambda *_: threads.add(threading.current_thread()))
    try:
        user.document.run("Allocating", lambda: [[] for _ in range(10**5)], lambda _: None)
        user.wait()
    finally:
        gc.callbacks.pop()
    assert threads == {threading.main_thread()}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_actions_raise_nothing_and_end_consistent(plant, system_file, qtbot, seed):
    user, dice, bench = plant, random.Random(seed), plant.bench
    project = system_file.with_suffix(".bilmor")

    def enter(field, *options):
        if field.isEnabled() and field.isVisible():
            user.type(field, dice.choice(options))

    def click(button):
        if button.isVisible():
            user.click(button)

    def rest():
        """Until all is done, or for a while: some settings take long."""
        deadline = time.process_time() + 2
        qtbot.waitUntil(lambda: user.document.idle or time.process_time() > deadline, timeout=60e3)

    def part():
        return dice.choice([user.x0, user.b])

    def leave(how, answer):
        how()
        if any(isinstance(dialog, QMessageBox) for dialog in user.dialogs):
            user.answer(answer)

    titles = ["Undo", "Redo", "Cancel", "Reduce", "Keep for Comparison", "Copy Figure", "Pulse"]
    methods = ["BT", "SPA", "BIRKA"]
    user.unfold()
    actions = [
        lambda: enter(part().order, 1, 2, 5, 8, 400),
        lambda: enter(part().gamma, 1e-9, 0.5, 2, 500, "auto", "x"),
        lambda: enter(user.tolerance, 0.1, 1e-4, 1e-30, -1, "0.1 K", "2%"),
        lambda: enter(user.rows[0].signal, "sin(3*t)", "0", "t > 0.5", "log(t - 1)", "(("),
        lambda: enter(bench.scenario.horizon, 1, 2, 0),
        lambda: enter(bench.scenario.v0, 0, "1, 2", "a", "0:1"),
        lambda: enter(user.joint.order, 1, 4, 400),
        lambda: click(dice.choice([*bench.drawer.buttons.values()])),
        lambda: user.b.method.isVisible() and user.choose(part().method, dice.choice(methods)),
        lambda: click(dice.choice([part().auto_order, part().auto_gamma, *user.offers.values()])),
        lambda: click(dice.choice([user.scenario.trial, user.scenario.together])),
        lambda: click(dice.choice([user.scenario.for_all_time, *user.offers.values()])),
        lambda: enter(user.rows[-1].range, "0:1", "-1:1", "", "2:1"),
        lambda: user.plots.show_tab(dice.randrange(len(PAGES))),
        lambda: user.action(dice.choice(titles)).trigger(),
        lambda: user.action(dice.choice(titles)).trigger(),
        lambda: leave(
            lambda: user.window.opening.open([dice.choice([system_file, project])]), "Discard"
        ),
        lambda: qtbot.wait(dice.choice([1, 30, 300])),
        rest,
    ]
    for _ in range(80):
        dice.choice(actions)()
        if current := user.document.current:
            assert current.result.scenario == user.document.choices.shown_scenario
            for name, rom in current.result.rom.subsystems.items():
                assert bench.subsystems[name].order.value() == rom.order
                assert bench.subsystems[name].isVisible()
            if run := current.comparison:
                assert run.error <= current.result.bound.total + run.parts["total"].floor
    leave(user.window.close, "Discard")
    user.wait()
    assert not user.window.isVisible()


def test_finished_step_is_not_repeated(plant, monkeypatch):
    calls, stale = [], plant.result
    monkeypatch.setattr(Reducer, "reduce", lambda *_, **__: calls.append(1) or stale)
    plant.type(plant.scenario.horizon, 2)
    plant.wait()
    assert len(calls) <= 2 and "does not fit" in plant.banner
