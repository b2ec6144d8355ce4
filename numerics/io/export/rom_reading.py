"""An exported ROM's variables as a model again."""

import math
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from numerics.errors import InputError
from numerics.io.export.rom_fields import Fields
from numerics.io.export.rom_format import FORMAT_VERSION
from numerics.io.export.statement import CORNER_CONSTANTS, PAPER_CONSTANTS
from numerics.problem.frame import FrameBound
from numerics.problem.settings import RomMethod, Subsystem
from numerics.results.rom import BRom, ReducedModel, X0Rom


def rom_from_variables(variables: Mapping[str, Any], file_name: str) -> ReducedModel:
    """The model, checked, from variables whose fields are named as rom_B.A."""
    top = Fields(variables, "", file_name)
    if "format_version" not in top or not ("rom_x0" in top or "rom_B" in top):
        raise InputError(
            f"{file_name} holds no ROM exported by bilmor. If it is a full model, "
            "open it as a system."
        )
    if (version := top.number("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{file_name} has format version {version:g}, and this bilmor reads version "
            f"{FORMAT_VERSION}. Update bilmor to open it."
        )
    bilinear = top.flags("bilinear_inputs")
    m, p = len(bilinear), 0
    x0 = b = None
    if "rom_x0" in top:
        fields = top.struct("rom_x0")
        shared = _shared("x0", fields, m)
        p, r = shared["C"].shape
        x0 = X0Rom(**shared, X0=fields.matrix("X0", r, None))
    if "rom_B" in top:
        fields = top.struct("rom_B")
        shared = _shared("B", fields, m)
        p, r = shared["C"].shape
        if x0 and len(x0.C) != p:
            raise fields.damaged("C", "has other outputs than rom_x0.C")
        b = BRom(
            **shared,
            B=fields.matrix("B", r, m),
            D=fields.matrix("D", p, m),
            Equad=fields.matrices("Equad", m, r, m),
            gramian=fields.text("gramian"),
        )
    return ReducedModel(x0=x0, b=b, bilinear_inputs=bilinear, **_optional(top, m, p))


def _shared(name: Subsystem, fields: Fields, m: int) -> dict[str, Any]:
    r = len(fields.matrix("A", None, None))
    if not 0 < (gamma := fields.number("gamma")) < math.inf:
        raise fields.damaged("gamma", "is not a finite number above 0")
    return {
        "A": fields.matrix("A", r, r),
        "N": fields.matrices("N", m, r, r),
        "C": fields.matrix("C", None, r),
        "hsv": np.empty(0) if fields.is_empty("hsv") else fields.vector("hsv"),
        "gamma": gamma,
        "method": fields.choice("method", get_args(RomMethod)),
        "stable_at_gamma": bool(fields.number("stable_at_gamma")),
        "no_bound_reason": fields.text("no_bound_reason"),
        "notes": tuple(fields.text("notes").splitlines()),
        "warnings": tuple(fields.text("warnings").splitlines()),
        "frame": _frame(name, fields.struct("frame"), m) if "frame" in fields else None,
        **{key: fields.number(key) for key in PAPER_CONSTANTS[name]},
        **{key: fields.number(key) for key in CORNER_CONSTANTS[name] if key in fields},
    }


def _frame(name: Subsystem, fields: Fields, m: int) -> FrameBound:
    centre, gamma = fields.vector("centre", m), fields.vector("gamma", m)
    if gamma.min() <= 0:
        raise fields.damaged("gamma", "is not above 0")
    constants = {key: fields.number(key) for key in PAPER_CONSTANTS[name]}
    return FrameBound(tuple(centre), tuple(gamma), fields.vector("shift", 1)[0], **constants)


def _optional(top: Fields, m: int, p: int) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if "range" in top:
        found["range"] = tuple(map(tuple, top.matrix("range", m, 2).tolist()))
        if any(low > high for low, high in found["range"]):
            raise top.damaged("range", "has LO above HI")
    if "load_inputs" in top:
        found["loads"] = top.flags("load_inputs", m)
    if "output_weights" in top:
        found["output_weights"] = tuple(top.vector("output_weights", p).tolist())
        if min(found["output_weights"]) < 1:
            raise top.damaged("output_weights", "holds a weight below 1")
    for key, count in (("input_names", m), ("output_names", p)):
        if key in top:
            found[key] = _names(top, key)
            if len(found[key]) != count:
                raise top.damaged(key, f"does not hold {count} names")
    return found


def _names(top: Fields, key: str) -> tuple[str, ...]:
    if (exact := f"{key}_utf8") not in top:
        return top.texts(key)
    codes = top.vector(exact).tolist()
    try:
        return tuple(bytes(map(int, codes)).decode().split("\n"))
    except ValueError:
        raise top.damaged(exact, "is not text") from None
