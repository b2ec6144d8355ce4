import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.io

from numerics import Scenario, load_rom, save_rom, simulate
from numerics.errors import InputError, WriteError
from numerics.io.export.formats import EXPORTERS
from numerics.io.export.rom_file import planned_paths
from numerics.io.export.saved import saved_rom
from tests.io.export.helpers import (
    MEASUREMENT,
    SAMPLES,
    assert_damage_is_refused_or_harmless,
    assert_same,
    module_rom,
    small_reducer,
    small_result,
    with_proofs,
)
from tests.io.export.kinds import reduced

both_formats = pytest.mark.parametrize("suffix", [".mat", ".npz"])
PROSE = ["notes", "warnings", "no_bound_reason"]


@both_formats
@pytest.mark.parametrize(
    ("order", "sizes"), [(3, (3, 2, 2)), (1, (3, 2, 2)), (1, (1, 1, 1)), (3, (1, 1, 1))]
)
def test_an_export_reads_back_to_the_last_bit(tmp_path, suffix, order, sizes):
    result = small_result("spa", order, sizes)
    (path,) = save_rom(tmp_path / f"rom{suffix}", result)
    rom = load_rom(path)
    assert_same(rom, result.rom, ignore=PROSE if suffix == ".mat" else ())
    assert rom.bound(result.scenario) == result.bound


def test_a_loaded_rom_simulates(tmp_path):
    rom, scenario = small_result().rom, Scenario(["sin(t)", "t > 1", "0.5"], 3, [1, -2])
    save_rom(tmp_path / "rom.mat", rom)
    t = np.linspace(0, 3, 7)
    loaded = simulate(load_rom(tmp_path / "rom.mat"), scenario).at(t)
    np.testing.assert_allclose(loaded, simulate(rom, scenario).at(t), rtol=1e-10)


@both_formats
@pytest.mark.parametrize("absent", ["x0", "b"])
def test_an_absent_subsystem_stays_absent(tmp_path, suffix, absent):
    rom = replace(small_result().rom, **{absent: None}, v0=() if absent == "x0" else (1.0, 2.0))
    assert_same(load_rom(*save_rom(tmp_path / f"rom{suffix}", rom)), rom, ignore=PROSE)


@both_formats
def test_no_bound_stays_no_bound(tmp_path, suffix):
    rom = small_result().rom
    rom = replace(rom, x0=replace(rom.x0, bound_v0=math.inf, no_bound_reason="unstable at γ."))
    bound = load_rom(*save_rom(tmp_path / f"rom{suffix}", rom)).bound(Scenario("1", 1))
    assert bound.total == math.inf
    assert f"unstable at {'gamma' if suffix == '.mat' else 'γ'}." in bound.problems[0]


def test_the_bases_project_the_system_onto_the_rom(tmp_path):
    result, reducer = small_result("bt"), small_reducer(3, 2, 2)
    save_rom(tmp_path / "rom.mat", result, bases=reducer.bases(result))
    stored = scipy.io.loadmat(tmp_path / "rom.mat", simplify_cells=True)
    for rom in (stored["rom_x0"], stored["rom_B"]):
        np.testing.assert_allclose(rom["W"].T @ (reducer.system.A @ rom["V"]), rom["A"], atol=1e-7)
    with pytest.raises(InputError, match="another ROM"):
        save_rom(tmp_path / "rom.mat", small_result("bt", 2), bases=reducer.bases(result))


def test_a_wrong_name_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"\.mat or \.npz"):
        save_rom(tmp_path / "rom.txt", small_result())
    with pytest.raises(InputError, match=r"reads a \.mat"):
        save_rom(tmp_path / "rom.npz", small_result(), matlab_function=True)
    assert not list(tmp_path.iterdir())


