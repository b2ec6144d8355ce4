import numpy as np
import pytest

from numerics import BilinearSystem

EYE = np.eye(4)
CLAMP = 2.0**100 * np.outer(EYE[0], EYE[0])
CHAIN = 2 * EYE - np.eye(4, k=1) - np.eye(4, k=-1)
USUAL = {"M": EYE, "K": CHAIN + CLAMP, "Damping": EYE, "B": EYE[:, 3], "C": EYE[2]}


@pytest.mark.parametrize(
    ("change", "states"),
    [
        ({}, 6),
        ({"B": np.ones(4), "C": np.ones(4), "N": EYE}, 6),
        ({"N": -0.1 * (CHAIN + CLAMP)}, 6),
        ({"N": CLAMP}, 8),
        ({"Damping": np.diag([-1.0, 1, 1, 1])}, 8),
        ({"K": CHAIN + 2.0**100 * np.diag([1, 1, 0, 0]), "B": EYE[0], "Cv": EYE[1]}, 8),
        ({"C": CLAMP[0]}, 8),
        ({"B": CLAMP[0]}, 8),
        ({"B": np.ones(4), "Cv": np.ones(4)}, 8),
    ],
)
def test_a_clamped_unknown_is_left_out_only_if_nothing_moves_or_reads_it(change, states):
    assert BilinearSystem.from_second_order(**USUAL | change).n == states
