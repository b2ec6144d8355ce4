"""Whole reductions: how they scale with n, and what the automatic γ costs."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, timed
from numerics import Settings, example, reduce


def scaling() -> Iterator[Row]:
    (small, _), (large, peak) = (timed(partial(_reduce_in_child, size)) for size in (100, 316))
    yield (
        "`bilmor reduce`, heat, γ = 3, orders 12, n = 99,856",
        f"{large:.0f} s, {peak:.1f} GiB",
        f"n = 10⁴: {small:.1f} s",
        f"{large / small:.1f}× the time",
        "≤ 20×, ≤ 4 GiB",
    )


def _reduce_in_child(size: int) -> float:
    """Its peak memory in GiB. Needs Linux or macOS."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"reduce --example heat --size {size} --gamma 3 --x0-order 12 --b-order 12 -o"
        child = subprocess.Popen(
            [sys.executable, "-m", "bilmor_gui", *options.split(), Path(folder, "rom.mat")],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"bilmor {options} failed")
    return usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)


def auto_gamma() -> Iterator[Row]:
    heat, auto = example("heat", 100), Settings(x0_order=12, b_order=12)
    fixed = replace(auto, x0_gamma=3, b_gamma=3)
    once, searched = (
        timed(partial(reduce, heat.system, heat.scenario, settings))[0]
        for settings in (fixed, auto)
    )
    yield (
        "auto γ, heat, n = 10⁴, orders 12",
        f"{searched:.1f} s",
        f"γ = 3: {once:.1f} s",
        f"{searched / once:.1f}× the time",
        "≤ 4×",
    )


def paper_example() -> Iterator[Row]:
    heat = example("heat")
    paper = Settings(x0_gamma=1, b_gamma=1, x0_order=10, b_order=10, b_gramian="lmi")
    for title, settings in (("at γ = 1, orders 10", paper), ("all automatic", Settings())):
        seconds, _ = timed(partial(reduce, heat.system, heat.scenario, settings), 3)
        yield f"the paper's example, {title}", f"{seconds:.2f} s", "", "", ""