def test_only_our_own_function_is_overwritten(tmp_path):
    export, function = save_rom(tmp_path / "a b.mat", small_result(), matlab_function=True)
    assert save_rom(export, small_result(), matlab_function=True) == [export, function]
    with pytest.raises(WriteError, match=r"a_b_simulate\.m exists"):
        save_rom(tmp_path / "a-b.mat", small_result(), matlab_function=True)
    assert set(tmp_path.iterdir()) == {export, function}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 3}, "Update bilmor"),
        ({"format_version": 2}, "does not fit the subsystems"),
        ({"evidence_json": "{"}, "evidence_json cannot be read"),
        ({"format_version": None}, "no ROM exported by bilmor"),
        ({"rom_B.bound_l1": None}, "rom_B.bound_l1 is missing"),
        ({"rom_B.bound_l2": math.nan}, "rom_B.bound_l2 is not a number"),
        ({"rom_x0.bound_v0": -1.0}, "rom_x0.bound_v0 is not a number"),
        ({"rom_x0.gamma": 0.0}, "rom_x0.gamma"),
        ({"rom_B.B": np.ones((3, 2))}, "rom_B.B has a size"),
        ({"rom_x0.C": np.ones((5, 3))}, "other outputs"),
        ({"rom_B.N": np.ones((2, 3, 3))}, "one matrix for each input"),
        ({"rom_B.A": np.full((3, 3), math.inf)}, "not finite"),
        ({"rom_B.method": "pod"}, "none of bt, spa, birka"),
        ({"range": np.array([[0, 1], [0, 1], [2, 1]])}, "range has LO above HI"),
        ({"range": np.array([[0, 1]])}, "range has a size"),
        ({"rom_B.frame.shift": 1.0}, "rom_B.frame.centre is missing"),
        ({"rom_B.bound_gain": math.nan}, "rom_B.bound_gain is not a number"),
        ({"output_weights": np.array([1, 0.5])}, "below 1"),
        ({"input_names": np.array(["a"])}, "does not hold 3 names"),
        ({"input_names_utf8": np.array([300])}, "is not text"),
    ],
)
def test_an_edited_export_is_refused_by_name(tmp_path, changes, cause):
    (path,) = save_rom(tmp_path / "rom.npz", small_result())
    with np.load(path) as arrays:
        edited = {name: value for name, value in {**arrays, **changes}.items() if value is not None}
    np.savez(path, **edited)
    with pytest.raises(InputError, match=cause):
        load_rom(path)


@both_formats
def test_a_missing_file(tmp_path, suffix):
    with pytest.raises(InputError, match="gone"):
        load_rom(tmp_path / f"gone{suffix}")


@both_formats
def test_damage_gives_our_error_or_the_same_rom(tmp_path, suffix):
    (path,) = save_rom(tmp_path / f"rom{suffix}", small_result())
    assert_damage_is_refused_or_harmless(path, load_rom)


def test_a_file_cut_between_the_subsystems_is_not_taken_for_a_smaller_rom(tmp_path):
    (path,) = save_rom(tmp_path / "rom.mat", small_result().rom)
    whole, end = path.read_bytes(), 128
    while end < len(whole):
        path.write_bytes(whole[:end])
        with pytest.raises(InputError):
            load_rom(path)
        end += 8 + int.from_bytes(whole[end + 4 : end + 8], "little")


