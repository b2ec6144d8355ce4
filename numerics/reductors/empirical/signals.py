"""The kinds of test signal, drawn at random within the range."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from numerics.common.arrays import Array, norm
from numerics.evidence.measurement import SignalKind
from numerics.problem.ranges import corners
from numerics.problem.scenario import Scenario
from numerics.reductors.empirical.box import Box
from numerics.simulation.piecewise import Hold, PiecewiseInput, Quadrature, gauss_hold

_PULSE_DECADES = (-5, -1)
"""The length of a pulse, as a share of the horizon."""
_PERIODS = (5, 128)
_SWEPT_DUTIES = (0.045, 0.5, 0.955)
_LEAST_LOAD_DUTY, _LEAST_SWITCHING_DUTY = 0.1, 0.03
"""For a wave of loads alone, and for one that switches the dynamics."""
_BURST_PERIODS = 12
_INNER_POINTS = 8
_TRIES = 20
_MOST_GIVEN_STEPS = 1000
_STAIRS = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class TestSignal(PiecewiseInput):
    """An input on which a ROM is compared with the surrogate or with the full model."""

    kind: SignalKind
    description: str
    exact: Scenario | None = None
    """The input itself, if the holds only approximate it."""


@dataclass(frozen=True, eq=False)
class Signals:
    """The source of test signals for one range and horizon."""

    box: Box
    scenario: Scenario
    quadrature: Quadrature
    shortest: float = 0.0
    """No drawn signal holds a value for less time than this."""
    resonances: tuple[float, ...] = ()
    """The angular frequencies of the lightly damped modes."""

    @property
    def horizon(self) -> float:
        return self.scenario.horizon

    def steps(self, points: Array) -> list[TestSignal]:
        """Return the steps to these points that give any response, with the scenario's v0."""
        v0 = self.scenario.initial_weights
        return list(filter(self.is_driven, (self._step(u, v0) for u in points)))

    @cached_property
    def to_corners(self) -> list[TestSignal]:
        """Steps to the corners, or to a sample of them."""
        return self.steps(self.box.corners(16))

    @cached_property
    def across_box(self) -> list[TestSignal]:
        """Steps to points all over the box."""
        return self.steps(self.box.spread())

    def drawn(self, rng: Generator, count: int) -> list[TestSignal]:
        """Return a mixture of all kinds."""
        if not len(self.box.axes):
            starts = [self._v0(rng) for _ in range(count)] if self.scenario.v0 else []
            return list(filter(self.is_driven, (self._step(self.box.high, v0) for v0 in starts)))
        # There are few points inside the box, since each costs a factorisation or an eigenproblem.
        inside = np.array([self.box.random_point(rng) for _ in range(_INNER_POINTS)])
        switching = partial(self._switching, inside=inside)
        kinds: list[Callable[[Generator], TestSignal]]
        kinds = [self._pulses, switching, self._wave]
        if self.resonances:
            kinds += [self._burst, self._burst]
        kinds += [self._late_step, self._pulses, switching, self._pulses, self._late_step]
        kinds.append(self._inner_step)
        drawn: list[TestSignal] = []
        for kind in itertools.islice(itertools.cycle(kinds), count):
            tries = (kind(rng) for _ in range(_TRIES))
            drawn += itertools.islice(filter(self.is_driven, tries), 1)
        return drawn

    def waves(self, rng: Generator, count: int) -> list[TestSignal]:
        """Return square waves that go through all pairs of corners, or through a sample of them.

        Often a single pair drives a ROM's weak direction, and random draws would miss it.
        """
        points = corners(self.box.range, (True,) * len(self.box.low), 16)
        cases = [*itertools.product(itertools.combinations(points, 2), _SWEPT_DUTIES)]

        def wave(pair: Sequence[Array], duty: float) -> TestSignal:
            periods, duty = round(2 ** rng.uniform(5, 7)), duty + rng.uniform(-0.02, 0.02)
            return self._square_wave(pair, periods, duty, self._v0(rng), rng)

        waves = (wave(*cases[k]) for k in rng.permutation(len(cases)))
        return list(itertools.islice(filter(self.is_driven, waves), count))

    def is_driven(self, signal: TestSignal) -> bool:
        """Return whether anything moves in the first half, so that the outputs can respond."""
        early = signal.values[signal.starts[:-1] < self.horizon / 2]
        return bool(self.box.load_share(early).any() or signal.v0.any())

    def varied(self, signal: TestSignal, rng: Generator) -> TestSignal:
        """Return a neighbour of the signal. Pulses may be repeated more often, as a wave."""
        values, durations = signal.values.copy(), np.diff(signal.starts)
        v0, count, choice = signal.v0, len(signal.periods), rng.random()
        if signal.kind == "pulses" and len(values) > 1 and choice > 0.85:
            count = round(2 ** rng.uniform(4, 7))
            duty = count * durations[1] / self.horizon
            return self._square_wave(values[1::-1], count, duty, v0, rng)
        if not len(self.box.axes) or (self.scenario.v0 and choice < 0.15):
            v0 = self._v0(rng)
        elif choice < 0.5 and len(durations) > 1:
            spread = 1.6 if signal.kind == "pulses" else rng.random()
            factors = np.exp(rng.normal(0, spread, len(durations)))
            if choice < 0.4 or count == 1:
                durations *= factors
            if count > 1:
                count = round(count * math.exp(rng.normal(0, spread)))
        else:
            old = values[rng.integers(len(values))].copy()
            values[(values == old).all(axis=1)] = self.box.moved(old, rng)
        if len(signal.periods) > 1:
            return self._square_wave(values, count, durations[0] / durations.sum(), v0, rng)
        return self._of_same_kind(signal, values, durations, v0, rng)

    def _of_same_kind(
        self, signal: TestSignal, values: Array, durations: Array, v0: Array, rng: Generator
    ) -> TestSignal:
        """Return a signal with about these values and durations, in the shape that its kind has."""
        if signal.kind == "pulses" and len(values) > 1:
            return self._pulse_train(values[0], values[1], durations[1], v0, rng)
        if signal.kind == "wave":  # A burst keeps the timing of its resonance.
            durations = np.diff(signal.starts)
        durations *= self.horizon / durations.sum()
        if signal.kind == "step" and len(values) > 1:
            start = _clipped(durations[0], self.shortest, 0.8 * self.horizon, rng)
            return self._step(values[1], v0, values[0], start)
        if signal.kind == "step":
            return self._step(values[0], v0)
        return self.signal(signal.kind, signal.description.split(";")[0], values, durations, v0)

    def given(self) -> TestSignal | None:
        """Return the scenario's own input, if it is constant between a few jumps."""
        edges = self.scenario.integrals.breakpoints
        if len(edges) > 2 * _STAIRS:
            return None
        fractions = np.random.default_rng(0).uniform(0.001, 0.999, 200)
        samples = self.scenario.u(edges[:-1, None] + np.diff(edges)[:, None] * fractions)
        if np.ptp(samples, axis=1).any():
            return None
        v0, unlimited = self.scenario.initial_weights, replace(self, shortest=0.0)
        return unlimited.signal("given", "The given input", samples[:, 0], np.diff(edges), v0)

    def given_on(self, edges: Array) -> TestSignal:
        """Return the scenario's own input, compared on steps that resolve the response to it."""
        edges = np.unique(edges[np.linspace(0, len(edges) - 1, _MOST_GIVEN_STEPS).astype(int)])
        marks = np.unique(np.linspace(0, len(edges) - 1, _STAIRS + 1).astype(int))
        pieces = [edges[first : last + 1] for first, last in itertools.pairwise(marks)]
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
        """Return the same signal with this many Gauss nodes in each panel."""
        if signal.exact:
            return signal
        rule = replace(self.quadrature, nodes=nodes)
        return replace(signal, holds=tuple(rule.hold(h.u, h.duration) for h in signal.holds))

    def signal(
        self,
        kind: SignalKind,
        text: str,
        values: Sequence[Array] | Array,
        durations: Sequence[float] | Array,
        v0: Array,
        periods: tuple[int, ...] = (1,),
    ) -> TestSignal:
        """Return a signal that holds each value for its duration, as far as the horizon."""
        made: dict[tuple[bytes, float], Hold] = {}
        holds, left = [], self.horizon
        for u, duration in zip(values, durations, strict=True):
            length = float(min(max(duration, self.shortest), left))
            if length > 1e-12 * self.horizon:
                # A hold that recurs is one object, so that a simulation prepares it once.
                if (key := (u.tobytes(), length)) not in made:
                    made[key] = self.quadrature.hold(u, length)
                holds.append(made[key])
                left -= length
        if not np.array_equal(v0, self.scenario.initial_weights):
            text += "; from another initial state" if v0.any() else "; from x(0) = 0"
        return TestSignal(kind=kind, description=text, holds=tuple(holds), v0=v0, periods=periods)

    def _v0(self, rng: Generator) -> Array:
        """Return mostly the given v0; otherwise another direction of its length, or zero."""
        given, choice = self.scenario.initial_weights, rng.random()
        if self.scenario.v0_range:
            low, high = np.array(self.scenario.v0_range).T
            return np.array(np.where(rng.random(len(low)) < choice, low, high))
        if not len(given) or (choice < 0.5 and given.any()):
            return given
        direction = rng.standard_normal(len(given))
        return direction / norm(direction) * (norm(given) or 1.0) if choice < 0.85 else 0 * given

    def _step(
        self, u: Array, v0: Array, before: Array | None = None, start: float = 0
    ) -> TestSignal:
        text = f"A step to {self.box.describe(u)}"
        if before is None or not start:
            return self.signal("step", text, [u], [self.horizon], v0)
        start = max(start, self.shortest)
        text += f" at t = {start:.3g}, from {self.box.describe(before)}"
        return self.signal("step", text, [before, u], [start, self.horizon], v0)

    def _inner_step(self, rng: Generator) -> TestSignal:
        """Return a step to a point on an edge or a face of the box, or inside it."""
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
        return self.signal("switching", "Random switching", points[order], durations, self._v0(rng))

    def _pulses(self, rng: Generator) -> TestSignal:
        rest, pulse = self._two_corners(rng)
        width = self.horizon * 10 ** rng.uniform(*_PULSE_DECADES)
        return self._pulse_train(rest, pulse, width, self._v0(rng), rng)

    def _pulse_train(
        self, rest: Array, pulse: Array, width: float, v0: Array, rng: Generator
    ) -> TestSignal:
        least, most = (self.horizon * 10.0**decades for decades in _PULSE_DECADES)
        width, describe = _clipped(width, max(least, self.shortest), most, rng), self.box.describe
        text = f"Pulses of length {width:.3g} to {describe(pulse)}, from {describe(rest)}"
        return self.signal("pulses", text, [rest, pulse] * 4, [self.horizon / 4, width] * 4, v0)

    def _wave(self, rng: Generator) -> TestSignal:
        count = math.exp(rng.uniform(math.log(_PERIODS[0]), math.log(2 * _PERIODS[1])))
        if self.resonances and rng.random() < 0.6:
            # A parameter pumps a mode at twice its frequency.
            count = rng.choice(self.resonances) * self.horizon / (np.pi * rng.choice([1, 2, 2]))
        duty = rng.uniform(0.15, 0.85)
        return self._square_wave(self._two_corners(rng), round(count), duty, self._v0(rng), rng)

    def _square_wave(
        self, values: Sequence[Array] | Array, count: int, duty: float, v0: Array, rng: Generator
    ) -> TestSignal:
        """Return a wave that lasts to the horizon, whose errors add up from period to period."""
        count = min(max(count, _PERIODS[0]), _PERIODS[1])
        if self.shortest:
            count = max(1, min(count, math.floor(self.horizon / self.shortest / 2.1)))
        period, describe = self.horizon / count, self.box.describe
        switches = bool(np.any((values[0] != values[1]) & self.box.bilinear))
        least_duty = _LEAST_SWITCHING_DUTY if switches else _LEAST_LOAD_DUTY
        least = min(max(least_duty * period, self.shortest), period / 2)
        first = min(_clipped(duty * period, least, period - least, rng), period - least)
        text = (
            f"A square wave of period {period:.3g}: {describe(values[0])} for {first:.3g}, "
            f"then {describe(values[1])}"
        )
        periods = (1,) * count if self.resonances else _sampled_periods(count)
        return self.signal("wave", text, values, [first, period - first], v0, periods)

    def _burst(self, rng: Generator) -> TestSignal:
        """Return a few periods at a resonance, which may be too fast for a lasting wave."""
        half = max(np.pi / rng.choice(self.resonances), self.shortest)
        values = self._two_corners(rng) * _BURST_PERIODS
        durations = [self.horizon * rng.uniform(0, 0.2), *[half] * (len(values) - 1), self.horizon]
        text = f"A burst of {_BURST_PERIODS} periods of {2 * half:.3g}"
        return self.signal("wave", text, [*values, values[0]], durations, self._v0(rng))

    def _two_corners(self, rng: Generator) -> list[Array]:
        first, second = self.box.random_corner(rng), self.box.random_corner(rng)
        if np.array_equal(first, second):
            second = self.box.flipped(first, rng.choice(self.box.axes))
        return [first, second]


def _clipped(length: float, least: float, most: float, rng: Generator) -> float:
    """Return the length just inside the limits, so that no two searches end on the same signal."""
    margin = rng.uniform(1, 1.04)
    return max(min(length, most / margin), least * margin)


def _sampled_periods(count: int) -> tuple[int, ...]:
    """Return weights by which the middle period of each group stands for the group.

    Without ringing, a response changes ever more slowly from period to period.
    """
    weights, start = [0] * count, 0
    while start < count:
        size = min(1 + 2 * (start // 5), count - start)
        size -= 1 - size % 2
        weights[start + size // 2], start = size, start + size
    return tuple(weights)
