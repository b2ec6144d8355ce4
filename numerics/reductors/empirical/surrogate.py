"""A dense model of moderate size that follows the full one over the range.

Thousands of signals are run on it while a ROM is chosen. Its error has to be small beside each
signal's own output, so it is grown from the full model's responses to test signals.
"""

import copy
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.linalg.basis import Basis
from numerics.linalg.solvers import SingularMatrixError
from numerics.model.model import Model
from numerics.model.pencil import Pencil
from numerics.problem.settings import Part, Subsystem
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.divisors import Divisors
from numerics.reductors.empirical.responses import distance, outputs
from numerics.reductors.empirical.signals import Signals, TestSignal
from numerics.simulation.piecewise import DenseSimulator, Piece, SparseSimulator, overflow_error
from numerics.simulation.piecewise.arnoldi import shift_for, shifts_between

LARGEST_LINEAR = 700
"""A linear model up to this size that is not symmetric is its own surrogate."""
_STAGE = "Building a surrogate for the range"
_LARGEST = 500
_GROWTH_ROUNDS = 8
_SIGNALS_A_ROUND = 3
_MOST_HOLDS = 16
_REFINEMENTS = 3


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The Galerkin projection of `pencil` on `basis`. It serves both subsystems."""

    pencil: Pencil
    full: SparseSimulator
    subsystems: tuple[Subsystem, ...]
    signals: Signals
    basis: Basis
    accuracy: float
    """The relative error that it is grown to."""
    _outputs: WeakKeyDictionary[TestSignal, dict[Subsystem, Array]] = field(
        init=False, default_factory=WeakKeyDictionary
    )

    @cached_property
    def model(self) -> Model:
        return self.pencil.project(self.basis.V)

    @cached_property
    def simulator(self) -> DenseSimulator:
        return DenseSimulator(self.model, self.signals.horizon)

    @cached_property
    def divisors(self) -> Divisors:
        return Divisors(self.simulator, self.signals, self.subsystems, self.outputs)

    @property
    def is_whole(self) -> bool:
        """Whether it is the full model, in other coordinates."""
        return self.basis.size == self.pencil.n

    def outputs(self, signal: TestSignal) -> dict[Subsystem, Array]:
        """Return each subsystem's output. It is kept for as long as the signal is."""
        if signal not in self._outputs:
            self._outputs[signal] = {s: outputs(self.simulator, signal, s) for s in self.subsystems}
        return self._outputs[signal]

    def output(self, signal: TestSignal, part: Part) -> Array:
        parts = self.outputs(signal)
        if part != "total" or len(parts) == 1:
            return parts[self.subsystems[0] if part == "total" else part]
        with np.errstate(all="ignore"):
            return np.sum(list(parts.values()), axis=0)

    def error(self, rom: DenseSimulator, signal: TestSignal, part: Part) -> float:
        """Return the relative error of a ROM of this part, against the surrogate."""
        if not (divisor := self.divisors.of(signal, part)):
            return 0.0
        return distance(rom, signal, self.output(signal, part)) / divisor

    def full_output(self, signal: TestSignal) -> Array:
        """Return the full model's y."""
        if self.is_whole:
            return self.output(signal, "total")
        return self._full_response(signal, "total")[0]

    def extended(self, signals: Iterable[TestSignal], threshold: float = 0.0) -> "Surrogate":
        """Return a surrogate that also spans the full model's states on the signals it errs on.

        It is this one if nothing is added. Directions below `threshold` are left out.
        """
        if self.is_whole:
            return self
        basis, threshold = copy.copy(self.basis), threshold or self._fine_threshold
        for signal, name in itertools.product(signals, self.subsystems):
            stairs = replace(signal, exact=None) if signal.exact else signal
            y, pieces = self._full_response(stairs, name)
            size = self.divisors.of_output(stairs, y, name)
            if not stairs.norm(self.output(stairs, name) - y) <= self.accuracy * size:
                for piece in pieces:
                    basis.extend(piece.snapshots(), threshold)
        return replace(self, basis=basis) if basis.size > self.basis.size else self

    def containing(self, X: Array) -> "Surrogate":
        """Return a surrogate that also spans the columns of X."""
        basis = copy.copy(self.basis)
        basis.largest = min(basis.largest + X.shape[1], self.pencil.n)
        return replace(self, basis=basis) if basis.extend(X, 1e-9, each=True) else self

    @property
    def _fine_threshold(self) -> float:
        return math.sqrt(self.accuracy) / 300

    def _full_response(self, signal: TestSignal, part: Part) -> tuple[Array, list[Piece]]:
        """Return the full model's y, and its states at some or all of the times."""
        if is_long(signal) and (found := self._by_projection(signal, part)):
            return found
        return self.full.response(signal.part(part))

    def _by_projection(self, signal: TestSignal, part: Part) -> tuple[Array, list[Piece]] | None:
        """Return the response to a signal with many switches, or None if this does not converge.

        The full model runs a few of its holds, from the projection's states. The projection takes
        in those states, until that no longer changes its output.
        """
        basis, simulator = copy.copy(self.basis), self.simulator
        basis.largest, y, pieces = self.pencil.n, self.output(signal, part), list[Piece]()
        signal = signal.part(part)
        holds = signal.holds * len(signal.sampled)
        ends = np.cumsum([len(hold.times) for hold in holds]) - 1
        for k in range(_REFINEMENTS):
            if not np.isfinite(X := simulator.states(signal)[ends]).all():
                break
            # These fractions differ from one refinement to the next.
            for last in ((np.array([0.1, 0.6, 0.95]) + 0.37 * k) % 1 * len(holds)).astype(int):
                x = basis.V[:, : X.shape[1]] @ X[last]
                for hold in (holds * 2)[last + 1 : last + 3]:
                    for piece in self.full.advance(x, hold.forcing(self.pencil.model), hold):
                        basis.extend(piece.snapshots(), self._fine_threshold)
                        pieces.append(piece)
                    x = pieces[-1].end
            simulator = DenseSimulator(self.pencil.project(basis.V), self.signals.horizon)
            before, y = y, simulator.outputs(signal)
            if signal.norm(y - before) <= self.accuracy * signal.norm(y) < math.inf:
                return y, pieces
        return None


