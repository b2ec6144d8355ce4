"""A finished ROM against the full model, on signals that had no part in making it."""

import heapq
import math
from functools import cache, cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import one_stage, report
from numerics.errors import InputError
from numerics.evidence.measurement import Measurement, SignalError
from numerics.model.system import BilinearSystem
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.small import distance
from numerics.reductors.empirical.stability import Corners
from numerics.reductors.empirical.summary import summary
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.reductors.empirical.worst_case import search_worst, worst_of_each_kind
from numerics.results.rom import ReducedModel
from numerics.simulation import Response, simulate
from numerics.simulation.piecewise import DenseSimulator, overflow_error
from numerics.simulation.response import trajectories

_STEPS = 16
_DRAWN = 20
_SEARCH_STARTS = 150
_NODES = 5


class Validation:
    """Each attempt has its own signals. The full model's responses to them are kept."""

    def __init__(self, system: BilinearSystem, surrogate: Surrogate) -> None:
        self._system, self._surrogate = system, surrogate
        self._signals, self._corners = surrogate.signals, Corners(surrogate)
        self._responses: WeakKeyDictionary[TestSignal, Array] = WeakKeyDictionary()
        self._unseen = cache(self._draw)

    @cached_property
    def given(self) -> TestSignal:
        if signal := self._signals.given():
            return signal
        edges = [share.edges for share in trajectories(self._simulated, "total")]
        return self._signals.given_on(np.unique(np.concatenate(edges)))

    @cached_property
    def _simulated(self) -> Response:
        with one_stage("Simulating the full model for the given input"):
            return simulate(self._system, self._signals.scenario)

    def measure(
        self, rom: ReducedModel, attempt: int
    ) -> tuple[Measurement, dict[TestSignal, float]]:
        """The measurement, and each of its signals with its error.

        Raises:
            InputError: no signal in the range gives any output.
            SolverError: the full model overflows.
        """
        small, sizes = DenseSimulator(rom.model, self._signals.horizon), self._surrogate.divisors
        report("Looking for signals that the ROM does badly on")
        known = [*self._known, *self._worst_mapped(small)]
        tests = [*known, *self._unseen(attempt), *self._searched(small, attempt)]
        errors, rows = {}, []
        for k, signal in enumerate(tests):
            with one_stage("Measuring against the full model", k / len(tests)):
                y = self._response(signal)
                if not (size := sizes.of(signal, y)):
                    continue
                error, own = distance(small, signal, y), signal.norm(y)
            errors[signal] = error / size
            rows.append(
                SignalError(
                    kind=signal.kind,
                    description=signal.description + "; a faint output" * (size > own),
                    error=error / size,
                    unseen=signal not in known and self._signals.is_unique(signal),
                    own_error=(error / own if own else math.inf) if size > own else None,
                )
            )
        if not rows:
            raise InputError(
                "The output is zero for the given input and throughout the range, so no relative "
                "error can be measured. Give the loads a range other than 0:0."
            )
        report("Checking stability")
        stability = self._corners.stability(rom)
        text = summary(rows, self._signals.scenario.horizon, sizes.least_in_words)
        return Measurement(rows=tuple(rows), summary=text, stability=stability), errors

    def _searched(self, small: DenseSimulator, attempt: int) -> list[TestSignal]:
        """The worst of each kind that a search on the surrogate finds."""
        rng, signals = np.random.default_rng([6, attempt]), self._signals
        drawn = signals.drawn(rng, _SEARCH_STARTS)
        errors = search_worst(partial(self._estimate, small), drawn, signals, rng)
        return [signals.refined(signal, _NODES) for signal in worst_of_each_kind(errors)]

    def _worst_mapped(self, small: DenseSimulator) -> list[TestSignal]:
        worst = heapq.nlargest(1, self._signals.mapped, partial(self._estimate, small))
        return [self._signals.refined(signal, _NODES) for signal in worst]

    def _estimate(self, small: DenseSimulator, signal: TestSignal) -> float:
        y = self._surrogate.total(signal)
        size = self._surrogate.divisors.of(signal, y)
        return distance(small, signal, y) / size if 0 < size < math.inf else 0.0

    def _response(self, signal: TestSignal) -> Array:
        if signal not in self._responses:
            if signal.exact:
                times = np.minimum(signal.times, signal.exact.horizon)
                y = self._simulated.at(times)
            elif self._surrogate.is_whole:
                y = self._surrogate.total(signal)
            else:
                y = self._surrogate.full.outputs(signal)
            if np.isinf(signal.norm(y)):
                raise overflow_error()
            self._responses[signal] = y
        return self._responses[signal]

    @cached_property
    def _known(self) -> list[TestSignal]:
        tests = [self.given, *self._signals.steps(self._signals.box.corners(_STEPS))]
        return [self._signals.refined(signal, _NODES) for signal in tests]

    def _draw(self, attempt: int) -> list[TestSignal]:
        tests = self._signals.drawn(np.random.default_rng([5, attempt]), _DRAWN)
        return [self._signals.refined(signal, _NODES) for signal in tests]
