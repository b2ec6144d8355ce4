"""The bound √ℰ for a ROM that did not come from a balanced subsystem, such as a measured one."""

import math
from dataclasses import replace

import numpy as np

from numerics.errors import SolverError
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.problem.frame import Frame
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.balanced.user_rom import with_bound
from numerics.results.rom import BRom, SubsystemRom, X0Rom


def bounded_in(frame: Frame, rom: SubsystemRom, gramians: GramianCache) -> SubsystemRom:
    """Return the ROM with its constants in the frame; or unchanged, if it is not stable there.

    It must have the system's D and no quadratic term.
    """
    assert isinstance(rom, X0Rom | BRom)
    is_x0, bilinear = isinstance(rom, X0Rom), gramians.system.bilinear_inputs
    realisation = gramians.balanced("x0" if is_x0 else "B", frame).realisation
    N = tuple(N for N, on in zip(rom.N, bilinear, strict=True) if on)
    framing = gramians.framing(frame)
    model = framing.model(
        DenseSubsystem(rom.A, N, rom.X0 if isinstance(rom, X0Rom) else rom.B, rom.C)
    )
    full, small = realisation.gramians, model.gramians(realisation.gamma)
    try:
        if not small.is_stable:
            return rom
        # Any V is valid. The least-squares map from the ROM's states to the system's is sharp.
        cross = lyapunov.solve(full.dynamics, full.B @ small.B.T, full.gamma, small.dynamics).X
        V = full.dynamics.U @ np.linalg.lstsq(small.P.X, cross.T, 1e-13)[0].T @ small.dynamics.U.T
        h2 = realisation.distance(small, V) + framing.rounding(small)
    except (SolverError, np.linalg.LinAlgError):
        return rom
    if math.isinf(h2):
        return rom
    warnings = (*rom.warnings, *realisation.warnings)
    stable = replace(rom, no_bound_reason="", stable_at_gamma=True, warnings=warnings)
    return with_bound(stable, frame, 0.0, h2, as_frame=True)
