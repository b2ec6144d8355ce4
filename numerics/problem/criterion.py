"""What the user wants small, by how much, and on which evidence."""

from dataclasses import dataclass, replace

from numerics.common.figures import counted, rounded_up
from numerics.errors import InputError
from numerics.problem.settings import Goal, Settings


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """The one reading of the settings' norm, tolerances and goal."""

    norm: str
    """The name in `Settings.norm`, or "peak" for the largest error at any time."""
    tolerance: float
    """The error that is allowed, as a share of the model's own size in that norm.
    Where there are limits in the outputs' units, it is a share of those, and so it is 1."""
    output_limits: tuple[float, ...] | None
    """The peak error that is allowed in the outputs' units: one for all, or one for each."""
    field_limit: float | None
    """The same for every state of the full model."""
    band: tuple[float, ...] | None
    goal: Goal

    @classmethod
    def of(
        cls, settings: Settings, *, has_equad: bool = False, has_v0_range: bool = False
    ) -> "Criterion":
        """Return the criterion. A result's `resolved` settings need neither of the two flags.

        A joint ROM is judged by its peak error, and only it holds Equad or a range of v0. No
        request of release 1.1 leads to one.
        """
        has_limits = bool(settings.peak_tolerance or settings.field_tolerance)
        is_joint = settings.joint
        if is_joint is None:
            has_joint_choice = bool(settings.joint_order) or settings.joint_method != "auto"
            needs_joint = has_joint_choice or has_equad or has_v0_range
            is_joint = has_limits or (needs_joint and settings.norm == "l2")
        return cls(
            norm="peak" if is_joint else settings.norm,
            tolerance=1.0 if has_limits else settings.tolerance,
            output_limits=settings.peak_tolerance,
            field_limit=settings.field_tolerance,
            band=settings.band,
            goal=settings.goal,
        )

    @property
    def is_l2(self) -> bool:
        """Whether it is the paper's criterion, the L2 norm of the output's error."""
        return self.norm == "l2"

    @property
    def is_peak(self) -> bool:
        """Whether the largest error at any time counts. That can be measured, but not proved."""
        return self.norm == "peak"

    @property
    def is_system_norm(self) -> bool:
        """Whether the norm is one of the transfer function, and so needs no input."""
        return not (self.is_l2 or self.is_peak)

    @property
    def has_limits(self) -> bool:
        """Whether the tolerance is given in the outputs' or the states' own units."""
        return bool(self.output_limits or self.field_limit)

    @property
    def wants_bound(self) -> bool:
        return self.goal in ("bound", "both")


def loosened(settings: Settings, factor: float) -> Settings:
    """Return the settings with their tolerances multiplied by a factor, and rounded upward."""
    peaks, field = settings.peak_tolerance, settings.field_tolerance
    if not (peaks or field):
        return replace(settings, tolerance=rounded_up(factor * settings.tolerance, 1))
    return replace(
        settings,
        peak_tolerance=peaks and tuple(rounded_up(factor * peak, 2) for peak in peaks),
        field_tolerance=field and rounded_up(factor * field, 2),
    )


def checked_criterion(
    settings: Settings, *, outputs: int, has_equad: bool, has_v0_range: bool
) -> Criterion:
    """Return the criterion, or raise InputError if the settings contradict it or the system."""
    criterion = Criterion.of(settings, has_equad=has_equad, has_v0_range=has_v0_range)
    if settings.norm != "l2" and (criterion.has_limits or settings.joint):
        other = "A peak or field tolerance" if criterion.has_limits else "A joint ROM"
        raise InputError(
            f"{other} does not go with the norm {settings.norm}. Leave one of them out."
        )
    if criterion.has_limits and not criterion.is_peak:
        raise InputError(
            "A peak or field tolerance needs the joint ROM: the errors of the paper's two "
            "subsystems do not cancel at rest. Leave the choice of the joint ROM automatic."
        )
    if has_equad and not criterion.is_peak:
        raise InputError(
            "This system has products of inputs (Equad), such as a film times its ambient, and "
            "only the joint ROM holds those. Leave that choice automatic, and the norm at l2."
        )
    has = f"the system has {counted(outputs, 'output')}"
    if (peaks := criterion.output_limits) and len(peaks) not in (1, outputs):
        raise InputError(
            f"{len(peaks)} peak tolerances were given, but {has}. "
            "Give one for each, or one for all."
        )
    weights = settings.output_weights or ()
    if weights and len(weights) != outputs:
        raise InputError(f"{len(weights)} output weights were given, but {has}. Give one for each.")
    if len(set(weights)) > 1 and criterion.is_peak:
        raise InputError(
            "Output weights do not go with a joint ROM, which holds each output to its own "
            "tolerance. Give a peak tolerance for each output instead."
        )
    return criterion
