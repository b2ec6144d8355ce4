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
