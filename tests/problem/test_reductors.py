"""The table of reductors says what the reductors really do."""

from dataclasses import fields, replace

import numpy as np
import pytest

from numerics import BilinearSystem, Reducer, Scenario, Settings
from numerics.problem import reductors
from numerics.problem.reductors import reductor_of
from numerics.results.evidence import evidence_of
from numerics.results.result import have_same_rom

STEP = Scenario(1, 2.0, range=(0, 1))
REQUESTS = {
    "BALANCED": Settings(tolerance=0.05, goal="bound", proof="frame"),
    "CORNERS": Settings(tolerance=0.05, proof="corners"),
    "EMPIRICAL": Settings(tolerance=0.05, goal="measured"),
    "JOINT": Settings(peak_tolerance=(0.01,)),
    "LINEAR": Settings(tolerance=0.05, norm="hinf"),
}


def rod(*, is_linear):
    n = 8
    A = 10 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    N = None if is_linear else [-np.diag(np.arange(n) == n - 1).astype(float)]
    return BilinearSystem(A=A, N=N, B=10 * np.eye(n, 1), C=np.ones((1, n)) / n)


@pytest.fixture(scope="module", params=REQUESTS)
def made(request):
    reducer = Reducer(rod(is_linear=request.param == "LINEAR"))
    result = reducer.reduce(STEP, REQUESTS[request.param], measure=False)
    return getattr(reductors, request.param), reducer, result


def test_the_resolved_settings_name_the_reductor(made):
    reductor, _, result = made
    assert reductor_of(result.resolved) is reductor
    assert reductor.ignores <= {field.name for field in fields(Settings)}
    assert evidence_of(result).origin in ("", reductor.origin)
    assert reductor.note_on_ignored not in result.notes


def test_a_gamma_either_shapes_the_rom_or_is_said_to_be_ignored(made):
    reductor, reducer, result = made
    other = reducer.reduce(STEP, replace(result.settings, b_gamma=0.77), measure=False)
    assert (reductor.note_on_ignored in other.notes) != reductor.uses("b_gamma")
    if reductor.uses("b_gamma"):
        assert other.rom.b.gamma == 0.77 != result.rom.b.gamma


def test_results_that_are_said_to_share_a_rom_do(made):
    reductor, reducer, result = made
    other = reducer.reduce(STEP.until(3.0), result.resolved, measure=False)
    assert have_same_rom(result, other) != reductor.is_fitted
    if not reductor.is_fitted:
        np.testing.assert_allclose(other.rom.model.A, result.rom.model.A, rtol=1e-9)
