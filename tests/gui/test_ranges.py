"""Ranges and frames, ROMs by measurement, and the proof at the corners."""

import math
import re
import runpy

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from PySide6.QtGui import QGuiApplication

from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.dialogs.mapping import MappingDialog
from bilmor_gui.dialogs.ports import PortsDialog
from bilmor_gui.plots.pages import BY_GAMMA, BY_RANGE, POINTWISE, PROOF, RESPONSE
from numerics import Reducer, load_rom
from tests.gui.user import save_and_reopen


def open_rod(user, path, gain=0.0, films_within="1:1e4"):
    """A heated rod, cooled at each end through a film coefficient. `gain` makes it active."""
    n = 40
    slope = sp.diags_array([-np.ones(n - 1), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n))
    A = (-n * slope.T @ slope - 0.01 * sp.eye_array(n)).toarray() + gain * np.eye(n, k=1)
    films = {f"A{k + 1}": -np.diag(np.eye(n)[end]) for k, end in enumerate((0, -1))}
    B, C = np.eye(n)[:, [12]], np.eye(n)[[12, 30]]
    scipy.io.savemat(path, {"A0": A, **films, "B": B, "C": C, "E": np.eye(n) / n})
    user.open(path)
    user.click(user.dialog(MappingDialog).ok)
    user.wait()
    user.dialog(PortsDialog).reject()
    for row, ends in zip(user.rows, ("0:1", films_within, films_within), strict=True):
        assert user.document.idle and " a range" in user.plots.overlay.notice.text()
        user.type(row.range, ends)
    user.type(user.scenario.horizon, 5)
    user.type(user.tolerance, "1%")
    user.wait()
    return user


@pytest.fixture
def rod(user, tmp_path):
    return open_rod(user, tmp_path / "rod.mat")


@pytest.mark.slow
def test_step_gets_a_frame_and_the_papers_gamma_is_one_click_away(heat):
    heat.type(heat.rows[0].signal, 1)
    heat.type(heat.scenario.horizon, 100)
    heat.wait()
    rom = heat.result.rom
    assert max(rom.x0.order, rom.b.order) <= 12 and heat.figure <= 0.1
    words = heat.details.statement.text()
    assert "every input in the range, up to t = 100" in words and "range is u1 in 0:1." in words
    heat.unfold()
    shift = heat.b_frame.numbers["shift"]
    assert float(shift.text()) == pytest.approx(rom.b.frame.shift, rel=1e-3)
    heat.type(heat.b.order, 3)
    heat.wait()
    assert heat.result.rom.b.frame.gamma == rom.b.frame.gamma
    heat.type(shift, 1.5)
    heat.wait()
    assert heat.result.rom.b.frame.shift == 1.5 and not heat.b.auto_gamma.isChecked()
    heat.choose(heat.bench.advanced.choices["proof"], "The paper's")
    heat.wait()
    assert heat.result.rom.b.frame is None and not shift.isVisible()
    assert float(heat.b.gamma.text()) == pytest.approx(heat.result.rom.b.gamma, rel=1e-3)


