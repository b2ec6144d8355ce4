"""ρ_t = d ρ_ξξ + (ρ W')_ξ + u (ρ α')_ξ on (−6, 6), with no flux at the ends, by finite volumes.

Mass is conserved, which would give A a zero eigenvalue. So the state is the mass of ρ − ρ_∞ to the
left of each inner face: that spans the zero-mass densities, and keeps A and N tridiagonal.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import exprel

from numerics.common.arrays import Array, Matrix
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario

_POTENTIAL = np.polynomial.Polynomial([50, 28, 119, 0, -15, 0, 0.5]) / 200
_TILT = 1 / 12
"""The slope α' of the potential that the input adds."""
_START_WIDTH = 0.4


def build(size: int, diffusion: float) -> tuple[BilinearSystem, Scenario]:
    faces = np.linspace(-6, 6, size + 1)
    centres, h = (faces[:-1] + faces[1:]) / 2, 12 / size
    energy = _POTENTIAL(centres) / diffusion
    at_rest = _masses(-energy)

    def at_faces(left: Array | float, right: Array | float) -> Matrix:
        return sp.diags_array([left, right], offsets=[0, 1], shape=(size - 1, size), format="csr")

    # Leftward fluxes from the cells' masses. Scharfetter and Gummel's is stable on every grid.
    rise = np.diff(energy)
    flux = diffusion / h**2 * at_faces(-1 / exprel(rise), 1 / exprel(-rise))
    forced_flux = _TILT / h * at_faces(0.5, 0.5)
    to_cells = at_faces(1.0, -1.0).T

    extrema = np.sort(_POTENTIAL.deriv().roots().real)
    wells, barriers = extrema[::2], extrema[1::2]
    left_of_barriers = np.clip((barriers[:, None] - faces[:-1]) / h, 0, 1)
    in_wells = np.diff(left_of_barriers, axis=0, prepend=0, append=1)
    starts = [_masses(-(((centres - well) / _START_WIDTH) ** 2) / 2) for well in wells]
    system = BilinearSystem(
        A=flux @ to_cells,
        N=forced_flux @ to_cells,
        B=forced_flux @ at_rest,
        C=in_wells @ to_cells,
        X0=np.cumsum(np.array(starts) - at_rest, axis=1)[:, :-1].T,
        name="fokker-planck",
    )
    return system, Scenario("2 * sin(pi*t/10)", horizon=40, v0=(0, 0, 1))


def _masses(log_density: Array) -> Array:
    density = np.exp(log_density - log_density.max())
    return density / density.sum()
