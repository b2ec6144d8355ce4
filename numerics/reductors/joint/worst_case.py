"""The search for the inputs that make a ROM's errors largest, on the surrogate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.adjoint import (
    Cases,
    Difference,
    Histories,
    adjoint_integrals,
    edge_states,
    evaluate,
    swept,
)
from numerics.reductors.joint.excitation import Excitation, input_jacobian
from numerics.reductors.joint.field import error_prone_nodes, node_difference, worst_nodes
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.projection import Candidate
from numerics.reductors.joint.surrogate import Surrogate
from numerics.signals import Samples

_WORK, _CASES, _MOST_TURNS = 1.5e6, (24, 96), 5
"""A turn starts about `_WORK` / (number of states)² cases."""
_SMALL_GAIN, _NEWS, _AGREEMENT = 1.02, 1.05, 0.88
_MOST_HISTORIES, _MOST_POINTS = 200, 40
_MOST_HALVINGS, _MOST_CELLS = 3, 120
_QUICK_NODES, _THOROUGH_NODES, _KEPT_NODES = 8, 24, 8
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

    def __init__(self, surrogate: Surrogate, grid: Grid, limits: Limits) -> None:
        self._surrogate, self._grid, self._limits = surrogate, grid, limits
        self._has_field = bool(limits.field)
        self._points, self._outputs = surrogate.excitation.points, surrogate.modal.model.p

    def departures(self) -> Array:
        """Return the farthest that each output moves from its initial value."""
        difference, targets = Difference.from_start(self._surrogate.modal), np.arange(self._outputs)
        found = self._held_at_points(targets, difference, self._points)
        return self._crossed(found, 2, self._points).errors

    def quick(self, rom: Candidate, earlier: Findings | None = None) -> Findings:
        """Return an estimate of each error, from below."""
        targets, count = self._targets(rom, _QUICK_NODES), 1 if earlier else 2
        targets = targets[self._limits.binds_outputs | (targets >= self._outputs)]
        starts = self._started(rom, np.repeat(targets, count), self._points, 0, earlier)
        return self._crossed(starts, 1, self._points)

    def thorough(self, rom: Candidate, earlier: Findings) -> Iterator[Findings]:
        """Yield worse and worse errors. The last are on a finer grid.

        It starts afresh until the starts agree on the errors, or until no new one does worse.
        """
        excitation, targets = self._surrogate.excitation, self._targets(rom, _THOROUGH_NODES)
        points = np.vstack([self._points, excitation.test_points])
        held = self._held_at_points(targets, self._difference(rom, targets), points)
        found, idle = self._pruned(self._crossed(_joined(earlier, held), 1, points)), 0
        size = self._surrogate.order + rom.order
        starts = max(int(np.clip(_WORK / size**2, *_CASES)) // len(found.targets), 1)
        for turn in range(1, _MOST_TURNS * (len(points) > 1) + 1):
            yield found
            report(f"Searching for the worst inputs at order {rom.order}", turn / (_MOST_TURNS + 1))
            pool, before = self._points if turn % 2 else points, found
            if not excitation.has_all_corners:
                pool = points = self._other_corners(found, turn)
            fresh = self._started(rom, np.repeat(found.targets, starts), pool, turn, None)
            fresh = self._swept(fresh, min(turn, 2), pool)
            found = self._crossed(_joined(found, fresh), 2, points)
            idle = 0 if (self._reported(found) > _NEWS * self._reported(before)).any() else idle + 1
            shares = fresh.errors.reshape(-1, starts) / (found.errors[:, None] + 1e-300)
            if idle == 2 or (np.quantile(shares, 0.25) > _AGREEMENT and excitation.has_all_corners):
                break
        for _ in range(2 * self._has_field):
            found = _joined(found, self._at_worst_nodes(rom, found))
            found = self._crossed(self._pruned(found), 1, points)
        if not excitation.has_all_corners:
            yield found
            found = self._with_new_corners(found)
        for _ in range(_MOST_HALVINGS):
            schedules, before = np.repeat(found.cases.schedules, 2, axis=1), found
            found = _evaluated(found.targets, found.difference, found.cases.grid.halved, schedules)
            yield (found := self._swept(found, 4, _most_used(schedules, _MOST_POINTS)))
            is_news = (self._reported(found) > _NEWS * self._reported(before)).any()
            if not is_news or found.cases.grid.cells > _MOST_CELLS:
                break

    def _other_corners(self, found: Findings, seed: int) -> Array:
        """Return the points in use, corners that the gradient names, and random corners."""
        excitation, rng = self._surrogate.excitation, np.random.default_rng(seed)
        low, high = np.array(excitation.range).T
        # A fair coin would hardly ever give the corners with few inputs at one end.
        is_high = rng.random((_NEW_POINTS, len(low))) < rng.random((_NEW_POINTS, 1))
        rows = np.argsort(-self._limits.shares(found.targets, found.errors))[:2]
        points = [
            _most_used(found.cases.schedules, _NEW_POINTS),
            excitation.point(np.choose(is_high, (low, high))),
            *(_steepest_corners(found.rows(np.array([row])))[: _NEW_POINTS // 2] for row in rows),
            rng.permutation(self._points)[: _NEW_POINTS // 2],
        ]
        return np.unique(np.vstack(points), axis=0)

    def _pruned(self, found: Findings) -> Findings:
        """Return the worst row of each output, and of each of the worst nodes."""
        found = found.worst()
        nodes = np.flatnonzero(found.targets >= self._outputs)
        lesser = nodes[np.argsort(-found.errors[nodes], kind="stable")[_KEPT_NODES:]]
        return found.rows(np.delete(np.arange(len(found.targets)), lesser))

    def _reported(self, found: Findings) -> Array:
        """Return each output's error, and the field's."""
        outputs, nodes = np.split(found.errors, [self._outputs])
        return np.append(outputs, nodes.max(initial=0))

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

    def _held_at_points(self, targets: Array, difference: Difference, points: Array) -> Findings:
        rows, chosen = np.indices((len(targets), len(points))).reshape(2, -1)
        schedules = np.repeat(points[chosen, None], self._grid.cells, axis=1)
        return _evaluated(targets[rows], difference.rows(rows), self._grid, schedules)

    def _started(
        self, rom: Candidate, targets: Array, points: Array, seed: int, earlier: Findings | None
    ) -> Findings:
        """Return a random schedule for each of `targets`, and the earlier ones, for this ROM."""
        targets = targets if len(points) > 1 else np.unique(targets)
        rng, cells = np.random.default_rng(seed), np.arange(self._grid.cells)
        drawn = rng.integers(len(points), size=(len(targets), len(cells)))
        stays = rng.random(drawn.shape) < np.sqrt(rng.random((len(targets), 1)))
        latest = np.maximum.accumulate(np.where(stays, 0, cells), axis=1)
        schedules = points[np.take_along_axis(drawn, latest, axis=1)]
        if earlier and (len(self._points) > 1 or self._has_field):
            kept = self._pruned(earlier)
            targets = np.append(kept.targets, targets)
            schedules = np.concatenate([kept.cases.schedules, schedules])
        return _evaluated(targets, self._difference(rom, targets), self._grid, schedules)

    def _swept(self, found: Findings, most: int, points: Array) -> Findings:
        """Return each row after some sweeps of its own."""
        for _ in range(most * _can_sweep(found, points)):
            before, found = found, _worse(found, swept(found.difference, found.cases, points))
            if (found.errors <= _SMALL_GAIN * before.errors).all():
                break
        return found

    def _crossed(self, found: Findings, most: int, points: Array) -> Findings:
        """Return each target's worst row, after sweeps that may continue any row's input."""
        best = found.worst()
        if not _can_sweep(found, points):
            return best
        found = found.worst(max(_MOST_HISTORIES // len(best.targets), 1))
        shared = Histories.of(found.difference, found.cases)
        for k in range(most):
            if k:
                shared = shared.joined(Histories.of(best.difference, best.cases))
            before, best = best, _worse(best, swept(best.difference, best.cases, points, shared))
            if (best.errors <= _SMALL_GAIN * before.errors).all():
                break
        return best

    def _at_worst_nodes(self, rom: Candidate, found: Findings) -> Findings:
        """Return the same schedules, each for the node that its input makes worst."""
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


def _most_used(schedules: Array, count: int) -> Array:
    points, uses = np.unique(np.concatenate(schedules), axis=0, return_counts=True)
    return points[np.argsort(-uses, kind="stable")[:count]]


def _can_sweep(found: Findings, points: Array) -> bool:
    return len(points) > 1 and bool(np.isfinite(found.errors).all())


def _worse(found: Findings, cases: Cases) -> Findings:
    """Return for each row the worse of the old case and the new."""
    both, count = (
        _joined(found, Findings(found.targets, found.difference, cases)),
        len(cases.errors),
    )
    return both.rows(np.arange(count) + count * (cases.errors >= found.errors))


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
    corners = excitation.point(np.choose(slopes > 0, (low, high)))
    gains = (slopes * (corners - schedule)).sum(axis=1)
    return corners[np.argsort(-gains)[:_NEW_POINTS]]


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
