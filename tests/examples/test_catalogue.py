import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.examples import EXAMPLES, example
from numerics.linalg.solvers import factorise_definite

EXTREMES = [
    (generator.name, parameter.name, value)
    for generator in EXAMPLES.values()
    for parameter in generator.parameters
    for value in (parameter.minimum, parameter.maximum)[: 1 if parameter.name == "size" else 2]
]


@pytest.mark.parametrize(("name", "parameter", "value"), EXTREMES)
def test_the_ends_of_each_range_give_a_stable_system(name, parameter, value):
    made = example(name, **{parameter: value})
    # Without its films a module is insulated, and has a pole at 0.
    if name == "power-module":
        least = np.array(made.scenario.range)[:, 0]
        assert factorise_definite(-made.system.model.A_at(least))
    else:
        assert np.linalg.eigvals(dense(made.system.A)).real.max() < 0
    assert len(made.scenario.fitted(made.system.m, made.system.q).inputs) == made.system.m


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_parameters_make_the_same_system_again(name):
    first = example(name)
    again = example(name, **first.parameters)
    assert list(first.parameters) == [parameter.name for parameter in EXAMPLES[name].parameters]
    assert np.array_equal(dense(first.system.A), dense(again.system.A))
    assert first.system.q == (0 if name == "package" else len(first.scenario.v0))


@pytest.mark.parametrize("name", ["heat", "package", "burgers", "rc-ladder", "fokker-planck"])
def test_physical_models_stay_sparse(name):
    system = example(name, 200).system
    assert sp.issparse(system.A)
    assert system.A.nnz + system.N[0].nnz < 7 * system.n


def test_seeds_differ():
    assert not np.allclose(example("random").system.A, example("random", seed=1).system.A)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("hot", {}, "choose one of heat, package, power-module"),
        ("heat", {"speed": 1}, "no parameter 'speed'; it has size, convection"),
        ("heat", {"size": 1}, "from 2 to 2000"),
        ("heat", {"size": 200, "dimensions": 3}, "at most 160 in three dimensions"),
        ("heat", {"size": 2.5}, "whole number"),
        ("heat", {"size": "10"}, "whole number"),
        ("heat", {"convection": float("nan")}, "convection is nan"),
    ],
)
def test_bad_parameters_are_named(name, parameters, message):
    with pytest.raises(InputError, match=message):
        example(name, **parameters)


def test_listing_examples_and_parsing_an_input_import_no_scipy():
    code = (
        "import sys, numerics.examples, numerics.signals as s; s.Expression('t');"
        "sys.exit('scipy' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).returncode == 0
    )
