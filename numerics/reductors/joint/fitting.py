"""The joint ROM of each order on one surrogate, fitted to its own worst inputs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.gramians.dense.lyapunov import factor
from numerics.reductors.joint.adjoint import adjoint_integrals, edge_states
from numerics.reductors.joint.findings import Findings
from numerics.reductors.joint.gramians import summed_gramians
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.modes import ModalModel
from numerics.reductors.joint.projection import Candidate, Family, Method
from numerics.reductors.joint.settled import is_stable
from numerics.reductors.joint.surrogate import Surrogate
from numerics.reductors.joint.worst_case import WorstCaseSearch
from numerics.reductors.order_search import smallest_order
from numerics.reductors.stability import RangeStability

_ROUNDS, _STEP = 5, 0.3
_GOOD_ENOUGH, _HOPELESS = 0.8, 2.5
"""Fitting stops below this share of the limits, and does not bring one above that down to 1."""
_QUICK_SHARE = 0.9
"""The quick search finds about this share of what the thorough one does."""
_SLOWEST, _FARTHEST = 100.0, 5.0
_RINGS, _VISIBLE = 1.0, 1e-3


@dataclass(frozen=True, eq=False)
class Trial:
    rom: Candidate
    findings: Findings
    share: float
    """The largest error as a share of its limit."""


class Fitter:
    """Its ROMs depend only on the order and the limits, and not on what was asked before."""

    def __init__(
        self,
        surrogate: Surrogate,
        horizon: float,
        method: Method,
        limits: Limits,
        rests: tuple[tuple[Array, Array], ...],
        stability: RangeStability,
    ) -> None:
        self.surrogate, self._limits, self._stability = surrogate, limits, stability
        self.grid = grid_for(surrogate, horizon, limits)
        self._search = WorstCaseSearch(surrogate, self.grid, limits)
        modal = surrogate.modal
        self._settling = surrogate.excitation.points if _nearly_settles(modal, horizon) else ()
        C = modal.model.C / limits.outputs[:, None]
        if limits.field and method != "galerkin":
            # Balancing keeps only what the outputs see, so every node must count as one.
            C = np.vstack([C, factor(surrogate.nodes.T @ surrogate.nodes).T / limits.field])
        fading = horizon * (_SLOWEST if len(self._settling) else 1)
        self._family = Family(surrogate, method, *summed_gramians(modal, C, fading), rests)
        self._plain: dict[int, Trial | None] = {}
        self._fitted: dict[int, Trial | None] = {}
        self._tested: dict[int, Trial | None] = {}
        self._known: dict[int, float] = {}

    @property
    def least(self) -> int:
        return max(self.surrogate.held, 1)

    @property
    def largest(self) -> int:
        return max(self._family.largest, self.least)

    @cached_property
    def estimate(self) -> int | None:
        """About the least order that meets the limits without fitting, or None if none does."""
        orders = range(self.largest, self.least - 1, -max(self.largest // 40, 1))[::-1]
        start, step = min(len(orders) // 3, 14), max(len(orders) // 10, 1)
        found = smallest_order(
            lambda k: _share(self.plain(orders[k - 1])) <= 1, start, len(orders), step=step
        )
        return found and orders[found - 1]

    def smallest(self, aim: float, most: int | None = None) -> Trial | None:
        """Return the least ROM with at most this share, or None."""

        def seems_to_meet(order: int, share: float = _QUICK_SHARE * aim) -> bool:
            return _share(self.plain(order)) <= _HOPELESS and _share(self.fitted(order)) <= share

        start, largest = self.estimate or self.largest, min(self.largest, most or self.largest)
        step = max(start // 20, 1)
        # With a flow, or a sample of the corners, the quick search misses much the same each time.
        is_plain = self.surrogate.pencil.is_symmetric and self.surrogate.excitation.has_all_corners
        least = smallest_order(seems_to_meet, start - step, largest, least=self.least, step=step)
        # The thorough search is slow only where it passes, so it comes from below.
        order, failures, found_share = least or largest + 1, 0, 1.0
        while order <= largest:
            if seems_to_meet(order, found_share * aim):
                if trial := self.tested(order, aim):
                    return trial
                if not is_plain and self._known[order] > aim:
                    found_share = max(_share(self.fitted(order)) / self._known[order], 0.5)
            failures += 1
            order = min(order + 1 + failures // 4, largest + (order == largest))
        return None

    def nearest(self) -> Trial | None:
        """Return a small ROM that is about as good as any, for limits that none meets."""
        orders = np.unique(np.linspace(self.least, self.largest, 12).astype(int)).tolist()
        best = min(_share(self.plain(order)) for order in orders)
        orders.sort(key=lambda order: max(_share(self.plain(order)), 1.5 * best))
        return next(filter(None, map(self.tested, orders)), None)

    def is_promising(self, order: int) -> bool:
        """Return whether this order about meets the limits without fitting."""
        return self.least <= order <= self.largest and _share(self.plain(order)) <= 1

    def plain(self, order: int) -> Trial | None:
        """Return the ROM from the Gramians alone, or None if it is unstable."""
        if order not in self._plain:
            report(f"Trying order {order}")
            self._plain[order] = self._trial(self._family, order, None)
        return self._plain[order]

    def fitted(self, order: int) -> Trial | None:
        """Return the best of a few ROMs, each with more weight on the worst inputs of the last."""
        if order not in self._fitted:
            family = self._family
            best = latest = self.plain(order)
            for k in range(_ROUNDS if order < self.largest else 0):
                if not (best and latest and best.share > _GOOD_ENOUGH and latest.share < math.inf):
                    break
                report(f"Fitting the ROM of order {order} to its worst inputs", k / _ROUNDS)
                family = self._refitted(family, latest)
                latest = self._trial(family, order, latest.findings)
                best = latest if _share(latest) < 0.999 * best.share else best
            self._fitted[order] = best
        return self._fitted[order]

    def tested(self, order: int, aim: float = math.inf) -> Trial | None:
        """Return the fitted ROM after the thorough search, or None if it is unstable anywhere.

        It is None too as soon as its share is found to be above `aim`.
        """
        if order not in self._tested and self._known.get(order, 0) <= aim:
            if not (trial := self.fitted(order)):
                return None
            rom, box = trial.rom, self.surrogate.excitation.range
            report(f"Searching for the worst inputs at order {order}")
            for found in self._search.thorough(rom, trial.findings):
                trial = self._judged(rom, found)
                self._known[order] = trial.share
                if trial.share > aim:
                    return None
            self._tested[order] = None if self._stability.unstable_input(rom.model, box) else trial
        trial = self._tested.get(order)
        return trial if _share(trial) <= aim else None

    def _trial(self, family: Family, order: int, earlier: Findings | None) -> Trial | None:
        try:
            rom = family.candidate(order)
        except np.linalg.LinAlgError:
            return None
        for u in self.surrogate.excitation.points:
            if not is_stable(rom.modal, u) and is_stable(self.surrogate.modal, u):
                return None
        return self._judged(rom, self._search.quick(rom, earlier))

    def _judged(self, rom: Candidate, found: Findings) -> Trial:
        """A steady state that is not far beyond the horizon must meet the limits too."""
        outputs, modal = np.arange(rom.model.p), self.surrogate.modal
        steady = (abs(modal.steady(u) - rom.modal.steady(u)).sum(axis=1) for u in self._settling)
        shares = [self._limits.shares(outputs, errors) for errors in steady]
        shares.append(self._limits.shares(found.targets, found.errors))
        return Trial(rom, found, float(np.concatenate(shares).max()))

    def _refitted(self, family: Family, trial: Trial) -> Family:
        found, modal = trial.findings, self.surrogate.modal
        roots = np.sqrt(np.diff(self.grid.edges))[:, None, None]
        states = np.diff(edge_states(modal, found.cases), axis=0) / roots
        adjoints = adjoint_integrals(modal, found.difference.C[0], self.grid, found.cases.schedules)
        weights = (self._limits.shares(found.targets, found.errors) / trial.share) ** 4
        # No state is spent on one node's adjoint, since the next node would then be the worst.
        sides = np.array([weights, weights * (found.targets < modal.model.p)]) / weights.sum()
        return family.fitted(trial.rom.order, states, adjoints / roots, _STEP * sides)


def grid_for(surrogate: Surrogate, horizon: float, limits: Limits) -> Grid:
    """Return a grid that resolves the surrogate's fastest mode, and each visible one that rings."""
    points, fastest, ringing = surrogate.excitation.points, 0.0, []
    C = surrogate.modal.model.C / limits.outputs[:, None]
    for modes in map(surrogate.modal.at, points):
        poles, seen = modes.poles, abs(modes.of_adjoints(C)).max(axis=0)
        if limits.field:
            seen = np.maximum(
                seen, abs(surrogate.nodes).max(axis=0) @ abs(modes.right) / limits.field
            )
        peaks = seen * abs(modes.columns).sum(axis=1) / np.maximum(-poles.real, 1 / horizon)
        ringing += [poles[(poles.imag > _RINGS * abs(poles.real)) & (peaks > _VISIBLE)]]
        fastest = max(fastest, abs(poles).max())
    grid = Grid.of(horizon, fastest, np.concatenate(ringing), switches=len(points) > 1)
    # A flow carries an error along without smoothing it, so the timing of a switch matters more.
    return grid if surrogate.pencil.is_symmetric or len(points) == 1 else grid.halved


def _nearly_settles(model: ModalModel, horizon: float) -> bool:
    """Return whether the steady states are so near that it costs little to cover them."""
    points = model.excitation.points
    if max(model.at(u).poles.real.max() for u in points) * horizon > -1 / _SLOWEST:
        return False
    start = model.excitation.direct(model.model.C @ model.model.X0, 0 * model.model.D, points[0])
    steady, reached = (
        np.max([abs(model.steady(u, shift) - start).sum(axis=1) for u in points], axis=0)
        for shift in (0.0, 1 / horizon)
    )
    return bool((steady <= _FARTHEST * reached).all())


def _share(trial: Trial | None) -> float:
    return trial.share if trial else math.inf
