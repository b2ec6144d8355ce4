"""A ROM's errors, each with the worst input that is known for it."""

from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.adjoint import Cases, Difference, Histories, evaluate, swept
from numerics.reductors.joint.grid import Grid
from numerics.signals import Samples

_SMALL_GAIN = 1.02
_MOST_HISTORIES = 200


@dataclass(frozen=True, eq=False)
class Findings:
    """Each row is an error with a bad input for it. A target is an output, or p plus a node."""

    targets: Array
    difference: Difference
    cases: Cases

    @classmethod
    def of(cls, targets: Array, difference: Difference, grid: Grid, schedules: Array) -> "Findings":
        """Return the worst loads for each row's schedule."""
        return cls(targets, difference, evaluate(difference, grid, schedules))

    @property
    def errors(self) -> Array:
        return self.cases.errors

    def rows(self, chosen: Array) -> "Findings":
        return Findings(self.targets[chosen], self.difference.rows(chosen), self.cases.rows(chosen))

    def joined(self, other: "Findings") -> "Findings":
        targets, cases = np.append(self.targets, other.targets), self.cases.joined(other.cases)
        return Findings(targets, self.difference.joined(other.difference), cases)

    def worst(self, count: int = 1) -> "Findings":
        """Return the `count` worst rows of each target, in the order of the targets."""
        # Rounded, so that equal errors are not ranked by their last digits.
        ranked = np.lexsort((-np.round(np.log(self.errors + 1e-300), 4), self.targets))
        targets = self.targets[ranked]
        return self.rows(ranked[np.arange(len(ranked)) - np.searchsorted(targets, targets) < count])

    def points(self, count: int) -> Array:
        """Return the points that the schedules use most."""
        points, uses = np.unique(np.concatenate(self.cases.schedules), axis=0, return_counts=True)
        return points[np.argsort(-uses, kind="stable")[:count]]

    def swept(self, most: int, points: Array) -> "Findings":
        """Return each row after at most so many sweeps of its own."""
        found = self
        for _ in range(most * self._can_sweep(points)):
            before, found = found, found._or_worse(swept(found.difference, found.cases, points))
            if (found.errors <= _SMALL_GAIN * before.errors).all():
                break
        return found

    def crossed(self, most: int, points: Array) -> "Findings":
        """Return each target's worst row, after sweeps that may continue any row's input."""
        best = self.worst()
        if not self._can_sweep(points):
            return best
        others = self.worst(max(_MOST_HISTORIES // len(best.targets), 1))
        shared = Histories.of(others.difference, others.cases)
        for k in range(most):
            if k:
                shared = shared.joined(Histories.of(best.difference, best.cases))
            before, best = best, best._or_worse(swept(best.difference, best.cases, points, shared))
            if (best.errors <= _SMALL_GAIN * before.errors).all():
                break
        return best

    def halved(self) -> "Findings":
        """Return the same schedules on a grid with twice the cells."""
        schedules = np.repeat(self.cases.schedules, 2, axis=1)
        return Findings.of(self.targets, self.difference, self.cases.grid.halved, schedules)

    def scenario(self, row: int) -> Scenario:
        """Return the input of one row in forward time. The error peaks at its horizon."""
        cases, excitation = self.cases, self.difference.excitation
        steps, weights = cases.steps[row], cases.weights[row]
        points = cases.schedules[row, cases.grid.step_cells[:steps]]
        values = excitation.inputs(points, weights[:steps])[[*range(steps - 1, -1, -1), 0]]
        before = cases.grid.step_edges[steps::-1]
        inputs = [_held(before[0] - before, column) for column in values.T]
        v0 = excitation.initial_weights(weights[0])
        return Scenario(inputs, before[0], v0 if len(v0) else 1.0, excitation.range)

    def _can_sweep(self, points: Array) -> bool:
        return len(points) > 1 and bool(np.isfinite(self.errors).all())

    def _or_worse(self, cases: Cases) -> "Findings":
        """Return for each row the worse of its case and the new one."""
        both, count = self.joined(replace(self, cases=cases)), len(self.targets)
        return both.rows(np.arange(count) + count * (cases.errors >= self.errors))


def _held(times: Array, values: Array) -> Samples:
    kept = np.append(True, values[1:] != values[:-1])
    kept[-1] = True
    return Samples(times[kept], values[kept], "previous")