@pytest.mark.slow
def test_range_for_all_time_is_certified_in_plain_words(heat, launch, tmp_path, gramian_solves):
    heat.type(heat.rows[0].range, "0:10")
    heat.click(heat.scenario.for_all_time)
    heat.wait()
    assert heat.rows[0].signal.text() == "10" and heat.scenario.preview.bands == {(0, 10)}
    words = heat.details.statement.text()
    said = re.search(r"every input in the range, for all time: L2 error ≤ (\S+)·‖u‖", words)
    assert heat.result.bound.gain <= float(said[1]) < math.inf
    scope = heat.verdict.scope.text()
    assert scope.startswith("of the largest steady gain")
    assert scope.endswith("for every input with u1 in 0:10, for all time")

    gramian_solves.clear()
    again = save_and_reopen(heat, launch, tmp_path / "ranged.bilmor")
    assert again.details.statement.text() == words and not gramian_solves
    again.click(again.scenario.trial)
    again.type(again.rows[0].signal, "11 * sin(40*t)")
    again.wait()
    assert again.document.current.comparison.error <= again.result.bound.total < math.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "signal", "ends", "horizon", "tolerance", "most"),
    [
        (None, "1", "0:1", 100, 1e-3, 12),
        (None, "sin(t)", "-1:1", 100, 1e-3, 12),
        ("rail_bilinear_109.mat", "1", "0:1", 1e7, 1e-2, 40),
        ("rail_bilinear_1357.mat", "20", "", 4500, 1e-2, 50),
    ],
)
def test_lasting_input_gets_a_small_rom_with_a_true_bound(
    user, request, qtbot, model, signal, ends, horizon, tolerance, most
):
    if model:
        user.window.opening.open([request.getfixturevalue("models") / "bilinear" / model])
    else:
        user.click(user.window.start.examples["heat"])
    qtbot.waitUntil(lambda: user.scenario.isVisible() and user.scenario.isEnabled(), timeout=60e3)
    user.type(user.rows[0].signal, signal)
    user.type(user.rows[0].range, ends)
    user.type(user.scenario.horizon, horizon)
    user.type(user.tolerance, tolerance)
    user.wait()
    assert user.result.rom.order <= most
    assert user.verdict.kind.text() == "proved"
    assert user.simulated <= user.figure <= 100 * tolerance


def test_peak_error_is_said_and_drawn_where_it_is_proved(user, matrices, tmp_path):
    names = ("A", "B", "C", "N1", "N2")
    scipy.io.savemat(tmp_path / "p.mat", {name: matrices[name] for name in names})
    user.open(tmp_path / "p.mat")
    user.unfold()
    user.choose(user.bench.advanced.choices["b_gramian"], "Lyapunov")
    user.type(user.rows[0].range, "0:1")
    user.tab(POINTWISE)
    user.choose(user.page.output, "All outputs")
    user.wait()
    said = re.search(r"peak error ≤ (\S+)\.", user.details.statement.text())
    error, _, peak = user.curves().values()
    assert error.y.max() <= peak.y[0] <= float(said[1]) < 1e3 * error.y.max()


@pytest.mark.slow
def test_only_an_unwritten_input_follows_its_range(heat, launch, tmp_path):
    heat.type(heat.rows[0].range, "0:2")
    assert heat.rows[0].signal.text() == "2"
    heat.menu("Pulse")
    heat.wait()
    again = save_and_reopen(heat, launch, tmp_path / "written.bilmor")
    again.type(again.rows[0].range, "0:3")
    assert again.rows[0].signal.text().startswith("2 * pulse(")


@pytest.mark.slow
def test_studies_and_the_copied_script_work_in_a_frame(heat, tmp_path, monkeypatch):
    heat.type(heat.rows[0].range, "0:1")
    heat.type(heat.scenario.horizon, 20)
    heat.tab(BY_GAMMA)
    heat.choose(heat.page.part, "Sum")
    heat.wait()
    curve = heat.curves()["BT bound"]
    assert np.isfinite(curve.x).all()
    heat.click_plot(heat.plots.canvases[0], curve.x[2])
    heat.wait()
    assert heat.result.rom.b.frame and heat.result.rom.x0.frame
    assert heat.result.bound.total == pytest.approx(curve.y[2], rel=1e-3)
    heat.menu("Copy as Python Script")
    heat.wait()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "script.py").write_text(QGuiApplication.clipboard().text(), encoding="utf-8")
    copied = runpy.run_path("script.py")["result"]
    assert copied.bound.gain == pytest.approx(heat.result.bound.gain, rel=1e-4)


