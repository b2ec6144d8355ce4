"""Measured and joint ROMs of a rod with a node that a huge penalty holds at zero."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import expm

from numerics import BilinearSystem, InputError, Reducer, Scenario, Settings, simulate
from numerics.reductors.free_states import free_pencil

STATES, HELD = 40, 12
STEP = Scenario(None, 5, range=(0, 1))
FREE = np.arange(STATES) != HELD


def rod(penalty=1e30):
    sides = np.eye(STATES, k=1) + np.eye(STATES, k=-1)
    A = STATES * (sides - 2 * np.eye(STATES)) - np.diag(penalty * ~FREE)
    E, N = (4 * np.eye(STATES) + sides) / 6, -np.diag(1.0 * (np.arange(STATES) == 0))
    return BilinearSystem(A=sp.csr_array(A), E=E, N=[N], B=np.eye(STATES)[2], C=np.eye(STATES)[4])


def step_response(system, t):
    """Return y for u = 1 with the held node taken out, by the matrix exponential."""
    A, E, N = (sp.csr_array(M)[FREE][:, FREE].toarray() for M in (system.A, system.E, *system.N))
    steady, rates = -np.linalg.solve(A + N, system.B[FREE]), np.linalg.solve(E, A + N)
    return np.array([system.C[0, FREE] @ (steady - expm(rates * time) @ steady) for time in t])


@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_a_measured_rom_is_as_good_as_it_says(penalty):
    reducer = Reducer(system := rod(penalty))
    result = reducer.reduce(STEP, Settings(goal="measured", tolerance=0.01))
    t = np.linspace(0, 5, 60)
    y = step_response(system, t)
    error = np.linalg.norm(simulate(result.rom, STEP).at(t) - y) / np.linalg.norm(y)
    assert error <= result.measurement.worst <= 0.01 and not result.warnings
    V, W = reducer.bases(result)["B"]
    np.testing.assert_allclose(W.T @ (system.A @ V), result.rom.b.A, atol=1e-8)


@pytest.mark.parametrize("penalty", [1e16, 1e30])
def test_a_joint_rom_is_as_good_as_it_says(penalty):
    result = Reducer(system := rod(penalty)).reduce(STEP, Settings(peak_tolerance=(1e-4,)))
    t = np.geomspace(1e-3, 5, 60)
    error = abs(simulate(result.rom, STEP).at(t) - step_response(system, t)).max()
    assert error <= result.peaks.outputs[0].worst <= 1e-4


@pytest.mark.parametrize(
    "changes", [{"X0": np.ones(STATES)}, {"B": np.eye(STATES)[2] + 1e30 * ~FREE}], ids=["X0", "B"]
)
def test_a_joint_rom_is_refused_where_the_held_node_moves(changes):
    with pytest.raises(InputError, match=r"huge penalty.*Lower the penalty"):
        Reducer(replace(rod(), E=None, **changes)).reduce(STEP, Settings(peak_tolerance=(1e-4,)))


def test_a_penalty_that_an_input_can_release_stays():
    system = replace(rod(), N=[np.diag(1e30 * ~FREE)])
    assert free_pencil(system, ((0, 0.5),), np.zeros(1)).columns[[HELD]].nnz == 0
    assert free_pencil(system, ((0, 1),), np.zeros(1)).columns[[HELD]].nnz == 1
