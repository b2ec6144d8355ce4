"""A bound for dissipative models under any switching in a range, proved at its corners."""

from numerics.reductors.corners.dissipative import NotProvableError
from numerics.reductors.corners.prover import CornerProver, Proof

__all__ = ["CornerProver", "NotProvableError", "Proof"]
