"""A finished ROM against the full model, on signals that had no part in making it."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.common.figures import counted
from numerics.common.progress import one_stage, report
from numerics.errors import InputError
from numerics.evidence.measurement import Measurement, SignalError
from numerics.model.system import BilinearSystem
from numerics.reductors.empirical.responses import distance
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.surrogate import Surrogate, is_long
from numerics.reductors.empirical.worst_case import search_worst, worst_of_each_kind
from numerics.reductors.stability import RangeStability
from numerics.results.rom import ReducedModel
from numerics.simulation import Response, simulate
from numerics.simulation.piecewise import DenseSimulator, overflow_error
from numerics.simulation.response import step_edges

_WAVES = 90
_NODES = 5
_AGREEMENT = 0.3
"""The surrogate is trusted while its own error is below this share of the ROM's."""
_ROUNDS = 3
_KINDS = {
    "step": ("step", "steps (to corners and inside)"),
    "switching": ("switching signal", "switching signals"),
    "pulses": ("train of short pulses", "trains of short pulses"),
    "wave": ("square wave", "square waves"),
}


class _Effort(NamedTuple):
    reported: int
    """The number of drawn signals that are reported."""
    starts: int
    """The number of drawn signals that the worst-case search starts from."""
    search: float
    least_runs: int
    """The full model runs at least this many signals."""
    work: int
    """States times holds. Beyond this, the lesser errors are left to the surrogate."""


_THOROUGH, _QUICK = _Effort(22, 90, 1.0, 3, 100_000), _Effort(7, 30, 0.6, 2, 12_500)


class _FullRuns(NamedTuple):
    """The full model's outputs on some signals, and the largest relative errors against them."""

    outputs: dict[TestSignal, Array]
    rom_error: float
    surrogate_error: float

    @property
    def is_surrogate_trusted(self) -> bool:
        return self.surrogate_error <= _AGREEMENT * self.rom_error


