"""Third-party models under searched switching. BILMOR_CASES sets the length of the search."""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from numerics import Scenario, Settings, load_system, reduce
from tests.reductors.corners import reference as ref

TRIES = int(os.environ.get("BILMOR_CASES", "6"))
STEPS = 16
CHIP = {"A": "sys.A{4}", **{f"P{k}": f"-sys.A{{{k}}}" for k in (1, 2, 3)}}
MODELS = {
    "chip": ("parametric/T2DAL_BCI.mat", CHIP, [(0, 1), *[(1, 1e4)] * 3], (-4, 3)),
    "rail": ("bilinear/rail_bilinear_1357.mat", {}, [(0, 20)] * 7, (0, 6)),
}


def response(model, E, loads, pattern):
    """The matrix from each step's loads to each step's outputs, by the implicit Euler method.

    A convex storage function falls in each such step as it does in continuous time, so the bound
    holds for this matrix exactly, whatever the steps' lengths.
    """
    B, outputs = model.B[:, loads], []
    steppers = []
    for u, step in pattern:
        A = sum((value * N for value, N in zip(u, model.N, strict=True)), model.A)
        steppers.append((splu(sp.csc_array(E - step * A)), np.sqrt(step)))
    x = np.zeros((len(B), 0))
    for k in range(STEPS):
        factors, root = steppers[k // 4 % 2]
        x = factors.solve(np.hstack([E @ x, root * B]))
        outputs.append(np.pad(root * model.C @ x, ((0, 0), (0, (STEPS - k - 1) * B.shape[1]))))
    return np.vstack(outputs)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_55_states_are_proved_to_one_per_cent_and_no_switching_exceeds_that(models, name):
    file, mapping, box, decades = MODELS[name]
    system = load_system(models / file, mapping).system
    settings = Settings(goal="bound", proof="corners", tolerance=0.01)
    result = reduce(system, Scenario(None, 100, range=box), settings)
    rom, loads = result.rom.b, list(system.loads)
    assert result.tolerance_met
    assert rom.order <= 55

    def error(pair, times):
        pattern = list(zip(pair, 10**times, strict=True))
        full = response(system, system.E, loads, pattern)
        return (
            np.linalg.norm(full - response(rom, np.eye(rom.order), loads, pattern), 2),
            pair,
            times,
        )

    rng, corners = np.random.default_rng(0), ref.all_corners(box)
    drawn = [error(rng.choice(corners, 2), rng.uniform(*decades, 2)) for _ in range(TRIES)]
    worst = max(drawn, key=lambda found: found[0])
    for _ in range(TRIES):
        pair = np.where(rng.random(worst[1].shape) < 0.2, rng.choice(corners, 2), worst[1])
        worst = max(worst, error(pair, rng.normal(worst[2], 0.5)), key=lambda found: found[0])
    print(f"{name}: order {rom.order}, error/bound {worst[0] / rom.bound_gain:.3f}")
    assert 0.01 * rom.bound_gain < worst[0] <= rom.bound_gain
