"""What the user chooses for a reduction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from numerics.errors import InputError
from numerics.problem.frame import Frame, bare
from numerics.problem.methods import METHODS

Subsystem = Literal["x0", "B", "joint"]
"""The paper's two subsystems, or the joint ROM that stands for both."""
Part = Literal["x0", "B", "joint", "total"]
if TYPE_CHECKING:
    Method: TypeAlias = str
    RomMethod: TypeAlias = str
else:
    Method = Literal[*METHODS]
    RomMethod = Literal[*METHODS, "galerkin", "petrov-galerkin"]
JointMethod = Literal["auto", "galerkin", "bt", "spa"]
GramianChoice = Literal["auto", "lmi", "lyapunov"]
LmiObjective = Literal["balanced", "trace", "tight"]
LmiSolver = Literal["builtin", "scs", "clarabel"]

Goal = Literal["auto", "bound", "measured", "both"]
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
    """What must meet the tolerance: a proved bound, the worst measured error, both, or the first
    of the two that does so with fewer states than the system has."""
    proof: Proof = "auto"
    """Where the bound comes from: the paper's frame; a better frame, wherever the paper's has a
    large factor; or the corners of the range, relative to their largest gain or to each one's."""
    x0_frame: Frame | None = None
    b_frame: Frame | None = None
    output_weights: tuple[float, ...] | None = None
    """One for each output: errors are weighed by them. Only their ratios count."""
    norm: str = "l2"
    """The norm of `tolerance`. H∞ and H2 are for linear systems, as shares of the system's own."""
    band: tuple[float, ...] | None = None
    """The angular frequencies that count, as (LO, HI)."""
    peak_tolerance: tuple[float, ...] | None = None
    """The largest |y_i(t) − ỹ_i(t)|, in the outputs' own units: one for all, or one for each.
    It takes the place of `tolerance`."""
    field_tolerance: float | None = None
    """The same for every state of the full model."""
    joint: bool | None = None
    """Whether to make one ROM that holds the initial state exactly, in place of the paper's two.
    By default it is made for a peak or field tolerance, a range of v0, or a system with Equad."""
    joint_method: JointMethod = "auto"
    joint_order: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("x0_method", tuple(METHODS)),
            ("b_method", tuple(METHODS)),
            ("b_gramian", get_args(GramianChoice)),
            ("lmi_objective", get_args(LmiObjective)),
            ("lmi_solver", get_args(LmiSolver)),
            ("goal", get_args(Goal)),
            ("proof", get_args(Proof)),
            ("joint_method", get_args(JointMethod)),
        ):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}.")
        if self.norm != "l2" and self.norm not in norm_titles():
            raise InputError(f"norm is {self.norm!r}; choose one of {', '.join(norm_titles())}.")
        self._keep("tolerance", float)
        for name in ("x0_gamma", "b_gamma", "field_tolerance"):
            if getattr(self, name) is not None:
                self._keep(name, float)
        for name in ("x0_order", "b_order", "joint_order", "lmi_max_order"):
            if getattr(self, name) is not None:
                self._keep(name, int)
        if self.joint not in (None, True, False):
            raise InputError(f"joint is {self.joint!r}; give True, False or None.")
        for name in ("x0_frame", "b_frame"):
            if (frame := getattr(self, name)) is not None:
                if not isinstance(frame, Frame):
                    raise InputError(f"{name} is {frame!r}; give a Frame(centre, gamma, shift).")
                object.__setattr__(self, name, bare(frame))
        for name, checked in (
            ("output_weights", _weights),
            ("band", _band),
            ("peak_tolerance", _peaks),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked(value))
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


def norm_titles() -> dict[str, str]:
    """Return the choices for `Settings.norm`, each with its name for a reader."""
    from numerics.linalg.norms import NORMS  # It imports SciPy, and the window opens without.

    return {"l2": "L2"} | {name: norm.title for name, norm in NORMS.items()}


def given_orders(settings: Settings) -> dict[Subsystem, int | None]:
    return {"x0": settings.x0_order, "B": settings.b_order, "joint": settings.joint_order}


def with_orders(settings: Settings, orders: Mapping[Subsystem, int]) -> Settings:
    """Return the settings with these orders given, and no others."""
    x0, b, joint = (orders.get(name) for name in get_args(Subsystem))
    return replace(settings, x0_order=x0, b_order=b, joint_order=joint)


def _floats(values: Any) -> tuple[float, ...]:
    """Return a number or a list of numbers as a tuple, and anything else as an empty one."""
    try:
        return (float(values),) if isinstance(values, Real | str) else tuple(map(float, values))
    except (TypeError, ValueError):
        return ()


def _band(values: Any) -> tuple[float, ...]:
    band = _floats(values)
    if len(band) != 2 or not 0 <= band[0] < band[1]:
        raise InputError(f"band is {values!r}; give (LO, HI) in rad/s, with 0 ≤ LO < HI.")
    return band


def _peaks(values: Any) -> tuple[float, ...]:
    peaks = _floats(values)
    if not (peaks and all(0 < peak < math.inf for peak in peaks)):
        raise InputError(
            f"peak_tolerance is {values!r}; give a finite number above 0, or one for each output."
        )
    return peaks


def _weights(values: Any) -> tuple[float, ...]:
    weights = _floats(values)
    if not (weights and all(0 < w < 1e15 * min(weights) for w in weights)):
        raise InputError(
            f"output_weights is {values!r}; give a number above 0 for each output, all within "
            "15 decades."
        )
    return weights
