"""Damaged, oversized and foreign files meet only our own errors."""

import gzip
import io
import re
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from numerics.errors import Cancelled, InputError, TooLargeError
from numerics.io.read import load_signals, load_system, read_variables
from numerics.io.read.formats import isolation
from tests.io.read import forms
from tests.io.read.forms import FORMS, LINEAR, element, mat5_header, mat5_matrix, save_mat

pytestmark = pytest.mark.filterwarnings("error")

edits = st.lists(
    st.tuples(st.floats(0, 1, exclude_max=True), st.binary(min_size=1, max_size=2)),
    min_size=1,
    max_size=4,
)


def edited(data, changes):
    data = bytearray(data)
    for place, new in changes:
        k = int(place * len(data))
        data[k : k + len(new)] = new
    return data


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", ["v4 sparse", "v6", "v7", "struct", "v7.3", "npz", "npy", "csr npz", "A.mtx", "csv"]
)
def test_changed_bytes(form, tmp_path):
    FORMS[form](tmp_path)
    file = min(tmp_path.iterdir())
    whole = file.read_bytes()

    @settings(max_examples=3 if form == "v7.3" else 80)
    @given(edits)
    def check(changes):
        file.write_bytes(edited(whole, changes))
        for load, path in ((load_system, tmp_path), (load_signals, file)):
            try:
                loaded = load(path)
            except InputError as error:
                assert len(str(error)) > 20
            else:
                if form == "npz":  # every byte that matters is under a checksum
                    assert np.array_equal(loaded.system.A, forms.A)

    check()


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
@pytest.mark.slow
def test_mutated_exports_under_a_cap_on_memory_and_time(pytestconfig):
    command = [sys.executable, "-m", "tests.io.read.fuzzing", "0", "40"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert re.fullmatch(r"560 tried, \d\d+ accepted, 0 faults\n", done.stdout), (
        done.stdout + done.stderr
    )


@pytest.mark.parametrize("form", ["v4", "v6", "v7", "npz"])
def test_a_file_cut_inside_a_variable_is_refused(form, tmp_path):
    file = FORMS[form](tmp_path)
    whole = file.read_bytes()
    for size in [*range(0, 160, 7), *range(len(whole) - 30, len(whole))]:
        file.write_bytes(whole[:size])
        with pytest.raises(InputError):
            load_system(file)


def test_compressed_numbers_never_change_unnoticed(tmp_path):
    file = save_mat(tmp_path, LINEAR, do_compression=True)
    whole = file.read_bytes()
    for k in range(128, len(whole)):
        file.write_bytes(whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :])
        try:
            system = load_system(file).system
        except InputError:
            continue
        assert all(np.array_equal(getattr(system, role), LINEAR[role]) for role in LINEAR)


@pytest.mark.parametrize(
    ("rows", "starts"), [([0, 2], [0, 1, 2]), ([0, -1], [0, 1, 2]), ([0, 1], [0, 9, 2])]
)
def test_sparse_indices_are_checked(tmp_path, rows, starts):
    body = b"".join(element(5, np.array(part, "<i4").tobytes()) for part in (rows, starts))
    body += element(9, np.ones(2).tobytes())
    (tmp_path / "A.mat").write_bytes(mat5_header() + mat5_matrix("A", (2, 2), body, kind=5))
    with pytest.raises(InputError, match=r"damaged.*sparse"):
        load_system(tmp_path)


def test_an_endless_loop_in_hdf5_is_stopped(tmp_path, monkeypatch):
    file = FORMS["v7.3"](tmp_path)
    data = bytearray(file.read_bytes())
    _, first_free, start = struct.unpack_from("<3Q", data, data.index(b"HEAP") + 8)
    struct.pack_into("<Q", data, 512 + start + first_free, first_free)  # a list that never ends
    file.write_bytes(data)
    monkeypatch.setattr(isolation, "PATIENCE", 0.5)
    with pytest.raises(InputError, match="damaged"):
        load_system(file)


def test_the_child_process_can_be_cancelled(tmp_path, monkeypatch):
    calls = []

    def cancel_while_waiting(stage, fraction):
        calls.append(stage)
        if len(calls) > 1:
            raise Cancelled

    monkeypatch.setattr(isolation, "_CHILD", "import time; time.sleep(1000)")
    with pytest.raises(Cancelled):
        load_system(FORMS["v7.3"](tmp_path), progress=cancel_while_waiting)


