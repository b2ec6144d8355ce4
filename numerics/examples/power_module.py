"""A power module on a cooled baseplate, by finite volumes, in SI units and °C.

    M T' = −(K + Σ h_k H_k) T + F P + Σ h_k f_k Ta_k,    T(0) = v0·1,    f_k = H_k·1

The inputs are the chips' losses P, three film coefficients h, and the ambients Ta behind them.
"""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.examples.stencils import differences
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario

_WIDTH, _PITCH = 0.04, 0.02
"""Across the module, and along it for each switch, in metres."""

# W/(m K) and J/(m³ K).
_COPPER, _SOLDER, _CERAMIC = (390.0, 3.4e6), (55.0, 1.7e6), (24.0, 3.1e6)
_SILICON, _MOULD = (130.0, 1.6e6), (0.9, 1.7e6)

# From the bottom up, with the thickness in metres. The chips replace the mould in their layer.
_LAYERS = (
    (_COPPER, 3e-3),
    (_SOLDER, 2e-4),
    (_CERAMIC, 4e-4),
    (_COPPER, 3e-4),
    (_MOULD, 2e-4),
    (_MOULD, 1e-3),
    (_MOULD, 2e-3),
)
_CHIP_LAYER = 4
_CELLS_FOR_EACH_SPLIT = 40

# Where each kind of chip lies across the width and along its pitch, and its largest loss in W.
_CHIPS = {"igbt": ((0.15, 0.45), (0.2, 0.8), 120.0), "diode": ((0.6, 0.85), (0.3, 0.8), 50.0)}
# The range and the usual value of each film coefficient, and then of its ambient.
_FILMS = {
    "coolant": ((2e3, 2e4), "11000 + 7000*cos(t/15)", (20.0, 80.0), "60 - 35*exp(-t/20)"),
    "top": ((5.0, 100.0), "20", (20.0, 100.0), "40"),
    "side": ((5.0, 100.0), "10", (20.0, 100.0), "40"),
}


def build(size: int, switches: int) -> tuple[BilinearSystem, Scenario]:
    splits = 1 + size // _CELLS_FOR_EACH_SPLIT
    each = size // 2
    shape = (splits * len(_LAYERS), size, switches * each)
    layer, across, along = np.indices(shape).reshape(3, -1)
    layer //= splits
    conductivity, capacity = np.array([material for material, _ in _LAYERS])[layer].T
    thickness = np.array([thickness for _, thickness in _LAYERS])[layer] / splits
    lengths = np.array(np.broadcast_arrays(thickness, _WIDTH / size, _PITCH / each))
    volume = lengths.prod(axis=0)

    def within(cell: Array, count: int, ends: tuple[float, float]) -> Array:
        return (ends[0] * count <= cell + 0.5) & (cell + 0.5 < ends[1] * count)

    chips, losses = {}, []
    for kind, (width, length, loss) in _CHIPS.items():
        row = (layer == _CHIP_LAYER) & within(across, size, width)
        row &= within(along % each, each, length)
        conductivity[row], capacity[row] = _SILICON
        for k in range(switches):
            chips[f"{kind}{k + 1}"] = row & (along // each == k)
            phase = 2 * k / switches + (kind == "diode")
            losses.append(((0.0, loss), f"{loss / 2:g} * (1 + sin(pi*(t/10 + {phase:.3g})))"))
    means = np.array([chip / chip.sum() for chip in chips.values()])

    K = sum(_conduction(shape, axis, lengths[axis], volume, conductivity) for axis in range(3))
    areas = _surfaces(shape, volume / lengths)
    loads, films = len(chips), len(areas)
    m = loads + 2 * films
    ambients = [
        sp.csr_array(area[:, None]) @ sp.eye_array(1, m, k=loads + films + k)
        for k, area in enumerate(areas)
    ]
    system = BilinearSystem(
        E=sp.diags_array(capacity * volume),
        A=-K,
        N=[*[None] * loads, *(sp.diags_array(-area) for area in areas), *[None] * films],
        Equad=[*[None] * loads, *ambients, *[None] * films],
        B=np.pad(means.T, ((0, 0), (0, 2 * films))),
        C=means,
        X0=np.ones(len(volume)),
        name="power-module",
        input_names=[
            *(f"P_{chip}" for chip in chips),
            *(f"{symbol}_{film}" for symbol in "hT" for film in _FILMS),
        ],
        output_names=[f"Tj_{chip}" for chip in chips],
        input_units=["W"] * loads + ["W/(m2.K)"] * films + ["degC"] * films,
        output_units=["degC"] * loads,
    )
    inputs = [*losses, *(film[:2] for film in _FILMS.values())]
    inputs += [film[2:] for film in _FILMS.values()]
    box, signals = zip(*inputs, strict=True)
    return system, Scenario(signals, horizon=120, v0=25, range=box)


def _conduction(
    shape: tuple[int, ...], axis: int, length: Array, volume: Array, conductivity: Array
) -> Matrix:
    """Return the conductance matrix of the faces that cross this axis."""
    first, second, third = (
        differences(count) if k == axis else sp.eye_array(count) for k, count in enumerate(shape)
    )
    steps = sp.kron(first, sp.kron(second, third), format="csr")
    half_resistance = length**2 / (2 * conductivity * volume)
    return steps.T @ sp.diags_array(1 / (abs(steps) @ half_resistance)) @ steps


def _surfaces(shape: tuple[int, ...], faces: Array) -> list[Array]:
    """Return each cell's area on the underside, on the top, and on the four sides."""
    cells = np.indices(shape).reshape(3, -1)
    first, last = faces * (cells == 0), faces * (cells == np.array(shape)[:, None] - 1)
    return [first[0], last[0], (first + last)[1:].sum(axis=0)]
