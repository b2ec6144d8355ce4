"""From a thermal model's file to an exported ROM with an error in kelvin."""

import meshio
import numpy as np
import pytest
import scipy.io
import scipy.linalg
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.dialogs.mapping import MappingDialog
from bilmor_gui.dialogs.ports import PortsDialog
from bilmor_gui.plots.pages import PAGES, POINTWISE, RESPONSE
from numerics import load_rom, simulate
from tests.gui.user import save_and_reopen

N = 40
SHEET = "name\tunit\tmin\tmax\nP_a\tW\t0\t10\nP_b\tW\t0\t5\nh\tW/K\t0.5\t5\nT_air\t°C\t20\t60\n"
PROFILE = "t,T_air,h,P_b,P_a\n0,30,1,5,0\n2,30,4,0,10\n5,55,0.5,2,10\n10,20,5,5,3\n"


@pytest.fixture(scope="module")
def rod():
    """A rod with two heaters, cooled at one end through a film."""
    slope, node = np.diff(np.eye(N), axis=0), np.eye(N)
    return {
        "M": node / N,
        "K": 8 * slope.T @ slope,
        "F": node[:, [8, 25]],
        "C": node[[10, 30]],
        "H1": np.diag(node[-1]),
        "f1": node[:, [-1]],
    }


def rod_outputs(rod, scenario, t):
    """The file's own equation, stepped exactly with the inputs held over short steps."""
    grid = np.linspace(0, t[-1], 1001)
    T, outputs = np.full(N, scenario.v0[0]), []
    for a, b, h, air in scenario.u((grid[:-1] + grid[1:]) / 2):
        outputs.append(rod["C"] @ T)
        K = rod["K"] + h * rod["H1"]
        steady = np.linalg.solve(K, rod["F"] @ [a, b] + h * air * rod["f1"][:, 0])
        rates, modes = scipy.linalg.eigh(N * K)
        T = steady + modes @ (np.exp(-rates * grid[1]) * (modes.T @ (T - steady)))
    return grid, np.array([*outputs, rod["C"] @ T])


@pytest.fixture
def table(user, rod, tmp_path):
    """The table of inputs, after the file was dropped and its films were confirmed."""
    scipy.io.savemat(tmp_path / "rod.mat", rod)
    user.drop(tmp_path / "rod.mat")
    user.wait()
    mapping = user.dialog(MappingDialog)
    assert (mapping.choices["P1"].value, mapping.choices["Ambient1"].value) == ("-H1", "f1")
    user.click(mapping.ok)
    user.wait()
    return user.dialog(PortsDialog)


@pytest.fixture
def job(user, table):
    user.paste(table.inputs, SHEET)
    user.paste(table.outputs, "T_a\t°C\nT_b\t°C")
    user.type(table.starts, "25")
    user.type(user.tolerance, "0.05 K")
    user.wait()
    return user


def test_thermal_job_from_the_file_to_the_exports(job, rod, launch, tmp_path):
    verdict, peaks = job.verdict, job.bench.peaks
    assert job.joint.isVisible() and not (job.x0.isVisible() or job.joint.gamma.isVisible())
    assert verdict.kind.text() == "measured, not proved" and not verdict.missed.isVisible()
    assert verdict.figure.text().endswith(" K") and job.figure <= 0.05
    assert job.result.rom.order < N / 2

    (tmp_path / "mission.csv").write_text(PROFILE)
    job.drop(tmp_path / "mission.csv")
    job.wait()
    scenario = job.result.scenario
    assert "by name" in job.banner and scenario.horizon == 10
    np.testing.assert_array_equal(scenario.u(np.array([2.0])), [[10, 0, 4, 30]])
    assert peaks.isVisible() and peaks.table.item(1, 0).text() == "T_b"
    at_rest, steady, given, worst = (
        float(peaks.table.item(0, k).text().removesuffix(" K")) for k in range(1, 5)
    )
    assert at_rest < 1e-8 and max(steady, given) <= worst <= 0.05

    job.click(job.bench.export)
    dialog = job.dialog(ExportDialog)
    job.click(dialog.formats[".fmu"])
    job.click(dialog.ok)
    job.wait()
    rom = load_rom(tmp_path / "rod_rom.mat")
    assert (rom.input_names, rom.output_units) == (("P_a", "P_b", "h", "T_air"), ("°C", "°C"))
    assert (tmp_path / "rod_rom.fmu").exists()
    t, full = rod_outputs(rod, scenario, [10])
    assert np.ptp(full) > 30 and abs(simulate(rom, scenario).at(t) - full).max() <= 0.05 + 0.03

    again = save_and_reopen(job, launch, tmp_path / "rod.bilmor")
    assert again.verdict.accessibleName() == verdict.accessibleName()
    assert again.tolerance.text() == "0.05 K" and not again.dialogs


