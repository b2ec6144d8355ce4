"""The plots against time and order, and the figures and tables that are saved of them."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage, QImageReader

from bilmor_gui.dialogs.figure import FigureDialog
from bilmor_gui.look.theme import LIGHT
from bilmor_gui.plots.pages import BY_ORDER, PAGES, POINTWISE, RESPONSE
from bilmor_gui.state.requests import StudyRequest
from numerics import Study, StudyPoint


def pixels_of(image, colour):
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    return np.count_nonzero(
        np.frombuffer(image.bits(), np.uint32) & 0xFFFFFF == int(colour[1:], 16)
    )


def test_response_and_error_follow_the_chosen_part_and_output(plant, matrices):
    plant.tab(RESPONSE)
    plant.choose(plant.page.output, "y2")
    full, reduced = plant.curves().values()
    assert full.y[0] == pytest.approx((matrices["C"] @ matrices["X0"])[1].sum())
    plant.tab(POINTWISE)
    error, floor = plant.curves().values()
    np.testing.assert_allclose(error.y, abs(full.y - reduced.y))
    assert floor.name.startswith("simulation accuracy")
    plant.tab(RESPONSE)
    plant.choose(plant.page.part, "Side by side")
    from_x0, from_rest = (plant.curves(k)["full model"].y for k in (0, 1))
    assert from_rest[0] == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(from_x0 + from_rest, full.y, atol=1e-10)


def test_study_runs_when_seen_and_outlives_a_new_order(plant):
    assert not plant.document.project.studies
    plant.tab(BY_ORDER)
    plant.wait()
    study, absolute = plant.document.project.study("order"), plant.curves()["SPA error"].y
    plant.type(plant.x0.order, 2)
    plant.click(plant.page.relative)
    plant.wait()
    assert plant.document.project.study("order") is study
    norm = plant.document.current.comparison.parts["x0"].norm
    np.testing.assert_allclose(plant.curves()["SPA error"].y * norm, absolute, rtol=1e-4)


def test_study_with_the_best_method_at_each_order_is_one_curve(plant):
    figures = {"part": "x0", "gamma": 1, "bound": 1, "error": 0.1, "norm": 1, "floor": 0}
    methods = ("galerkin", "bt", "petrov-galerkin") * 4
    points = (StudyPoint(method=each, order=k, **figures) for k, each in enumerate(methods, 1))
    request = StudyRequest.around(plant.result, "order")
    plant.document.project.studies[request] = Study(variable="order", points=tuple(points))
    plant.tab(BY_ORDER)
    assert plant.curves()["best ROM's error"].x.tolist() == list(range(1, 13))


def test_cursor_reads_the_nearest_value(heat):
    heat.unfold()
    heat.type(heat.x0.gamma, 1)
    heat.wait()
    canvas = heat.plots.canvases[0]
    heat.hover(canvas, heat.place(canvas, 2, 0.015))
    assert heat.plots.read_out.text() == "kept: 0.01549 at state = 2"


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_figure_renders_with_its_curves_on_white_in_any_theme(plant, tmp_path, suffix):
    plant.menu("Dark")
    plant.tab(BY_ORDER)
    plant.wait()
    plant.menu("Export Figure")
    dialog = plant.dialog(FigureDialog)
    dialog.width_mm.setValue(127)
    plant.click(dialog.ok)
    plant.pick_file(path := tmp_path / f"figure{suffix}")
    if suffix == ".pdf":
        if not shutil.which("pdftoppm"):
            pytest.skip("rendering a PDF needs poppler's pdftoppm")
        subprocess.run(["pdftoppm", "-r", "600", "-png", "-singlefile", path, path], check=True)
        path = path.with_suffix(".pdf.png")
    reader = QImageReader(str(path))
    if suffix == ".svg":
        assert 'width="127mm"' in path.read_text("utf-8")
        reader.setScaledSize(reader.size().scaled(3000, 3000, Qt.AspectRatioMode.KeepAspectRatio))
    image = reader.read()
    assert image.width() == pytest.approx(3000, abs=2)
    assert pixels_of(image, "#ffffff") > 0.8 * image.width() * image.height()
    assert min(pixels_of(image, colour) for colour in LIGHT.series[:2]) > 4000


@pytest.mark.slow
def test_every_plot_is_copied_and_saved_as_csv(plant, tmp_path):
    for tab in filter(plant.plots.tabs.isTabVisible, range(len(PAGES))):
        plant.tab(tab)
        plant.wait()
        QGuiApplication.clipboard().clear()
        plant.menu("Copy Figure")
        assert not QGuiApplication.clipboard().image().allGray()
        plant.menu("Save Data as CSV")
        plant.pick_file(tmp_path / f"{tab}.csv")
        rows = list(csv.reader((tmp_path / f"{tab}.csv").read_text("utf-8-sig").splitlines()))
        drawn = [curve.y for panel in plant.plots.panels() for curve in panel.chart.curves]
        np.testing.assert_array_equal([float(row[3]) for row in rows[1:]], np.concatenate(drawn))


def test_study_is_drawn_point_by_point(plant, gate, monkeypatch, qtbot):
    import numerics

    real, held = numerics.order_study, gate("default_scenario")

    def slow(reducer, *arguments, on_point, **options):
        def each(point):
            on_point(point)
            if point.order == 3:
                reducer.default_scenario()

        return real(reducer, *arguments, on_point=each, **options)

    monkeypatch.setattr(numerics, "order_study", slow)
    plant.tab(BY_ORDER)
    canvas = plant.plots.canvases[0]
    qtbot.waitUntil(lambda: bool(canvas.chart) and 3 in canvas.chart.curves[0].x, timeout=30e3)
    assert canvas.chart.curves[0].x.max() == 3
    assert not plant.plots.overlay.isVisible() and not plant.action("Export Figure").isEnabled()
    held.opened.set()
    plant.wait()
    assert plant.curves()["BT bound"].x.max() > 3
