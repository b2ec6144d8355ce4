"""What differs between the reductors, as far as it matters outside them.

A view, a report or a study asks this table, and never which reductor ran.
"""

from dataclasses import dataclass, replace

from numerics.problem.criterion import Criterion
from numerics.problem.settings import Settings

CORNER_PROOFS = ("corners", "each-corner")

_FRAMES = frozenset({"x0_gamma", "b_gamma", "x0_frame", "b_frame"})
_METHODS = frozenset({"x0_method", "b_method"})
_GRAMIAN = frozenset({"b_gramian", "lmi_objective", "lmi_solver", "lmi_max_order"})

_DEFAULTS = Settings()
# Beside the defaults, these values ask for nothing that a reductor could overrule.
_UNDEMANDING = {"proof": ("frame",), "goal": ("bound", "both")}


@dataclass(frozen=True, kw_only=True)
class ReductorTraits:
    """One row for each folder of `numerics.reductors` that makes ROMs."""

    ignores: frozenset[str] = frozenset()
    """The fields of `Settings` that do not decide its ROM."""
    note_on_ignored: str = ""
    """What a user is told who has set one of them."""
    origin: str = ""
    """Where its basis comes from, in words, unless that is from the subsystems' Gramians."""
    is_fitted: bool = False
    """Whether its ROM of a given order also depends on the scenario and the tolerance."""
    stricter_proof: str | None = None
    """A value of `Settings.proof` with which it would prove more."""

    def uses(self, setting: str) -> bool:
        """Return whether this field of `Settings` shapes the ROM."""
        return setting not in self.ignores

    def overrules(self, settings: Settings) -> bool:
        """Return whether the user has made a choice that this reductor ignores."""
        return any(
            getattr(settings, name) not in (getattr(_DEFAULTS, name), *_UNDEMANDING.get(name, ()))
            for name in self.ignores
        )


BALANCED = ReductorTraits()
CORNERS = ReductorTraits(
    ignores=_FRAMES | _METHODS | _GRAMIAN,
    note_on_ignored="A proof at the corners makes its own ROM: it uses no γ, frame or method.",
    origin="basis from the corners of the range",
    is_fitted=True,
    stricter_proof="each-corner",
)
EMPIRICAL = ReductorTraits(
    ignores=_FRAMES | _METHODS | _GRAMIAN | {"proof"},
    note_on_ignored="The measurement chose this ROM among several kinds, whatever γ, frame, "
    "method or proof was set.",
    origin="basis fitted to the worst inputs in the range",
    is_fitted=True,
)
JOINT = ReductorTraits(
    ignores=_FRAMES | _GRAMIAN | {"x0_method", "x0_order"},
    note_on_ignored="A joint ROM has one method and one order: it uses no γ, frame or LMI, and no "
    "choice for the x0 subsystem.",
    origin=EMPIRICAL.origin,
    is_fitted=True,
)
LINEAR = ReductorTraits(
    ignores=_FRAMES | _GRAMIAN | {"proof", "goal"},
    note_on_ignored="A system norm is computed directly: it uses no γ, frame, LMI, proof or goal.",
)


def reductor_of(settings: Settings) -> ReductorTraits:
    """Return the traits of the reductor that made a result, given its `resolved` settings.

    For a request it is the first that is tried, unless the system or the scenario needs `JOINT`.
    """
    criterion = Criterion.of(settings)
    if criterion.is_peak:
        return JOINT
    if criterion.is_system_norm:
        return LINEAR
    if criterion.goal == "measured":
        return EMPIRICAL
    return CORNERS if settings.proof in CORNER_PROOFS else BALANCED


def deciding_settings(resolved: Settings) -> Settings:
    """Return resolved settings without what only guided the search: equal ones give one ROM."""
    if reductor_of(resolved).is_fitted:
        return resolved
    return replace(resolved, tolerance=_DEFAULTS.tolerance, proof="auto")
