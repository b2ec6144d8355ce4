"""The search for the schedules that make a ROM's peak errors largest, on the surrogate."""

from collections.abc import Generator, Iterator

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.reductors.joint.adjoint import evaluate
from numerics.reductors.joint.cases import Cases, Difference
from numerics.reductors.joint.field import error_prone_nodes, node_difference, worst_nodes
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.many_corners import along_gradients, other_corners
from numerics.reductors.joint.projection import ProjectedRom
from numerics.reductors.joint.surrogate import PeakSurrogate
from numerics.reductors.joint.sweeps import swept, swept_together

_WORK, _LEAST_CASES, _MOST_CASES = 1.5e6, 24, 96
"""A restart draws about `_WORK` / (number of states)² cases."""
_MOST_RESTARTS = 5
_NOTABLE_GAIN = 1.05
_AGREEMENT = 0.88
"""The starts agree if three in four reach this share of the worst error."""
_MOST_HALVINGS, _MOST_CELLS, _MOST_POINTS = 3, 120, 40
_QUICK_NODES, _THOROUGH_NODES, _KEPT_NODES = 8, 24, 8


class PeakSearch:
    """A search starts from random schedules and from earlier cases, and sweeps them."""

    def __init__(self, surrogate: PeakSurrogate, grid: Grid, limits: Limits) -> None:
        self._surrogate, self._grid, self._limits = surrogate, grid, limits
        self._points, self._p = surrogate.excitation.points, surrogate.modal.model.p

    def departures(self) -> Array:
        """Return the farthest that each output moves from its initial value."""
        found = self._held_at_points(Difference.from_start(self._surrogate.modal), self._points)
        return swept_together(found, 2, self._points).errors

    def quick(self, rom: ProjectedRom, earlier: Cases | None = None) -> Cases:
        """Return a case for each target that has a limit. Its error may be well below the worst."""
        targets = self._targets(rom, _QUICK_NODES)
        targets = np.repeat(targets[self._limits.binds(targets)], 1 if earlier else 2)
        return swept_together(self._drawn(rom, targets, self._points, 0, earlier), 1, self._points)

    def thorough(self, rom: ProjectedRom, earlier: Cases) -> Iterator[Cases]:
        """Yield worse and worse errors, so that the caller can give up. The last are final."""
        excitation, targets = self._surrogate.excitation, self._targets(rom, _THOROUGH_NODES)
        points = np.vstack([self._points, excitation.test_points])
        held = self._held_at_points(self._difference(rom, targets), points)
        found = self._pruned(swept_together(earlier.joined(held), 1, points))
        if len(points) > 1:
            found = yield from self._restarted(rom, found, points)
        if self._limits.field:
            for _ in range(2):
                found = self._pruned(found.joined(self._at_worst_nodes(rom, found)))
                found = swept_together(found, 1, points)
        if not excitation.has_all_corners:
            yield found
            found = along_gradients(found, self._limits.shares(found.targets, found.errors))
        for _ in range(_MOST_HALVINGS):
            finer = evaluate(found.difference, found.grid.halved, found.schedules.repeat(2, axis=1))
            before, found = found, swept(finer, 4, found.points(_MOST_POINTS))
            yield found
            if not self._is_worse(found, before) or found.grid.cells > _MOST_CELLS:
                break

    def _restarted(
        self, rom: ProjectedRom, found: Cases, points: Array
    ) -> Generator[Cases, None, Cases]:
        """Start afresh until the starts agree on the errors, or until no new one does worse."""
        has_all_corners, idle = self._surrogate.excitation.has_all_corners, 0
        count = np.clip(_WORK / (self._surrogate.order + rom.order) ** 2, _LEAST_CASES, _MOST_CASES)
        starts = max(int(count) // len(found.targets), 1)
        stage = f"Searching for the worst inputs at order {rom.order}"
        for turn in range(1, _MOST_RESTARTS + 1):
            yield found
            report(stage, turn / (_MOST_RESTARTS + 1))
            pool = self._points if turn % 2 else points
            if not has_all_corners:
                shares = self._limits.shares(found.targets, found.errors)
                pool = points = other_corners(found, shares, turn)
            fresh = self._drawn(rom, np.repeat(found.targets, starts), pool, turn, None)
            fresh = swept(fresh, min(turn, 2), pool)
            before, found = found, swept_together(found.joined(fresh), 2, points)
            idle = 0 if self._is_worse(found, before) else idle + 1
            with np.errstate(invalid="ignore"):  # A ROM that overflows has infinite errors.
                reached = fresh.errors.reshape(-1, starts) / (found.errors[:, None] + 1e-300)
            if idle == 2 or (has_all_corners and np.quantile(reached, 0.25) > _AGREEMENT):
                break
        return found

    def _pruned(self, found: Cases) -> Cases:
        """Return the worst case of each output, and of each of the worst nodes."""
        found = found.worst()
        nodes = np.flatnonzero(found.targets >= self._p)
        lesser = nodes[np.argsort(-found.errors[nodes], kind="stable")[_KEPT_NODES:]]
        return found.rows(np.delete(np.arange(len(found.targets)), lesser))

    def _is_worse(self, found: Cases, before: Cases) -> bool:
        """Return whether an output's error, or the field's, has grown notably."""
        p, new, old = self._p, found.errors, _NOTABLE_GAIN * before.errors
        return bool((new[:p] > old[:p]).any() or new[p:].max(initial=0) > old[p:].max(initial=0))

    def _targets(self, rom: ProjectedRom, nodes: int) -> Array:
        """Return the outputs, and with a field tolerance up to so many nodes."""
        if not self._limits.field:
            return np.arange(self._p)
        chosen = error_prone_nodes(self._surrogate, rom, self._grid, nodes)
        return np.append(np.arange(self._p), self._p + chosen)

    def _difference(self, rom: ProjectedRom, targets: Array) -> Difference:
        """Return the ROM's error in each target."""
        is_node = targets >= self._p
        outputs = Difference.between(self._surrogate.modal, rom.modal).rows(targets[~is_node])
        if not is_node.any():
            return outputs
        both = outputs.joined(node_difference(self._surrogate, rom, targets[is_node] - self._p))
        # The inverse of the permutation that put the outputs first restores the targets' order.
        return both.rows(np.argsort(np.argsort(is_node, kind="stable")))

    def _held_at_points(self, difference: Difference, points: Array) -> Cases:
        """Return a case for each row and each point, whose schedule stays at that point."""
        rows, chosen = np.indices((len(difference.targets), len(points))).reshape(2, -1)
        schedules = np.repeat(points[chosen, None], self._grid.cells, axis=1)
        return evaluate(difference.rows(rows), self._grid, schedules)

    def _drawn(
        self, rom: ProjectedRom, targets: Array, points: Array, seed: int, earlier: Cases | None
    ) -> Cases:
        """Return a random schedule for each of `targets`, and the earlier ones, for this ROM."""
        targets = targets if len(points) > 1 else np.unique(targets)
        rng, cells = np.random.default_rng(seed), np.arange(self._grid.cells)
        drawn = rng.integers(len(points), size=(len(targets), len(cells)))
        stays = rng.random(drawn.shape) < np.sqrt(rng.random((len(targets), 1)))
        latest = np.maximum.accumulate(np.where(stays, 0, cells), axis=1)
        schedules = points[np.take_along_axis(drawn, latest, axis=1)]
        if earlier and (len(self._points) > 1 or self._limits.field):
            kept = self._pruned(earlier)
            targets = np.append(kept.targets, targets)
            schedules = np.concatenate([kept.schedules, schedules])
        return evaluate(self._difference(rom, targets), self._grid, schedules)

    def _at_worst_nodes(self, rom: ProjectedRom, found: Cases) -> Cases:
        """Return the same schedules, each for the node that its input makes worst."""
        targets = self._p + worst_nodes(self._surrogate, rom, found)
        return evaluate(self._difference(rom, targets), self._grid, found.schedules).worst()
