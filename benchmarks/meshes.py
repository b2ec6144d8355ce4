"""`bilmor reduce` on large meshes, from the start of the process to its end, with every core.

It needs Linux or macOS, which report a child's peak memory.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.release import TODAY, released_sources
from benchmarks.timing import Row
from numerics import example, save_system

SCENARIO = ["--input", "exp(-t) * cos(t/2)", "--horizon", "1", "--v0", "0.1"]
FIXED = ["--gamma", "3", "--x0-order", "12", "--b-order", "12"]


@dataclass(frozen=True)
class Run:
    seconds: float
    gib: float
    order: int
    bound: float

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s, {self.gib:.2f} GiB, order {self.order}, bound {self.bound:.2e}"
        )


@contextmanager
def heat_file(size: int, dimensions: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "heat.mat")
        save_system(path, example("heat", size, dimensions=dimensions).system)
        yield path


def reduce_in_child(sources: Path, system: Path, options: list[str]) -> Run:
    command = [sys.executable, "-m", "bilmor_gui", "reduce", str(system), *SCENARIO, *options]
    unlimited = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    with tempfile.TemporaryFile() as report, tempfile.TemporaryFile() as messages:
        start = time.perf_counter()
        child = subprocess.Popen(
            [*command, "--json"], cwd=sources, env=unlimited, stdout=report, stderr=messages
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        report.seek(0)
        messages.seek(0)
        if status:
            raise RuntimeError(f"{' '.join(command)} failed: {messages.read().decode()[-500:]}")
        result = json.load(report)
    gib = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    return Run(seconds, gib, result["order"], result["bound"])


def _against_release(work: str, size: int, dimensions: int, options: list[str]) -> Row:
    with heat_file(size, dimensions) as system, released_sources() as release:
        now, then = (reduce_in_child(sources, system, options) for sources in (TODAY, release))
    ratio = f"{now.seconds / then.seconds:.2f}× the time, {now.bound / then.bound:.2f}× the bound"
    return work, str(now), f"the last release: {then}", ratio, "≤ 1.2×, ≤ 1.05×, ≤ 1 GiB"


def square() -> Iterator[Row]:
    yield _against_release("square, n = 99,856, γ = 3, orders 12", 316, 2, FIXED)


def automatic_square() -> Iterator[Row]:
    yield _against_release("square, n = 99,856, all automatic", 316, 2, [])


def cube() -> Iterator[Row]:
    yield _against_release("cube, n = 97,336, γ = 3, orders 12", 46, 3, FIXED)


def cube_scaling() -> Iterator[Row]:
    """Each size has about ten times the states of the one before."""
    before = None
    for size in (22, 46, 100):
        with heat_file(size, 3) as system:
            run = reduce_in_child(TODAY, system, FIXED)
        if before:
            states = (size / before[0]) ** 3
            ratio = f"{run.seconds / before[1].seconds:.1f}× the time for {states:.1f}× the states"
            baseline = f"n = {before[0] ** 3:,}: {before[1].seconds:.1f} s"
            work = f"cube, n = {size**3:,}, γ = 3, orders 12"
            yield work, str(run), baseline, ratio, f"≤ {1.5 * states:.1f}×, ≤ 8 GiB"
        before = size, run
