"""Bode plots, singular values and poles, with the band and the H∞ bound."""

import numpy as np
import pytest
import scipy.io

from bilmor_gui.plots.pages import FREQUENCY


def test_frequency_plots_follow_the_sliders(plant, matrices):
    plant.tab(FREQUENCY)
    plant.wait()
    page = plant.page
    plant.choose(page.source, "from u2")
    page.frozen.sliders[0].setValue(100)
    page.frozen.sliders[1].setValue(0)
    plant.wait()
    top = plant.result.scenario.u(np.zeros(1))[0, 0]
    assert plant.document.project.frozen_inputs == pytest.approx((top, 0))
    A, (B, C) = matrices["A"] + top * matrices["N1"], (matrices[name] for name in "BC")
    full, reduced, difference = plant.curves().values()
    G = np.array([C @ np.linalg.solve(1j * w * np.eye(12) - A, B) for w in full.x])
    np.testing.assert_allclose(10 ** (full.y / 20), abs(G[:, 0, 1]))
    phase = np.radians(plant.curves(1)["full model"].y)
    np.testing.assert_allclose(np.exp(1j * phase), G[:, 0, 1] / abs(G[:, 0, 1]))
    assert np.all(abs(10 ** (full.y / 20) - 10 ** (reduced.y / 20)) <= 10 ** (difference.y / 20))
    assert f"u2 → y1: {-(C @ np.linalg.solve(A, B))[0, 1]:.5g};" in page.frozen.gain.text()

    plant.choose(page.view, "Singular")
    drawn = [plant.curves()[name].y for name in ("full model", "full model, σ2")]
    np.testing.assert_allclose(10 ** (np.transpose(drawn) / 20), np.linalg.svd(G)[1])
    plant.choose(page.view, "Poles")
    rates = np.sort(-np.linalg.eigvals(A).real)
    np.testing.assert_allclose(np.sort(plant.curves()["full model"].x), rates)
    assert len(plant.curves()[plant.document.current.label].x) == plant.result.rom.order


def test_linear_model_is_judged_by_h_infinity_in_a_band(user, matrices, tmp_path):
    A, B, C = (matrices[name] for name in "ABC")
    scipy.io.savemat(tmp_path / "p.mat", {"A": A, "B": B, "C": C})
    user.open(tmp_path / "p.mat")
    assert user.bench.accuracy.norm.currentText() == "H∞" and not user.b.gamma.isVisible()
    user.click(user.bench.keep)
    user.type(user.b.order, 3)
    user.type(user.bench.accuracy.band, "0.1:10")
    user.tab(FREQUENCY)
    user.wait()
    assert "H∞" in user.verdict.scope.text() and user.verdict.kind.text() == "proved"
    magnitude, phase = (panel.chart for panel in user.plots.panels())
    assert phase.below and magnitude.band == phase.band == (0.1, 10)
    kept = user.document.choices.kept[0].name
    assert {"full model", "BT 3", kept, f"error of {kept}"} <= set(user.curves())

    rom, s = user.result.rom.b, 1j * np.geomspace(0.1, 10, 200)[:, None, None]
    full, small = (
        c @ np.linalg.solve(s * np.eye(len(a)) - a, b)
        for a, b, c in ((A, B, C), (rom.A, rom.B, rom.C))
    )
    error = np.linalg.norm(full - small - rom.D, 2, axis=(1, 2)).max()
    (level,) = (curve for name, curve in user.curves().items() if name.startswith("H∞ error ≤"))
    assert error <= 10 ** (level.y[0] / 20) <= 1.15 * error


def test_h_infinity_bound_is_not_drawn_over_the_response_to_v0(user, matrices, tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {name: matrices[name] for name in ("A", "B", "C", "X0")})
    user.open(tmp_path / "p.mat")
    user.choose(user.bench.accuracy.norm, "H∞")
    user.type(user.x0.order, 1)
    user.tab(FREQUENCY)
    user.wait()
    (level,) = (curve for curve in user.curves().values() if curve.is_bound)
    assert user.curves()["error"].y.max() <= level.y[0]
    user.choose(user.page.source, "from v0")
    assert user.curves()["error"].y.max() > level.y[0]
    assert not any(curve.is_bound for curve in user.curves().values())
