"""The search for the inputs that make a ROM's errors largest, on the surrogate."""

from collections.abc import Generator, Iterator

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.reductors.joint.adjoint import Difference
from numerics.reductors.joint.field import error_prone_nodes, node_difference, worst_nodes
from numerics.reductors.joint.findings import Findings
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.many_corners import along_gradients, other_corners
from numerics.reductors.joint.projection import Candidate
from numerics.reductors.joint.surrogate import Surrogate

_WORK, _CASES, _MOST_TURNS = 1.5e6, (24, 96), 5
"""A turn starts about `_WORK` / (number of states)² cases."""
_NOTABLE, _AGREEMENT = 1.05, 0.88
_MOST_HALVINGS, _MOST_CELLS, _MOST_POINTS = 3, 120, 40
_QUICK_NODES, _THOROUGH_NODES, _KEPT_NODES = 8, 24, 8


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
        return found.crossed(2, self._points).errors

    def quick(self, rom: Candidate, earlier: Findings | None = None) -> Findings:
        """Return an estimate of each error, from below."""
        targets, count = self._targets(rom, _QUICK_NODES), 1 if earlier else 2
        targets = targets[self._limits.binds_outputs | (targets >= self._outputs)]
        starts = self._started(rom, np.repeat(targets, count), self._points, 0, earlier)
        return starts.crossed(1, self._points)

    def thorough(self, rom: Candidate, earlier: Findings) -> Iterator[Findings]:
        """Yield worse and worse errors, so that the caller can give up. The last are final."""
        excitation, targets = self._surrogate.excitation, self._targets(rom, _THOROUGH_NODES)
        points = np.vstack([self._points, excitation.test_points])
        held = self._held_at_points(targets, self._difference(rom, targets), points)
        found = self._pruned(earlier.joined(held).crossed(1, points))
        if len(points) > 1:
            found = yield from self._restarted(rom, found, points)
        for _ in range(2 * self._has_field):
            found = self._pruned(found.joined(self._at_worst_nodes(rom, found))).crossed(1, points)
        if not excitation.has_all_corners:
            yield found
            found = along_gradients(found, self._shares(found))
        for _ in range(_MOST_HALVINGS):
            before, found = found, found.halved().swept(4, found.points(_MOST_POINTS))
            yield found
            if not self._is_worse(found, before) or found.cases.grid.cells > _MOST_CELLS:
                break

    def _restarted(
        self, rom: Candidate, found: Findings, points: Array
    ) -> Generator[Findings, None, Findings]:
        """Start afresh until the starts agree on the errors, or until no new one does worse."""
        has_all_corners, idle = self._surrogate.excitation.has_all_corners, 0
        cases = int(np.clip(_WORK / (self._surrogate.order + rom.order) ** 2, *_CASES))
        starts = max(cases // len(found.targets), 1)
        for turn in range(1, _MOST_TURNS + 1):
            yield found
            report(f"Searching for the worst inputs at order {rom.order}", turn / (_MOST_TURNS + 1))
            pool = self._points if turn % 2 else points
            if not has_all_corners:
                pool = points = other_corners(found, self._shares(found), turn)
            fresh = self._started(rom, np.repeat(found.targets, starts), pool, turn, None)
            fresh = fresh.swept(min(turn, 2), pool)
            before, found = found, found.joined(fresh).crossed(2, points)
            idle = 0 if self._is_worse(found, before) else idle + 1
            reached = fresh.errors.reshape(-1, starts) / (found.errors[:, None] + 1e-300)
            if idle == 2 or (has_all_corners and np.quantile(reached, 0.25) > _AGREEMENT):
                break
        return found

    def _shares(self, found: Findings) -> Array:
        return self._limits.shares(found.targets, found.errors)

    def _pruned(self, found: Findings) -> Findings:
        """Return the worst row of each output, and of each of the worst nodes."""
        found = found.worst()
        nodes = np.flatnonzero(found.targets >= self._outputs)
        lesser = nodes[np.argsort(-found.errors[nodes], kind="stable")[_KEPT_NODES:]]
        return found.rows(np.delete(np.arange(len(found.targets)), lesser))

    def _is_worse(self, found: Findings, before: Findings) -> bool:
        """Return whether an output's error, or the field's, has grown notably."""
        new, old = (np.split(each.errors, [self._outputs]) for each in (found, before))
        has_field_grown = new[1].max(initial=0) > _NOTABLE * old[1].max(initial=0)
        return bool(has_field_grown or (new[0] > _NOTABLE * old[0]).any())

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
        return Findings.of(targets[rows], difference.rows(rows), self._grid, schedules)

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
        return Findings.of(targets, self._difference(rom, targets), self._grid, schedules)

    def _at_worst_nodes(self, rom: Candidate, found: Findings) -> Findings:
        """Return the same schedules, each for the node that its input makes worst."""
        targets = self._outputs + worst_nodes(self._surrogate, rom, found.cases)
        difference = self._difference(rom, targets)
        return Findings.of(targets, difference, self._grid, found.cases.schedules).worst()
