"""`bilmor simulate` and `bilmor export`, from a saved ROM to the files."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from bilmor_gui.cli import main
from numerics import (
    BilinearSystem,
    Scenario,
    Settings,
    hot_spot,
    load_rom,
    reduce,
    save_field,
    save_rom,
)
from numerics.io import export
from numerics.io.export.formats import EXPORTERS, Exporter
from tests.io.export.helpers import assert_near

N = 24
TIMES = np.array([0, 0.25, 0.5, 1, 2])
PROFILE = {"air": [20, 25, 30, 30, 20], "film": [1, 9, 4, 10, 2], "heater": [0, 5, 5, 1, 0]}


def rod():
    """Heated in the middle, and cooled at one end through a film with air behind it."""
    end = np.eye(N)[0]
    A = 200 * (np.eye(N, k=1) + np.eye(N, k=-1))
    return BilinearSystem(
        A=A - np.diag(A.sum(axis=1)),
        N=[None, -np.diag(end), None],
        B=100 * np.outer(np.eye(N)[15], [1, 0, 0]),
        Equad=[None, np.outer(end, [0, 0, 1]), None],
        C=np.eye(N)[[2, 8]],
        X0=np.ones(N),
        input_names=("heater", "film", "air"),
        output_names=("near", "=far"),
    )


def field_of_the_full_model(v0):
    system = rod()

    def slope(t, x):
        heater, film, air = (np.interp(t, TIMES, PROFILE[name]) for name in system.input_names)
        return system.A @ x + system.B[:, 0] * heater + np.eye(N)[0] * film * (air - x[0])

    return solve_ivp(slope, (0, 2), np.full(N, v0), "LSODA", TIMES, rtol=1e-9, atol=1e-9).y.T


@pytest.fixture(scope="module")
def result():
    scenario = Scenario(None, 2, 25, [(0, 5), (1, 10), (20, 30)], v0_range=(20, 30))
    return reduce(rod(), scenario, Settings(field_tolerance=0.02))


@pytest.fixture
def bilmor(result, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with rom.mat, u.csv and rod.vtk, and returns what it said."""
    monkeypatch.chdir(tmp_path)
    save_rom("rom.mat", result, bases=True)
    table = np.column_stack([TIMES, *PROFILE.values()])
    np.savetxt("u.csv", table, delimiter=",", header=",".join(["t", *PROFILE]), comments="")
    write_mesh("rod.vtk", N)

    def run(line, status=0):
        code = main(line.split())
        said = capsys.readouterr()
        assert code == status, said.err
        return said.out + said.err

    return run


def test_a_format_is_one_file_and_one_line_of_the_table(bilmor, monkeypatch, tmp_path):
    (tmp_path / "order_note.py").write_text(
        "from numerics.io.export.formats import Written\n"
        "def write(saved, path):\n"
        "    return Written({path: str(saved.rom.order).encode()}, notes=('It is short.',))\n"
    )
    monkeypatch.setattr(export, "__path__", [*export.__path__, str(tmp_path)])
    monkeypatch.setitem(EXPORTERS, ".note", Exporter(".note", "Note", "A note", "order_note"))
    assert "It is short." in bilmor("export rom.mat -o rom.note -o rom.mo")
    assert Path("rom.note").read_text() == str(load_rom("rom.mat").order)
    assert ".c or .note" in bilmor("export rom.mat -o rom.other", status=2)
    assert "A note does not take" in bilmor("export rom.mat -o a.note --sample-time 1", status=2)


def write_mesh(name, nodes):
    lines = np.column_stack([np.arange(nodes - 1), np.arange(1, nodes)])
    points = np.outer(np.arange(nodes), [1.0, 0, 0])
    meshio.write(name, meshio.Mesh(points, [("vertex", [[0]]), ("line", lines)]))


def read_table(name):
    header, *rows = Path(name).read_text().splitlines()
    return header.split(","), np.loadtxt(rows, delimiter=",")


@pytest.mark.parametrize(("flag", "v0"), [("", 25.0), ("--v0 30", 30.0)])
def test_columns_go_by_name_and_v0_is_the_stored_one(bilmor, flag, v0):
    assert "Warning" not in bilmor(f"simulate rom.mat --input u.csv -o y.csv {flag}")
    header, table = read_table("y.csv")
    assert header == ["t", "near", "'=far"] and table[:, 0].tolist() == TIMES.tolist()
    np.testing.assert_allclose(table[:, 1:], field_of_the_full_model(v0)[:, [2, 8]], atol=0.02)
    assert bilmor(f"simulate rom.mat --input u.csv {flag}").startswith(Path("y.csv").read_text())