def is_long(signal: TestSignal) -> bool:
    """Return whether the full model's response is taken from a converged projection."""
    return len(signal.holds) * len(signal.periods) > _MOST_HOLDS and not signal.exact


def build_surrogate(
    pencil: Pencil,
    subsystems: tuple[Subsystem, ...],
    signals: Signals,
    accuracy: float,
    memory_limit: float,
    *,
    quick: bool,
) -> Surrogate:
    """Return a surrogate from samples of the resolvent, and the full model's states where it erred.

    A `quick` one is not tried against the full model, unless it could be unstable.

    Raises:
        SolverError: the full model overflows somewhere in the range.
    """
    box = signals.box
    # A quick build gives up early on a large model that rings, which would take far longer.
    limit = {"splits": 4} if quick and pencil.n > _LARGEST else {}
    full = SparseSimulator(pencil, box.range, signals.horizon, accuracy / 10, memory_limit, **limit)
    basis = pencil.basis(int(np.clip(memory_limit / (64 * pencil.n), 20, _LARGEST)))
    surrogate = Surrogate(pencil, full, subsystems, signals, basis, accuracy)
    if pencil.n > _largest_whole(pencil, box) and (grown := _grown(surrogate, quick=quick)):
        return grown
    basis.fill()
    whole = replace(surrogate)  # A copy, without what was computed on the smaller basis.
    if any(math.isinf(s.norm(whole.output(s, "total"))) for s in signals.to_corners):
        raise overflow_error()
    return _with_resonances(whole)


def _grown(surrogate: Surrogate, *, quick: bool) -> Surrogate | None:
    """Return the surrogate grown from an empty basis, or None if the whole space serves better."""
    pencil, box, largest = surrogate.pencil, surrogate.signals.box, surrogate.basis.largest
    # The error in the output is about the product of those in the states and their adjoints.
    threshold, rng = 0.1 * math.sqrt(surrogate.accuracy), np.random.default_rng(0)
    _sample_resolvents(surrogate, threshold, 6 if quick else 10)
    if quick and (
        pencil.metric is not None or all(map(pencil.is_dissipative, box.bilinear_corners(2)))
    ):
        return _with_resonances(surrogate)
    for k in range(_GROWTH_ROUNDS):
        report(_STAGE, 0.5 + k / _GROWTH_ROUNDS / 2)
        before = _with_resonances(surrogate)
        tests = before.signals.drawn(rng, _SIGNALS_A_ROUND)
        tests += before.signals.steps(box.random_corner(rng)[None])
        surrogate = before.extended(tests, threshold / 5 / 2**k)
        if surrogate is before or surrogate.basis.size == largest:
            return surrogate
    return _with_resonances(surrogate) if pencil.n > largest else None


