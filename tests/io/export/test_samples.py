"""Files as each version wrote them. They must open, whole, in every later bilmor."""

import json
import shutil
import zipfile

import numpy as np
import pytest
import scipy.io

from numerics import Reducer, Scenario, load_rom, save_rom, simulate
from numerics.io.project.archive import FORMAT_VERSION, load_project, save_project
from numerics.io.project.snapshot import restore_snapshot
from tests.io.export.helpers import SAMPLES, assert_same, small_reducer, small_result, with_proofs

PROJECTS = sorted(path.name for path in SAMPLES.glob("*.bilmor"))


@pytest.mark.parametrize("name", ["rom-v1.mat", "rom-v1.npz"])
def test_a_version_1_rom_opens_whole(name):
    rom = load_rom(SAMPLES / name)
    with np.load(SAMPLES / "rom-v1.npz") as stored:
        for prefix, part, own in (
            ("rom_x0", rom.x0, "X0 bound_v0"),
            ("rom_B", rom.b, "B D Equad gramian bound_l2 bound_l1"),
        ):
            for field in f"A N C hsv gamma method stable_at_gamma {own}".split():
                np.testing.assert_array_equal(getattr(part, field), stored[f"{prefix}.{field}"])
        scenario = Scenario("exp(-t)", 2)
        assert rom.bound(scenario).total == pytest.approx(stored["reduced_for.bound"], rel=1e-6)
    assert rom.bilinear_inputs == (True, False, True)
    assert small_reducer(3, 2, 2).compare(rom, scenario).error < rom.bound(scenario).total


@pytest.mark.parametrize("kind", ["weighted", "measured", "corners"])
def test_a_rom_with_a_range_opens_with_its_bound(kind):
    path = SAMPLES / f"rom-v1-{kind}.mat"
    rom, stored = load_rom(path), scipy.io.loadmat(path, simplify_cells=True)
    u, horizon, v0, bound = stored["reduced_for"].values()
    assert rom.bound(Scenario(list(u), horizon, v0)).total == pytest.approx(bound, rel=1e-4)
    np.testing.assert_array_equal(rom.range, stored["range"])
    assert rom.output_weights == ((1, 30) if kind == "weighted" else ())
    assert rom.output_names[1] == ("y2" if kind == "weighted" else "ϑ tip")


def test_an_export_still_has_every_variable_of_version_1(tmp_path):
    def layout(path):
        if path.suffix == ".npz":
            with np.load(path) as stored:
                return {(name, array.ndim) for name, array in stored.items()}
        stored = scipy.io.loadmat(path, simplify_cells=True)
        fields = {(name, key) for name, v in stored.items() if isinstance(v, dict) for key in v}
        return fields | set(stored)

    result = small_result()
    for name in ("rom-v1.mat", "rom-v1.npz"):
        save_rom(tmp_path / name, result, bases=small_reducer(3, 2, 2).bases(result))
        assert layout(tmp_path / name) >= layout(SAMPLES / name)


def stored_values(path):
    """Every value in a project file, by its place, read without bilmor."""
    with zipfile.ZipFile(path) as archive, np.load(path) as arrays:
        index = json.loads(archive.read("project.json"))

        def leaves(value, place):
            if isinstance(value, dict) and value.keys() == {"array"}:
                yield place, arrays[f"arrays/{value['array']}"]
            elif isinstance(value, dict | list) and value:
                for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                    yield from leaves(item, f"{place}.{key}")
            else:
                yield place, value

        return dict(leaves({name: index[name] for name in ("project", "view")}, ""))


def test_every_version_of_the_project_has_a_sample():
    assert {f"project-v{k + 1}.bilmor" for k in range(FORMAT_VERSION)} <= set(PROJECTS)


@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_loses_no_value(tmp_path, name):
    """If this fails after a rename, teach load_project the old name. Keep the sample."""
    save_project(tmp_path / "again.bilmor", load_project(SAMPLES / name))
    old, new = stored_values(SAMPLES / name), stored_values(tmp_path / "again.bilmor")
    assert len(old) > 300
    assert_same({place: new[place] for place in old}, old)


@pytest.mark.parametrize("name", PROJECTS)
def test_work_goes_on_from_a_project(name):
    project = load_project(SAMPLES / name)
    for result in (project.result, *(kept.result for kept in project.kept)):
        assert result.rom.bound(result.scenario).total == pytest.approx(result.bound.total, 1e-4)
    reducer = Reducer(project.system, path=project.view.get("path", "auto"))
    restore_snapshot(reducer, project.snapshot)
    result = reducer.reduce(project.scenario, project.result.resolved)
    error = reducer.compare(result.rom, project.scenario).error
    assert error < result.bound.total < 2 * project.result.bound.total


def test_a_version_1_result_says_what_chose_its_order():
    project = load_project(SAMPLES / "project-v1-low-rank.bilmor")
    by_tolerance, by_user = (kept.result for kept in project.kept)
    assert (by_tolerance.evidence, by_user.evidence) == ("bound", None)
    again = Reducer(project.system).reduce(by_tolerance.scenario, by_tolerance.settings)
    assert by_tolerance.relative_bound == pytest.approx(again.relative_bound, rel=0.2)
    assert by_user.relative_bound is None


def test_a_released_matlab_function_runs_on_a_new_export_and_gives_no_false_bound(tmp_path, octave):
    rom = with_proofs(small_result("bt", 1).rom, shift=1.0, corners=True)
    save_rom(tmp_path / "rom.mat", rom)
    shutil.copy(SAMPLES / "rom_simulate-v1.m", tmp_path / "rom_simulate.m")
    out = octave("[out.y, out.bound] = rom_simulate(1, [0 2]);")
    np.testing.assert_allclose(out["y"], simulate(rom, Scenario(1, 2)).at(np.array([0, 2])), 1e-6)
    assert out["bound"] == np.inf


def test_a_version_2_rom_opens_whole(tmp_path):
    stored = scipy.io.loadmat(SAMPLES / "rom-v2.mat", simplify_cells=True)
    rom = load_rom(SAMPLES / "rom-v2.mat")
    assert (rom.x0, rom.b, rom.order, rom.v0) == (None, None, 8, (25.0,))
    assert rom.input_units[0] == "W" and rom.output_names[0] == "Tj_igbt1"
    again = scipy.io.loadmat(*save_rom(tmp_path / "rom.mat", rom), simplify_cells=True)
    for name in ("A", "N", "B", "C", "D", "Equad", "X0"):
        np.testing.assert_array_equal(list(again["rom"][name]), list(stored["rom"][name]))
    old, new = (json.loads(each["evidence_json"])["evidence"] for each in (stored, again))
    assert [claim["quantity"] for claim in old["claims"]] == [
        "peak error",
        "peak error at any node",
    ]
    for before, after in zip([old, *old.pop("claims")], [new, *new.pop("claims")], strict=True):
        assert before.items() <= after.items()
