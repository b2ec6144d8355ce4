"""Errors of a ROM, each under one schedule of the parameters and the loads that are worst for it.

For a fixed schedule the error at a time T is e = Σ G_s · w_s over the steps s before T, where w
weights the excitation's columns and the sensitivities G come from the adjoint equations. So the
worst loads are w = sign(G). Many cases are held at once, as the rows of arrays.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modal_model import ModalModel
from numerics.signals import Samples

NEGLIGIBLE = 1e-5
"""Changes below this share of the error are not made, so that rounding decides nothing."""


@dataclass(frozen=True, eq=False)
class Difference:
    """Rows of e = Σ C_i θ_i + initial · v0 + D u, over the surrogate and usually a ROM."""

    models: tuple[ModalModel, ...]
    targets: Array
    """What each row is the error of: an output's number, or p plus a node's number."""
    C: tuple[Array, ...]
    initial: Array
    D: Array

    @classmethod
    def between(cls, first: ModalModel, second: ModalModel) -> "Difference":
        """Return the first model's outputs minus the second's."""
        one, other = first.model, second.model
        initial = one.C @ one.X0 - other.C @ other.X0
        return cls((first, second), np.arange(one.p), (one.C, -other.C), initial, one.D - other.D)

    @classmethod
    def from_start(cls, model: ModalModel) -> "Difference":
        """Return the outputs' departure from C X0 v0."""
        own = model.model
        return cls((model,), np.arange(own.p), (own.C,), np.zeros((own.p, own.q)), own.D)

    @property
    def excitation(self) -> Excitation:
        return self.models[0].excitation

    def rows(self, chosen: Array) -> "Difference":
        targets, C = self.targets[chosen], tuple(C[chosen] for C in self.C)
        return Difference(self.models, targets, C, self.initial[chosen], self.D[chosen])

    def joined(self, other: "Difference") -> "Difference":
        """Return the rows of both, which must be of the same models."""
        C = tuple(map(np.vstack, zip(self.C, other.C, strict=True)))
        initial, D = np.vstack([self.initial, other.initial]), np.vstack([self.D, other.D])
        return Difference(self.models, np.append(self.targets, other.targets), C, initial, D)

    def direct(self, points: Array) -> Array:
        """Return the sensitivities of initial · v0 + D u, at one point or at one for each row."""
        return self.excitation.direct(self.initial, self.D, points)


@dataclass(frozen=True, eq=False)
class Cases:
    """A schedule for each row of `difference`. Cells and steps run back in time from the peak."""

    difference: Difference
    grid: Grid
    schedules: Array
    """The point in each cell, with the axes (case, cell, input)."""
    sensitivities: Array
    """G, with the axes (case, step, column of the excitation)."""

    @property
    def targets(self) -> Array:
        return self.difference.targets

    @property
    def errors(self) -> Array:
        """The largest |e| of each case, over all loads, initial states and times."""
        return self._by_duration[np.arange(len(self.steps)), self.steps - 1]

    @cached_property
    def steps(self) -> Array:
        """The number of steps that each case's worst input lasts."""
        errors = self._by_duration
        return 1 + (errors >= (1 - NEGLIGIBLE) * errors.max(axis=1)[:, None]).argmax(axis=1)

    @cached_property
    def signs(self) -> Array:
        """Whether each error is positive (1) or negative (−1)."""
        return np.where(self._totals[:, 0] < -NEGLIGIBLE * self.errors, -1.0, 1.0)

    @cached_property
    def weights(self) -> Array:
        """The worst w, with the axes of G. It is zero before the input begins."""
        gains = self.sensitivities.copy()
        gains[..., : self.difference.excitation.constants] = self._totals[:, None]
        noise = NEGLIGIBLE / gains.shape[1] * self.errors[:, None, None]
        # A load that makes no difference keeps its value, which saves a switch.
        steps = np.arange(gains.shape[1])[:, None]
        latest = np.maximum.accumulate(np.where(abs(gains) > noise, steps, 0), axis=1)
        weights = np.take_along_axis(np.where(gains < -noise, -1.0, 1.0), latest, axis=1)
        weights *= self.signs[:, None, None]
        weights[..., 0] = 1
        return weights * self._is_on[..., None]

    def rows(self, chosen: Array) -> "Cases":
        schedules, G = self.schedules[chosen], self.sensitivities[chosen]
        return Cases(self.difference.rows(chosen), self.grid, schedules, G)

    def joined(self, other: "Cases") -> "Cases":
        return replace(
            self,
            difference=self.difference.joined(other.difference),
            schedules=np.concatenate([self.schedules, other.schedules]),
            sensitivities=np.concatenate([self.sensitivities, other.sensitivities]),
        )

    def worst(self, count: int = 1) -> "Cases":
        """Return the `count` worst cases of each target, in the order of the targets."""
        # Rounded, so that equal errors are not ranked by their last digits.
        ranked = np.lexsort((-np.round(np.log(self.errors + 1e-300), 4), self.targets))
        targets = self.targets[ranked]
        return self.rows(ranked[np.arange(len(ranked)) - np.searchsorted(targets, targets) < count])

    def points(self, count: int) -> Array:
        """Return the `count` points that the schedules use most."""
        points, uses = np.unique(np.concatenate(self.schedules), axis=0, return_counts=True)
        return points[np.argsort(-uses, kind="stable")[:count]]

    def scenario(self, row: int) -> Scenario:
        """Return the input of one case in forward time. The error peaks at its horizon."""
        excitation, steps, weights = self.difference.excitation, self.steps[row], self.weights[row]
        points = self.schedules[row, self.grid.step_cells[:steps]]
        values = excitation.inputs(points, weights[:steps])[[*range(steps - 1, -1, -1), 0]]
        before = self.grid.step_edges[steps::-1]
        inputs = [_stairs(before[0] - before, column) for column in values.T]
        v0 = excitation.initial_weights(weights[0])
        return Scenario(inputs, before[0], v0 if len(v0) else 1.0, excitation.range)

    @cached_property
    @np.errstate(all="ignore")
    def _by_duration(self) -> Array:
        """The largest error, for an input that began at the far end of each step."""
        held, free = np.split(self.sensitivities, [self.difference.excitation.constants], axis=2)
        errors = abs(held.cumsum(axis=1)).sum(axis=2) + abs(free).sum(axis=2).cumsum(axis=1)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)

    @property
    def _is_on(self) -> Array:
        return np.arange(self.sensitivities.shape[1]) < self.steps[:, None]

    @cached_property
    def _totals(self) -> Array:
        """The sensitivities to the weights that are constant in time, summed over the input."""
        held = self.sensitivities[..., : self.difference.excitation.constants]
        return np.where(self._is_on[..., None], held, 0).sum(axis=1)


def _stairs(times: Array, values: Array) -> Samples:
    """Return the piecewise constant signal, without the samples that change nothing."""
    kept = np.append(True, values[1:] != values[:-1])
    kept[-1] = True
    return Samples(times[kept], values[kept], "previous")
