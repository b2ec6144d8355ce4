"""From the ROMs in the frames' balanced states to the model that the user gets, and back."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from numerics.common.arrays import Array
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame, FrameBound, is_papers
from numerics.problem.ranges import Range
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import Candidate
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.framing import Framing
from numerics.results.rom import BRom, ReducedModel, SubsystemRom, X0Rom

_Rom = TypeVar("_Rom", bound=SubsystemRom)


def whole_model(
    system: BilinearSystem, roms: Mapping[Subsystem, Any], covered: Range | None
) -> ReducedModel:
    return ReducedModel(
        x0=roms.get("x0"),
        b=roms.get("B"),
        bilinear_inputs=system.bilinear_inputs,
        range=covered,
        input_names=system.input_names,
        output_names=system.output_names,
        loads=system.loads,
    )


def subsystem_rom(
    system: BilinearSystem,
    subsystem: Subsystem,
    choice: Choice,
    candidate: Candidate,
    covered: Range | None,
) -> SubsystemRom:
    """All matrices are copies, so nothing that the user does to them reaches the caches."""
    bilinear = system.bilinear_inputs
    reduced = Framing.of(choice.frame, bilinear)[0].undone(candidate.reduced)
    model = reduced.model

    def per_input(matrices: tuple[Array, ...] | None, columns: int) -> tuple[Array, ...]:
        given = iter(matrices or ())
        return tuple(
            next(given).copy() if matrices and is_bilinear else np.zeros((model.order, columns))
            for is_bilinear in bilinear
        )

    shared: dict[str, Any] = {
        "A": model.A.copy(),
        "N": per_input(model.N, model.order),
        "C": model.C.copy(),
        "hsv": candidate.hsv.copy(),
        "gamma": 1.0,
        "method": choice.recipe.method,
        "stable_at_gamma": candidate.stable,
        "no_bound_reason": candidate.no_bound_reason,
        "notes": candidate.notes,
        "warnings": candidate.warnings,
    }
    rom: SubsystemRom
    if subsystem == "x0":
        rom = X0Rom(**shared, X0=model.B.copy(), bound_v0=math.inf)
    else:
        rom = BRom(
            **shared,
            B=model.B.copy(),
            D=system.D + (0 if reduced.D is None else reduced.D),
            Equad=per_input(reduced.Equad, system.m),
            gramian="lmi" if choice.recipe.hankel and any(bilinear) else "lyapunov",
            bound_l2=math.inf,
            bound_l1=math.inf,
        )
    return with_bound(rom, choice.frame, candidate.l2, candidate.h2, as_frame=bool(covered))


def with_bound(rom: _Rom, frame: Frame, l2: float, h2: float, *, as_frame: bool) -> _Rom:
    """Stores a frame's constants. The paper's fields get them only if it is the paper's frame."""
    constants = {"bound_v0": h2} if isinstance(rom, X0Rom) else {"bound_l2": l2, "bound_l1": h2}
    changes: dict[str, Any] = dict(constants) if is_papers(frame) else {"stable_at_gamma": False}
    if as_frame or not is_papers(frame):
        changes["frame"] = FrameBound(frame.centre, frame.gamma, frame.shift, **constants)
    return replace(rom, gamma=max(frame.gamma), **changes)


def with_outputs_scaled(rom: ReducedModel, factors: Array) -> ReducedModel:
    """The constants of the bound stay as they are."""
    column, x0, b = factors[:, None], rom.x0, rom.b
    return replace(
        rom,
        x0=x0 and replace(x0, C=column * x0.C),
        b=b and replace(b, C=column * b.C, D=column * b.D),
    )