def _largest_whole(pencil: Pencil, box: Box) -> int:
    """Return the size up to which projection saves little, or without an energy is risky."""
    if box.bilinear_corner_count == 1 and not pencil.is_symmetric:
        return LARGEST_LINEAR
    return 60 if pencil.is_dissipative(box.centre) else 200


def _sample_resolvents(surrogate: Surrogate, threshold: float, count: int) -> None:
    """Add to the basis slow responses at `count` corners, and faster ones at as many points.

    The shifts are the simulator's, which then finds its factors ready. The fast solves are also for
    what a switch from another corner drives.
    """
    pencil, full, basis = surrogate.pencil, surrogate.full, surrogate.basis
    model, box, horizon = pencil.model, surrogate.signals.box, surrogate.signals.horizon
    corners, rng = box.bilinear_corners(count), np.random.default_rng(1)
    slowest, shifts = shift_for(8 * horizon), list(shifts_between(horizon, 1e6 / horizon))
    samples = [(u, slowest) for u in (*corners, box.centre)]
    # Multiples of the golden ratio pair each shift with other corners.
    for k in range(max(count, len(shifts))):
        samples.append((corners[int(0.618 * k % 1 * len(corners))], shifts[k % len(shifts)]))
    samples = list({(full.key(u), shift): (u, shift) for u, shift in samples}.values())
    slow: list[tuple[Array, Array]] = []
    for k, (u, shift) in enumerate(samples):
        report(_STAGE, k / len(samples) / 2)
        resolvent, A = full.resolvent(u, shift), model.A_at(u)
        sources = np.hstack([model.B_at(u), pencil.E @ model.X0])
        if shift > slowest:
            others = [slow[i] for i in rng.permutation(len(slow))[:3]]
            sources = np.hstack([sources, *((A - model.A_at(v)) @ x for v, x in others)])
        try:
            adjoints = pencil.as_states(resolvent.solve(model.C.T, "T"))
        except SingularMatrixError:
            continue
        if sources.any():
            X = resolvent.solve(sources[:, sources.any(axis=0)])
            if shift == slowest:
                slow.append((u, X @ rng.uniform(0.5, 1, (X.shape[1], 1))))
            else:
                # A second moment fills the gap to the next shift, with no new factors.
                X = np.hstack([X, resolvent.solve(pencil.E @ X)])
            basis.extend(X, threshold, each=True)
        basis.extend(adjoints, 3 * threshold, each=True)
    if not basis.size:
        basis.extend(np.ones((pencil.n, 1)), threshold)


def _with_resonances(surrogate: Surrogate) -> Surrogate:
    """Return the surrogate with signals that excite and resolve its lightly damped modes."""
    signals, model = surrogate.signals, surrogate.model
    horizon, centre = signals.horizon, signals.box.centre
    if surrogate.pencil.is_symmetric:
        return surrogate
    poles, vectors = np.linalg.eig(model.A_at(centre))
    inverse, peaks = np.linalg.pinv(vectors), dict[float, float]()
    rings = (poles.imag > 4 * abs(poles.real)) & (poles.imag * horizon > 4 * np.pi)
    for source in (model.X0, model.B_at(centre)):
        heights = np.linalg.norm(inverse @ source, axis=1)
        heights *= np.linalg.norm(model.C @ vectors, axis=0) / (abs(poles.real) + 1 / horizon)
        kept = rings & (heights > surrogate.accuracy * heights.max())
        peaks |= dict(zip(poles.imag[kept], heights[kept] / (heights.max() or 1), strict=True))
    if not peaks:
        return surrogate
    longest = float(np.clip(3 / max(peaks), horizon / 300, signals.quadrature.longest))
    strongest = tuple(sorted(peaks, key=peaks.__getitem__)[-8:])
    quadrature = replace(signals.quadrature, longest=longest)
    return replace(surrogate, signals=replace(signals, quadrature=quadrature, resonances=strongest))
