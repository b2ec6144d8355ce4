"""From a system and its ranges to a joint ROM with its peak errors."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array
from numerics.common.progress import one_stage
from numerics.errors import OrderError, SolverError
from numerics.evidence.measurement import Stability
from numerics.gramians.low_rank.second_order import energy_form
from numerics.model.pencil import Pencil
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range
from numerics.problem.settings import JointMethod
from numerics.reductors.free_states import free_pencil, require_resolved_peaks
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.fitting import Fitter, Trial, grid_for
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.peak_search import PeakSearch
from numerics.reductors.joint.projection import Method
from numerics.reductors.joint.settled import SettledStates
from numerics.reductors.joint.surrogate import PeakSurrogate, SurrogateBuilder
from numerics.reductors.joint.surrogate_error import surrogate_errors
from numerics.reductors.stability import RangeStability, is_dissipative
from numerics.reductors.stability.lyapunov import LARGEST_PROVED

_MOST_REFINEMENTS = 4
_EXPECTED_SHARE, _ALLOWED_SHARE = 0.02, 0.1
"""The surrogate's error, as shares of the limits or of the ROM's error."""
_MARGIN = 0.05
"""This share of the limits is left for a schedule that the search missed."""
_CHECKED_TARGETS = 3
_LEAST_DEPARTURE = 1e-3
"""A relative tolerance applies to at least this share of the largest change of any output."""
_ROUNDING = 1e-10
"""No limit is below this share of the initial outputs, since rounding would exceed it."""
_BT_SHARE, _BT_GAIN = 0.75, 3.0
"""A dissipative model's Galerkin ROM is passive and has a proof. BT must be this much smaller, or
at a given order this much more accurate, to be worth losing those."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """A tested ROM, with the errors of the surrogate that it was tested against."""

    surrogate: PeakSurrogate
    trial: Trial
    limits: Limits
    surrogate_errors: Array
    """The surrogate's own error in each of the trial's cases."""

    @property
    def errors(self) -> Array:
        return self.trial.cases.errors + self.surrogate_errors

    def share(self, errors: Array) -> float:
        """Return the largest of these errors, one for each case, as a share of its limit."""
        return float(self.limits.shares(self.trial.cases.targets, errors).max())

    @property
    def is_surrogate_fine(self) -> bool:
        return self.share(self.surrogate_errors) <= _ALLOWED_SHARE * max(self.trial.share, 1)

    def bases(self) -> tuple[Array, Array]:
        """Return V and W in the user's states."""
        V, rom = self.surrogate.V, self.trial.rom
        return self.surrogate.pencil.users_bases(V @ rom.V, V @ rom.W)


