"""The largest errors that were found, in the outputs' own units. They are not bounds."""

from dataclasses import dataclass

from numerics.common.arrays import Array
from numerics.evidence.measurement import Stability
from numerics.problem.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class PeakError:
    """The errors |y_i(t) − ỹ_i(t)| of one output, or of the worst node of the field."""

    worst: float
    """It is the largest over all times and all inputs in the range, with the surrogate's error."""
    at_rest: float | None = None
    """It is None if the range holds no input at which the initial state is a state of rest."""
    steady: float | None = None
    """It is the largest in a steady state, or None if the model has none."""
    given: float | None = None
    """It is the largest on the scenario's own input."""
    worst_input: Scenario | None = None
    """This input and initial state cause the worst error, at the end of their horizon."""
    tolerance: float | None = None
    """It is what `worst` had to meet, in the same units, or None if only an order was given."""
    departure: float | None = None
    """It is the farthest that the output itself moves from its initial value, over the range."""
    surrogate_error: float = 0.0
    """It is the part of `worst` that is the surrogate's own error against the full model."""
    node: int | None = None
    """For the field, it is the state with the worst error, counted from 0."""

    @property
    def is_met(self) -> bool:
        return self.tolerance is None or self.worst <= self.tolerance


@dataclass(frozen=True, eq=False, kw_only=True)
class HotSpot:
    """The largest entry of x ≈ V x̃ at each time, on the scenario's own input."""

    t: Array
    values: Array
    nodes: Array
    """They are the states that have those values, counted from 0."""


@dataclass(frozen=True, kw_only=True)
class PeakMeasurement:
    """A ROM's peak errors over a range of inputs."""

    outputs: tuple[PeakError, ...]
    summary: str
    """It says what was searched, and against which model."""
    field: PeakError | None = None
    hot_spot: HotSpot | None = None
    """It is given with a field tolerance, since only then is the ROM good at every node."""
    stability: Stability | None = None

    @property
    def errors(self) -> tuple[PeakError, ...]:
        """Those of the outputs, and then that of the field."""
        return (*self.outputs, *filter(None, [self.field]))

    @property
    def is_met(self) -> bool:
        return all(error.is_met for error in self.errors)

    @property
    def share(self) -> float:
        """The largest error as a share of its tolerance."""
        return max((e.worst / e.tolerance for e in self.errors if e.tolerance), default=0.0)
