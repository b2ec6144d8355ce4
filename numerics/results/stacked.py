"""Both subsystems of a ROM as one model, which is what a simulator takes."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.results.rom import ReducedModel


@dataclass(frozen=True, eq=False, kw_only=True)
class StackedRom:
    """x' = A x + B u + Σ (N_k x + Equad_k u) u_k,  x(0) = X0 v0,  y = C x + D u.

    The x0 subsystem's states come first. Without that subsystem, X0 has no columns.
    """

    A: Array
    N: tuple[Array, ...]
    B: Array
    C: Array
    D: Array
    Equad: tuple[Array, ...]
    X0: Array


def stack(rom: ReducedModel) -> StackedRom:
    parts, r, m = list(rom.subsystems.values()), rom.order, rom.m
    split = rom.x0.order if rom.x0 else 0

    def diagonal(blocks: list[Array]) -> Array:
        matrix = np.zeros((r, r))
        matrix[: len(blocks[0]), : len(blocks[0])] = blocks[0]
        matrix[r - len(blocks[-1]) :, r - len(blocks[-1]) :] = blocks[-1]
        return matrix

    def driving(matrix: Array | None) -> Array:
        return np.zeros((r, m)) if matrix is None else np.pad(matrix, ((split, 0), (0, 0)))

    C = np.hstack([part.C for part in parts])
    return StackedRom(
        A=diagonal([part.A for part in parts]),
        N=tuple(diagonal([part.N[k] for part in parts]) for k in range(m)),
        B=driving(rom.b.B if rom.b else None),
        C=C,
        D=rom.b.D.copy() if rom.b else np.zeros((len(C), m)),
        Equad=tuple(driving(rom.b.Equad[k] if rom.b else None) for k in range(m)),
        X0=np.pad(rom.x0.X0, ((0, r - split), (0, 0))) if rom.x0 else np.zeros((r, 0)),
    )