class JointReductor:
    """Reduces one system over one range and horizon, and keeps the surrogate for other orders."""

    def __init__(
        self,
        system: BilinearSystem,
        box: Range,
        v0_box: Range,
        horizon: float,
        stability: RangeStability,
        memory_limit: float,
    ) -> None:
        self._horizon, self._stability, self._memory_limit = horizon, stability, memory_limit
        self._excitation = Excitation.of(system.model, box, v0_box)
        require_resolved_peaks(system, box)
        self._pencil = _pencil_of(system, box, self._excitation.points[0])
        self._builder = SurrogateBuilder(self._pencil, self._excitation, horizon, memory_limit)
        self.settled = SettledStates(self._pencil, self._excitation, horizon)
        self._surrogate = self._builder.surrogate()
        self._departures: Array | None = None
        self._fitters: dict[tuple[object, ...], Fitter] = {}
        self._surrogate_errors = lru_cache(4)(self._computed_surrogate_errors)
        self.stability_of = lru_cache(4)(self._computed_stability)

    def departures(self, limits: Limits) -> Array:
        """Return the farthest that each output moves from its initial value, over the range."""
        if self._departures is None:
            self._prepare(limits)
            grid = grid_for(self._surrogate, self._horizon, limits)
            found = PeakSearch(self._surrogate, grid, limits).departures()
            if not np.isfinite(found).all():
                raise _overflow()
            self._departures = found
        return self._departures

    def relative_limits(self, tolerance: float) -> Limits:
        """Return that share of each output's departure, or more for one that hardly moves."""
        model = self._pencil.model
        rounding = _ROUNDING * (abs(model.C) @ abs(model.X0 @ self._excitation.v0)).max()

        def limits(sizes: Array) -> Limits:
            least = max(tolerance * _LEAST_DEPARTURE * sizes.max(), rounding, 1e-100)
            return Limits(np.maximum(tolerance * sizes, least))

        return limits(self.departures(limits(self._builder.departures())))

    def field_limits(self, tolerance: float) -> Limits:
        """Return a limit for the field alone. The outputs get what follows from it."""
        rows = abs(self._pencil.model.C) @ (1 / self._pencil.columns.sum(axis=0))
        return Limits(tolerance * np.where(rows > 0, rows, 1), tolerance, binds_outputs=False)

    def reduce(self, limits: Limits, method: JointMethod, order: int | None) -> Reduction:
        """Return the ROM of this order, or else the least that meets the limits.

        Raises:
            OrderError: no such ROM exists, or none is stable where the full model is.
            SolverError: the full model overflows.
        """
        self._prepare(limits)
        for _ in range(_MOST_REFINEMENTS):
            if not (self._builder.can_grow and self._surrogate.order < 1.25 * (order or 0)):
                break
            self._refine(limits, 10.0, [])
        ceiling = 1 - _MARGIN if any(self._excitation.scheduled) else 1.0
        aim, refinements = ceiling if self._surrogate.is_whole else ceiling - _EXPECTED_SHARE, 0
        while True:
            if order:
                trial = self._of_order(limits, method, order)
            else:
                trial = self._smallest(limits, method, aim)
            errors, snapshots = self._checked(trial, limits)
            found = Reduction(self._surrogate, trial, limits, errors)
            missed, is_above = found.share(errors), found.share(found.errors) > ceiling
            can_refine = self._builder.can_grow and refinements < _MOST_REFINEMENTS
            if can_refine and not found.is_surrogate_fine:
                factor = np.clip(missed / _EXPECTED_SHARE / max(trial.share, 1), 4, 100)
                self._refine(limits, float(np.nan_to_num(factor, nan=100)), snapshots)
                refinements += 1
            elif not order and trial.share <= aim and missed < 0.5 and is_above:
                aim = min(ceiling - missed, 0.99 * trial.share)
            elif np.isfinite(found.errors).all():
                return found
            else:
                raise _overflow()

    def _smallest(self, limits: Limits, method: JointMethod, aim: float) -> Trial:
        """Return the smallest ROM whose share is at most `aim`, or else about the best."""
        if method != "auto":
            fitters = [self._fitter(limits, method)]
        else:
            fitters = [self._fitter(limits, "galerkin"), self._fitter(limits, "bt")]
            if balanced := self._balanced_if_better(*fitters, aim=aim):
                return balanced
        found = next(filter(None, (fitter.smallest(aim) for fitter in fitters)), None)
        trials = [found] if found else list(filter(None, map(Fitter.nearest, fitters)))
        if not trials:
            raise OrderError(
                "No joint ROM was found that is stable wherever the full model is. Leave the "
                "method automatic, or let the inputs vary less."
            )
        return min(trials, key=lambda trial: trial.share)

    def _balanced_if_better(
        self, galerkin: Fitter, balanced: Fitter, *, aim: float
    ) -> Trial | None:
        """Return the least ROM by BT, if it is much smaller and no less surely stable."""
        order, most = galerkin.estimate or galerkin.largest, None
        if self._is_dissipative():
            order = int(_BT_SHARE * order)
            if not balanced.is_promising(order):
                return None
            if any(self._excitation.scheduled):  # The proof of its stability then needs an LMI.
                most = max(LARGEST_PROVED, balanced.least)
        if (balanced.estimate or order) > order:
            return None
        trial = balanced.smallest(aim, most)
        return trial if trial and self._is_as_stable(trial) else None

    def _is_as_stable(self, trial: Trial) -> bool:
        """Return whether it is proved stable under switching wherever a Galerkin ROM is."""
        return not self._is_dissipative() or self.stability_of(trial).switching_proved

    def _is_dissipative(self) -> bool:
        return is_dissipative(self._surrogate.modal.model, self._excitation.range)

    def _of_order(self, limits: Limits, method: JointMethod, order: int) -> Trial:
        methods: tuple[Method, ...] = ("galerkin", "bt") if method == "auto" else (method,)
        fitters, X0 = [self._fitter(limits, each) for each in methods], self._pencil.model.X0
        least = int(np.linalg.matrix_rank(X0 / (abs(X0).max(axis=0) + 1e-300))) if X0.size else 1
        largest = max(fitter.largest for fitter in fitters)
        if order < least:
            raise OrderError(
                f"Order {order} cannot hold the {least} initial directions in X0. Choose at least "
                f"{least}."
            )
        if order > largest:
            raise OrderError(
                f"Order {order} is more than the system needs over this range. Choose at most "
                f"{largest}."
            )
        tested = (fitter.tested(order) for fitter in fitters if order <= fitter.largest)
        if not (trials := list(filter(None, tested))):
            raise OrderError(
                f"The joint ROM of order {order} is unstable at a constant input at which the full "
                "model is stable. Choose another order or method, or leave them automatic."
            )
        is_better = _BT_GAIN * trials[-1].share < trials[0].share
        return trials[-1] if is_better and self._is_as_stable(trials[-1]) else trials[0]

    def _fitter(self, limits: Limits, method: Method) -> Fitter:
        key = (*limits.key, method)
        if key not in self._fitters:
            self._fitters = {k: kept for k, kept in self._fitters.items() if k[:-1] == key[:-1]}
            self._fitters[key] = Fitter(
                self._surrogate, self._horizon, method, limits, self.settled.rests, self._stability
            )
        return self._fitters[key]

    def _checked(self, trial: Trial, limits: Limits) -> tuple[Array, list[Array]]:
        """Return the surrogate's error in each case, and states that it should grow by.

        The worst cases are checked. The others are charged the same share of their size.
        """
        found = trial.cases
        if self._surrogate.is_whole:
            return np.zeros(len(found.targets)), []
        shares = np.round(limits.shares(found.targets, found.errors) / (trial.share or 1), 4)
        rows = np.argsort(-shares, kind="stable")[:_CHECKED_TARGETS]
        size = max(self._builder.gain(limits) / max(trial.share, 1), 1)
        checked, snapshots = self._surrogate_errors(trial, tuple(rows), 1e-3 / size)
        scales = limits.of(found.targets)
        scales = np.minimum(scales, found.errors) if found.errors[rows].all() else scales
        errors = scales * (checked / scales[rows]).max()
        errors[rows] = checked
        return errors, snapshots

    def _computed_surrogate_errors(
        self, trial: Trial, rows: tuple[int, ...], accuracy: float
    ) -> tuple[Array, list[Array]]:
        found = trial.cases.rows(np.array(rows))
        return surrogate_errors(self._surrogate, found, self._horizon, accuracy, self._memory_limit)

    def _computed_stability(self, trial: Trial) -> Stability:
        with one_stage("Checking the ROM's stability under switching"):
            return self._stability.of_rom([trial.rom.model], self._excitation.range)

    def _prepare(self, limits: Limits) -> None:
        """Grow the surrogate for these limits, and until it is stable where the full model is."""
        self._builder.reach(limits)
        self._adopt_surrogate()
        if self._is_falsely_unstable():
            self._refine(limits, 10.0, [])
        if self._is_falsely_unstable():
            raise SolverError(
                "This model is large and has no energy that a projection keeps, so its surrogate "
                "is unstable and no joint ROM was found. Use the paper's ROMs: give a relative "
                "tolerance in place of the peak tolerance, with the joint ROM off."
            )

    def _is_falsely_unstable(self) -> bool:
        """Return whether the surrogate grows at a point where the full model is stable."""
        modal = self._surrogate.modal
        return not self._surrogate.is_whole and any(
            modal.at(u).poles.real.max() * self._horizon > 1 and self._stability.is_stable_at(u)
            for u in self._excitation.points
        )

    def _refine(self, limits: Limits, factor: float, snapshots: list[Array]) -> None:
        self._builder.refine(limits, factor, snapshots)
        self._adopt_surrogate()

    def _adopt_surrogate(self) -> None:
        if (grown := self._builder.surrogate()).V is not self._surrogate.V:
            self._surrogate, self._fitters = grown, {}
            self._surrogate_errors.cache_clear()


def _pencil_of(system: BilinearSystem, box: Range, centre: Array) -> Pencil:
    """Return the pencil. A structure's has E = diag(K, M), in which a projection is stable."""
    if system.Equad or not (found := energy_form(system)):
        return free_pencil(system, box, centre)
    model, left = found[0].model, found[1]
    A, E, *N = map(sp.csr_array, (model.A, model.mass, *model.N))
    return Pencil(replace(model, A=A, E=E, N=tuple(N)), left.T, sp.eye_array(model.n, format="csr"))


def _overflow() -> SolverError:
    return SolverError(
        "The model's response overflows for some input in the range. Use weaker inputs, or a "
        "shorter horizon."
    )
