"""The kinds of test signal, drawn at random within the range."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from numerics.common.arrays import Array, norm
from numerics.evidence.measurement import SignalKind
from numerics.problem.scenario import Scenario
from numerics.reductors.empirical.box import Box
from numerics.simulation.piecewise import Hold, PiecewiseInput, Quadrature, gauss_hold

_PULSE_DECADES = (-5, -1)
"""A pulse's length, as a share of the horizon."""
_WAVE_DECADES = (-3, -1.5)
_MOST_HALF_WAVES = 24
_INNER_POINTS = 8
_TRIES = 20
_MOST_GIVEN_STEPS = 1000
_STAIRS = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class TestSignal(PiecewiseInput):
    kind: SignalKind
    description: str
    exact: Scenario | None = None
    """The input itself, if the holds only approximate it."""

    def scenario(self) -> Scenario:
        return self.exact or super().scenario()


@dataclass(frozen=True, eq=False)
class Signals:
    box: Box
    scenario: Scenario
    quadrature: Quadrature
    resonances: tuple[float, ...] = ()
    """The angular frequencies of the lightly damped modes."""

    def steps(self, points: Array) -> list[TestSignal]:
        v0 = self.scenario.initial_weights
        return list(filter(self.is_driven, (self._step(u, v0) for u in points)))

    @cached_property
    def mapped(self) -> list[TestSignal]:
        """Steps to points all over the box."""
        return self.steps(self.box.spread())

    def drawn(self, rng: Generator, count: int) -> list[TestSignal]:
        """A mixture of all kinds, which all differ from those of any other draw."""
        if not len(self.box.axes):
            starts = [self._v0(rng) for _ in range(count * self._has_x0)]
            return list(filter(self.is_driven, (self._step(self.box.high, v0) for v0 in starts)))
        # Few points inside the box, since each costs a factorisation or an eigenproblem.
        inside = np.array([self.box.random_point(rng) for _ in range(_INNER_POINTS)])
        switching = partial(self._switching, inside=inside)
        kinds: list[Callable[[Generator], TestSignal]]
        kinds = [self._pulses, switching, self._pulses, self._late_step] * 2
        kinds.append(self._inner_step)
        kinds[3:3] = [self._wave] * (3 if self.resonances else 1)
        tests: list[TestSignal] = []
        for kind in itertools.islice(itertools.cycle(kinds), count):
            tries = (kind(rng) for _ in range(_TRIES))
            tests += itertools.islice(filter(self.is_driven, tries), 1)
        return tests

    def is_driven(self, signal: TestSignal) -> bool:
        """Whether anything moves in the first half, so that the outputs have time to answer."""
        early = signal.values[signal.starts[:-1] < self.horizon / 2]
        return bool(self.box.drive(early).any() or signal.v0.any())

    def is_unique(self, signal: TestSignal) -> bool:
        """Whether it holds a number that was drawn at random, so that no other draw has it."""
        u, box = signal.values[0], self.box
        is_inside = ((box.low < u) & (u < box.high)).any()
        return bool(len(signal.holds) > 1 or is_inside)

    def varied(self, signal: TestSignal, rng: Generator) -> TestSignal:
        """A neighbour of `signal`, of the same kind."""
        values = signal.values.copy()
        durations = [hold.duration for hold in signal.holds]
        v0, choice = signal.v0, rng.random()
        if not len(self.box.axes) or (self._has_x0 and choice < 0.15):
            v0 = self._v0(rng)
        elif signal.kind == "pulses" and choice < 0.45:
            decades = np.log10(durations[1] / self.horizon) + rng.normal(0, 0.7)
            # Just inside the limits, so that no two searches end on the same signal.
            limits = _PULSE_DECADES + rng.uniform(0, 0.02) * np.array([1, -1])
            return self._pulse_train(values[0], values[1], np.clip(decades, *limits), v0)
        else:
            old = values[rng.integers(len(values))].copy()
            values[(values == old).all(axis=1)] = self.box.moved(old, rng)
        if signal.kind == "pulses":
            decades = np.log10(durations[1] / self.horizon)
            return self._pulse_train(values[0], values[1], decades, v0)
        if signal.kind == "step":
            return self._step(values[-1], v0, values[0], signal.starts[-2])
        return self._signal(signal.kind, signal.description.split(";")[0], values, durations, v0)

    def given(self) -> TestSignal | None:
        """The scenario's own input, if it is constant between a few jumps."""
        edges = self.scenario.integrals.breakpoints
        if len(edges) > 2 * _STAIRS:
            return None
        fractions = np.random.default_rng(0).uniform(0.001, 0.999, 200)
        samples = self.scenario.u(edges[:-1, None] + np.diff(edges)[:, None] * fractions)
        if np.ptp(samples, axis=1).any():
            return None
        v0 = self.scenario.initial_weights
        return self._signal("given", "The given input", samples[:, 0], np.diff(edges), v0)

    def given_on(self, edges: Array) -> TestSignal:
        """The scenario's own input, compared on steps that resolve the response to it."""
        edges = np.unique(edges[np.linspace(0, len(edges) - 1, _MOST_GIVEN_STEPS).astype(int)])
        cuts = np.unique(np.linspace(0, len(edges) - 1, _STAIRS + 1).astype(int))
        pieces = [edges[first : last + 1] for first, last in itertools.pairwise(cuts)]
        middles = self.scenario.u(np.array([(piece[0] + piece[-1]) / 2 for piece in pieces]))
        holds = (gauss_hold(u, p - p[0], 6) for u, p in zip(middles, pieces, strict=True))
        return TestSignal(
            kind="given",
            description="The given input",
            holds=tuple(holds),
            v0=self.scenario.initial_weights,
            exact=self.scenario,
        )

    def refined(self, signal: TestSignal, nodes: int) -> TestSignal:
        if signal.exact:
            return signal
        rule = replace(self.quadrature, nodes=nodes)
        return replace(signal, holds=tuple(rule.hold(h.u, h.duration) for h in signal.holds))

    @property
    def horizon(self) -> float:
        return self.scenario.horizon

    @property
    def _has_x0(self) -> bool:
        return bool(self.scenario.v0)

    def _v0(self, rng: Generator) -> Array:
        """Mostly the given one; else another direction of its length, or none."""
        given, choice = self.scenario.initial_weights, rng.random()
        if not self._has_x0 or (choice < 0.5 and given.any()):
            return given
        direction = rng.standard_normal(len(given))
        return direction / norm(direction) * (norm(given) or 1.0) * (choice < 0.85)

    def _step(
        self, u: Array, v0: Array, before: Array | None = None, start: float = 0
    ) -> TestSignal:
        text = f"A step to {self.box.describe(u)}"
        if before is None or not start:
            return self._signal("step", text, [u], [self.horizon], v0)
        text += f" at t = {start:.3g}, from {self.box.describe(before)}"
        return self._signal("step", text, [before, u], [start, self.horizon - start], v0)

    def _inner_step(self, rng: Generator) -> TestSignal:
        """To a point on an edge or a face of the box, or inside it."""
        is_inner = rng.random(len(self.box.low)) < rng.uniform(0.3, 1)
        u = np.where(is_inner, self.box.random_point(rng), self.box.random_corner(rng))
        return self._step(u, self._v0(rng))

    def _late_step(self, rng: Generator) -> TestSignal:
        before, u = self._two_corners(rng)
        return self._step(u, self._v0(rng), before, self.horizon * rng.uniform(0.05, 0.8))

    def _switching(self, rng: Generator, inside: Array) -> TestSignal:
        count = int(rng.integers(4, 13))
        points = rng.permutation(inside)[:5]
        if rng.random() < 0.5:
            points = np.array([self.box.random_corner(rng) for _ in points])
        order = np.cumsum(rng.integers(1, len(points), count)) % len(points)
        durations = self.horizon * rng.dirichlet(np.full(count, 2.0))
        text = f"Random switching, {count - 1} times"
        return self._signal("switching", text, points[order], durations, self._v0(rng))

    def _pulses(self, rng: Generator) -> TestSignal:
        rest, pulse = self._two_corners(rng)
        return self._pulse_train(rest, pulse, rng.uniform(*_PULSE_DECADES), self._v0(rng))

    def _pulse_train(self, rest: Array, pulse: Array, decades: float, v0: Array) -> TestSignal:
        width, describe = self.horizon * 10**decades, self.box.describe
        text = f"Pulses of length {width:.3g} to {describe(pulse)}, from {describe(rest)}"
        return self._signal("pulses", text, [rest, pulse] * 4, [self.horizon / 4, width] * 4, v0)

    def _wave(self, rng: Generator) -> TestSignal:
        """Fast switching; at a resonance if there is one, which pulses excite only weakly."""
        half = self.horizon * 10 ** rng.uniform(*_WAVE_DECADES)
        if self.resonances:
            half = np.pi / rng.choice(self.resonances)
        values = self._two_corners(rng) * (_MOST_HALF_WAVES // 2)
        durations = [self.horizon * rng.uniform(0, 0.2), *[half] * (_MOST_HALF_WAVES - 1)]
        text = f"A square wave of period {2 * half:.3g}"
        return self._signal(
            "wave", text, [*values, values[0]], [*durations, self.horizon], self._v0(rng)
        )

    def _two_corners(self, rng: Generator) -> list[Array]:
        first, second = self.box.random_corner(rng), self.box.random_corner(rng)
        if np.array_equal(first, second):
            second = self.box.flipped(first, rng.choice(self.box.axes))
        return [first, second]

    def _signal(
        self,
        kind: SignalKind,
        text: str,
        values: Sequence[Array] | Array,
        durations: Sequence[float] | Array,
        v0: Array,
    ) -> TestSignal:
        """What passes the horizon is cut off."""
        left = self.horizon - np.cumsum([0, *durations[:-1]])
        made: dict[tuple[bytes, float], Hold] = {}
        holds = []
        for u, length in zip(values, np.minimum(durations, left).tolist(), strict=True):
            # A hold that recurs is one object, so that a simulation prepares it once.
            if length > 1e-12 * self.horizon:
                key = (u.tobytes(), length)
                holds.append(made.get(key) or made.setdefault(key, self.quadrature.hold(u, length)))
        if not np.array_equal(v0, self.scenario.initial_weights):
            text += "; from another initial state" if v0.any() else "; from x(0) = 0"
        return TestSignal(kind=kind, description=text, holds=tuple(holds), v0=v0)
