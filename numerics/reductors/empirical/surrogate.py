"""A dense model of moderate size for each subsystem, which follows the full one over the range.

Thousands of signals are run on it while a ROM is chosen. No reported error comes from it.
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
from numerics.linalg.solvers import Mesh, SingularMatrixError
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.drawing import Signals
from numerics.reductors.empirical.full import FullModel, overflow_error
from numerics.reductors.empirical.pencil import Pencil
from numerics.reductors.empirical.probes import Probe
from numerics.reductors.empirical.sizes import Sizes
from numerics.reductors.empirical.small import SmallModel, frozen, source
from numerics.reductors.empirical.subspace import Subspace

_STAGE = "Building a surrogate for the range"
_LARGEST = 500
_GROWTH_ROUNDS = 8
_PROBES_A_ROUND = 6


@dataclass(frozen=True, eq=False)
class Surrogate:
    pencil: Pencil
    D: Array
    signals: Signals
    subspaces: dict[Subsystem, Subspace]
    accuracy: float
    """The relative error that it is grown to."""

    @cached_property
    def models(self) -> dict[Subsystem, SmallModel]:
        horizon = self.signals.scenario.horizon
        return {
            s: SmallModel(space.model(s, self.D), horizon) for s, space in self.subspaces.items()
        }

    @property
    def is_whole(self) -> bool:
        """Whether it is the full model, in other coordinates."""
        return all(space.size == self.pencil.n for space in self.subspaces.values())

    def outputs(self, probe: Probe) -> dict[Subsystem, Array]:
        if probe not in self._outputs:
            self._outputs[probe] = {s: model.outputs(probe) for s, model in self.models.items()}
        return self._outputs[probe]

    def total(self, probe: Probe) -> Array:
        with np.errstate(all="ignore"):
            return np.sum(list(self.outputs(probe).values()), axis=0)

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(self.models, self.signals, self.outputs)

    def mended(self, probes: Iterable[Probe], full: FullModel, threshold: float) -> "Surrogate":
        """With the full model's states for the probes that it errs on; itself if on none."""
        if self.is_whole:
            return self
        spaces, has_erred = {s: copy.copy(space) for s, space in self.subspaces.items()}, False
        for given in probes:
            probe = replace(given, exact=None)
            for subsystem, space in spaces.items():
                response = full.respond(probe, subsystem)
                error = probe.norm(self.outputs(probe)[subsystem] - response.outputs)
                size = max(probe.norm(response.outputs), self.sizes.floors(probe)[subsystem])
                if error > self.accuracy * size:
                    has_erred = True
                    for block in response.snapshots():
                        space.absorb(block, threshold)
        return replace(self, subspaces=spaces) if has_erred else self

    @cached_property
    def _outputs(self) -> WeakKeyDictionary[Probe, dict[Subsystem, Array]]:
        return WeakKeyDictionary()


def build_surrogate(
    pencil: Pencil, D: Array, signals: Signals, full: FullModel, accuracy: float, memory: float
) -> Surrogate:
    """From samples of the resolvent, then from the full model's states wherever it still errs.

    Raises:
        SolverError: the full model overflows somewhere in the range.
    """
    largest = int(np.clip(memory / (64 * pencil.n), 20, _LARGEST))
    spaces = {subsystem: Subspace(pencil, largest) for subsystem in pencil.sources}
    # The error in the output is about the product of those in the states and in their adjoints.
    threshold = 0.1 * math.sqrt(accuracy)
    is_small = pencil.n <= _largest_whole(pencil, signals.box)
    if not is_small:
        _sample_resolvents(pencil, spaces, signals, threshold)
    surrogate = Surrogate(pencil, D, signals, spaces, accuracy)
    rng = np.random.default_rng(0)
    for k in range(0 if is_small else _GROWTH_ROUNDS):
        report(_STAGE, 0.5 + k / _GROWTH_ROUNDS / 2)
        before = surrogate = _with_resonances(surrogate)
        probes = surrogate.signals.drawn(rng, _PROBES_A_ROUND)
        probes += signals.steps(np.array([signals.box.random_corner(rng)]))
        surrogate = surrogate.mended(probes, full, threshold / 5 / 2**k)
        if surrogate is before or all(s.size == s.largest for s in surrogate.subspaces.values()):
            return surrogate
    if is_small or pencil.n <= largest:
        for space in spaces.values():
            space.fill()
        surrogate = Surrogate(pencil, D, signals, spaces, accuracy)
        for step in signals.steps(signals.box.corners(16)):
            if math.isinf(step.norm(surrogate.total(step))):
                raise overflow_error()
    return _with_resonances(surrogate)


def _largest_whole(pencil: Pencil, box: Box) -> int:
    """Projection saves little at these sizes, and may be unstable without an energy."""
    if box.dynamics_count == 1 and not pencil.is_symmetric:
        return 700
    return 60 if pencil.is_dissipative(box.centre) else 200


def _sample_resolvents(
    pencil: Pencil, spaces: dict[Subsystem, Subspace], signals: Signals, threshold: float
) -> None:
    box, rng = signals.box, np.random.default_rng(1)
    samples = [(u, 1.0) for u in (*box.dynamics(16), *(box.random_point(rng) for _ in range(4)))]
    for shift in np.logspace(0.5, 7, 20):
        samples.append((box.random_corner(rng) if rng.random() < 0.7 else box.centre, shift))
    mesh, horizon = Mesh(pencil.E, symmetric=pencil.is_symmetric), signals.scenario.horizon
    for k, (u, shift) in enumerate(samples):
        report(_STAGE, k / len(samples) / 2)
        resolvent = mesh.resolvent(-pencil.frozen(u), shift / horizon, threshold / 100)
        try:
            adjoints = pencil.as_states(resolvent.solve(pencil.C.T, "T"))
        except SingularMatrixError:
            continue
        for subsystem, space in spaces.items():
            G = pencil.sources[subsystem]
            space.absorb(
                resolvent.solve(pencil.E @ G if subsystem == "x0" else G), threshold, each=True
            )
            space.absorb(adjoints, 3 * threshold, each=True)
    for space in spaces.values():
        if not space.size:
            space.absorb(np.ones((pencil.n, 1)), threshold)


def _with_resonances(surrogate: Surrogate) -> Surrogate:
    """With signals that excite its lightly damped modes, and times that resolve them."""
    signals = surrogate.signals
    horizon = signals.scenario.horizon
    peaks: dict[float, float] = {}
    for model in surrogate.models.values():
        poles, vectors = np.linalg.eig(frozen(model.rom, signals.box.centre))
        reach = np.linalg.norm(np.linalg.pinv(vectors) @ source(model.rom), axis=1)
        heights = reach * np.linalg.norm(model.rom.C @ vectors, axis=0)
        heights /= abs(poles.real) + 1 / horizon
        rings = (poles.imag > 4 * abs(poles.real)) & (poles.imag * horizon > 4 * np.pi)
        rings &= heights > surrogate.accuracy * heights.max()
        peaks |= dict(zip(poles.imag[rings], heights[rings] / (heights.max() or 1), strict=True))
    if not peaks:
        return surrogate
    longest = float(np.clip(3 / max(peaks), horizon / 300, signals.quadrature.longest))
    strongest = tuple(sorted(peaks, key=peaks.__getitem__)[-8:])
    quadrature = replace(signals.quadrature, longest=longest)
    return replace(surrogate, signals=replace(signals, quadrature=quadrature, resonances=strongest))
