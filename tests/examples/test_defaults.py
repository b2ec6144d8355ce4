import pytest

from numerics.examples import EXAMPLES, example
from numerics.reducer import Reducer


@pytest.mark.parametrize("name", [name for name in EXAMPLES if not example(name).scenario.range])
def test_default_settings_meet_the_default_tolerance(name):
    made = example(name)
    reducer = Reducer(made.system)
    result = reducer.reduce(made.scenario)
    total = reducer.compare(result.rom, made.scenario).parts["total"]
    assert result.tolerance_met
    assert not result.warnings
    assert total.error <= result.bound.total <= 1.001e-3 * total.norm
    assert result.rom.order < made.system.n / 2


@pytest.mark.slow
def test_the_example_with_parameters_is_reduced_by_measurement():
    made = example("package")
    reducer = Reducer(made.system)
    result = reducer.reduce(made.scenario)
    total = reducer.compare(result.rom, made.scenario).parts["total"]
    assert (result.evidence, result.warnings) == ("measured", ())
    assert total.error / total.norm <= result.measurement.worst <= 1e-3
    assert result.rom.order < made.system.n / 20
