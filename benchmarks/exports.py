"""A saved ROM on a profile of 6,000 rows, against a matrix exponential for each row."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.linalg

from benchmarks.timing import Row, timed
from numerics import ReducedModel, Settings, example, reduce, save_rom
from numerics.common.arrays import Array
from numerics.io.export.tables import save_table

_ROWS, _STEP = 6001, 0.1
_OCTAVE = "u = dlmread('u.csv', ',', 1, 0); y = rom_simulate(u(:, 2:end), u(:, 1));"


def on_a_profile() -> Iterator[Row]:
    module = example("power-module")
    result = reduce(module.system, module.scenario, Settings(joint_order=55))
    rom, t = result.rom, _STEP * np.arange(_ROWS)
    low, high = np.transpose(rom.range)
    walk = np.random.default_rng(0).normal(0, 0.05, (_ROWS, rom.m)).cumsum(axis=0)
    u = low + (high - low) * np.sin(walk) ** 2
    baseline, _ = timed(lambda: _by_exponentials(rom, u))
    with tempfile.TemporaryDirectory() as folder:
        saved, profile = Path(folder, "rom.mat"), Path(folder, "u.csv")
        save_rom(saved, result, matlab_function=True)
        save_table(profile, ("t", *rom.input_names), np.column_stack([t, u]).tolist())
        simulate = ["-m", "bilmor_gui", "simulate", str(saved), "--input", str(profile)]
        runs = {"bilmor simulate": ([sys.executable, *simulate], None, "< 3 s")}
        if octave := shutil.which("octave-cli"):
            runs["MATLAB function in Octave"] = (
                [octave, "-q", "--eval", _OCTAVE],
                folder,
                "seconds",
            )
        for name, (command, where, target) in runs.items():
            seconds, _ = timed(
                lambda: subprocess.run(command, cwd=where, check=True, capture_output=True)  # noqa: B023
            )
            yield (
                f"{name}, {rom.order} states, {_ROWS:,} rows",
                f"{seconds:.1f} s, with start-up",
                f"expm for each row, inputs held: {baseline:.1f} s",
                f"{seconds / baseline:.1f}× the time",
                target,
            )


def _by_exponentials(rom: ReducedModel, inputs: Array) -> Array:
    model = rom.model
    x, outputs = model.X0 @ rom.v0, []
    for u in inputs:
        outputs.append(model.C @ x)
        extended = np.pad(np.column_stack([model.A_at(u), model.forcing(u)]), ((0, 1), (0, 0)))
        x = scipy.linalg.expm(_STEP * extended)[:-1] @ np.append(x, 1)
    return np.array(outputs)
