"""From the start screen to an exported file."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest
import scipy.io

from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.dialogs.generator import GeneratorDialog
from bilmor_gui.selftest import run_selftest
from numerics.examples import EXAMPLES


def export(user, path, *options):
    user.click(user.bench.export)
    dialog = user.dialog(ExportDialog)
    user.type(dialog.path, path, enter=False)
    for option in options:
        user.click(dialog.options[option])
    user.click(dialog.ok)
    user.wait()


def shown_bound(user):
    assert user.verdict.kind.text() == "proved"
    return user.figure / 100


def test_heat_example_gives_the_papers_bound_and_exports_it(user, tmp_path):
    user.click(user.window.start.examples["heat"])
    user.wait()
    assert "γ_min = 0.9476" in user.details.totals.text()
    assert shown_bound(user) <= 1e-3
    assert not user.details.isVisible() and not user.bench.advanced.body.isVisible()
    user.show(user.details)
    user.type(user.x0.gamma, 1)
    user.click(user.b.shared)
    user.type(user.x0.order, 10)
    user.type(user.b.order, 10)
    user.wait()
    assert user.verdict.states.text() == "100 → 20 states"
    assert float(user.details.terms["x0"]["Bound"].text()) == pytest.approx(1.32e-6, rel=0.01)
    assert float(user.details.terms["x0"]["Simulated"].text()) == pytest.approx(6.68e-7, rel=0.03)
    share = user.result.bound.total / user.document.current.comparison.parts["total"].norm
    assert user.simulated / 100 < share
    assert share <= (1 + 1e-6) * shown_bound(user)

    export(user, tmp_path / "rom.mat", "matlab_function", "bases")
    saved = scipy.io.loadmat(tmp_path / "rom.mat", simplify_cells=True)
    assert saved["rom_x0"]["gamma"] == saved["rom_B"]["gamma"] == 1
    np.testing.assert_array_equal(saved["rom_B"]["A"], user.result.rom.b.A)
    assert saved["rom_B"]["V"].shape == (100, 10)
    assert (tmp_path / "rom_simulate.m").exists()


@pytest.mark.slow
@pytest.mark.parametrize("n", [109, 1357])
def test_rail_meets_a_tolerance_and_exports(user, models, tmp_path, qtbot, n):
    user.menu("Open")
    user.pick_file(models / "bilinear" / f"rail_bilinear_{n}.mat", wait=False)
    qtbot.waitUntil(lambda: user.scenario.isVisible() and user.scenario.isEnabled(), timeout=120e3)
    assert "7\N{NO-BREAK SPACE}inputs" in user.bench.system.sizes.text()
    assert not user.x0.isVisible()
    user.type(user.rows[0].signal, 1)
    user.type(user.scenario.horizon, 4500)
    user.type(user.tolerance, 0.01)
    user.wait()
    whole = user.document.current.comparison.parts["total"]
    assert whole.error / whole.norm <= shown_bound(user) <= 0.01
    export(user, tmp_path / "rail.npz")
    assert np.load(tmp_path / "rail.npz")["rom_B.A"].shape == (user.b.order.value(),) * 2


def test_one_click_on_an_example_ends_in_plots(user):
    user.click(user.window.start.examples["burgers"])
    user.wait()
    assert len(user.plots.panels()) == 2
    whole = user.document.current.comparison.parts["total"]
    assert whole.error / whole.norm <= shown_bound(user)


def test_generator_form_checks_and_passes_its_parameters(user):
    user.menu(EXAMPLES["heat"].title)
    dialog = user.dialog(GeneratorDialog)
    user.type(dialog.fields["size"], 1)
    assert "from 2 to" in dialog.problem.text()
    user.type(dialog.fields["size"], 4)
    user.wait()
    assert user.verdict.states.text().startswith("16 → ")


def test_export_says_what_it_replaces_and_refuses_a_missing_folder(plant, system_file):
    plant.click(plant.bench.export)
    dialog = plant.dialog(ExportDialog)
    plant.type(dialog.path, system_file, enter=False)
    assert dialog.ok.text() == "Replace"
    assert "plant.mat" in dialog.remark.text()
    plant.type(dialog.path, system_file.parent / "absent" / "rom.mat", enter=False)
    assert not dialog.ok.isEnabled()


def test_start_up_imports_nothing_heavy(tmp_path):
    script = (
        "import sys; from bilmor_gui.app import *; app = application();"
        "window = MainWindow(Preferences(Path(sys.argv[1]))); window.show(); app.processEvents();"
        "print(sorted({'scipy', 'cvxpy', 'h5py'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, tmp_path / "preferences.ini"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.slow
def test_selftest_passes_and_can_fail(launch, capsys, monkeypatch):
    assert run_selftest() == 0
    assert "ok: solve an SDP through cvxpy and SCS" in capsys.readouterr().out
    monkeypatch.setattr("bilmor_gui.plots.printing.as_file", lambda *_: b"")
    assert run_selftest() == 1
    assert "FAILED: export a figure" in capsys.readouterr().out


def test_ticked_formats_are_written_with_only_their_own_options(plant, tmp_path):
    before = tmp_path.stat().st_mtime_ns
    plant.click(plant.bench.export)
    dialog = plant.dialog(ExportDialog)
    plant.click(dialog.options["bases"])
    plant.click(dialog.formats[".mat"])
    assert not dialog.ok.isEnabled() and "Tick" in dialog.remark.text()
    plant.click(dialog.formats[".fmu"])
    assert not any(dialog.options[name].isVisible() for name in ("bases", "matlab_function"))
    plant.click(dialog.formats[".npz"])
    assert tmp_path.stat().st_mtime_ns == before  # Not even a draft was written so far.
    plant.click(dialog.ok)
    plant.wait()
    with zipfile.ZipFile(tmp_path / "plant_rom.fmu") as archive:
        assert "modelDescription.xml" in archive.namelist()
    assert np.load(tmp_path / "plant_rom.npz")["rom_B.V"].shape == (12, plant.result.rom.b.order)
    assert not (tmp_path / "plant_rom.mat").exists() and "plant_rom.fmu" in plant.banner
    plant.click(plant.bench.export)
    assert "replaces plant_rom.npz, plant_rom.fmu" in plant.dialog(ExportDialog).remark.text()
