"""The strategy for a linear system whose tolerance is in a system norm, such as H∞."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from numerics.common.figures import per_cent
from numerics.errors import InputError, UnstableSystemError
from numerics.evidence.norm_bound import NormBound
from numerics.linalg.norms import H2, HINF, NORMS, WHOLE_AXIS
from numerics.problem.frame import papers_frame
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Subsystem, with_orders
from numerics.reductors.balanced.balanced_subsystem import Candidate, Recipe
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.reductors.linear.family import BandNorm
from numerics.reductors.linear.reductor import Found, LinearReductor
from numerics.results.bases import Bases
from numerics.results.result import Result
from numerics.results.rom import SubsystemRom, orders_of, whole_rom
from numerics.search.outcome import Unsuited, judged_by_bound, result_of
from numerics.search.request import Request


def in_norm(request: Request) -> Result:
    """Return the smallest ROM whose error meets the tolerance in `Settings.norm`.

    The x0 subsystem has no input, so it is judged by the L2 norm of its free response.
    """
    settings, criterion, system = request.settings, request.criterion, request.system
    low, high = criterion.band or WHOLE_AXIS
    band_norm = BandNorm(NORMS[criterion.norm], (low, high))
    _require_suited(request, band_norm)
    reductor = _reductor(request, band_norm)
    asked: dict[Subsystem, tuple[BandNorm, Method]] = {
        "x0": (BandNorm(H2), settings.x0_method),
        "B": (band_norm, settings.b_method),
    }
    found = {
        name: reductor.reduce(name, *asked[name], criterion.tolerance, order)
        for name, order in request.orders.items()
    }
    if not (b := found["B"]).reference:
        raise _lost_in_rounding(band_norm, b.surrogate_error)
    rom = whole_rom(system, {name: _users_rom(request, each) for name, each in found.items()}, None)
    is_estimated = b.family.surrogate.is_estimated
    notes = (*_notes(request, found), *(reductor.analysis.notes if is_estimated else ()))
    result = result_of(request, rom, with_orders(settings, orders_of(rom)), notes)
    norm_bound = NormBound(
        norm=criterion.norm,
        title=band_norm.norm.title,
        bound=b.rom.bound,
        reference=b.reference,
        band=criterion.band,
        surrogate_error=b.surrogate_error,
        is_estimated=is_estimated,
        assumption=b.assumption,
    )
    share = max(each.relative for each in found.values())
    return judged_by_bound(request, replace(result, norm_bound=norm_bound), share, "norm")


def _require_suited(request: Request, band_norm: BandNorm) -> None:
    """Raise Unsuited unless the system and the method have a finite error in this norm."""
    system, title = request.system, band_norm.norm.title
    model, method, error = system.model, METHODS[request.settings.b_method], None
    if any(model.factor_inputs):
        k = model.factor_inputs.index(True)
        error = InputError(
            f"The {title} norm is for linear systems, and here the input {system.input_names[k]} "
            "multiplies the state or another input. Use the norm l2, with the range that the "
            "inputs stay in."
        )
    elif system.B is None:
        error = InputError(
            f"The {title} norm is that of the transfer function from the inputs, and this system "
            "has no B. Use the norm l2."
        )
    elif method.adds_input_terms and not band_norm.allows_feedthrough:
        error = InputError(
            f"{method.title} changes the feedthrough D, so its error has no finite {title} norm. "
            "Use BT, the norm hinf, or a band that ends."
        )
    if error:
        raise Unsuited(str(error), error)


def _reductor(request: Request, band_norm: BandNorm) -> LinearReductor:
    """Return the system's reductor, or raise Unsuited if the system is not stable."""
    store = request.store
    try:
        make = partial(LinearReductor, store.system, store.path, store.memory_limit)
        return store.remembered("linear", None, make)
    except UnstableSystemError as cause:
        pole = cause.eigenvalue or 0j
        rounding = ", which rounding cannot tell from 0" if pole.real < 0 else ""
        error = UnstableSystemError(
            f"The {band_norm.norm.title} norm is for stable systems, and A has an eigenvalue with "
            f"the real part {pole.real:.6g}{rounding}. Use the norm l2 with a finite horizon, or "
            "split off the modes that do not decay."
        )
        error.eigenvalue = pole
        raise Unsuited(str(error), error) from cause


def _lost_in_rounding(band_norm: BandNorm, error: float) -> Unsuited:
    where = "" if band_norm.band == WHOLE_AXIS else " in this band"
    message = (
        f"The system's {band_norm.norm.title} norm is 0 to within the computation's error of "
        f"{error:.1e}. Either no input reaches an output{where}, or the rates are too far "
        "apart for double precision, as with a huge penalty. Use the norm l2, or take out the "
        "fastest modes."
    )
    return Unsuited(message, InputError(message))


def _users_rom(request: Request, found: Found) -> SubsystemRom:
    """Return the ROM with the paper's constants, which hold for any input, in the band or not."""
    family, reduced, name = found.family, found.rom.reduced, found.family.subsystem
    own = found.band_norm.norm
    whole = BandNorm(own if own.input_norm and reduced.D is None else HINF)
    bound = found.rom.bound if whole == found.band_norm else family.bound(reduced, whole)
    is_gain, is_stable = whole.norm.input_norm == "l2", math.isfinite(bound)
    surrogate = family.surrogate
    caveat = f"The H∞ bound assumes that {surrogate.assumption}. The dense path would prove it."
    assumed = [caveat] if is_gain and surrogate.assumption else []
    candidate = Candidate(
        reduced,
        family.hsv,
        l2=bound if is_gain or not is_stable else 0.0,
        h2=0.0 if is_gain and is_stable else bound,
        stable=is_stable,
        no_bound_reason="" if is_stable else "the ROM is not stable. Choose another order.",
        notes=surrogate.notes + reduced.notes,
        warnings=(*surrogate.warnings, *assumed, *reduced.warnings),
    )
    choice = Choice(Recipe(found.method), papers_frame(1.0, request.system.m), len(reduced.model.A))
    rom = subsystem_rom(request.system, name, choice, candidate, None)
    gain: dict[str, Any] = {"bound_gain": bound} if is_gain and whole == found.band_norm else {}
    return replace(rom, bases=Bases(lambda: surrogate.lift(reduced.V, reduced.W)), **gain)


def _notes(request: Request, found: dict[Subsystem, Found]) -> list[str]:
    b, notes = found["B"], []
    if request.system.D.any() and not b.band_norm.allows_feedthrough:
        notes.append(
            f"D makes the system's {b.band_norm.norm.title} norm infinite, so the tolerance is a "
            "share of its norm without D. The ROM has the same D."
        )
    if x0 := found.get("x0"):
        notes.append(
            "The initial state is no part of the transfer function. Its free response has a ROM of "
            f"its own, which errs by at most {x0.rom.bound:.3g} · ‖v0‖ in L2 for all time. That is "
            f"{per_cent(x0.relative, 2)} of the response's H2 norm, which the tolerance limits too."
        )
    return notes
