"""One ROM for the inputs and the initial state together, chosen by its worst peak error."""

from numerics.reductors.joint.limits import Limits
from numerics.reductors.joint.measurement import measurement_of
from numerics.reductors.joint.reductor import JointReductor

__all__ = ["JointReductor", "Limits", "measurement_of"]
