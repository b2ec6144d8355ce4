"""The copied script and the copied command are run, and must give the window's ROM."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import numerics
from numerics import Samples, Scenario, Settings, example, load_rom, load_signals, load_system
from numerics.errors import InputError
from numerics.io.project.recipes import Source, as_command, as_python
from tests.cli.test_reduce import TWO_INPUTS

AWKWARD = "-it's $(exit) γ" + ('\\"\n`x`' if os.name != "nt" else "")


def shell_words(command):
    """As a real shell splits them, where there is one."""
    if os.name == "nt":
        echo = "import json, sys; print(json.dumps(sys.argv[1:]))"
        return json.loads(subprocess.check_output(f'"{sys.executable}" -c "{echo}" {command}'))
    return (
        subprocess.check_output(["sh", "-c", f"printf '%s\\0' {command}"]).decode().split("\0")[:-1]
    )


def assert_exported(result):
    rom = load_rom("rom.mat")
    Path("rom.mat").unlink()
    assert rom.bound(result.scenario).total == pytest.approx(result.bound.total, rel=1e-6)
    for name, expected in result.rom.subsystems.items():
        made = rom.subsystems[name]
        assert (made.method, made.gamma, made.order) == (
            expected.method,
            expected.gamma,
            expected.order,
        )
        np.testing.assert_allclose(np.poly(made.A), np.poly(expected.A), rtol=1e-5)


def assert_script_reproduces(source, result):
    script, variables = as_python(source, result), {}
    assert set(re.findall(r"\bnumerics\.(\w+)", script)) <= set(numerics.__all__)
    exec(script, variables)
    assert variables["result"].scenario == result.scenario
    assert_exported(result)


def assert_both_reproduce(bilmor, source, result):
    program, *words = shell_words(as_command(source, result, windows=False))
    assert program == "bilmor"
    assert bilmor("", *words, "--json").json["bound"] == pytest.approx(result.bound.total, rel=1e-6)
    assert_exported(result)
    assert_script_reproduces(source, result)


@pytest.fixture
def loaded(bilmor):
    Path(AWKWARD).mkdir()
    path = Path(AWKWARD, "model.mat")
    scipy.io.savemat(path, {"model": {f"{name}f": value for name, value in TWO_INPUTS.items()}})
    loaded = load_system(path, {role: f"model.{role}f" for role in TWO_INPUTS})
    return loaded.system, Source(loaded.paths, loaded.mapping)


@pytest.fixture
def columns(loaded):
    path = Path(AWKWARD, "u.csv")
    path.write_text("0,1,0\n1,0,2\n3,0.1,0\n")
    return load_signals(path, "previous")


def result_for(system, inputs):
    return numerics.reduce(
        system, Scenario(inputs, 2.5, [-1, 1 / 3]), Settings(x0_order=1, b_order=2)
    )


@pytest.mark.parametrize(
    "settings",
    [
        Settings(),
        Settings(x0_method="birka", b_method="spa", tolerance=0.02, lmi_max_order=12),
        Settings(b_gramian="lmi", lmi_objective="tight", b_order=4, b_gamma=2),
    ],
    ids=["automatic", "birka and spa", "tight"],
)
def test_an_example_with_parameters(bilmor, settings):
    heat = example("heat", size=5, convection=2.5)
    result = numerics.reduce(heat.system, Scenario("-sin(3*t) .* (t > 0.25)", 1.5, -0.1), settings)
    assert_both_reproduce(bilmor, Source(example="heat", parameters=heat.parameters), result)


def test_a_mapped_file_with_samples_in_an_awkward_folder(bilmor, loaded, columns):
    system, source = loaded
    assert_both_reproduce(bilmor, source, result_for(system, columns))


def test_samples_that_only_a_script_can_express(loaded, columns):
    system, source = loaded
    results = [
        result_for(system, inputs)
        for inputs in (columns[::-1], ["t", columns[1]], Samples([0, 3], [0.1, 1 / 3]))
    ]
    for result in results:
        assert_script_reproduces(source, result)
        with pytest.raises(InputError, match="Python script instead"):
            as_command(source, result, windows=False)


def test_samples_whose_file_has_changed_go_into_the_script(loaded, columns):
    system, source = loaded
    Path(columns[0].source).write_text("0,5,5\n3,5,5\n")
    assert_script_reproduces(source, result_for(system, columns))


@pytest.mark.parametrize("recipe", [as_python, as_command])
@pytest.mark.parametrize(
    "source",
    [Source(), Source(paths=("gone.mat",)), Source(example="heat", parameters={"a=exit()": 1})],
)
def test_a_source_that_cannot_be_reached(loaded, recipe, source):
    with pytest.raises(InputError, match=r"Save the system as a \.mat"):
        recipe(source, result_for(loaded[0], "1"))


def test_quoting_for_windows(loaded):
    result = result_for(loaded[0], "t^2 * (t > 1)")
    command = as_command(Source(example="heat"), result, windows=True)
    assert '--input "t^2 * (t > 1)" --horizon 2.5 --v0 "-1.0,0.3333333333333333"' in command
    with pytest.raises(InputError, match="Windows shell"):
        as_command(loaded[1], result, windows=True)