def test_one_click_simulates_an_outputs_worst_input(job):
    table, made = job.bench.peaks.table, job.result
    cell = table.visualItemRect(table.item(1, table.columnCount() - 1))
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=cell.center())
    job.wait()
    assert job.plots.tabs.currentIndex() == POINTWISE and job.result.rom is made.rom
    assert list(job.curves(0)) == ["P_a", "P_b", "h", "T_air"]
    error = next(iter(job.curves(1).values()))
    assert error.y.max() == pytest.approx(made.peaks.outputs[1].worst, rel=0.25)
    assert not job.verdict.warnings.text() and job.verdict.figure.text().endswith(" K")
    job.type(job.rows[0].signal, 11)
    job.wait()
    assert "outside what the ROM was made for" in job.verdict.warnings.text()
    job.follow("Go Back")
    assert job.result is made


@pytest.mark.slow
def test_field_tolerance_gives_the_hot_spot_and_every_plot_works(job):
    job.type(job.bench.accuracy.field, "0.2 K")
    job.type(job.scenario.v0, "20:30")
    job.wait()
    assert job.bench.peaks.table.item(2, 0).text() == "any node"
    job.tab(RESPONSE)
    job.choose(job.page.output, "Hot spot")
    hottest_node, hottest_output = job.curves().values()
    assert hottest_node.y[-1] > hottest_output.y[-1] > 60
    for tab in filter(job.plots.tabs.isTabVisible, range(len(PAGES))):
        job.tab(tab)
        job.wait()
        assert job.plots.panels(), job.plots.overlay.notice.text()


def test_table_names_what_is_missing_and_changes_nothing(user, table):
    before = user.document.choices
    for paste, cause in (
        ("P_a\tW\t0\t10", "Give u2 a range"),
        (SHEET.replace("0.5\t5", "5\t0.5"), "h runs from 5 down to 0.5"),
        (SHEET.replace("0.5", "0,5"), "“0,5”"),
        (SHEET, "initial state"),
    ):
        user.paste(table.inputs, paste)
        user.click(table.ok)
        assert cause in table.problem.text() and user.document.choices == before


def test_profile_may_supply_names_and_ranges_but_the_start_is_still_asked(user, table, tmp_path):
    table.reject()
    (tmp_path / "u.csv").write_text("t,a,b,film,air [°C]\n0,0,1,0.51,20\n3,10,5,4.99,60\n")
    user.drop(tmp_path / "u.csv")
    user.wait()
    assert (
        user.document.current is None and "initial temperature" in user.plots.overlay.notice.text()
    )
    user.type(user.tolerance, "1 K")
    user.type(user.scenario.v0, 25)
    user.wait()
    assert user.result.rom.range == ((0, 10), (1, 5), (0.51, 5), (20, 60))
    project = user.document.project
    assert (project.input_names[2], project.output_units[0]) == ("film", "°C")


