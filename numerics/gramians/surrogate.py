"""What the dense and the low-rank path have in common: a dense surrogate for the system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from numerics.common.arrays import Array
from numerics.common.figures import rounded_up
from numerics.errors import GammaError, SolverError, TooLargeError, UnstableSystemError
from numerics.gramians.dense.subsystem import Gramians
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

GIB = 2**30

Lift = Callable[[Array, Array], tuple[Array, Array]]
"""Takes bases V and W from a surrogate's states, before the Schur rotation, to the user's."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A dense model of one subsystem that is stable at γ."""

    gramians: Gramians
    surrogate_error: float
    """A bound on its H2 distance from the subsystem."""
    lift: Lift = lambda V, W: (V, W)
    noise: float = 1e-14
    """Hankel singular values below this fraction of the largest carry no information."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_rough: bool = False
    """Whether the surrogate error is well above what was aimed for."""
    is_finest: bool = True
    """Whether asking for more accuracy would be of no use."""
    projection_errors: tuple[float, float] | None = None
    """If a projection's error is known at each frequency: its share of `surrogate_error`, and its
    H∞ norm."""


@dataclass(frozen=True)
class Accuracy:
    """How close a surrogate need be. It may stop at whichever of the two it reaches first."""

    surrogate_error: float = 0.0
    """A surrogate error that suffices, relative to the subsystem's H2 norm."""
    order: int | None = None
    """The largest order wanted: the surrogate error need only be small beside that ROM's."""


FINEST = Accuracy()


class NotLowRankError(SolverError):
    """The Gramians would need so many vectors that another attempt is not worth its time."""


class Projection(Protocol):
    """A path from one system to its surrogates: dense, low-rank or as a structure."""

    def analyse(self) -> Analysis: ...

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate: ...


def unstable(eigenvalue: complex) -> UnstableSystemError:
    text = f"{eigenvalue.real:.6g}"
    if abs(eigenvalue.imag) > 1e-9 * abs(eigenvalue):
        text += f" ± {abs(eigenvalue.imag):.6g}i"
    if eigenvalue.real < 0:
        text += ", which rounding cannot tell from the imaginary axis"
    error = UnstableSystemError(
        f"A is not stable: it has the eigenvalue {text}. Gramians need every eigenvalue "
        "in the left half-plane. Leave γ and the proof automatic: then bilmor shifts A, and proves "
        "a bound up to the horizon. A discrete-time model must be converted first."
    )
    error.eigenvalue = complex(eigenvalue)
    return error


def gamma_too_small(gamma: float, gamma_min: float) -> GammaError:
    if gamma > 2 * gamma_min:
        return GammaError(
            f"The Gramians at γ = {gamma:.6g} cannot be verified in double precision, though γ_min "
            f"is {gamma_min:.6g}. Look for huge entries of A and N that cancel."
        )
    relation = "is not above" if gamma <= gamma_min else "is, for the arithmetic, too near"
    return GammaError(
        f"γ = {gamma:.6g} {relation} γ_min = {gamma_min:.6g}, so the Gramians do not exist. "
        "Choose a larger γ, or auto."
    )


def require_memory(work: str, needed: float, limit: float) -> None:
    if needed > limit:
        raise TooLargeError(
            f"{work} needs about {rounded_up(needed / GIB, 3):g} GiB of memory, and the limit is "
            f"{limit / GIB:g} GiB. Raise the memory limit, or use a coarser model."
        )
