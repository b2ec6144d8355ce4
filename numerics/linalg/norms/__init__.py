"""Norms of rational matrix functions over a band of frequencies. docs/norms.md derives them."""

from numerics.linalg.norms.h2 import H2
from numerics.linalg.norms.hinf import HINF
from numerics.linalg.norms.norm import WHOLE_AXIS, Band, Norm, Rational

NORMS: dict[str, Norm] = {
    "hinf": HINF,
    "h2": H2,
}

__all__ = ["H2", "HINF", "NORMS", "WHOLE_AXIS", "Band", "Norm", "Rational"]
