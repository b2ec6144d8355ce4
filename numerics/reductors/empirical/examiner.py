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
from numerics.reductors.empirical.full import FullModel, overflow_error
from numerics.reductors.empirical.hunting import hunt, worst_of_each_kind
from numerics.reductors.empirical.probes import Probe
from numerics.reductors.empirical.small import Distance, distance_from
from numerics.reductors.empirical.stability import Corners
from numerics.reductors.empirical.summary import summary
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.results.rom import ReducedModel
from numerics.simulation import Response, simulate
from numerics.simulation.response import trajectories

_STEPS = 16
_DRAWN = 20
_HUNTED_AMONG = 150
_NODES = 5


class Examiner:
    """Each attempt has its own signals. The full model's responses to them are kept."""

    def __init__(self, system: BilinearSystem, surrogate: Surrogate, full: FullModel) -> None:
        self._system, self._surrogate, self._full = system, surrogate, full
        self._signals, self._corners = surrogate.signals, Corners(surrogate)
        self._responses: WeakKeyDictionary[Probe, Array] = WeakKeyDictionary()
        self._unseen = cache(self._draw)

    @cached_property
    def given(self) -> Probe:
        if probe := self._signals.given():
            return probe
        edges = [share.edges for share in trajectories(self._simulated, "total")]
        return self._signals.given_on(np.unique(np.concatenate(edges)))

    @cached_property
    def _simulated(self) -> Response:
        with one_stage("Simulating the full model for the given input"):
            return simulate(self._system, self._signals.scenario)

    def examine(self, rom: ReducedModel, attempt: int) -> tuple[Measurement, dict[Probe, float]]:
        """The measurement, and each of its signals with its error.

        Raises:
            InputError: no signal in the range gives any output.
            SolverError: the full model overflows.
        """
        distance, sizes = distance_from(rom, self._signals.scenario.horizon), self._surrogate.sizes
        report("Looking for signals that the ROM does badly on")
        known = [*self._known, *self._worst_mapped(distance)]
        probes = [*known, *self._unseen(attempt), *self._hunted(distance, attempt)]
        errors, rows = {}, []
        for k, probe in enumerate(probes):
            with one_stage("Measuring against the full model", k / len(probes)):
                y = self._response(probe)
                if not (size := sizes.of(probe, y)):
                    continue
                error, own = distance(probe, y), probe.norm(y)
            errors[probe] = error / size
            rows.append(
                SignalError(
                    kind=probe.kind,
                    description=probe.description + "; a faint output" * (size > own),
                    error=error / size,
                    unseen=probe not in known and self._signals.is_unique(probe),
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
        text = summary(rows, self._signals.scenario.horizon, sizes.floor_in_words)
        return Measurement(rows=tuple(rows), summary=text, stability=stability), errors

    def _hunted(self, distance: Distance, attempt: int) -> list[Probe]:
        """The worst of each kind that a search on the surrogate finds."""
        rng, signals = np.random.default_rng([6, attempt]), self._signals
        drawn = signals.drawn(rng, _HUNTED_AMONG)
        errors = hunt(partial(self._estimate, distance), drawn, signals, rng)
        return [signals.refined(probe, _NODES) for probe in worst_of_each_kind(errors)]

    def _worst_mapped(self, distance: Distance) -> list[Probe]:
        worst = heapq.nlargest(1, self._signals.mapped, partial(self._estimate, distance))
        return [self._signals.refined(probe, _NODES) for probe in worst]

    def _estimate(self, distance: Distance, probe: Probe) -> float:
        y = self._surrogate.total(probe)
        size = self._surrogate.sizes.of(probe, y)
        return distance(probe, y) / size if 0 < size < math.inf else 0.0

    def _response(self, probe: Probe) -> Array:
        if probe not in self._responses:
            if probe.exact:
                times = np.minimum(probe.times, probe.exact.horizon)
                y = self._simulated.at(times)
            elif self._surrogate.is_whole:
                y = self._surrogate.total(probe)
            else:
                parts = [self._full.respond(probe, s).outputs for s in self._surrogate.subspaces]
                y = np.sum(parts, axis=0)
            if np.isinf(probe.norm(y)):
                raise overflow_error()
            self._responses[probe] = y
        return self._responses[probe]

    @cached_property
    def _known(self) -> list[Probe]:
        probes = [self.given, *self._signals.steps(self._signals.box.corners(_STEPS))]
        return [self._signals.refined(probe, _NODES) for probe in probes]

    def _draw(self, attempt: int) -> list[Probe]:
        probes = self._signals.drawn(np.random.default_rng([5, attempt]), _DRAWN)
        return [self._signals.refined(probe, _NODES) for probe in probes]
