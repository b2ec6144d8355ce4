"""Exact responses of a small dense model, such as a ROM or a surrogate."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.model.model import Model
from numerics.problem.settings import Part
from numerics.simulation.piecewise.flows import Flow, Stretch, flow
from numerics.simulation.piecewise.inputs import Hold, PiecewiseInput

_KEPT_ENTRIES = 12_000_000


class DenseSimulator:
    """Simulates a model with E = I. It keeps the eigenvectors at each input that it has met.

    The part "x0" is the response to X0 v0 alone, and "B" is the response from x(0) = 0. Results are
    not finite where the model overflows.
    """

    def __init__(self, model: Model, horizon: float) -> None:
        @lru_cache(max(4, _KEPT_ENTRIES // model.n**2))
        def solved(point: bytes) -> Flow:
            checkpoint()
            return flow(model.A_at(np.frombuffer(point)), model.C, horizon)

        self.model, self._solved = model, solved
        self._bilinear = np.array(model.bilinear_inputs)

    def flow(self, u: Array) -> Flow:
        """Return the solution operator of A(u)."""
        return self._solved(np.where(self._bilinear, u, 0.0).tobytes())

    def outputs(
        self,
        signal: PiecewiseInput,
        part: Part = "total",
        loads: Callable[[Array], Array] = np.asarray,
    ) -> Array:
        """Return y, with one row for each of the signal's times.

        `loads` turns each input u into the one that B(u) and D multiply.
        """
        checkpoint()
        if len(signal.periods) > 1:
            return self._periodic_outputs(signal, part, loads)
        x, blocks = self.start(signal, part), []
        prepared: dict[Hold, tuple[Stretch, Array]] = {}
        with np.errstate(all="ignore"):
            for hold in signal.holds:
                if hold not in prepared:
                    load = loads(hold.u) * (part != "x0")
                    stretch = self.flow(hold.u).stretch(self.model.B_at(hold.u) @ load, hold.times)
                    prepared[hold] = stretch, self.model.D @ load
                stretch, direct = prepared[hold]
                y, x = stretch(x)
                blocks.append(y + direct)
        return np.concatenate(blocks)

    def states(self, signal: PiecewiseInput, part: Part = "total") -> Array:
        """Return x, with one row for each of the signal's times."""
        checkpoint()
        starts, blocks = [self.start(signal, part)], []
        with np.errstate(all="ignore"):
            if len(signal.periods) > 1:
                starts = list(self._period(signal, part, np.asarray)[1][:, :-1])
            for x in starts:
                for hold in signal.holds:
                    f = self.model.forcing(hold.u) * (part != "x0")
                    blocks.append(self.flow(hold.u).states(x, f, hold.times))
                    x = blocks[-1][-1]
        return np.concatenate(blocks)

    def start(self, signal: PiecewiseInput, part: Part) -> Array:
        """Return x(0)."""
        model = self.model
        return model.X0 @ signal.v0 if model.q and part != "B" else np.zeros(model.n)

    def matrices(self, hold: Hold, load: Array) -> tuple[Array, Array]:
        """Return the maps from z = (x, 1) at a hold's start to its outputs, and to the next z."""
        model, flow = self.model, self.flow(hold.u)
        seen, last = flow.matrices(hold.times)
        y, x = flow.stretch(model.B_at(hold.u) @ load, hold.times)(np.zeros(model.n))
        step = np.eye(model.n + 1)
        step[:-1, :-1], step[:-1, -1] = last, x
        return np.column_stack([seen, (y + model.D @ load).ravel()]), step

    def _periodic_outputs(
        self, signal: PiecewiseInput, part: Part, loads: Callable[[Array], Array]
    ) -> Array:
        with np.errstate(all="ignore"):
            seen, starts = self._period(signal, part, loads)
            return (starts @ seen.T).reshape(-1, self.model.p)

    def _period(
        self, signal: PiecewiseInput, part: Part, loads: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Return the map from z to a period's outputs, and z at each sampled period's start."""
        maps = (self.matrices(hold, loads(hold.u) * (part != "x0")) for hold in signal.holds)
        first, turn = next(maps)
        blocks, count = [first], len(signal.periods)
        for seen, step in maps:
            blocks.append(seen @ turn)
            turn = step @ turn
        starts, known = np.ones((count, len(turn))), 1
        starts[0, :-1] = self.start(signal, part)
        # `turn` spans `span` periods. Squaring it pays only while many products remain.
        span = 1
        while known < count:
            new = min(span, count - known)
            starts[known : known + new] = starts[known - span : known - span + new] @ turn.T
            known += new
            if count - known > 8 * span:
                turn, span = turn @ turn, 2 * span
        return np.vstack(blocks), starts[signal.sampled]
