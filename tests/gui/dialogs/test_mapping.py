"""The mapping dialog says all that --map can."""

import numpy as np
import scipy.io

from bilmor_gui.dialogs.mapping import MappingDialog
from numerics.io.read import read_variables
from numerics.io.read.questions import OPTIONS
from numerics.io.read.roles.names import FIRST_ORDER, SECOND_ORDER
from tests.io.read import exports as x


def test_every_key_has_a_row_and_comes_back_as_given(user, tmp_path):
    variables = read_variables(x.write(tmp_path, x.EXPORTS["spconvert"][0]))
    shared = {"N2": "-E", "P1": "A-0.5*E'", "table:B": "triplets", "X0": "none"}
    shared |= {key: values[-1] for key, values in OPTIONS.items()}
    for roles in (FIRST_ORDER, SECOND_ORDER):
        mapping, given = dict.fromkeys(roles, "A") | shared, []
        dialog = MappingDialog(user.window, "", variables, mapping, {}, given.append)
        dialog.open()
        user.click(dialog.ok)
        assert given == [mapping]


def test_a_structure_with_typed_damping(user, tmp_path):
    scipy.io.savemat(tmp_path / "beam.mat", {"M": x.M, "K": x.K, "B": x.B, "C": x.C})
    user.open(tmp_path / "beam.mat")
    dialog = user.dialog(MappingDialog)
    assert not dialog.ok.isEnabled() and not dialog.choices["K"].isVisible()
    user.choose(dialog.choices["A"], "K")
    user.choose(dialog.order, "Second")
    user.choose(dialog.choices["K"], "K")
    user.type(dialog.choices["Damping"].lineEdit(), "0.5*M + K", enter=False)
    user.click(dialog.ok)
    user.wait()
    expected = x.C @ np.linalg.solve(-x.M + 1j * (0.5 * x.M + x.K) + x.K, x.B)
    np.testing.assert_allclose(x.response(user.document.project.system, 1j), expected)


def test_a_row_that_is_left_alone_does_not_drop_its_matrix(user, tmp_path):
    variables = {"G": x.K, "H": x.DAMPING, "E": x.M, "B": x.B, "C": x.C}
    scipy.io.savemat(tmp_path / "heat.mat", variables)
    user.open(tmp_path / "heat.mat")
    dialog = user.dialog(MappingDialog)
    user.type(dialog.choices["A"].lineEdit(), "-G", enter=False)
    user.click(dialog.ok)
    user.wait()
    x.assert_is_heat(user.document.project.system)


def test_a_table_is_asked_about(user, tmp_path):
    (folder := tmp_path / "model").mkdir()
    files = {"A.mtx": x.market(-x.K), "E.mtx": x.market(x.M), "B.txt": x.triplets(x.B)}
    user.window.opening.open([x.write(folder, files | x.OUTPUTS)])
    user.wait()
    dialog = user.dialog(MappingDialog)
    assert not dialog.ok.isEnabled()
    user.choose(dialog.choices["table:B"], "triplets")
    user.click(dialog.ok)
    user.wait()
    x.assert_is_heat(user.document.project.system)


def test_unclear_names_are_mapped_in_a_dialog_that_survives_a_mistake(user, matrices, tmp_path):
    names = {"drift": "A", "push": "B", "look": "C", "first": "N1", "second": "N2"}
    scipy.io.savemat(tmp_path / "odd.mat", {name: matrices[role] for name, role in names.items()})
    user.open(tmp_path / "odd.mat")
    dialog = user.dialog(MappingDialog)
    assert "drift   (12×12)" in [dialog.choices["A"].itemText(k) for k in range(6)]
    for _ in range(2):
        user.click(dialog.add_coupling)
    user.wait()
    for name, role in names.items():
        user.choose(dialog.choices[role], "push" if role == "A" else name)
    user.click(dialog.ok)
    user.wait()
    dialog = user.dialog(MappingDialog)
    assert "12×2" in dialog.reason.text() and dialog.choices["N2"].value == "second"
    user.choose(dialog.choices["A"], "drift")
    user.click(dialog.ok)
    user.wait()
    np.testing.assert_array_equal(user.document.project.system.N[1], matrices["N2"])
    assert user.window.preferences.recent[0].mapping["A"] == "drift"


def test_ambiguous_layout_must_be_chosen(user, tmp_path):
    N = np.arange(8.0).reshape(2, 2, 2) / 100
    scipy.io.savemat(tmp_path / "cube.mat", {"A": -np.eye(2), "B": np.eye(2), "C": [1, 2], "N": N})
    user.open(tmp_path / "cube.mat")
    dialog = user.dialog(MappingDialog)
    assert not dialog.ok.isEnabled()
    user.choose(dialog.choices["layout"], "NumPy")
    user.click(dialog.ok)
    user.wait()
    np.testing.assert_array_equal(user.document.project.system.N[1], N[1])


def test_open_with_mapping_can_leave_a_matrix_out(user, system_file):
    user.menu("Open with Mapping")
    user.pick_file(system_file)
    dialog = user.dialog(MappingDialog)
    user.choose(dialog.choices["X0"], "—")
    user.click(dialog.ok)
    user.wait()
    assert user.result.rom.x0 is None and user.result.rom.bilinear_inputs == (True, True)
