"""The FMU's C: the files that all ROMs share, and this ROM's numbers."""

import numpy as np

from numerics.common.arrays import Array
from numerics.common.resources import resource_path
from numerics.io.export.experiment import Experiment
from numerics.model.model import Model

MAIN_SOURCE = "fmu.c"
_SHARED = (MAIN_SOURCE, "model_data.h", "equations.h", "step.h", "varying.h", "fmi2_types.h")
_GUID_SIZE = 40


def shared_sources() -> dict[str, bytes]:
    """Return the C files, with the same line ends in any checkout."""
    folder = resource_path("fmu")
    return {name: (folder / name).read_bytes().replace(b"\r\n", b"\n") for name in _SHARED}


def model_numbers(model: Model, experiment: Experiment) -> Array:
    """Return the array that model_data.h describes."""
    limits = np.nan_to_num(experiment.limits.T)
    parts = (
        (model.n, model.m, model.p, model.q),
        *(model.A, model.N, model.B, model.Equad, model.C, model.D, model.X0),
        *(model.bilinear_inputs, model.quadratic_inputs),
        *(experiment.u, experiment.v0, experiment.nominals(model), limits),
    )
    return np.concatenate([np.asarray(part, float).ravel() for part in parts]).astype("<f8")


def model_files(numbers: Array, c_name: str, guid: str) -> dict[str, bytes]:
    """Return the numbers for the binaries and for the sources. They hold no text of the user's."""
    texts = [repr(x) if x else "0" for x in numbers.tolist()]
    lines = [
        "/* The numbers of this model, written by bilmor. model_data.h says what they are. */",
        "",
        f"#define MODEL_PREFIX {c_name}_",
        f'#define MODEL_GUID "{guid}"',
        "",
        "static const double numbers_of_model[] = {",
        *(f"    {', '.join(texts[k : k + 4])}," for k in range(0, len(texts), 4)),
        "};\n",
    ]
    return {
        "sources/model.h": "\n".join(lines).encode("ascii"),
        "resources/model.bin": guid.encode().ljust(_GUID_SIZE, b"\0") + numbers.tobytes(),
    }
