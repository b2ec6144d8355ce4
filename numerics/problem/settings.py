"""What the user chooses for a reduction."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from numerics.errors import InputError
from numerics.problem.frame import Frame, bare

Subsystem = Literal["x0", "B"]
Part = Literal["x0", "B", "total"]
Method = Literal["bt", "spa", "birka"]
RomMethod = Literal["bt", "spa", "birka", "galerkin"]
GramianChoice = Literal["auto", "lmi", "lyapunov"]
LmiObjective = Literal["balanced", "trace", "tight"]
LmiSolver = Literal["builtin", "scs", "clarabel"]

Goal = Literal["auto", "bound", "measured"]
Proof = Literal["auto", "paper", "frame", "corners", "each-corner"]

LARGEST_LMI_ORDER = 100


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices for both subsystems. What is left as None is chosen automatically.

    Raises:
        InputError: a value is out of range or is not one of the choices.

    >>> Settings(x0_order=10, b_method="spa").tolerance
    0.001
    """

    x0_gamma: float | None = None
    x0_method: Method = "bt"
    x0_order: int | None = None
    b_gamma: float | None = None
    b_method: Method = "bt"
    b_order: int | None = None
    b_gramian: GramianChoice = "auto"
    tolerance: float = 1e-3
    """Picks the orders that are not given: bound ≤ tolerance · ‖y‖_L2."""
    lmi_objective: LmiObjective = "balanced"
    lmi_solver: LmiSolver = "builtin"
    lmi_max_order: int | None = None
    """The cap on the order of the model that the LMI is solved for."""
    goal: Goal = "auto"
    """What must meet the tolerance: a proved bound, the worst measured error, or the first of
    these that does so with fewer states than the system has."""
    proof: Proof = "auto"
    """Where the bound comes from: the paper's frame; a better frame, wherever the paper's has a
    large factor; or the corners of the range, relative to their largest gain or to each one's."""
    x0_frame: Frame | None = None
    b_frame: Frame | None = None
    output_weights: tuple[float, ...] | None = None
    """One for each output: errors are weighed by them. Only their ratios count."""

    def __post_init__(self) -> None:
        for name, choices in (
            ("x0_method", Method),
            ("b_method", Method),
            ("b_gramian", GramianChoice),
            ("lmi_objective", LmiObjective),
            ("lmi_solver", LmiSolver),
            ("goal", Goal),
            ("proof", Proof),
        ):
            if (value := getattr(self, name)) not in get_args(choices):
                raise InputError(
                    f"{name} is {value!r}; choose one of {', '.join(get_args(choices))}."
                )
        self._keep("tolerance", float)
        for name in ("x0_gamma", "b_gamma", "x0_order", "b_order", "lmi_max_order"):
            if getattr(self, name) is not None:
                self._keep(name, float if name.endswith("gamma") else int)
        for name in ("x0_frame", "b_frame"):
            if (frame := getattr(self, name)) is not None:
                if not isinstance(frame, Frame):
                    raise InputError(f"{name} is {frame!r}; give a Frame(centre, gamma, shift).")
                object.__setattr__(self, name, bare(frame))
        if self.output_weights is not None:
            object.__setattr__(self, "output_weights", _weights(self.output_weights))
        if (self.lmi_max_order or 0) > LARGEST_LMI_ORDER:
            raise InputError(
                f"lmi_max_order is {self.lmi_max_order}, and the LMI's cost grows as its sixth "
                f"power. Choose at most {LARGEST_LMI_ORDER}, or the Lyapunov Gramian."
            )

    def _keep(self, name: str, kind: type) -> None:
        """Check a positive number, and store it as a plain int or float."""
        value: Any = getattr(self, name)
        is_number = isinstance(value, Integral if kind is int else Real)
        if isinstance(value, bool) or not is_number or not 0 < value < math.inf:
            wanted = "a whole number of at least 1" if kind is int else "a finite number above 0"
            raise InputError(f"{name} is {value!r}; give {wanted}.")
        object.__setattr__(self, name, kind(value))


def _weights(values: Any) -> tuple[float, ...]:
    try:
        weights = tuple(map(float, values))
    except (TypeError, ValueError):
        weights = ()
    if not (weights and all(0 < w < 1e15 * min(weights) for w in weights)):
        raise InputError(
            f"output_weights is {values!r}; give a number above 0 for each output, all within "
            "15 decades."
        )
    return weights
