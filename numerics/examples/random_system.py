"""A random system that is stable by construction.

A + Aᵀ = −2 diag(rates), and the N_k are scaled so that Σ N_kᵀ N_k ⪯ 2 strength² diag(rates). The
identity then proves that the Gramians exist for every γ above `strength`.
"""

import numpy as np

from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario


def build(
    size: int, inputs: int, outputs: int, directions: int, strength: float, seed: int
) -> tuple[BilinearSystem, Scenario]:
    # The legacy generator's stream is frozen, so a seed means the same in every NumPy.
    normal = np.random.RandomState(seed).standard_normal
    rates = np.arange(1.0, size + 1) ** 2
    spin = normal((size, size)) * np.minimum.outer(rates, rates) / np.sqrt(size) / 2
    # Slow states couple most, as in physical models; otherwise there would be nothing to truncate.
    N = normal((inputs, size, size)) / np.outer(rates, rates)
    N *= strength * np.sqrt(2) / np.linalg.norm((N / np.sqrt(rates)).reshape(-1, size), 2)
    system = BilinearSystem(
        A=spin - spin.T - np.diag(rates),
        N=list(N),
        B=normal((size, inputs)),
        C=normal((outputs, size)),
        X0=normal((size, directions)) if directions else None,
        name="random",
    )
    signals = [f"exp(-t) * cos({k + 1}*t)" for k in range(inputs)]
    return system, Scenario(signals, horizon=5, v0=[1.0] * max(directions, 1))
