"""A fine ROM, which is the system's surrogate while a frame is searched for."""

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.surrogate import Surrogate, gamma_too_small
from numerics.problem.frame import Frame
from numerics.reductors.balanced.balanced_subsystem import BalancedSubsystem
from numerics.reductors.balanced.balancing import Balancing, Realisation, minimal_balanced
from numerics.reductors.balanced.framing import Framing
from numerics.reductors.balanced.truncation import truncate


class FineRom:
    """The leading states of a subsystem that was balanced in `frame`, well beyond `order`.

    Nothing here reaches a reported bound, so its own error is not certified.
    """

    def __init__(
        self, source: BalancedSubsystem, frame: Frame, bilinear: tuple[bool, ...], order: int
    ) -> None:
        model = source.realisation.model
        framing = Framing.of(frame, bilinear)[0]
        self._model = framing.undone(
            truncate(model, min(max(40, order * 3 // 2 + 12), model.order))
        ).model
        self._source, self._bilinear = source, bilinear
        self._framed: dict[Framing, DenseSubsystem] = {}
        self._balanced: dict[Frame, BalancedSubsystem] = {}

    def balanced(self, frame: Frame) -> BalancedSubsystem:
        if frame not in self._balanced:
            realisation, V = self._realised(frame)

            def metric(order: int) -> Array:
                return V[:, :order].T @ self._source.metric(len(V)) @ V[:, :order]

            self._balanced[frame] = BalancedSubsystem(self._source.subsystem, realisation, metric)
        return self._balanced[frame]

    def _realised(self, frame: Frame) -> tuple[Realisation, Array]:
        framing, gamma = Framing.of(frame, self._bilinear)
        gramians = self._framed.setdefault(framing, framing.model(self._model)).gramians(gamma)
        if not gramians.is_stable:
            raise gamma_too_small(gamma, np.nan)
        balancing = Balancing.of_gramians(gramians)
        if order := int(np.sum(balancing.hsv > 1e-12 * balancing.hsv[:1])):
            V, W = balancing.bases(order)
            realisation = Realisation(gramians.projected(V, W), gamma, balancing.hsv[:order], 0.0)
            if realisation.gramians.is_stable:
                return realisation, gramians.dynamics.U @ V
        return minimal_balanced(Surrogate(gramians, 0.0))[:2]
