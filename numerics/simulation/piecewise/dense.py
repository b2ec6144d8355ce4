"""Exact responses of a small dense model, such as a ROM or a surrogate."""

from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.model.model import Model
from numerics.simulation.piecewise.flows import Flow, Solution, flow
from numerics.simulation.piecewise.inputs import Hold, PiecewiseInput

_KEPT_ENTRIES = 12_000_000


class DenseSimulator:
    """Simulates a model with E = I. It keeps the eigenvectors at each input that it has met.

    Results are not finite where the model overflows.
    """

    def __init__(self, model: Model, horizon: float) -> None:
        @lru_cache(max(4, _KEPT_ENTRIES // model.n**2))
        def flows(point: bytes) -> Flow:
            checkpoint()
            return flow(model.A_at(np.frombuffer(point)), model.C, horizon)

        self.model, self._flows = model, flows
        self._bilinear = np.array(model.bilinear_inputs)

    @np.errstate(all="ignore")
    def outputs(self, signal: PiecewiseInput) -> Array:
        """Return y, with one row for each of the signal's times."""
        checkpoint()
        if len(signal.periods) > 1:
            to_outputs, starts = self._periodic(signal)
            return (starts @ to_outputs.T).reshape(-1, self.model.p)
        x, blocks = signal.start(self.model), []
        solutions = {hold: self._solution(hold) for hold in dict.fromkeys(signal.holds)}
        for hold in signal.holds:
            y, x = solutions[hold](x)
            blocks.append(y + self.model.D @ hold.load)
        return np.concatenate(blocks)

    @np.errstate(all="ignore")
    def states(self, signal: PiecewiseInput) -> Array:
        """Return x, with one row for each of the signal's times."""
        checkpoint()
        starts, blocks = [signal.start(self.model)], []
        if len(signal.periods) > 1:
            starts = list(self._periodic(signal)[1][:, :-1])
        for x in starts:
            for hold in signal.holds:
                blocks.append(self._flow(hold).states(x, hold.forcing(self.model), hold.times))
                x = blocks[-1][-1]
        return np.concatenate(blocks)

    def matrices(self, hold: Hold) -> tuple[Array, Array]:
        """Return the maps from z = (x, 1) at a hold's start to its outputs, and to the next z."""
        free_outputs, free_end = self._flow(hold).matrices(hold.times)
        y, x = self._solution(hold)(np.zeros(self.model.n))
        to_next = np.eye(self.model.n + 1)
        to_next[:-1, :-1], to_next[:-1, -1] = free_end, x
        return np.column_stack([free_outputs, (y + self.model.D @ hold.load).ravel()]), to_next

    def _flow(self, hold: Hold) -> Flow:
        return self._flows(np.where(self._bilinear, hold.u, 0.0).tobytes())

    def _solution(self, hold: Hold) -> Solution:
        return self._flow(hold).solution(hold.forcing(self.model), hold.times)

    def _periodic(self, signal: PiecewiseInput) -> tuple[Array, Array]:
        """Return the map from z to a period's outputs, and z at each sampled period's start."""
        first, transition = self.matrices(signal.holds[0])
        blocks, count = [first], len(signal.periods)
        for to_outputs, to_next in map(self.matrices, signal.holds[1:]):
            blocks.append(to_outputs @ transition)
            transition = to_next @ transition
        starts = np.ones((count, len(transition)))
        starts[0, :-1] = signal.start(self.model)
        # The transition is over `span` periods. Squaring it pays only while many products remain.
        known = span = 1
        while known < count:
            new = min(span, count - known)
            starts[known : known + new] = starts[known - span : known - span + new] @ transition.T
            known += new
            if count - known > 8 * span:
                transition, span = transition @ transition, 2 * span
        return np.vstack(blocks), starts[signal.sampled]
