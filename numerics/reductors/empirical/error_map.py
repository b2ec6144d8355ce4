"""A ROM's error over the range: that of a step to each of many points."""

import numpy as np

from numerics.common.figures import per_cent
from numerics.common.progress import report
from numerics.evidence.measurement import ErrorMap
from numerics.reductors.empirical.responses import distance
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.results.rom import ReducedModel
from numerics.simulation.piecewise import DenseSimulator


def error_map(surrogate: Surrogate, rom: ReducedModel) -> ErrorMap:
    """Return the errors, each relative to the step's own output, however small that is."""
    signals = surrogate.signals
    box, simulator = signals.box, DenseSimulator(rom.model, signals.horizon)
    steps, points, errors = signals.across_box, [], []
    for k, step in enumerate(steps):
        report("Mapping the error over the range", k / len(steps))
        y = surrogate.output(step, "total")
        if 0 < (size := step.norm(y)) < np.inf:
            points.append(step.holds[0].u)
            errors.append(distance(simulator, step, y) / size)
    reference = "the full model"
    if not surrogate.is_whole:
        reference = (
            f"a surrogate of {surrogate.basis.size} states, which follows the full model to "
            f"about {per_cent(surrogate.accuracy, 1)}"
        )
    return ErrorMap(
        points=np.reshape(points, (-1, rom.m)),
        errors=np.array(errors),
        axes=tuple(box.axes.tolist()),
        logarithmic=tuple(box.logarithmic.tolist()),
        summary=f"The relative L2 error of a step to each point, measured against {reference}.",
    )
