"""Joint ROMs for a peak tolerance, beside plain moment matching."""

import os
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measured import Problem, moment_matching, plate
from benchmarks.timing import Row
from numerics import Samples, Scenario, Settings, example, load_signals, load_system, reduce

_MODELS = Path(os.environ.get("BILMOR_MODELS", ""))
_FILMS = (1, 2, 3)


def _module() -> Problem:
    """Return the module with its mission profile, or a generated one of about its size."""
    if not (file := _MODELS / "thermal/module.mat").exists():
        made, t = example("power-module", 18, switches=4), np.linspace(0, 600, 6001)
        profile = [Samples(t, signal(t)) for signal in made.scenario.inputs]
        return made.system, Scenario(profile, 600, 25, made.scenario.range)
    mapping = {"E": "M", "A": "-K", "B": "F"}
    mapping |= {f"P{k}": f"-H{k}" for k in _FILMS} | {f"Ambient{k}": f"f{k}" for k in _FILMS}
    system = load_system(file, mapping).system
    box = [(0, 150)] * 4 + [(0, 60)] * 4 + [(2e3, 2e4), (5, 100), (5, 100), (20, 80)]
    profile = load_signals(file.with_name("mission.csv"))
    scenario = Scenario(profile, 600, 25, box + [(20, 100)] * 2)
    return replace(system, X0=np.ones(system.n)), scenario


def _chip() -> Problem:
    mapping = {"A": "sys.A{4}"}
    mapping |= {f"P{k}": f"-sys.A{{{k}}}" for k in _FILMS} | {f"Ambient{k}": "auto" for k in _FILMS}
    system = load_system(_MODELS / "parametric/T2DAL_BCI.mat", mapping).system
    box = [(0, 0.1)] + [(1, 1e4)] * 3 + [(0, 80)] * 3
    return replace(system, X0=np.ones(system.n)), Scenario(None, 100, 20, box)


def _run(problem: Problem, settings: Settings) -> tuple[float, str]:
    began = time.process_time()
    result = reduce(*problem, settings)
    seconds = time.process_time() - began
    assert result.peaks
    worst = max(error.worst for error in result.peaks.errors)
    return seconds, f"{seconds:.1f} s, order {result.rom.order}, worst error {worst:.2g}"


def against_moment_matching() -> Iterator[Row]:
    module, half = _module(), Settings(peak_tolerance=(0.5,))
    jobs = [
        ("module, 0.5 K", module, half, "≤ 10×, order ≤ 60"),
        ("module, 1 K at every node", module, Settings(field_tolerance=1), "order ≤ 100"),
    ]
    if (_MODELS / "parametric").exists():
        jobs.append(("chip, 1 K", _chip(), Settings(peak_tolerance=(1,)), "order ≤ 75"))
    for name, problem, settings, target in jobs:
        began = time.process_time()
        moment_matching(*problem)
        plain, (seconds, ours) = time.process_time() - began, _run(problem, settings)
        title, theirs = f"{name}, n = {problem[0].n:,}", f"moment matching: {plain:.2f} s"
        yield title, ours, theirs, f"{seconds / plain:.1f}× the time", target
    settings = Settings(joint=True, tolerance=1e-2)
    (few, theirs), (many, ours) = (_run(plate(films), settings) for films in (5, 50))
    yield "plate, 50 films", ours, f"5 films: {theirs}", f"{many / few:.1f}× the time", "≤ 10×"


def large_module() -> Iterator[Row]:
    import resource  # Windows has none, and the other benchmarks run there.

    made = example("power-module", 60, switches=4)
    assert made.settings
    ours = _run((made.system, made.scenario), made.settings)[1]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gib = peak / 2 ** (30 if sys.platform == "darwin" else 20)
    title = f"power module, 0.5 K, n = {made.system.n:,}"
    yield title, f"{ours}, {gib:.1f} GiB", "", "", "≤ 300 s, ≤ 2 GiB"
