import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numerics import Reducer
from numerics.errors import Cancelled, InputError, TooLargeError
from numerics.io.project import archive as project_module
from numerics.io.project.archive import Project, load_project, save_project
from numerics.io.project.recipes import Source
from numerics.io.project.snapshot import restore_snapshot
from tests.io.export.helpers import assert_damage_is_refused_or_harmless, assert_same
from tests.io.export.make_samples import whole_project


@pytest.fixture(scope="module")
def project():
    return whole_project()


@pytest.fixture
def path(tmp_path, project):
    save_project(tmp_path / "work.bilmor", project)
    return tmp_path / "work.bilmor"


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(path, content):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in content.items():
            archive.writestr(name, data)


def with_index(path, **changes):
    content = members(path)
    index = json.loads(content["project.json"]) | changes
    rewrite(path, content | {"project.json": json.dumps(index)})


def test_every_field_comes_back_after_a_move(path, project):
    assert_same(load_project(path.rename(path.with_name("moved.bilmor"))), project)


def test_a_project_without_results(tmp_path, project):
    bare = Project(project.system, Source(example="heat"), project.scenario, project.settings)
    save_project(tmp_path / "bare.bilmor", bare)
    assert_same(load_project(tmp_path / "bare.bilmor"), bare)


def test_the_reopened_snapshot_gives_the_same_rom(path, project):
    loaded = load_project(path)
    reducer = Reducer(loaded.system)
    restore_snapshot(reducer, loaded.snapshot)
    again = reducer.reduce(loaded.scenario, loaded.result.resolved)
    assert again.bound.total == pytest.approx(project.result.bound.total, rel=1e-6)


def test_a_newer_version_is_named(path):
    with_index(
        path,
        format_version=project_module.FORMAT_VERSION + 1,
        bilmor_version="9.1",
        project="anything",
    )
    with pytest.raises(InputError, match=r"newer bilmor \(9\.1\).*Update"):
        load_project(path)


def test_other_files(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        load_project(tmp_path / "gone.bilmor")
    np.savez(tmp_path / "other.npz", A=[1])
    with pytest.raises(InputError, match="not a bilmor project"):
        load_project(tmp_path / "other.npz")


def test_a_pickle_is_not_loaded(path):
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    rewrite(path, members(path) | {"arrays/0.npy": pickled.getvalue()})
    with pytest.raises(InputError, match="damaged"):
        load_project(path)


def test_a_header_that_declares_a_petabyte_takes_no_memory(path):
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": (2**47,)}
    np.lib.format.write_array_header_1_0(header, description)
    rewrite(path, members(path) | {"arrays/0.npy": header.getvalue()})
    with pytest.raises(InputError, match="limit"):
        load_project(path)


@pytest.mark.parametrize("limit", ["LARGEST_ARRAYS", "LARGEST_INDEX"])
def test_what_is_too_large_to_open_is_not_saved(path, project, monkeypatch, limit):
    before = path.read_bytes()
    monkeypatch.setattr(project_module, limit, 1000)
    with pytest.raises(TooLargeError):
        load_project(path)
    with pytest.raises(TooLargeError):
        save_project(path, project)
    assert path.read_bytes() == before


def test_one_byte_over_the_limit_does_not_read_as_equal_to_it():
    with pytest.raises(TooLargeError, match=r"needs 64\.01 MiB where a project's limit is 64 MiB"):
        project_module._check_size("work.bilmor", 64 * 2**20 + 1, 0, "")


def test_a_cancelled_save_keeps_the_old_file(path, project):
    def cancel(_, fraction):
        if fraction > 0.5:
            raise Cancelled

    before = path.read_bytes()
    with pytest.raises(Cancelled):
        save_project(path, replace(project, notes=("changed",)), cancel)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_damage_gives_our_error_or_the_same_project(path):
    assert_damage_is_refused_or_harmless(path, load_project)


@pytest.mark.slow
def test_a_wrong_value_anywhere_in_the_index_gives_our_error(path):
    content = members(path)
    wrong = st.sampled_from([None, "x", -1, 1e308, 10**400, [], [[]], {}, {"array": 1}, True])
    refusals = []

    @settings(max_examples=150)
    @given(st.data(), wrong)
    def check(data, value):
        index = json.loads(content["project.json"])
        parent, key = index, "project"
        for _ in range(data.draw(st.integers(1, 6))):
            if isinstance(child := parent[key], dict | list) and child:
                keys = list(child) if isinstance(child, dict) else range(len(child))
                parent, key = child, data.draw(st.sampled_from(keys))
        parent[key] = value
        rewrite(path, content | {"project.json": json.dumps(index)})
        try:
            load_project(path)
        except InputError as error:
            refusals.append(str(error))

    check()
    assert len(refusals) > 75
    assert all("is damaged" in refusal for refusal in refusals)