def test_bad_ranges_name_their_cause(plant):
    good = plant.result
    for words, cause in (("2:1", "LO above HI"), ("3", "give LO:HI"), ("0:x", "“x”")):
        plant.type(plant.rows[0].range, words)
        assert cause in plant.banner and plant.result is good
    plant.type(plant.rows[0].signal, "2*t")
    plant.type(plant.rows[0].range, "0:1")
    plant.wait()
    assert "outside its range 0:1" in plant.banner and not plant.bench.export.isEnabled()


@pytest.mark.slow
def test_one_click_takes_the_proved_or_the_measured_order(heat, launch, tmp_path, monkeypatch):
    proved = heat.result
    monkeypatch.setattr("bilmor_gui.jobs.steps._UNASKED_CPU_SECONDS", 0)
    heat.menu("Also Find the Measured Order")
    assert list(heat.offers) == ["Looking for a Smaller ROM…"]
    heat.wait()
    heat.follow("Find a Smaller ROM")  # Unasked, it has given up.
    heat.wait()
    assert heat.result is proved and heat.verdict.kind.text() == "proved"
    (offer,) = heat.offers
    monkeypatch.setattr(Reducer, "reduce", lambda *_, **__: pytest.fail("reduced again"))
    heat.follow(offer)
    heat.wait()
    measured = heat.result
    assert measured.evidence == "measured" and measured.rom.order < proved.rom.order
    assert offer == f"Use the Measured ROM: {measured.rom.order} States"
    again = save_and_reopen(heat, launch, tmp_path / "both.bilmor")
    assert again.verdict.figure.text() == heat.verdict.figure.text()
    again.follow("Use the Proved ROM")
    assert again.result.bound == proved.bound


@pytest.mark.slow
def test_wide_ranges_are_measured_and_a_click_simulates_a_point(rod, launch, tmp_path):
    result, verdict = rod.result, rod.verdict
    assert result.evidence == "measured" and rod.figure <= 1
    assert f"{result.measurement.signals} signals" in rod.details.statement.text()
    assert rod.details.statement.text().startswith("Measured, not proved")
    assert verdict.kind.text() == "measured, not proved"
    assert "≤" not in verdict.figure.text() + verdict.also.text()
    assert not rod.plots.tabs.isTabVisible(BY_GAMMA)

    rod.tab(BY_RANGE)
    rod.wait()
    again = save_and_reopen(rod, launch, tmp_path / "rod.bilmor")
    points = next(iter(again.curves().values()))
    np.testing.assert_array_equal(points.y, next(iter(rod.curves().values())).y)
    k = np.argmax(points.y)
    again.click_plot(again.plots.canvases[0], points.x[k], points.y[k])
    again.wait()
    assert again.plots.tabs.currentIndex() == RESPONSE and again.scenario.trial.isChecked()
    assert again.simulated == pytest.approx(points.y[k], rel=0.1)

    rod.type(rod.b.order, result.rom.order + 3)
    rod.wait()
    assert rod.result.rom.order == result.rom.order + 3 and rod.result.measurement


