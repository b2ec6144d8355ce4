"""The joint ROM of each order on one surrogate, fitted to its own worst inputs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.reductors.joint.adjoint import adjoint_integrals, edge_states
from numerics.reductors.joint.gramians import summed_gramians
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.projection import Candidate, Family, Method
from numerics.reductors.joint.settled import is_stable
from numerics.reductors.joint.surrogate import Surrogate
from numerics.reductors.joint.worst_case import Findings, WorstCaseSearch
from numerics.reductors.order_search import smallest_order

_ROUNDS, _STEP = 5, 0.3
_GOOD_ENOUGH, _HOPELESS = 0.8, 2.5
"""Fitting stops below this share of the limits, and does not bring one above that down to 1."""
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
    ) -> None:
        self.surrogate, self._limits = surrogate, limits
        self.grid = grid_for(surrogate, horizon, limits)
        self._search = WorstCaseSearch(surrogate, self.grid, has_field=bool(limits.field))
        C = surrogate.modal.model.C / limits.outputs[:, None]
        if limits.field and method != "galerkin":
            # Balancing keeps only what the outputs see, so every node must count as one.
            C = np.vstack([C, np.linalg.qr(surrogate.nodes, "r") / limits.field])
        self._family = Family(
            surrogate, method, *summed_gramians(surrogate.modal, C, horizon), rests
        )
        self._plain: dict[int, Trial | None] = {}
        self._fitted: dict[int, Trial | None] = {}
        self._tested: dict[int, Trial | None] = {}

    @property
    def least(self) -> int:
        return max(self.surrogate.held, 1)

    @property
    def largest(self) -> int:
        return max(self._family.largest, self.least)

    @cached_property
    def estimate(self) -> int | None:
        """About the least order that meets the limits without fitting, or None if none does."""
        return smallest_order(
            lambda order: _share(self.plain(order)) <= 1,
            min(self.largest // 3, 64),
            self.largest,
            least=self.least,
            step=max(self.largest // 8, 1),
        )

    def smallest(self, aim: float) -> Trial | None:
        """Return the least ROM with at most this share, or else about the best. None is stable."""

        def meets(order: int) -> bool:
            is_near = _share(self.plain(order)) <= _HOPELESS
            return (
                is_near and _share(self.fitted(order)) <= aim and _share(self.tested(order)) <= aim
            )

        start = self.estimate or self.largest
        step = max(start // 30, 1)
        if order := smallest_order(
            meets, start - 2 * step, self.largest, least=self.least, step=step
        ):
            return self.tested(order)
        spread = np.unique(np.linspace(self.least, self.largest, 12).astype(int)).tolist()
        best = min(_share(self.plain(order)) for order in spread)
        return self.tested(next(r for r in spread if _share(self.plain(r)) <= 1.5 * best))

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

    def tested(self, order: int) -> Trial | None:
        """Return the fitted ROM with the findings of the thorough search."""
        if order not in self._tested:
            if trial := self.fitted(order):
                report(f"Searching for the worst inputs at order {order}")
                trial = self._judged(trial.rom, self._search.thorough(trial.rom, trial.findings))
            self._tested[order] = trial
        return self._tested[order]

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
        return Trial(rom, found, float(self._limits.shares(found.targets, found.errors).max()))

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
    return Grid.of(horizon, fastest, np.concatenate(ringing), switches=len(points) > 1)


def _share(trial: Trial | None) -> float:
    return trial.share if trial else math.inf
