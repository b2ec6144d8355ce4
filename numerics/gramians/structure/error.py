"""A structure projected on a basis Φ, and the H2 error that the projection leaves.

Let Z = K + iωD − ω²M, and let r_b and r_c be the residuals of the projected responses to the loads
and to the outputs. The error in the transfer function is r_cᵀ Z⁻¹ r_b. If D ⪰ βK and K ⪰ ω₁²M,
then |xᴴ Z x| ≥ c(ω) xᴴ K x with c² = (βω)² + max(1 − ω²/ω₁², 0)². So the error is at most
‖r_c‖ ‖r_b‖ / c(ω) in the norm of K⁻¹, and the square of that is integrated over ω.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint
from numerics.gramians.structure.form import Port, Structure
from numerics.linalg.solvers import Factors

# A mode with less mass than this share of the first one's is given that much, and that is counted.
_LEAST_MASS = 1e-13
# A margin for the quadrature, and its points in half-widths from each resonance.
_SAFETY = 1.5
_AROUND = np.sinh(np.linspace(-3.5, 3.5, 13))
_CHUNK = 2_000_000


@dataclass(frozen=True, eq=False)
class Margins:
    """What was verified of the full structure."""

    stiffness: Factors
    damping: float
    """The β in D ≻ βK."""
    frequency: float
    """The ω₁ in K ≻ ω₁²M."""

    def at(self, omega: Array) -> Array:
        """Return c(ω), with |xᴴ Z x| ≥ c(ω) xᴴ K x."""
        return np.hypot(self.damping * omega, np.maximum(1 - (omega / self.frequency) ** 2, 0))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A projection's error over the frequencies `omega`, and its norms."""

    omega: Array
    shares: Array
    """What the residuals add to the squared H2 error at each frequency."""
    error: float
    """The H2 error, with what rounding adds."""
    norm: float
    """The H2 norm of the projection."""
    peak: float
    """The largest error at any frequency."""