def test_what_leaves_its_range_is_named(bilmor):
    said = bilmor("simulate rom.mat --input 1 --input 12*t --input 20 --v0 31 -o y.csv")
    assert "Warning: film takes values from 0 to 24, and leaves its range 1:10." in said
    assert "Warning: v0 is 31" in said and "heater" not in said
    assert read_table("y.csv")[1][-1, 0] == 2


def test_the_hot_spot_and_the_field_are_the_full_models(bilmor):
    field = "--mesh rod.vtk --field T.pvd --times 0.5,2"
    assert "Warning" not in bilmor(f"simulate rom.mat --input u.csv -o y.csv --hot-spot {field}")
    (header, table), exact = read_table("y.csv"), field_of_the_full_model(25.0)
    assert header[3:] == ["hot_spot", "hot_spot_node"] and table[2, 4] == exact[2].argmax() + 1
    np.testing.assert_allclose(table[:, 1:3], exact[:, [2, 8]], atol=0.02)
    np.testing.assert_allclose(table[:, 3], exact.max(axis=1), atol=0.02)
    listed = ElementTree.parse("T.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in listed] == [0.5, 2]
    for entry, expected in zip(listed, exact[[2, 4]], strict=True):
        found = meshio.read(entry.get("file")).point_data["field"]
        np.testing.assert_allclose(found, expected, atol=0.02)
    assert "Measured, not proved" in Path("T.pvd").read_text("utf-8")


def test_the_python_twins_and_a_mesh_of_cells(bilmor):
    rom, scenario = load_rom("rom.mat"), Scenario([5, 3, 20], 1, 25)
    write_mesh("volumes.vtu", N + 1)
    (path,) = save_field("T.vtu", rom, scenario, "volumes.vtu", 1)
    (values,) = meshio.read(path).cell_data["field"]
    spot = hot_spot(rom, scenario, [1])
    assert spot.nodes.tolist() == [values.argmax()]
    assert_near(spot.values, values.max(), 1e-9)


def test_a_rom_for_its_outputs_warns_about_its_field(bilmor):
    bilmor("reduce --example heat --size 4 --gamma 2 --x0-order 3 --b-order 3 -o heat.npz --bases")
    assert "--field-tolerance" in bilmor("simulate heat.npz --input 1 --hot-spot -o y.csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("rom.mat --mesh coarse.vtk --field T.pvd", "24 states, but coarse.vtk has 7 nodes"),
        ("rom.mat --mesh broken.msh --field T.pvd", "Cannot read broken.msh as a mesh"),
        ("rom.mat --mesh rod.vtk --field T.pvd --times 3", "from t = 0 to 2"),
        ("rom.mat --mesh rod.vtk --field T.png", ".pvd or .vtu"),
        ("rom.mat --field T.pvd", "--mesh"),
        ("bare.mat --hot-spot", "with --bases"),
        ("rom.mat -o u.csv", "would be lost"),
        ("rom.mat -o rom.fmu", "bilmor export"),
        ("rom.mat --v0 1,2", "v0 has 2 entries"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(bilmor, result, flags, cause):
    write_mesh("coarse.vtk", 7)
    Path("broken.msh").write_text("$MeshFormat\nnone")
    save_rom("bare.mat", result)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in bilmor(f"simulate {flags} --input u.csv -o y.csv", 2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_export_writes_every_format_with_the_evidence(bilmor):
    said = bilmor(
        "export rom.mat -o m.npz -o m.fmu -o m.cir -o m.mo -o m.c --sample-time 0.01 "
        "--precision float --thermal-pins heater=near"
    )
    assert "m.npz, m.fmu, m.cir, m.mo, m.c, m.h" in said
    assert "operations" in said and "float adds" in said
    for name in ("m.cir", "m.mo", "m.h"):
        assert "Measured, not proved" in Path(name).read_text("utf-8")
    assert load_rom("m.npz").joint.bases
    assert "would be lost" in bilmor("export rom.mat -o rom.mat", 2)
    assert "-o rom.fmu" in bilmor("export rom.mat", 2)
    assert "for a simulator" in bilmor("export m.cir -o other.mo", 2)


def test_reduce_writes_each_o(bilmor):
    said = bilmor("reduce --example heat --size 4 --gamma 2 -o a.mat -o a.c --sample-time 0.1")
    assert all(Path(name).exists() for name in ("a.mat", "a.c", "a.h")) and "operations" in said
