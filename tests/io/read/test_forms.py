"""One system, saved in every form, is read back entry for entry."""

import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp

from numerics.errors import Cancelled, InputError
from numerics.io.read import load_system, read_variables
from tests.io.read import forms
from tests.io.read.forms import FORMS, MATRICES, assert_is_the_system, save_mat


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_system(form, tmp_path):
    loaded = load_system(FORMS[form](tmp_path))
    assert_is_the_system(loaded)
    assert_is_the_system(load_system(loaded.paths, loaded.mapping))


def test_files_of_different_kinds_make_one_system(tmp_path):
    np.savetxt(tmp_path / "x0.csv", forms.X0)
    rest = {name: matrix for name, matrix in MATRICES.items() if name != "X0"}
    assert_is_the_system(load_system([str(tmp_path / "x0.csv"), save_mat(tmp_path, rest)]))


def test_other_files_in_a_folder_do_no_harm(tmp_path):
    FORMS["A.mtx"](tmp_path)
    (tmp_path / "README.txt").write_text("Steel rail, made in 2004.\nSee the paper.")
    (tmp_path / "._A.mtx").write_bytes(b"\0\5\26\7")
    (tmp_path / "solver.c").write_text("int main() { return 0; }")
    save_mat(tmp_path, {"format_version": 1, "rom_B": forms.LINEAR}, "rom.mat")
    loaded = load_system(tmp_path)
    assert_is_the_system(loaded)
    assert loaded.notes[-1] == "Not used: README.txt, rom.mat, solver.c."


def test_a_damaged_matrix_in_a_folder_is_not_passed_over(tmp_path):
    FORMS["txt"](tmp_path)
    (tmp_path / "E.txt").write_text("1 2\n3")
    with pytest.raises(InputError, match=r"E\.txt is named like E.*Line 2"):
        load_system(tmp_path)


@pytest.mark.parametrize("save", [save_mat, forms.save_mat73])
def test_an_all_zero_sparse_coupling_is_a_linear_input(save, tmp_path):
    path = save(tmp_path, forms.LINEAR | {"N": forms.cell(forms.N1, sp.csc_array((4, 4)))})
    assert load_system(path).system.bilinear_inputs == (True, False)


def test_reading_reports_and_can_be_cancelled(tmp_path):
    def cancel(stage, fraction):
        if fraction and fraction > 0.5:
            raise Cancelled(stage)

    with pytest.raises(Cancelled, match=r"Reading N1\.txt"):
        load_system(FORMS["txt"](tmp_path), progress=cancel)


@pytest.fixture(scope="module")
def from_octave(tmp_path_factory):
    if not (octave := shutil.which("octave-cli") or shutil.which("octave")):
        pytest.skip("GNU Octave is not installed")
    folder = tmp_path_factory.mktemp("octave")
    save_mat(folder, MATRICES)
    script = """
        load model.mat; names = {'A', 'B', 'C', 'D', 'E', 'X0', 'N1', 'N2'};
        mkdir ascii; mkdir tabs; mkdir csv;
        for k = 1:8
          save('-ascii', ['ascii/' names{k} '.mat'], names{k});
          save('-ascii', '-double', '-tabs', ['tabs/' names{k} '.txt'], names{k});
          csvwrite(['csv/' names{k} '.csv'], eval(names{k}));
        end
        A = sparse(A); title = 'rail'; save('-v4', 'v4.mat', names{:}, 'title');
        N = {sparse(N1), sparse(N2 > 0)}; C = uint8(C); B = single(B); clear N1 N2;
        n = 4; e = ones(n, 1); runs = struct('name', {'Wärme', ''}, 'data', {[], {1i}});
        save -v6 v6.mat; save -v7 v7.mat; save text.mat; save -binary binary.mat;
    """
    subprocess.run(
        [octave, "--norc", "--eval", script], cwd=folder, check=True, capture_output=True
    )
    return folder


@pytest.mark.parametrize("name", ["v4.mat", "v6.mat", "v7.mat", "ascii", "tabs", "csv"])
def test_what_octave_saves(from_octave, name):
    assert_is_the_system(load_system(from_octave / name))


def test_octaves_struct_arrays_are_listed(from_octave):
    found = {variable.name: variable.value for variable in read_variables(from_octave / "v7.mat")}
    assert (found["runs(1).name"], found["runs(2).data"].items[0]) == ("Wärme", 1j)


@pytest.mark.parametrize("name", ["text.mat", "binary.mat"])
def test_octaves_own_formats_get_the_way_out(from_octave, name):
    with pytest.raises(InputError, match="save -v7"):
        load_system(from_octave / name)
