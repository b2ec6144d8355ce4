import pytest

from numerics import MappingNeeded, load_system
from tests.io.read.forms import save_mat


@pytest.fixture
def load(tmp_path):
    return lambda variables, **mapping: load_system(save_mat(tmp_path, variables), mapping)


@pytest.fixture
def question(load):
    def question(variables, **mapping):
        with pytest.raises(MappingNeeded) as raised:
            load(variables, **mapping)
        return raised.value

    return question