class Projected:
    """diag(masses) x'' + damping x' + x = Φᵀ f, with q ≈ Φ x. The basis is orthonormal in K."""

    def __init__(self, structure: Structure, basis: Array) -> None:
        self.structure = structure
        masses, modes = np.linalg.eigh(basis.T @ (structure.M @ basis))
        self.modes = basis @ modes[:, ::-1]
        self.masses = np.maximum(masses[::-1], _LEAST_MASS * masses[-1])
        self._added_masses = self.masses - masses[::-1]
        self.damping = self.modes.T @ (structure.D @ self.modes)

    @cached_property
    def _eigen(self) -> tuple[Array, Array, Array]:
        """θ, V and W with Z(s)⁻¹ = V diag(1/(1 + sθ)) W. This keeps the slow poles accurate."""
        k, root = len(self.masses), np.diag(np.sqrt(self.masses))
        theta, V = np.linalg.eig(np.block([[self.damping, root], [-root, 0 * root]]))
        return theta, V[:k], np.linalg.inv(V)[:, :k]

    @property
    def poles(self) -> Array:
        return -1 / self._eigen[0].astype(complex)

    def response(self, port: Port, s: Array) -> Array:
        """Return the projected response x, with the axes (mode, s, column)."""
        theta, V, W = self._eigen
        loads = _at({power: W @ (self.modes.T @ block) for power, block in port.items()}, s)
        return np.tensordot(V, loads / (1 + np.outer(theta, s))[..., None], 1)

    def residual(self, port: Port, s: Array) -> Array:
        """Return the loads minus Z(s) times the response, with the axes (unknown, s, column)."""
        q = np.tensordot(self.modes, self.response(port, s), 1)
        terms = (self.structure.K, self.structure.D, self.structure.M)
        forces = {k: (X @ q.reshape(len(q), -1)).reshape(q.shape) for k, X in enumerate(terms)}
        return _at(port, s) - sum(s[:, None] ** power * part for power, part in forces.items())

    def spectrum(self, source: Port, outputs: Port, margins: Margins) -> Spectrum:
        """Return the error from `source` to `outputs`, by quadrature of its bound at each ω."""
        structure, omega = self.structure, self._frequencies()
        ports = source, outputs
        blocks = [structure.D @ self.modes, structure.M @ self.modes]
        blocks += [block for port in ports for block in port.values()]
        edges = np.cumsum([block.shape[1] for block in blocks])[:-1]
        of_D, of_M, *rest = np.hsplit(self._factor(np.hstack(blocks), margins.stiffness), edges)
        remaining = iter(rest)
        outside = [{power: next(remaining) for power in port} for port in ports]
        # Rounding changes each mode's stiffness by about eps times this squared.
        sensitivity = np.sqrt(
            np.sum(abs(self.modes) * (abs(structure.K) @ abs(self.modes)), axis=0)
        )

        def densities(s: Array) -> Array:
            """Return the squares of the residuals' bound, of the whole bound, and of the gain."""
            checkpoint()
            responses = [self.response(port, s) for port in ports]
            rate = s[:, None]
            left = [
                _sizes(_at(port, s) - rate * (_times(of_D, x) + rate * _times(of_M, x)))
                for port, x in zip(outside, responses, strict=True)
            ]
            b, c = responses
            added = abs(s) ** 2 * _sizes(np.einsum("k,ksc,ksb->csb", self._added_masses, c, b))
            rounding = EPS * (1 + abs(s) * margins.damping)
            rounding *= _sizes(sensitivity[:, None, None] * b) * _sizes(
                sensitivity[:, None, None] * c
            )
            read = _at({power: self.modes.T @ block for power, block in outputs.items()}, s)
            y = np.einsum("ksc,ksb->csb", read, b)
            if -1 in source:  # The initial displacement, which w leaves out.
                y -= (outputs[0].T @ self.modes @ (self.modes.T @ source[-1]))[:, None] / rate
            bound = left[0] * left[1] / margins.at(s.imag)
            return np.array([bound, bound + added + rounding, _sizes(y)]) ** 2

        width = len(self.masses) * (source[0].shape[1] + outputs[0].shape[1])
        pieces = np.array_split(1j * omega, 1 + len(omega) * width // _CHUNK)
        # Below the first frequency the density is level, and above the last it falls as 1/ω².
        weights = np.diff(np.r_[0, (omega[1:] + omega[:-1]) / 2, 2 * omega[-1]]) / np.pi
        shares, errors, gains = np.hstack([densities(s) for s in pieces]) * weights
        error, peak = (_SAFETY * math.sqrt(each) for each in (errors.sum(), max(errors / weights)))
        return Spectrum(omega, shares, error, math.sqrt(gains.sum()), peak)

    def _factor(self, forces: Array, stiffness: Factors) -> Array:
        """Return R, such that ‖R z‖ is the K⁻¹-norm of the part of forces·z outside the basis."""
        forces = forces - self.structure.K @ (self.modes @ (self.modes.T @ forces))
        gram = forces.T @ stiffness.solve(forces)
        scale = np.sqrt(abs(gram.diagonal())) + 1e-150
        values, vectors = np.linalg.eigh((gram + gram.T) / 2 / np.outer(scale, scale))
        return (vectors * np.sqrt(abs(values))).T * scale

    def _frequencies(self) -> Array:
        """Return a logarithmic grid that spans all poles, refined round each sharp resonance."""
        poles = self.poles
        low, high = abs(poles).min() / 30, abs(poles).max() * 30
        sharp = poles[poles.imag > 3 * abs(poles.real)]
        near = (sharp.imag[:, None] + sharp.real[:, None] * _AROUND).ravel()
        everywhere = np.geomspace(low, high, int(8 * np.log(high / low)))
        return np.union1d(everywhere, near[near > low])


def _at(port: Port, s: Array) -> Array:
    """Return the port's values, with the axes (row, s, column)."""
    return np.sum([block[:, None] * s[:, None] ** power for power, block in port.items()], axis=0)


def _times(real: Array, x: Array) -> Array:
    """Return real · x for a complex x, in real arithmetic."""
    flat = np.ascontiguousarray(x, complex).reshape(len(x), -1).view(float)
    return (real @ flat).view(complex).reshape(-1, *x.shape[1:])


def _sizes(values: Array) -> Array:
    """Return the Frobenius norm for each s."""
    return np.sqrt(np.sum(abs(values) ** 2, axis=(0, 2)))
