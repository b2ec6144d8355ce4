"""The table that compares ROMs."""

from bilmor_gui.dialogs.export import ExportDialog
from bilmor_gui.plots.pages import POINTWISE
from numerics.io.export.rom_file import load_rom


def test_kept_roms_are_compared_for_the_present_input_and_exported(plant, tmp_path):
    kept = plant.bench.kept
    plant.type(plant.x0.order, 5)
    for order in (4, 6):
        plant.type(plant.b.order, order)
        plant.wait()
        plant.click(plant.bench.keep)
    before = kept.table.item(0, 4).text()
    plant.type(plant.rows[0].signal, "sin(t)")
    plant.tab(POINTWISE)
    plant.wait()
    assert kept.table.item(0, 4).text() != before and "sin(t)" in kept.scope.text()
    for row in (0, 1):
        proved, simulated = (kept.table.item(row, k).text().strip("≤ %") for k in (5, 6))
        assert float(simulated) < float(proved)
    kept.table.item(0, 0).setText("coarse")
    assert {"coarse", "BT 5 + BT 6"} <= set(plant.curves())

    colour = plant.curves()["BT 5 + BT 6"].colour
    plant.show(kept)
    kept.table.selectRow(0)
    plant.click(kept.export)
    plant.click(plant.dialog(ExportDialog).ok)
    plant.wait()
    assert load_rom(tmp_path / "plant_coarse.mat").b.order == 4
    plant.click(kept.restore)
    plant.wait()
    assert plant.verdict.figure.text() == f"error {kept.table.item(0, 5).text()}"
    plant.click(kept.remove)
    assert [each.name for each in plant.document.project.kept] == ["BT 5 + BT 6"]
    assert plant.curves()["BT 5 + BT 6"].colour == colour
    plant.press("Ctrl+Z")
    assert [each.name for each in plant.document.project.kept] == ["coarse", "BT 5 + BT 6"]


def test_present_rom_is_compared_until_it_is_kept(plant):
    kept = plant.bench.kept
    plant.click(plant.bench.keep)
    assert kept.table.rowCount() == 1
    plant.type(plant.b.order, 2)
    plant.wait()
    assert kept.table.item(1, 0).text().endswith("BT 2 (present)")
    assert plant.verdict.figure.text() == f"error {kept.table.item(1, 5).text()}"
    plant.click(plant.bench.keep)
    assert kept.table.rowCount() == 2 and kept.table.item(1, 0).text().endswith("BT 2")
    plant.click(kept.remove)  # Its row is the present ROM's again, which has nothing to remove.
    assert "present" in kept.table.item(1, 0).text() and not kept.remove.isEnabled()
