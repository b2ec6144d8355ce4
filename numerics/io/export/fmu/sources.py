"""The FMU's C: the files that all share, and model.h with this ROM's numbers."""

import math
import textwrap

import numpy as np
from numpy.typing import ArrayLike

from numerics.common.resources import resource_path
from numerics.io.export.fmu.experiment import Experiment
from numerics.results.rom import ReducedModel
from numerics.results.stacked import stack

MAIN_SOURCE = "fmu.c"
_SHARED = (MAIN_SOURCE, "equations.h", "step.h", "fmi2_types.h")


def source_files(
    rom: ReducedModel, experiment: Experiment, c_name: str, guid: str
) -> dict[str, bytes]:
    """They hold no text of the user's: names are in the model description alone."""
    model = stack(rom)
    low, high = np.array(rom.range or [(-math.inf, math.inf)] * rom.m).T
    arrays = {name: getattr(model, name) for name in ("A", "N", "B", "Equad", "C", "D", "X0")} | {
        "start": np.append(experiment.u, experiment.v0),
        "nominal": experiment.nominal,
        "low": np.nan_to_num(low),
        "high": np.nan_to_num(high),
    }
    lines = [
        "/* The numbers of this model, written by bilmor. Matrices are stored by rows. */",
        "",
        f"#define MODEL_PREFIX {c_name}_",
        f'#define MODEL_GUID "{guid}"',
        f"#define STATES {rom.order}",
        f"#define INPUTS {rom.m}",
        f"#define OUTPUTS {len(model.C)}",
        f"#define WEIGHTS {rom.q}",
        *(_array(name, values) for name, values in arrays.items()),
    ]
    shared = {name: (resource_path("fmu") / name).read_bytes() for name in _SHARED}
    return shared | {"model.h": "\n".join([*lines, ""]).encode("ascii")}


def _array(name: str, values: ArrayLike) -> str:
    numbers = [repr(x) if x else "0" for x in np.ravel(values).tolist()] or ["0"]  # C has no [].
    rows = (", ".join(numbers[k : k + 4]) for k in range(0, len(numbers), 4))
    body = textwrap.indent(",\n".join(rows), "    ")
    return f"\nstatic const double rom_{name}[] = {{\n{body}\n}};"
