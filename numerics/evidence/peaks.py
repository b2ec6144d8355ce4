"""The largest errors that were found, in the outputs' own units. They are not bounds."""

from dataclasses import dataclass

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


@dataclass(frozen=True, kw_only=True)
class PeakMeasurement:
    """A ROM's peak errors over a range of inputs."""

    outputs: tuple[PeakError, ...]
    summary: str
    """It says what was searched, and against which model."""
    field: PeakError | None = None