def test_bases_that_matlab_could_not_load_are_refused(tmp_path):
    basis = np.broadcast_to(1.0, (2**27 // 3 + 1, 3))  # 1 GiB each, in no memory.
    with pytest.raises(WriteError, match=r"rom_B takes 2\.00 GiB.*below 2 GiB.*\.npz"):
        save_rom(tmp_path / "rom.mat", small_result(), bases={"B": (basis, basis)})
    assert not list(tmp_path.iterdir())


@both_formats
def test_frames_corners_names_and_weights_read_back(tmp_path, suffix):
    rom = replace(
        with_proofs(small_result().rom, shift=-0.25, corners=True),
        input_names=("Ω₁", "Ω₂", "it's"),
        output_names=("T", "=top"),
        output_weights=(1.0, 30.0),
    )
    (path,) = save_rom(tmp_path / f"rom{suffix}", rom)
    assert_same(load_rom(path), rom, ignore=PROSE)
    assert_damage_is_refused_or_harmless(path, load_rom)


def test_a_measurement_is_exported_as_one(tmp_path):
    result = small_result()
    rom = with_proofs(result.rom)
    bound = rom.bound(result.scenario)
    measured = replace(result, rom=rom, bound=bound, evidence="measured", measurement=MEASUREMENT)
    stored = scipy.io.loadmat(*save_rom(tmp_path / "rom.mat", measured), simplify_cells=True)
    assert (stored["evidence"], stored["worst_measured"]) == ("measured", 0.0125)
    assert list(stored["measurement"]["signals"]) == ["a step to a corner", "short pulses"]
    assert stored["rom_B"].keys().isdisjoint({"frame", "bound_gain"})
    about = " ".join(stored["readme"].partition("THIS MODEL")[2].split())
    assert "Measured, not proved: the worst relative L2 error was 0.0125" in about
    assert "2 signals were tried" in about and "B subsystem has no bound" in about
    assert "Proved" not in about and "at most" not in about


def test_what_the_report_has_as_null_is_empty(tmp_path):
    stored = scipy.io.loadmat(*save_rom(tmp_path / "rom.mat", small_result()))
    assert stored["evidence"].size == stored["worst_measured"].size == 0
    assert "range" not in stored


def test_the_readme_rounds_a_bound_upward(tmp_path):
    rom = with_proofs(small_result().rom, corners=True)
    rom = replace(rom, b=replace(rom.b, bound_gain=0.0123401))
    with np.load(*save_rom(tmp_path / "rom.npz", rom)) as stored:
        assert "at most 0.01235*||w||" in str(stored["readme"])


@both_formats
@pytest.mark.parametrize("has_start", [True, False])
def test_a_joint_rom_reads_back_with_units_and_bases(tmp_path, suffix, has_start):
    rom = replace(module_rom(), output_units=("°C", "", "K", "µK"))
    rom = replace(rom, joint=replace(rom.joint, bound_rms=0.25))
    if not has_start:
        rom = replace(rom, joint=replace(rom.joint, X0=rom.joint.X0[:, :0]), v0=(), v0_range=None)
    loaded = load_rom(*save_rom(tmp_path / f"rom{suffix}", rom, bases=True))
    assert_same(loaded, rom)
    assert_same(loaded.joint.bases.pair, rom.joint.bases.pair)


def test_a_joint_rom_is_the_whole_rom_of_version_2(tmp_path):
    (path,) = save_rom(tmp_path / "rom.mat", module_rom(), bases=True)
    stored = scipy.io.loadmat(path, simplify_cells=True)
    assert stored["format_version"] == 2 and stored.keys().isdisjoint({"rom_x0", "rom_B"})
    assert set(stored["rom"]) == {"A", "N", "B", "C", "D", "Equad", "X0", "V", "W"}
    assert math.isnan(stored["rom_joint"]["gamma"]) and not stored["rom_joint"]["hsv"].size


def test_the_basis_of_the_whole_rom_gives_its_outputs(tmp_path):
    result, reducer = small_result("bt"), small_reducer(3, 2, 2)
    with np.load(*save_rom(tmp_path / "rom.npz", result, bases=reducer.bases(result))) as stored:
        np.testing.assert_allclose(reducer.system.C @ stored["rom.V"], stored["rom.C"], atol=1e-9)


def test_a_loaded_rom_exports_as_its_result_does_and_a_changed_one_claims_less(tmp_path):
    _, result = reduced("measured")
    for folder in ("direct", "again"):
        (tmp_path / folder).mkdir()
    names = [f"rom{suffix}" for suffix in EXPORTERS]
    save_rom([tmp_path / "direct" / name for name in names], result, sample_time=0.01)
    rom = load_rom(tmp_path / "direct" / "rom.mat")
    for path in save_rom([tmp_path / "again" / name for name in names], rom, sample_time=0.01):
        if path.suffix in (".mat", ".npz"):
            assert_same(saved_rom(load_rom(path)), saved_rom(result), ignore=PROSE)
        else:
            assert path.read_bytes() == (tmp_path / "direct" / path.name).read_bytes()
    assert saved_rom(rom).evidence.claims and not saved_rom(replace(rom, x0=None)).evidence.claims


@pytest.mark.parametrize("kind", ["weighted", "measured", "corners"])
def test_a_released_file_gives_the_evidence_that_it_has(tmp_path, kind):
    old = scipy.io.loadmat(SAMPLES / f"rom-v1-{kind}.mat", simplify_cells=True)
    (path,) = save_rom(tmp_path / "rom.mat", load_rom(SAMPLES / f"rom-v1-{kind}.mat"))
    new = scipy.io.loadmat(path, simplify_cells=True)
    for name in {"reduced_for", "evidence", "worst_measured", "measurement"} & old.keys():
        np.testing.assert_equal(new[name], old[name])
    assert ("Measured, not proved" in new["readme"]) == (kind == "measured")
    assert ("Proved bound" in new["readme"]) == (kind != "measured")


def test_planning_writes_nothing_and_names_each_mistake(tmp_path):
    def planned(*names, **options):
        return planned_paths([tmp_path / name for name in names], **options)

    before = tmp_path.stat().st_mtime_ns
    paths = planned("a.mat", "a.c", matlab_function=True, sample_time=1, precision="double")
    assert [path.name for path in paths] == ["a.mat", "a_simulate.m", "a.c", "a.h"]
    assert tmp_path.stat().st_mtime_ns == before
    for names, options, cause in (
        (["a.mat", "a.mat"], {}, "written twice"),
        (["a.mat"], {"sample_time": 1}, r"does not take --sample-time.*\.c"),
        (["a.fmu"], {"fmu_ports": "mine"}, "choose auto, names or numbered"),
        (["a.mat"], {"basis": True}, "no option basis"),
        ([], {}, "no file"),
    ):
        with pytest.raises(InputError, match=cause):
            planned(*names, **options)
    with pytest.raises(WriteError, match="Create its folder"):
        planned("none/a.mat")
