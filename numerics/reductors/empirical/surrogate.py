"""A dense model of moderate size that follows the full one over the range.

Thousands of signals are run on it while a ROM is chosen.
"""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.linalg.basis import Basis
from numerics.linalg.solvers import Mesh, SingularMatrixError
from numerics.model.model import Model
from numerics.model.pencil import Pencil
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.divisors import Divisors
from numerics.reductors.empirical.signals import Signals, TestSignal
from numerics.reductors.empirical.small import outputs
from numerics.simulation.piecewise import DenseSimulator, SparseSimulator, overflow_error

_STAGE = "Building a surrogate for the range"
_LARGEST = 500
_GROWTH_ROUNDS = 8
_SIGNALS_A_ROUND = 6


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

    def total(self, signal: TestSignal) -> Array:
        with np.errstate(all="ignore"):
            return np.sum(list(self.outputs(signal).values()), axis=0)

    def extended(self, signals: Iterable[TestSignal], threshold: float) -> "Surrogate":
        """Return it with the full model's states for the signals that it errs on; or itself."""
        if self.is_whole:
            return self
        basis, has_erred = copy.copy(self.basis), False
        for signal in (replace(each, exact=None) for each in signals):
            for name, own in self.outputs(signal).items():
                pieces = list(self.full.pieces(signal, name))
                y = np.concatenate([piece.outputs for piece in pieces])
                y += signal.inputs @ self.model.D.T * (name == "B")
                size = max(signal.norm(y), self.divisors.least(signal)[name])
                if signal.norm(own - y) > self.accuracy * size:
                    has_erred = True
                    for piece in pieces:
                        basis.extend(piece.snapshots(), threshold)
        return replace(self, basis=basis) if has_erred else self

    @cached_property
    def _outputs(self) -> WeakKeyDictionary[TestSignal, dict[Subsystem, Array]]:
        return WeakKeyDictionary()


def build_surrogate(
    pencil: Pencil,
    subsystems: tuple[Subsystem, ...],
    signals: Signals,
    accuracy: float,
    memory_limit: float,
) -> Surrogate:
    """Return one made of samples of the resolvent, and of the full model's states where it erred.

    Raises:
        SolverError: the full model overflows somewhere in the range.
    """
    box, rng = signals.box, np.random.default_rng(0)
    full = SparseSimulator(pencil, box.range, signals.horizon, accuracy / 10, memory_limit)
    basis = pencil.basis(int(np.clip(memory_limit / (64 * pencil.n), 20, _LARGEST)))
    surrogate = Surrogate(pencil, full, subsystems, signals, basis, accuracy)
    if pencil.n > _largest_whole(pencil, box):
        # The error in the output is about the product of those in the states and their adjoints.
        threshold = 0.1 * math.sqrt(accuracy)
        _sample_resolvents(pencil, basis, signals, threshold)
        for k in range(_GROWTH_ROUNDS):
            report(_STAGE, 0.5 + k / _GROWTH_ROUNDS / 2)
            before = _with_resonances(surrogate)
            tests = before.signals.drawn(rng, _SIGNALS_A_ROUND)
            tests += before.signals.steps(box.random_corner(rng)[None])
            surrogate = before.extended(tests, threshold / 5 / 2**k)
            if surrogate is before or surrogate.basis.size == basis.largest:
                return surrogate
        if pencil.n > basis.largest:
            return _with_resonances(surrogate)
    basis.fill()
    surrogate = Surrogate(pencil, full, subsystems, signals, basis, accuracy)
    if any(math.isinf(s.norm(surrogate.total(s))) for s in signals.steps(box.corners(16))):
        raise overflow_error()
    return _with_resonances(surrogate)


def _largest_whole(pencil: Pencil, box: Box) -> int:
    """Return the size up to which projection saves little, or without an energy is risky."""
    if box.dynamics_count == 1 and not pencil.is_symmetric:
        return 700
    return 60 if pencil.is_dissipative(box.centre) else 200


def _sample_resolvents(pencil: Pencil, basis: Basis, signals: Signals, threshold: float) -> None:
    model, box, rng = pencil.model, signals.box, np.random.default_rng(1)
    samples = [(u, 1.0) for u in (*box.dynamics(16), *(box.random_point(rng) for _ in range(4)))]
    for shift in np.logspace(0.5, 7, 20):
        samples.append((box.random_corner(rng) if rng.random() < 0.7 else box.centre, shift))
    mesh = Mesh(pencil.E, symmetric=pencil.is_symmetric)
    for k, (u, shift) in enumerate(samples):
        report(_STAGE, k / len(samples) / 2)
        resolvent = mesh.resolvent(-model.A_at(u), shift / signals.horizon, threshold / 100)
        sources = np.hstack([model.B_at(u), pencil.E @ model.X0])
        try:
            adjoints = pencil.as_states(resolvent.solve(model.C.T, "T"))
        except SingularMatrixError:
            continue
        if sources.any():
            basis.extend(resolvent.solve(sources[:, sources.any(axis=0)]), threshold, each=True)
        basis.extend(adjoints, 3 * threshold, each=True)
    if not basis.size:
        basis.extend(np.ones((pencil.n, 1)), threshold)


def _with_resonances(surrogate: Surrogate) -> Surrogate:
    """Return it with signals that excite its lightly damped modes, and times that resolve them."""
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
        counts = rings & (heights > surrogate.accuracy * heights.max())
        peaks |= dict(zip(poles.imag[counts], heights[counts] / (heights.max() or 1), strict=True))
    if not peaks:
        return surrogate
    longest = float(np.clip(3 / max(peaks), horizon / 300, signals.quadrature.longest))
    strongest = tuple(sorted(peaks, key=peaks.__getitem__)[-8:])
    quadrature = replace(signals.quadrature, longest=longest)
    return replace(surrogate, signals=replace(signals, quadrature=quadrature, resonances=strongest))
