"""The joint ROM of each order on one surrogate, fitted to its own worst inputs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.gramians.dense.lyapunov import factor
from numerics.reductors.joint.adjoint import adjoint_integrals, edge_states
from numerics.reductors.joint.cases import Cases
from numerics.reductors.joint.gramians import summed_gramians
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.modal_model import ModalModel
from numerics.reductors.joint.peak_search import PeakSearch
from numerics.reductors.joint.projection import Family, Method, ProjectedRom
from numerics.reductors.joint.surrogate import PeakSurrogate
from numerics.reductors.order_search import smallest_order
from numerics.reductors.stability import RangeStability

_ROUNDS, _STEP = 5, 0.3
_GOOD_ENOUGH, _HOPELESS = 0.8, 2.5
"""Fitting stops below this share of the limits, and does not bring one above that down to 1."""
_QUICK_SHARE = 0.9
"""The quick search finds about this share of what the thorough one does."""
_MOST_HORIZONS, _MOST_GROWTH = 100.0, 5.0
"""A model nearly settles if its time constants and steady outputs are within these factors of the
horizon and of the outputs there."""
_VISIBLE = 1e-3
"""The grid follows a mode that rings by more than this share of a limit."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A ROM with the worst cases that were found for it."""

    rom: ProjectedRom
    cases: Cases
    share: float
    """The largest error as a share of its limit."""