def test_initial_temperature_says_which_scale_the_model_is_in(user, table):
    user.paste(table.inputs, "0:10\n0:5\n1:2\n20:60", column=2)
    user.type(table.starts, "25")
    assert "with its unit" in table.problem.text()
    user.type(table.starts, "25 degC")
    user.type(user.tolerance, "1 K")
    assert user.document.project.output_units == ("°C", "°C")
    user.type(user.scenario.v0, "300 K")
    assert "not in K" in user.banner


def test_typing_fills_the_selected_cells(table):
    table.inputs.selectColumn(2)
    table.inputs.item(1, 2).setText("0:7")
    assert [row[2:] for row in table.inputs.rows] == [["0", "7"]] * 4


@pytest.mark.slow
def test_long_profile_is_simulated_in_full_only_for_the_error_plot(job, tmp_path, monkeypatch):
    for name in ("_SLOW_TO_SIMULATE", "_LONG_SIMULATION"):
        monkeypatch.setattr(f"bilmor_gui.jobs.steps.{name}", N)
    (tmp_path / "mission.csv").write_text(PROFILE)
    job.open(tmp_path / "mission.csv")
    (alone,) = job.curves().values()
    assert job.document.current.comparison is None and "simulated" not in job.verdict.also.text()
    job.tab(POINTWISE)
    job.wait()
    job.tab(RESPONSE)
    assert job.curves()["full model"].y[-1] == pytest.approx(alone.y[-1], abs=0.05)


def test_columns_that_name_only_some_inputs_are_asked_about(job, tmp_path):
    made = job.result
    (tmp_path / "odd.csv").write_text("t,P_b,second,third,fourth\n0,1,2,3,40\n4,1,2,3,40\n")
    job.drop(tmp_path / "odd.csv")
    job.wait()
    job.dialog(Dialog).reject()
    assert job.result is made
    (tmp_path / "one.csv").write_text("t,h\n0,1\n4,2\n")
    job.drop(tmp_path / "one.csv")
    job.wait()
    np.testing.assert_array_equal(job.result.scenario.u(np.array([2.0])), [[10, 5, 1.5, 60]])


def test_ranges_in_the_file_are_offered(user, matrices, tmp_path):
    stored = {name: matrices[name] for name in "ABC"} | {"range": [[0, 2], [-1, 1]]}
    scipy.io.savemat(tmp_path / "p.mat", stored)
    user.open(tmp_path / "p.mat")
    table = user.dialog(PortsDialog)
    assert [row[2:] for row in table.inputs.rows] == [["0", "2"], ["-1", "1"]]
    user.click(table.ok)
    user.wait()
    assert user.result.scenario.range == ((0, 2), (-1, 1))


@pytest.mark.slow
def test_power_module_is_one_click(user):
    user.click(user.window.start.examples["power-module"])
    user.wait()
    assert user.tolerance.text() == "0.5 K" and user.figure <= 0.5
    assert user.bench.peaks.isVisible() and not user.offers  # The split cannot hold an ambient.


@pytest.mark.slow
def test_field_is_written_on_a_mesh_that_fits(job, tmp_path):
    for count in (N + 1, N):
        points = np.column_stack([np.arange(count), np.zeros((count, 2))])
        lines = np.column_stack([np.arange(count - 2), np.arange(1, count - 1)])
        meshio.write_points_cells(tmp_path / "mesh.vtu", points, [("line", lines)])
        job.click(job.bench.export)
        dialog = job.dialog(ExportDialog)
        if not dialog.field.isChecked():
            job.click(dialog.field)
        job.type(dialog.times, "0, 1", enter=False)
        job.type(dialog.mesh, "mesh.vtu")
        job.wait()
        assert (tmp_path / "rod_rom.mat").exists() == (count == N)
        assert ("not known" if count == N else str(N + 1)) in job.banner
    (start,) = meshio.read(tmp_path / "rod_rom_0001.vtu").point_data.values()
    np.testing.assert_allclose(start, 25)
