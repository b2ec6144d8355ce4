"""Turns a ROM in a frame's balanced states into the one that the user gets."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from numerics.common.arrays import Array
from numerics.model.model import Model
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame, FrameBound, is_papers
from numerics.problem.ranges import Range
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Candidate
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.framing import Framing
from numerics.results.rom import SubsystemRom, X0Rom, rom_of

_Rom = TypeVar("_Rom", bound=SubsystemRom)


def subsystem_rom(
    system: BilinearSystem,
    subsystem: Subsystem,
    choice: Choice,
    candidate: Candidate,
    covered: Range | None,
) -> SubsystemRom:
    """Return a ROM from a frame's balanced states as the user gets it, driven by the true input."""
    bilinear, is_x0 = system.bilinear_inputs, subsystem == "x0"
    reduced = Framing.of(choice.frame, bilinear)[0].undone(candidate.reduced)
    small, r = reduced.model, reduced.model.order

    def per_input(matrices: tuple[Array, ...] | None, columns: int) -> tuple[Array, ...]:
        given = iter(matrices or ())
        return tuple(next(given) if matrices and on else np.zeros((r, columns)) for on in bilinear)

    model = Model(
        A=small.A,
        N=per_input(small.N, r),
        B=np.zeros((r, system.m)) if is_x0 else small.B,
        C=small.C,
        D=system.D + (0 if reduced.D is None else reduced.D),
        X0=small.B if is_x0 else np.zeros((r, 0)),
        Equad=per_input(reduced.Equad, system.m),
    )
    gramian = "lmi" if choice.recipe.hankel and any(bilinear) else "lyapunov"
    rom: SubsystemRom = rom_of(
        subsystem,
        model,
        choice.recipe.method,
        hsv=candidate.hsv.copy(),
        stable_at_gamma=candidate.stable,
        no_bound_reason=candidate.no_bound_reason,
        notes=candidate.notes,
        warnings=candidate.warnings,
        **({} if is_x0 else {"gramian": gramian}),
    )
    return with_bound(rom, choice.frame, candidate.l2, candidate.h2, as_frame=bool(covered))


def with_bound(rom: _Rom, frame: Frame, l2: float, h2: float, *, as_frame: bool) -> _Rom:
    """Return the ROM with a frame's constants, in the paper's fields only for the paper's frame."""
    constants = {"bound_v0": h2} if isinstance(rom, X0Rom) else {"bound_l2": l2, "bound_l1": h2}
    changes: dict[str, Any] = dict(constants) if is_papers(frame) else {"stable_at_gamma": False}
    if as_frame or not is_papers(frame):
        changes["frame"] = FrameBound(frame.centre, frame.gamma, frame.shift, **constants)
    return replace(rom, gamma=max(frame.gamma), **changes)