@pytest.mark.slow
def test_prove_it_can_be_cancelled_and_ends_in_a_bound(rod, gate, qtbot, tmp_path):
    measured, held = rod.result, gate("reduce")
    rod.follow("Prove It")
    canvas = rod.plots.canvases[0]
    qtbot.waitUntil(lambda: held.reached.is_set() and bool(canvas.chart), timeout=60e3)
    assert rod.plots.tabs.currentIndex() == PROOF and not rod.plots.overlay.isVisible()
    assert canvas.chart.curves[0].y[-1] < canvas.chart.curves[0].y[0]
    rod.click(rod.window.status.cancel)
    rod.wait()
    assert rod.result is measured and "Prove It" in rod.offers

    held.opened.set()
    rod.follow("Prove It")
    rod.wait()
    loose = rod.result
    assert loose.evidence == "both" and rod.figure <= 1 and loose.measurement.worst <= 0.01
    assert rod.verdict.scope.text().startswith("of the largest steady gain")
    assert "for all time" in rod.verdict.scope.text()
    star = rod.curves()[rod.document.current.label]
    assert (star.x, star.y) == (loose.rom.order, 100 * loose.relative_bound)
    rod.click(rod.bench.export)
    rod.click(rod.dialog(ExportDialog).ok)
    rod.wait()
    assert load_rom(tmp_path / "rod_rom.mat").b.bound_gain == loose.rom.b.bound_gain

    rod.follow("Prove It for Each Corner")
    rod.wait()
    assert rod.verdict.scope.text().startswith("of each corner's own steady gain")
    rod.click(rod.scenario.trial)
    rod.type(rod.rows[1].signal, 0.5)
    rod.wait()
    assert rod.verdict.figure.text() == "no bound"
    assert "no bound for this input" in rod.verdict.warnings.text()
    rod.click(rod.scenario.trial)
    rod.follow("Use the Measured ROM")
    assert rod.result is measured


@pytest.mark.slow
def test_stricter_proof_is_offered_once_where_the_gains_are_uneven(user, tmp_path):
    rod = open_rod(user, tmp_path / "rod.mat", films_within="0.01:1e4")
    rod.document.change_settings(goal="bound", proof="corners")
    rod.wait()
    assert [each.settings.proof for each in rod.result.advice] == ["each-corner"]
    assert [words for words in rod.offers if "corner" in words.lower()] == [
        "Prove It for Each Corner"
    ]


@pytest.mark.slow
def test_model_that_does_not_qualify_keeps_its_measured_rom(user, tmp_path):
    rod = open_rod(user, tmp_path / "rod.mat", gain=0.1)
    measured = rod.result
    rod.follow("Prove It")
    rod.wait()
    assert rod.result is measured and rod.bench.export.isEnabled()
    assert "definite" in rod.verdict.warnings.text()


@pytest.mark.slow
def test_chip_goes_from_its_own_file_to_a_measured_and_a_proved_rom(user, models, qtbot):
    user.open(models / "parametric" / "T2DAL_BCI.mat")
    user.click(user.dialog(MappingDialog).ok)
    user.wait()
    user.dialog(PortsDialog).reject()
    assert "P1, P2, P3 a range" in user.plots.overlay.notice.text()
    user.type(user.tolerance, "1%")
    for row in user.rows[1:]:
        user.type(row.range, "1:1e4")
    qtbot.waitUntil(lambda: bool(user.scenario.horizon.text()), timeout=60e3)
    assert 100 < float(user.scenario.horizon.text()) < 1e5  # A by itself has a pole at 0.
    user.type(user.scenario.horizon, 100)
    user.wait()
    assert user.result.rom.order <= 50 and user.figure <= 1
    user.follow("Prove It")
    user.wait()
    assert user.result.rom.order <= 55 and user.figure <= 1
    assert user.verdict.kind.text() == "proved" and user.simulated <= 1
    assert "measured: " in user.verdict.also.text()


@pytest.mark.slow
def test_chosen_method_is_not_replaced_by_measurement(user, tmp_path):
    rod = open_rod(user, tmp_path / "rod.mat", films_within="1:2")
    rod.choose(rod.b.method, "BT")
    rod.type(rod.tolerance, "1e-13")
    rod.wait()
    assert rod.b.method.currentText() == "BT" and rod.verdict.kind.text() == "proved"
    assert rod.verdict.missed.isVisible()


@pytest.mark.slow
def test_one_click_leaves_a_measured_rom_for_the_papers_method(rod):
    assert rod.b.method.currentText().endswith("Galerkin") and not rod.b.gamma.isVisible()
    rod.follow("Use the Paper's Method")
    rod.wait()
    assert rod.result.rom.b.method == "bt" and rod.b.gamma.isVisible()
    assert rod.plots.tabs.isTabVisible(BY_GAMMA)