class Fitter:
    """Makes and tests the ROMs of one method. None depends on what was asked before."""

    def __init__(
        self,
        surrogate: PeakSurrogate,
        horizon: float,
        method: Method,
        limits: Limits,
        rests: tuple[tuple[Array, Array], ...],
        stability: RangeStability,
    ) -> None:
        self.surrogate, self._limits, self._stability = surrogate, limits, stability
        self._grid = grid_for(surrogate, horizon, limits)
        self._search = PeakSearch(surrogate, self._grid, limits)
        modal = surrogate.modal
        self._settling = surrogate.excitation.points if _nearly_settles(modal, horizon) else ()
        C = modal.model.C / limits.outputs[:, None]
        if limits.field and method != "galerkin":
            # Balancing keeps only what the outputs see, so every node must count as one.
            C = np.vstack([C, factor(surrogate.nodes.T @ surrogate.nodes).T / limits.field])
        fading = horizon * _MOST_HORIZONS if len(self._settling) else horizon
        self._family = Family(surrogate, method, *summed_gramians(modal, C, fading), rests)
        self._unfitted: dict[int, Trial | None] = {}
        self._fitted: dict[int, Trial | None] = {}
        self._tested: dict[int, Trial | None] = {}
        self._share_found: dict[int, float] = {}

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
            lambda k: _share(self.unfitted(orders[k - 1])) <= 1, start, len(orders), step=step
        )
        return found and orders[found - 1]

    def smallest(self, aim: float, most: int | None = None) -> Trial | None:
        """Return the least ROM with at most this share, or None."""

        def seems_to_meet(order: int, share: float = _QUICK_SHARE * aim) -> bool:
            return _share(self.unfitted(order)) <= _HOPELESS and _share(self.fitted(order)) <= share

        start, largest = self.estimate or self.largest, min(self.largest, most or self.largest)
        step = max(start // 20, 1)
        # With a flow, or a sample of the corners, the quick search misses much the same each time.
        is_easy = self.surrogate.pencil.is_symmetric and self.surrogate.excitation.has_all_corners
        least = smallest_order(seems_to_meet, start - step, largest, least=self.least, step=step)
        # The thorough search is slow only where it passes, so it comes from below.
        order, failures, quick_share = least, 0, 1.0
        while order:
            if seems_to_meet(order, quick_share * aim):
                if trial := self.tested(order, aim):
                    return trial
                if not is_easy and self._share_found[order] > aim:
                    quick_share = max(_share(self.fitted(order)) / self._share_found[order], 0.5)
            failures += 1
            if order == largest:
                break
            order = min(order + 1 + failures // 4, largest)
        return None

    def nearest(self) -> Trial | None:
        """Return a small ROM that is about as good as any, for limits that none meets."""
        orders = np.unique(np.linspace(self.least, self.largest, 12).astype(int)).tolist()
        best = min(_share(self.unfitted(order)) for order in orders)
        orders.sort(key=lambda order: max(_share(self.unfitted(order)), 1.5 * best))
        return next(filter(None, map(self.tested, orders)), None)

    def is_promising(self, order: int) -> bool:
        """Return whether this order about meets the limits without fitting."""
        return self.least <= order <= self.largest and _share(self.unfitted(order)) <= 1

    def unfitted(self, order: int) -> Trial | None:
        """Return the ROM from the Gramians alone, or None if it is unstable."""
        if order not in self._unfitted:
            report(f"Trying order {order}")
            self._unfitted[order] = self._trial(self._family, order, None)
        return self._unfitted[order]

    def fitted(self, order: int) -> Trial | None:
        """Return the best of a few ROMs, each with more weight on the worst inputs of the last."""
        if order not in self._fitted:
            family = self._family
            best = latest = self.unfitted(order)
            for k in range(_ROUNDS if order < self.largest else 0):
                if not (best and latest and best.share > _GOOD_ENOUGH and latest.share < math.inf):
                    break
                report(f"Fitting the ROM of order {order} to its worst inputs", k / _ROUNDS)
                family = self._refitted(family, latest)
                latest = self._trial(family, order, latest.cases)
                best = latest if _share(latest) < 0.999 * best.share else best
            self._fitted[order] = best
        return self._fitted[order]

    def tested(self, order: int, aim: float = math.inf) -> Trial | None:
        """Return the fitted ROM after the thorough search, or None if it is unstable anywhere.

        It is None too as soon as its share is found to be above `aim`.
        """
        if order not in self._tested and self._share_found.get(order, 0) <= aim:
            if not (trial := self.fitted(order)):
                return None
            rom, box = trial.rom, self.surrogate.excitation.range
            report(f"Searching for the worst inputs at order {order}")
            for found in self._search.thorough(rom, trial.cases):
                trial = self._judged(rom, found)
                self._share_found[order] = trial.share
                if trial.share > aim:
                    return None
            self._tested[order] = None if self._stability.unstable_input(rom.model, box) else trial
        trial = self._tested.get(order)
        return trial if _share(trial) <= aim else None

    def _trial(self, family: Family, order: int, earlier: Cases | None) -> Trial | None:
        try:
            rom = family.rom(order)
        except np.linalg.LinAlgError:
            return None
        for u in self.surrogate.excitation.points:
            if not rom.modal.at(u).is_stable and self.surrogate.modal.at(u).is_stable:
                return None
        return self._judged(rom, self._search.quick(rom, earlier))

    def _judged(self, rom: ProjectedRom, found: Cases) -> Trial:
        """Return the trial. Its share includes the steady errors if the model nearly settles."""
        outputs, modal = np.arange(rom.model.p), self.surrogate.modal
        steady = (abs(modal.steady(u) - rom.modal.steady(u)).sum(axis=1) for u in self._settling)
        shares = [self._limits.shares(outputs, errors) for errors in steady]
        shares.append(self._limits.shares(found.targets, found.errors))
        return Trial(rom, found, float(np.concatenate(shares).max()))

    def _refitted(self, family: Family, trial: Trial) -> Family:
        """Return the family with more weight on the states and adjoints of the worst cases."""
        found, modal = trial.cases, self.surrogate.modal
        roots = np.sqrt(np.diff(self._grid.edges))[:, None, None]
        states = np.diff(edge_states(modal, found), axis=0) / roots
        adjoints = adjoint_integrals(modal, found.difference.C[0], found)
        weights = (self._limits.shares(found.targets, found.errors) / trial.share) ** 4
        # No state is spent on one node's adjoint, since the next node would then be the worst.
        sides = np.array([weights, weights * (found.targets < modal.model.p)]) / weights.sum()
        return family.fitted(trial.rom.order, states, adjoints / roots, _STEP * sides)


def grid_for(surrogate: PeakSurrogate, horizon: float, limits: Limits) -> Grid:
    """Return a grid that resolves the surrogate's fastest mode, and each visible one that rings."""
    points, fastest, ringing = surrogate.excitation.points, 0.0, []
    C = surrogate.modal.model.C / limits.outputs[:, None]
    for modes in map(surrogate.modal.at, points):
        poles, shown = modes.poles, abs(modes.from_adjoints(C)).max(axis=0)
        if limits.field:
            shown = np.maximum(
                shown, abs(surrogate.nodes).max(axis=0) @ abs(modes.right) / limits.field
            )
        peaks = shown * abs(modes.columns).sum(axis=1) / np.maximum(-poles.real, 1 / horizon)
        ringing += [poles[(poles.imag > abs(poles.real)) & (peaks > _VISIBLE)]]
        fastest = max(fastest, abs(poles).max())
    grid = Grid.of(horizon, fastest, np.concatenate(ringing), switches=len(points) > 1)
    # A flow carries an error along without smoothing it, so the timing of a switch matters more.
    return grid if surrogate.pencil.is_symmetric or len(points) == 1 else grid.halved


def _nearly_settles(model: ModalModel, horizon: float) -> bool:
    """Return whether the steady states are so near that it costs little to cover them."""
    points = model.excitation.points
    if max(model.at(u).poles.real.max() for u in points) * horizon > -1 / _MOST_HORIZONS:
        return False
    start = model.excitation.direct(model.model.C @ model.model.X0, 0 * model.model.D, points[0])
    steady, reached = (
        np.max([abs(model.steady(u, shift) - start).sum(axis=1) for u in points], axis=0)
        for shift in (0.0, 1 / horizon)
    )
    return bool((steady <= _MOST_GROWTH * reached).all())


def _share(trial: Trial | None) -> float:
    return trial.share if trial else math.inf
