"""The search for the inputs that make a ROM's errors largest, on the surrogate."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.adjoint import (
    Cases,
    Difference,
    adjoint_integrals,
    edge_states,
    evaluate,
    swept,
)
from numerics.reductors.joint.excitation import Excitation, input_jacobian
from numerics.reductors.joint.field import error_prone_nodes, node_difference, worst_nodes
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.projection import Candidate
from numerics.reductors.joint.surrogate import Surrogate
from numerics.signals import Samples

_RANDOM_STARTS, _MOST_CASES = 6, 96
_MOST_SWEEPS, _SMALL_GAIN = 4, 1.01
_QUICK_NODES, _THOROUGH_NODES = 12, 24
_NEW_POINTS, _NEW_POINT_ROUNDS, _NEW_POINT_CASES = 10, 4, 8


@dataclass(frozen=True, eq=False)
class Findings:
    """Each row is an error with a bad input for it. A target is an output, or p plus a node."""

    targets: Array
    difference: Difference
    cases: Cases

    @property
    def errors(self) -> Array:
        return self.cases.errors

    def rows(self, chosen: Array) -> "Findings":
        return Findings(self.targets[chosen], self.difference.rows(chosen), self.cases.rows(chosen))

    def worst(self, count: int = 1) -> "Findings":
        """Return the `count` worst rows of each target, in the order of the targets."""
        # Rounded, so that equal errors are not ranked by their last digits.
        ranked = np.lexsort((-np.round(np.log(self.errors + 1e-300), 4), self.targets))
        targets = self.targets[ranked]
        return self.rows(ranked[np.arange(len(ranked)) - np.searchsorted(targets, targets) < count])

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


class WorstCaseSearch:
    """A search starts from random schedules and from earlier findings, and sweeps them."""

    def __init__(self, surrogate: Surrogate, grid: Grid, *, has_field: bool) -> None:
        self._surrogate, self._grid, self._has_field = surrogate, grid, has_field
        self._points, self._outputs = surrogate.excitation.points, surrogate.modal.model.p

    def departures(self) -> Array:
        """Return the farthest that each output moves from its initial value."""
        difference, targets = Difference.from_start(self._surrogate.modal), np.arange(self._outputs)
        found = self._held_at_points(targets, difference).worst()
        return self._swept(found, 2).errors

    def quick(self, rom: Candidate, earlier: Findings | None = None) -> Findings:
        """Return an estimate of each error, which is seldom below 80% of the thorough one."""
        found = self._started(rom, self._targets(rom, _QUICK_NODES), 1 if earlier else 2, earlier)
        return self._swept(found, 1 if earlier else 2).worst()

    def thorough(self, rom: Candidate, earlier: Findings) -> Findings:
        targets = self._targets(rom, _THOROUGH_NODES)
        starts = int(np.clip(_MOST_CASES // len(targets), 1, _RANDOM_STARTS))
        held = self._held_at_points(targets, self._difference(rom, targets)).worst()
        found = self._started(rom, targets, starts, _joined(held, earlier))
        found = self._swept(self._swept(found, 1).worst(2), _MOST_SWEEPS).worst()
        for _ in range(2 * self._has_field):
            moved = self._at_worst_nodes(rom, found)
            found = _joined(found, self._swept(moved, 2)).worst()
        if not self._surrogate.excitation.has_all_corners:
            found = self._with_new_corners(found)
        return _evaluated(found.targets, found.difference, self._grid.fine, found.cases.schedules)

    def _targets(self, rom: Candidate, nodes: int) -> Array:
        outputs = np.arange(self._outputs)
        if not self._has_field:
            return outputs
        chosen = error_prone_nodes(self._surrogate, rom, self._grid, nodes)
        return np.append(outputs, self._outputs + chosen)

    def _difference(self, rom: Candidate, targets: Array) -> Difference:
        is_node = targets >= self._outputs
        outputs = Difference.between(self._surrogate.modal, rom.modal).rows(targets[~is_node])
        if not is_node.any():
            return outputs
        nodes = node_difference(self._surrogate, rom, targets[is_node] - self._outputs)
        return outputs.joined(nodes).rows(np.argsort(np.argsort(is_node, kind="stable")))

    def _held_at_points(self, targets: Array, difference: Difference) -> Findings:
        rows, points = np.indices((len(targets), len(self._points))).reshape(2, -1)
        schedules = np.repeat(self._points[points, None], self._grid.cells, axis=1)
        return _evaluated(targets[rows], difference.rows(rows), self._grid, schedules)

    def _started(
        self, rom: Candidate, targets: Array, count: int, earlier: Findings | None
    ) -> Findings:
        """Return `count` random schedules for each target, and the earlier ones, for this ROM."""
        targets = np.repeat(targets, count if len(self._points) > 1 else 1)
        rng, cells = np.random.default_rng(count), np.arange(self._grid.cells)
        drawn = rng.integers(len(self._points), size=(len(targets), len(cells)))
        stays = rng.random(drawn.shape) < np.sqrt(rng.random((len(targets), 1)))
        latest = np.maximum.accumulate(np.where(stays, 0, cells), axis=1)
        schedules = self._points[np.take_along_axis(drawn, latest, axis=1)]
        if earlier and (len(self._points) > 1 or self._has_field):
            kept = _without_lesser_nodes(earlier, self._outputs)
            targets = np.append(kept.targets, targets)
            schedules = np.concatenate([kept.cases.schedules, schedules])
        return _evaluated(targets, self._difference(rom, targets), self._grid, schedules)

    def _swept(self, found: Findings, most: int, points: Array | None = None) -> Findings:
        points = self._points if points is None else points
        for _ in range(most if len(points) > 1 and np.isfinite(found.errors).all() else 0):
            before, cases = found.errors, swept(found.difference, found.cases, points)
            both = _joined(found, Findings(found.targets, found.difference, cases))
            found = both.rows(np.arange(len(before)) + len(before) * (cases.errors >= before))
            if (found.errors <= _SMALL_GAIN * before).all():
                break
        return found

    def _at_worst_nodes(self, rom: Candidate, found: Findings) -> Findings:
        """Return the same schedules, each for the node that its input makes worst."""
        found = _without_lesser_nodes(found, self._outputs)
        targets = self._outputs + worst_nodes(self._surrogate, rom, found.cases)
        difference = self._difference(rom, targets)
        return _evaluated(targets, difference, self._grid, found.cases.schedules).worst()

    def _with_new_corners(self, found: Findings) -> Findings:
        """Let the gradient name corners that are not among the points, for the largest errors."""
        for row in np.argsort(-found.errors)[:_NEW_POINT_CASES]:
            case = found.rows(np.array([row]))
            for _ in range(_NEW_POINT_ROUNDS):
                before = case.errors[0]
                points = np.vstack([case.cases.schedules[0], _steepest_corners(case)])
                case = self._swept(case, 2, np.unique(points, axis=0))
                if not case.errors[0] > _SMALL_GAIN * before:
                    break
            found = _joined(found, case)
        return found.worst()


def _steepest_corners(case: Findings) -> Array:
    """Return the corners that raise one case's error most, to first order, each in its cell."""
    cases, excitation = case.cases, case.difference.excitation
    grid, schedule, weights = cases.grid, cases.schedules[0], cases.weights[0]
    inputs = excitation.inputs(schedule, np.array([weights[s].mean(axis=0) for s in grid.slices()]))
    slopes = np.zeros(schedule.shape)
    for modal, C in zip(case.difference.models, case.difference.C, strict=True):
        model, edges = modal.model, edge_states(modal, cases)[:, 0]
        X = (edges[1:] + edges[:-1]) / 2 + model.X0 @ excitation.initial_weights(weights[0])
        Z = adjoint_integrals(modal, C, grid, cases.schedules)[:, 0]
        slopes += [z @ input_jacobian(model, u) for z, u in zip(Z, inputs, strict=True)]
        for k in np.flatnonzero(model.bilinear_inputs):
            slopes[:, k] += np.einsum("ij,ij->i", Z @ model.N[k], X)
    slopes *= (
        cases.signs[0] * (np.arange(grid.cells) <= grid.step_cells[cases.steps[0] - 1])[:, None]
    )
    return _corners_along(excitation, slopes, schedule)


def _corners_along(excitation: Excitation, slopes: Array, schedule: Array) -> Array:
    low, high = np.array(excitation.range).T
    corners = excitation.point(np.where(slopes > 0, high, low))
    gains = (slopes * (corners - schedule)).sum(axis=1)
    return corners[np.argsort(-gains)[:_NEW_POINTS]]


def _without_lesser_nodes(found: Findings, outputs: int) -> Findings:
    is_node = found.targets >= outputs
    nodes = np.flatnonzero(is_node)[np.argsort(-found.errors[is_node])[:_QUICK_NODES]]
    return found.rows(np.append(np.flatnonzero(~is_node), nodes))


def _evaluated(targets: Array, difference: Difference, grid: Grid, schedules: Array) -> Findings:
    return Findings(targets, difference, evaluate(difference, grid, schedules))


def _joined(first: Findings, second: Findings) -> Findings:
    targets = np.append(first.targets, second.targets)
    difference = first.difference.joined(second.difference)
    return Findings(targets, difference, first.cases.joined(second.cases))


def _held(times: Array, values: Array) -> Samples:
    kept = np.append(True, values[1:] != values[:-1])
    kept[-1] = True
    return Samples(times[kept], values[kept], "previous")