def compressed(matrix):
    packed = zlib.compress(matrix)
    return mat5_header() + struct.pack("<2I", 15, len(packed)) + packed


def zipped(name, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), header)
    return buffer.getvalue()


HUGE = (10**5, 10**5)
OVERSIZED = {
    "v4": struct.pack("<5i", 0, *HUGE, 0, 2) + b"A\0",
    "v6": mat5_header() + mat5_matrix("A", HUGE, b""),
    "v7": compressed(mat5_matrix("A", HUGE, element(2, bytes(2**25)))),
    "sparse": compressed(mat5_matrix("A", (2**31 - 1, 1), element(5, b""), kind=5)),
    "cells": compressed(mat5_matrix("A", HUGE, element(14, b"") * 200_000, kind=1)),
    "npy": npy_header(HUGE),
    "npz": zipped("A.npy", npy_header(HUGE) + bytes(2**25)),
    "dense mtx": b"%%MatrixMarket matrix array real general\n100000 100000\n1\n",
    "wide mtx": b"%%MatrixMarket matrix coordinate real general\n9000000000 9000000000 0\n",
    "full mtx": b"%%MatrixMarket matrix coordinate real general\n90000 90000 900000000\n",
}


def peak_memory_of_refusal(path):
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=r"limit|more than"):
            load_system(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", OVERSIZED)
def test_a_declared_size_is_refused_before_the_memory_is_taken(kind, tmp_path):
    (tmp_path / "A.mat").write_bytes(OVERSIZED[kind])
    assert peak_memory_of_refusal(tmp_path / "A.mat") < 2**24


def test_sizes_in_hdf5_text_and_sparse_ports_are_limited_too(tmp_path):
    def unwritten(group, name):
        return group.create_dataset(name, HUGE, "f8", chunks=(10, 10))

    assert peak_memory_of_refusal(forms.save_mat73(tmp_path, {"A": unwritten})) < 2**24
    square = -sp.eye_array(HUGE[0], format="csc")
    assert peak_memory_of_refusal(save_mat(tmp_path, dict.fromkeys("ABC", square))) < 2**25
    with (tmp_path / "A.csv").open("wb") as file:
        file.write(b"1,2\n" * 100)
        file.truncate(2**28 + 1)
    assert peak_memory_of_refusal(tmp_path / "A.csv") < 2**24


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped("project.json", "{}"), "a bilmor project"),
        (zipped("[Content_Types].xml", ""), "workbook.*CSV"),
        (zipped("A.mtx", ""), "Unpack"),
        (gzip.compress(gzip.compress(b"1 2")), "Unpack"),
        (b"\x89HDF\r\n\x1a\n", "plain HDF5"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a kind of file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_kind_of_file_is_named(tmp_path, data, message):
    (tmp_path / "model.mat").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load_system(tmp_path / "model.mat")


def test_a_pickle_is_not_opened(tmp_path):
    np.savez(tmp_path / "model.npz", **LINEAR | {"A": np.array([forms.A, None], dtype=object)})
    with pytest.raises(InputError, match=r"pickled.*save_npz"):
        load_system(tmp_path)


def test_missing_files(tmp_path):
    for paths, message in [([], "No file"), (tmp_path, "no matrix"), (tmp_path / "a", "Cannot")]:
        with pytest.raises(InputError, match=message):
            load_system(paths)


def test_no_flipped_bit_in_the_directory_of_an_npz_drops_an_array(tmp_path):
    file = tmp_path / "model.npz"
    np.savez(file, A=[[-1.0]], B=[[1.0]], C=[[1.0]], N=[[0.5]], X0=[[2.0]])
    sound = file.read_bytes()
    for place in range(sound.index(b"PK\1\2"), len(sound)):
        for bit in (0, 7):
            damaged = bytearray(sound)
            damaged[place] ^= 1 << bit
            file.write_bytes(damaged)
            try:
                names = [variable.name for variable in read_variables(file)]
            except InputError:
                continue
            assert names == ["A", "B", "C", "N", "X0"]
