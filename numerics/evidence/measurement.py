"""What simulation found out about a ROM's error over a range. None of it is a bound."""

from dataclasses import dataclass
from typing import Literal

from numerics.common.arrays import Array

SignalKind = Literal["given", "step", "switching", "pulses", "wave"]


@dataclass(frozen=True, kw_only=True)
class SignalError:
    """One test signal, run through the full model and the ROM."""

    kind: SignalKind
    description: str
    error: float
    """‖y − ỹ‖_L2 / ‖y‖_L2 over the horizon; inf if the ROM overflows. Where y is very small, the
    divisor is a reference output instead, which the measurement's summary gives."""
    unseen: bool = True
    """False for the given input, plain steps, and the signals that the ROM was tuned on."""
    own_error: float | None = None
    """Only where y is very small: the error divided by ‖y‖_L2 itself."""


@dataclass(frozen=True, kw_only=True)
class Stability:
    """What is known about a ROM's stability over the range."""

    corners: int
    """How many corners the box of the bilinear inputs has."""
    corners_checked: int
    """All of them, unless there are thousands and no proof covers them."""
    unstable_corners: int
    """Checked corners at which the ROM is unstable though the full model is stable."""
    switching_proved: bool
    """Whether one Lyapunov function was found for the whole range."""
    summary: str
    """The above in a sentence or two, with how it was proved."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """A ROM's errors against the full model. Another signal may do worse: it is not a bound."""

    rows: tuple[SignalError, ...]
    summary: str
    """What was tried, and how many signals."""
    stability: Stability

    @property
    def worst(self) -> float:
        """The largest error of any row, which is what the tolerance is compared with."""
        return max((row.error for row in self.rows), default=0.0)

    @property
    def worst_own(self) -> float:
        """The largest ‖y − ỹ‖_L2 / ‖y‖_L2 on any test signal, each with its own output y."""
        return max((row.own_error or row.error for row in self.rows), default=0.0)

    @property
    def signals(self) -> int:
        return len(self.rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class ErrorMap:
    """The error over the range: for each point, that of a step to it, with the scenario's v0."""

    points: Array
    """One row for each point, one column for each input."""
    errors: Array
    """‖y − ỹ‖_L2 / ‖y‖_L2 for each point."""
    axes: tuple[int, ...]
    """The inputs that differ between the points."""
    logarithmic: tuple[bool, ...]
    """For each input, whether its range is positive and wide, and so is sampled by decades."""
    summary: str
    """What the ROM was compared with."""
