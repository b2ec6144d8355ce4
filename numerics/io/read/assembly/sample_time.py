"""Notices a model in discrete time, whose matrices look like any other's."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense
from numerics.common.progress import checkpoint
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import scalar
from numerics.linalg.solvers import factorise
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
_POWER_STEPS = 100
# The spectral radius of a discrete-time A: stable, as the power method sees it, slightly unstable.
_ONE, _ROUGHLY_ONE, _NEARLY_ONE = 1 + 1e-6, 1.02, 1.1


def check_time(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    """Ask if there is a sample time, or if A suggests one. Yield a note for a weaker hint."""
    if "time" in assignment.options:
        return
    grows = not assignment.is_second_order and _rates(system).sum() > 0
    radius = cache(partial(_least_spectral_radius, system))
    for variable in assignment.without_other_systems(assignment.unused):
        name = re.sub(r"[-_ ]", "", variable.label.lower())
        if not (said := _as_sample_time(variable.content)):
            continue
        if isinstance(variable.content, str) or _SAMPLE_TIME.fullmatch(name):
            is_sample_time = True
        elif _STEP.fullmatch(name):
            is_sample_time = grows or not (assignment.is_second_order or radius() > _ONE)
            if not is_sample_time:
                yield (
                    f"{variable.name} was not taken for a sample time, since the model would be "
                    "unstable in discrete time."
                )
        else:
            is_sample_time = bool(grows and _PERHAPS_A_STEP.fullmatch(name) and radius() <= _ONE)
        if is_sample_time:
            raise assignment.ask_option(
                "time",
                f"{variable.name} is {said}, so this may be a discrete-time model with a sample "
                "time, and bilmor reduces continuous-time ones. Convert it first (d2c in MATLAB), "
                "or confirm that it is in continuous time.",
            )
    if _is_like_a_step_matrix(assignment, system):
        raise assignment.ask_option(
            "time",
            "A is unstable in continuous time, and its eigenvalues lie in the unit circle or close "
            "to 1. So this may be a discrete-time model, and bilmor reduces continuous-time ones. "
            "Convert it first (d2c in MATLAB), or confirm that it is in continuous time. "
            f"{stiffness_hint(assignment, system)}".strip(),
        )


def stiffness_hint(assignment: Assignment, system: BilinearSystem) -> str:
    """Return advice to change A's sign if it is symmetric with a positive diagonal, or else ""."""
    A = assignment.roles.get("A")
    if not A or len(A.terms) > 1:
        return ""
    if not (np.all(_rates(system) > 0) and is_own_transpose(sp.csr_array(system.A))):
        return ""
    negated = A.name[1:] if A.name.startswith("-") else f"-{A.name}"
    return (
        "A looks like a stiffness matrix, which makes the system unstable. If the model is "
        f"E x' + A x = B u, give A={negated}."
    )


def _is_like_a_step_matrix(assignment: Assignment, system: BilinearSystem) -> bool:
    """Return whether the model grows in continuous time, but hardly or not in discrete time."""
    rates = _rates(system)
    if assignment.is_second_order or not len(rates) or not abs(rates.mean()) < 2:
        return False
    largest = _NEARLY_ONE if rates.mean() > 0.5 else _ONE
    if system.n > _LARGEST_FOR_EIGENVALUES:
        return bool(rates.mean() > 0 and _growth_per_step(system) <= max(largest, _ROUGHLY_ONE))
    eigenvalues = _eigenvalues(system)
    # A slow model with one slightly unstable pole lies in the unit circle too.
    grows = eigenvalues.real.sum() > 0 or eigenvalues.real.max() > 0.1
    return bool(grows and abs(eigenvalues).max() <= largest)


def _growth_per_step(system: BilinearSystem) -> float:
    """Return an estimate of the spectral radius of E⁻¹A, by the power method."""
    solve = np.asarray if system.E is None else factorise(sp.csr_array(system.E)).solve
    x, logarithms = np.random.default_rng(0).standard_normal(system.n), []
    for _ in range(_POWER_STEPS):
        checkpoint()
        x = solve(system.A @ x)
        if not 0 < (size := float(np.linalg.norm(x))) < np.inf:
            return size
        x /= size
        logarithms.append(np.log(size))
    return float(np.exp(np.mean(logarithms[_POWER_STEPS // 2 :])))


def _eigenvalues(system: BilinearSystem) -> Array:
    A, E = dense(system.A), system.E
    standard = A if E is None else np.linalg.solve(dense(E), A)
    return np.linalg.eigvals(standard) if np.isfinite(standard).all() else np.array([np.inf])


def _rates(system: BilinearSystem) -> Array:
    """Return the diagonal of E⁻¹A, as it is if E is diagonal."""
    masses = np.ones(system.n) if system.E is None else system.E.diagonal()
    return np.asarray(system.A.diagonal()[masses != 0] / masses[masses != 0])


def _as_sample_time(value: Any) -> str:
    """Return a number other than 0, or the word discrete, as text; otherwise ""."""
    if isinstance(value, str):
        return repr(value) if re.fullmatch(r"(?i)discrete([-_ ]?time)?", value) else ""
    return f"{step.real:g}" if (step := scalar(value)) else ""


def _least_spectral_radius(system: BilinearSystem) -> float:
    """Return the spectral radius of E⁻¹A, or for a large model an estimate from below."""
    if system.n <= _LARGEST_FOR_EIGENVALUES:
        return float(abs(_eigenvalues(system)).max())
    A, diagonal = sp.csr_array(system.A), np.r_[_rates(system), 0]
    least = abs(diagonal).max() if is_own_transpose(A) else abs(diagonal.mean())
    root_mean_square = np.sqrt(abs(A.multiply(A.T).sum()) / system.n) if system.E is None else 0
    return float(max(least, root_mean_square))
