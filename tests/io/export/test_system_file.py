import pytest

from numerics import BilinearSystem, example, load_system, save_system
from numerics.common.arrays import dense
from numerics.errors import InputError
from tests.io.export.helpers import assert_same, small_system


@pytest.mark.parametrize(
    "changes", [{}, {"X0": None}, {"B": None, "D": None}, {"N": None, "E": None}], ids=str
)
def test_a_saved_system_opens_as_it_was(tmp_path, changes):
    system = small_system(**changes)
    save_system(tmp_path / "system.mat", system)
    assert_same(load_system(tmp_path / "system.mat").system, system, ignore=["name"])


def test_names_come_back_letter_for_letter(tmp_path):
    names = ("Wärme ϑ 🔥", "C:\\u00e4 \\U")
    system = BilinearSystem(A=-1, B=[[1, 2]], C=[[1], [2]], input_names=names, output_names=names)
    save_system(tmp_path / "system.mat", system)
    loaded = load_system(tmp_path / "system.mat")
    assert (loaded.system.input_names, loaded.system.output_names) == (names, names)
    assert not any("Not used" in note for note in loaded.notes)


def test_octave_loads_it_sparse(tmp_path, octave):
    system = example("heat", size=30).system
    save_system(tmp_path / "heat.mat", system)
    out = octave("load heat.mat; out.sparse = issparse(A); out.sum = full(A + N{1});")
    assert out["sparse"]
    assert_same(out["sum"], dense(system.A + system.N[0]))


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"ends in \.mat"):
        save_system(tmp_path / "system.txt", small_system())
