"""What the H∞ bound of a new order costs, beside the eigenvalues of one Hamiltonian matrix.

The usual algorithms for the H∞ norm need those eigenvalues several times.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from benchmarks.timing import Row
from numerics import Reducer, Settings, load_system
from numerics.common.arrays import dense

ORDERS = range(30, 70, 4)


def against_hamiltonian() -> Iterator[Row]:
    path = Path(os.environ.get("BILMOR_MODELS", ""), "linear/iss_with_D.mat")
    if not path.exists():
        return
    system = load_system(path).system
    reducer, settings = Reducer(system), Settings(norm="hinf", tolerance=0.01)
    start = time.process_time()
    first = reducer.reduce(settings=settings)
    searched = time.process_time()
    results = [reducer.reduce(settings=replace(settings, b_order=order)) for order in ORDERS]
    each = (time.process_time() - searched) / len(ORDERS)

    rom, level = results[0].rom.model, results[0].rom.subsystems["B"].hsv[ORDERS[0]]
    A = block_diag(dense(system.A), rom.A)
    B, C = np.vstack([system.model.B, rom.B]), np.hstack([system.C, -rom.C])
    before = time.process_time()
    np.linalg.eigvals(np.block([[A, B @ B.T / level], [-C.T @ C / level, -A.T]]))
    theirs = time.process_time() - before
    baseline = f"one Hamiltonian's eigenvalues: {1e3 * theirs:.0f} ms"
    yield (
        "ISS, 1% in H∞",
        f"{searched - start:.2f} s, order {first.rom.order}",
        baseline,
        f"{(searched - start) / theirs:.1f}× the time",
        "order ≤ 24",
    )
    ratio = f"{each / theirs:.2f}× the time"
    yield "ISS, a new order", f"{1e3 * each:.0f} ms", baseline, ratio, "about 50 ms"
