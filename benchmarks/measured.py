"""A whole measured run beside the simulations that test it, and the ROM beside the full model."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.timing import Row
from numerics import BilinearSystem, Scenario, Settings, example, load_system, reduce, simulate
from numerics.reductors.empirical.validation import Validation

_CHIP = {"A": "sys.A{4}", "P1": "-sys.A{1}", "P2": "-sys.A{2}", "P3": "-sys.A{3}"}
_EVERY = 6
"""A sample of the signals is enough to show that the target is met, and is quicker."""
_TESTING = "Measuring against the full model"


def _problem() -> tuple[str, BilinearSystem, Scenario]:
    chip = Path(os.environ.get("BILMOR_MODELS", ""), "parametric/T2DAL_BCI.mat")
    if chip.exists():
        box = [(0, 1), *[(1, 1e4)] * 3]
        return "chip", load_system(chip, _CHIP).system, Scenario(None, 100, range=box)
    package = example("package", 50)
    return "package", package.system, package.scenario


def against_simulation() -> Iterator[Row]:
    name, system, scenario = _problem()
    seconds: dict[str, float] = defaultdict(float)
    stage, since, signals, examine = "", time.process_time(), [], Validation.measure

    def clock(now: str, _: float | None) -> None:
        nonlocal stage, since
        seconds[stage] += time.process_time() - since
        stage, since = now, time.process_time()

    def noting_the_signals(*arguments: Any) -> Any:
        measurement, errors = examine(*arguments)
        signals[:] = [probe.scenario() for probe in errors]
        return measurement, errors

    with patch.object(Validation, "measure", noting_the_signals):
        result = reduce(system, scenario, Settings(goal="measured", tolerance=1e-2), progress=clock)
    whole, own = sum(seconds.values()), seconds[_TESTING]

    sample = signals[::_EVERY]

    def simulated(model: Any) -> float:
        began = time.process_time()
        for signal in sample:
            simulate(model, signal)
        return time.process_time() - began

    title, ours = f"a measured run, {name}, n = {system.n}", f"{whole:.1f} s"
    theirs = f"its own simulations of the {len(signals)} test signals: {own:.1f} s"
    yield title, ours, theirs, f"{whole / own:.1f}× the time", ""
    full, small = simulated(system), simulated(result.rom)
    theirs = f"`simulate` on only {len(sample)} of them: {full:.0f} s"
    yield title, ours, theirs, f"{whole / full:.2f}× the time", "≤ 2×"
    title = f"`simulate` on those, its ROM of order {result.rom.order}"
    yield (
        title,
        f"{small:.1f} s",
        f"the full model: {full:.0f} s",
        f"{full / small:.0f}× as fast",
        "",
    )
