"""The largest errors that were found, in the outputs' own units. They are not bounds."""

from dataclasses import dataclass

from numerics.common.arrays import Array
from numerics.evidence.measurement import Stability
from numerics.problem.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class PeakError:
    """The errors |y_i(t) − ỹ_i(t)| of one output, or of the worst node of the field."""

    worst: float
    """The largest error over all times and all inputs in the range, with the surrogate's error."""
    at_rest: float | None = None
    """The error while the system rests in its initial state; None if no input lets it rest."""
    steady: float | None = None
    """The largest error in a steady state, or None if the model has none."""
    given: float | None = None
    """The largest error on the scenario's own input."""
    worst_input: Scenario | None = None
    """The input and the initial state that cause the worst error, at the end of their horizon."""
    tolerance: float | None = None
    """What `worst` had to meet, in the same units, or None if only an order was given."""
    departure: float | None = None
    """The farthest that the output itself moves from its initial value, over the range."""
    surrogate_error: float = 0.0
    """The part of `worst` that is the surrogate's own error against the full model."""
    node: int | None = None
    """For the field, the state with the worst error, counted from 0."""

    @property
    def is_met(self) -> bool:
        return self.tolerance is None or self.worst <= self.tolerance


@dataclass(frozen=True, eq=False, kw_only=True)
class HotSpot:
    """The largest entry of x ≈ V x̃ at each time, on the scenario's own input."""

    t: Array
    values: Array
    nodes: Array
    """The states that have those values, counted from 0."""


@dataclass(frozen=True, kw_only=True)
class PeakMeasurement:
    """A ROM's peak errors over a range of inputs."""

    outputs: tuple[PeakError, ...]
    summary: str
    """What was searched, and against which model."""
    field: PeakError | None = None
    hot_spot: HotSpot | None = None
    """The hot spot, if a field tolerance has made the ROM good at every node."""
    stability: Stability | None = None

    @property
    def errors(self) -> tuple[PeakError, ...]:
        """The errors of the outputs, and then that of the field."""
        return (*self.outputs, *filter(None, [self.field]))

    @property
    def is_met(self) -> bool:
        return all(error.is_met for error in self.errors)

    @property
    def share(self) -> float:
        """The largest error as a share of its tolerance."""
        return max((e.worst / e.tolerance for e in self.errors if e.tolerance), default=0.0)