class Validation:
    """Measures ROMs. Each attempt has its own signals, and a `quick` validation has fewer."""

    def __init__(
        self,
        system: BilinearSystem,
        surrogate: Surrogate,
        stability: RangeStability,
        *,
        quick: bool,
    ) -> None:
        self._system, self._surrogate, self._is_quick = system, surrogate, quick
        self._signals, self._stability = surrogate.signals, stability
        self._effort = _QUICK if quick else _THOROUGH
        self._responses: WeakKeyDictionary[TestSignal, Array] = WeakKeyDictionary()
        self._drawn = cache(self._draw)

    @cached_property
    def given(self) -> TestSignal:
        """The scenario's own input as a test signal."""
        return self._signals.given() or self._signals.given_on(step_edges(self._simulated))

    def measure(
        self, rom: ReducedModel, attempt: int, trained: Sequence[TestSignal] = ()
    ) -> tuple[Measurement, dict[TestSignal, float]]:
        """Return the measurement, and each of its signals with its error.

        `trained` are signals that the ROM was tuned on. They count too, but not as unseen.

        Raises:
            InputError: no signal in the range gives any output.
            SolverError: the full model overflows.
        """
        simulator, surrogate = DenseSimulator(rom.model, self._signals.horizon), self._surrogate
        seen = [self._signals.refined(each, _NODES) for each in trained if each.kind != "given"]
        for round_ in range(_ROUNDS):
            found = self._searched(surrogate, simulator, attempt)
            tests = [*self._fixed, *seen, *self._drawn(attempt)[0], *found]
            full = self._on_full_model(surrogate, simulator, tests)
            is_accurate = full.is_surrogate_trusted or full.surrogate_error <= surrogate.accuracy
            if is_accurate or round_ == _ROUNDS - 1:
                break
            with one_stage("Refining the surrogate"):
                surrogate = surrogate.extended(full.outputs)
        outputs = full.outputs
        if full.is_surrogate_trusted:
            outputs = {signal: surrogate.output(signal, "total") for signal in tests} | outputs
        rows = {}
        for signal, y in outputs.items():
            if row := self._row(simulator, signal, y, is_seen=signal in seen):
                rows[signal] = row
        if not rows:
            raise InputError(
                "The output is zero for the given input and throughout the range, so no relative "
                "error can be measured. Give the loads a range other than 0:0."
            )
        report("Checking stability")
        parts = [part.model for part in rom.subsystems.values()]
        estimated = len(rows.keys() - full.outputs)
        measurement = Measurement(
            rows=tuple(rows.values()),
            summary=self._summary([*rows.values()], estimated, full.surrogate_error),
            stability=self._stability.of_rom(parts, self._signals.box.range),
        )
        return measurement, {signal: row.error for signal, row in rows.items()}

    def _searched(
        self, surrogate: Surrogate, rom: DenseSimulator, attempt: int
    ) -> list[TestSignal]:
        """Return the worst signal of each kind that a search on the surrogate finds."""
        starts, rng = self._drawn(attempt)[1], np.random.default_rng([6, attempt])
        if not self._is_quick:
            starts = starts + self._signals.across_box
        errors = search_worst(surrogate, rom, "total", starts, rng, self._effort.search)
        return [self._signals.refined(signal, _NODES) for signal in worst_of_each_kind(errors)]

    def _on_full_model(
        self, surrogate: Surrogate, rom: DenseSimulator, tests: list[TestSignal]
    ) -> _FullRuns:
        """Run the full model for the given input, and for the signals that look worst."""

        def estimate(signal: TestSignal) -> float:
            if signal.kind == "given" or math.isinf(signal.norm(surrogate.output(signal, "total"))):
                return math.inf
            return surrogate.error(rom, signal, "total")

        estimates = {signal: estimate(signal) for signal in tests}
        effort, work = self._effort, 0
        outputs, worst, surrogate_error = {}, 0.0, 0.0
        for k, signal in enumerate(sorted(tests, key=estimates.__getitem__, reverse=True)):
            could_be_worst = estimates[signal] > worst and surrogate_error <= _AGREEMENT * worst
            if work > effort.work and k >= effort.least_runs and not could_be_worst:
                break
            done = max(k / len(tests), min(work / effort.work, 1))
            with one_stage("Measuring against the full model", done):
                outputs[signal] = y = self._response(surrogate, signal)
            if not surrogate.is_whole:
                holds = 16 if is_long(signal) else len(signal.holds)
                work += max(surrogate.pencil.n, 500) * holds
            if size := surrogate.divisors.of_output(signal, y):
                worst = max(worst, distance(rom, signal, y) / size)
                if not signal.exact:
                    missed = signal.norm(surrogate.output(signal, "total") - y)
                    surrogate_error = max(surrogate_error, missed / size)
        return _FullRuns(outputs, worst, surrogate_error)

    def _response(self, surrogate: Surrogate, signal: TestSignal) -> Array:
        """Return the full model's y. It is kept, unless it depends on a refined surrogate."""
        if (y := self._responses.get(signal)) is not None:
            return y
        if signal.exact:
            y = self._simulated.at(np.minimum(signal.times, signal.exact.horizon))
        else:
            y = surrogate.full_output(signal)
        if np.isinf(signal.norm(y)):
            raise overflow_error()
        if surrogate is self._surrogate or not is_long(signal):
            self._responses[signal] = y
        return y

    def _row(
        self, rom: DenseSimulator, signal: TestSignal, y: Array, *, is_seen: bool
    ) -> SignalError | None:
        if not 0 < (size := self._surrogate.divisors.of_output(signal, y)) < math.inf:
            return None
        error, own = distance(rom, signal, y), signal.norm(y)
        # The time of a switch is drawn at random, so no other signal has it.
        unseen = not is_seen and signal.kind != "given" and len(signal.holds) > 1
        description, own_error = signal.description, None
        if size > own:
            description += "; a faint output"
            own_error = error / own if own else math.inf
        return SignalError(
            kind=signal.kind,
            description=description,
            error=error / size,
            unseen=unseen,
            own_error=own_error,
        )

    def _summary(self, rows: Sequence[SignalError], estimated: int, surrogate_error: float) -> str:
        counts, signals = Counter(row.kind for row in rows), self._signals
        tried = ["the given input"] if counts.pop("given", 0) else []
        tried += [f"{count} {_KINDS[kind][count > 1]}" for kind, count in counts.items()]
        listed = " and ".join(filter(None, [", ".join(tried[:-1]), tried[-1]]))
        text = (
            f"Measured against the full model, up to t = {signals.horizon:g}, on "
            f"{counted(len(rows), 'signal')}: {listed}."
        )
        if unseen := sum(row.unseen for row in rows):
            text += (
                f" They include the worst that a search found, and {unseen} of them chose neither "
                "the basis nor the order."
            )
        if signals.shortest:
            text += f" To stay in the band, they switch at least {signals.shortest:.3g} apart."
        if estimated:
            text += (
                f" {estimated} with lesser errors were run on a surrogate, which agreed with the "
                f"full model to {surrogate_error:.1g} on the others."
            )
        resolution = self._surrogate.accuracy / 10
        if not self._surrogate.is_whole and max(row.error for row in rows) < resolution:
            text += f" The simulation's own error, up to {resolution:.0e}, may be most of it."
        if own := [row.own_error for row in rows if row.own_error is not None]:
            text += (
                f" On {len(own)} the output is faint, and the error reaches {max(own):.2g} of "
                "it. For the tolerance, their error is divided by a reference output: "
                f"{self._surrogate.divisors.least_in_words}."
            )
        return text + " This is a measurement, not a bound."

    @cached_property
    def _simulated(self) -> Response:
        with one_stage("Simulating the full model for the given input"):
            return simulate(self._system, self._signals.scenario)

    @cached_property
    def _fixed(self) -> list[TestSignal]:
        """The steps to corners, and the given input unless a quick validation cannot afford it."""
        given = self._signals.given() if self._is_quick else self.given
        fixed = filter(None, [given, *self._signals.to_corners])
        return [self._signals.refined(signal, _NODES) for signal in fixed]

    def _draw(self, attempt: int) -> tuple[list[TestSignal], list[TestSignal]]:
        """Return signals to report, and others for the search to start from."""
        rng = np.random.default_rng([5, attempt])
        drawn = self._signals.drawn(rng, self._effort.reported)
        reported = [self._signals.refined(signal, _NODES) for signal in drawn]
        starts = self._signals.drawn(rng, self._effort.starts)
        return reported, [*starts, *self._signals.waves(rng, _WAVES)]
