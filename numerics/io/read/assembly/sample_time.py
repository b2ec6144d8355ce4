"""Notices a model in discrete time, whose matrices look like any other's."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import OPTIONS
from numerics.io.read.variables import scalar
from numerics.model.descriptor.blocks import is_own_transpose
from numerics.model.system import BilinearSystem

# Without case and underscores. The second kind may also be a solver's step or a signal's, and the
# third is more often a mesh's width, a horizon or a temperature.
_SAMPLE_TIME = re.compile(
    r"ts|tsam(p(le|ling)?)?|samp(le|ling)?(t|time|period|interval)|(is)?discrete(time)?|isdtime"
)
_STEP = re.compile(r"dt|deltat|t(ime)?step|stepsize|td|fs|sampl(e|ing)(rate|freq(uency)?)")
_PERHAPS_A_STEP = re.compile(r"h|t|ta|te|tau|delta|step|period")
_LARGEST_FOR_EIGENVALUES = 300
_ONE = 1 + 1e-9


def check_time(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    """Ask if there is a sample time. What only hints at one gets a note."""
    if "time" in assignment.options:
        return
    grows = not assignment.is_second_order and rates(system).sum() > 0
    radius, elsewhere = cache(partial(_spectral_radius, system)), assignment.other_systems
    for variable in assignment.unused:
        name = re.sub(r"[-_ ]", "", variable.label.lower())
        if variable.group in elsewhere or not (said := _sign_of_steps(variable.content)):
            continue
        if isinstance(variable.content, str) or _SAMPLE_TIME.fullmatch(name):
            is_sample_time = True
        elif _STEP.fullmatch(name):
            is_sample_time = grows or not (assignment.is_second_order or radius()[0] > _ONE)
            if not is_sample_time:
                yield (
                    f"{variable.name} was not taken for a sample time, since the model would be "
                    "unstable in discrete time."
                )
        else:
            is_sample_time = bool(grows and _PERHAPS_A_STEP.fullmatch(name) and radius()[0] <= _ONE)
        if is_sample_time:
            raise assignment.ask(
                f"{variable.name} is {said}, so this may be a discrete-time model with a sample "
                "time, and bilmor reduces continuous-time ones. Convert it first (d2c in MATLAB), "
                "or confirm that it is in continuous time.",
                {"time": OPTIONS["time"]},
            )
    if grows and radius()[1] <= _ONE:
        yield (
            "A was read in continuous time, where it is unstable. Its eigenvalues lie in the unit "
            "circle, as a discrete-time model's do. If it is one, convert it first (d2c in MATLAB)."
        )


def rates(system: BilinearSystem) -> Array:
    """The diagonal of E⁻¹A, if E is diagonal."""
    masses = np.ones(system.n) if system.E is None else system.E.diagonal()
    return np.asarray(system.A.diagonal()[masses != 0] / masses[masses != 0])


def _sign_of_steps(value: Any) -> str:
    """A number other than 0, or the word discrete, as text."""
    if isinstance(value, str):
        return repr(value) if re.fullmatch(r"(?i)discrete([-_ ]?time)?", value) else ""
    return f"{step.real:g}" if (step := scalar(value)) else ""


def _spectral_radius(system: BilinearSystem) -> tuple[float, float]:
    """Estimates from below and from above."""
    A, E = system.A, system.E
    if system.n <= _LARGEST_FOR_EIGENVALUES:
        standard = dense(A) if E is None else np.linalg.solve(dense(E), dense(A))
        is_finite = np.isfinite(standard).all()
        radius = abs(np.linalg.eigvals(standard)).max() if is_finite else np.inf
        return radius, radius
    A, diagonal = sp.csr_array(A), np.r_[rates(system), 0]
    least = abs(diagonal).max() if is_own_transpose(A) else abs(diagonal.mean())
    if E is not None:
        return least, np.inf
    root_mean_square = np.sqrt(abs(A.multiply(A.T).sum()) / system.n)
    return max(least, root_mean_square), min(abs(A).sum(axis=axis).max() for axis in (0, 1))
