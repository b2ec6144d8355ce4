"""A bound for dissipative models under any switching in a range, proved at its corners."""

from numerics.reductors.corners.model import NotProvableError
from numerics.reductors.corners.proof import CornerProof, Proof

__all__ = ["CornerProof", "NotProvableError", "Proof"]
