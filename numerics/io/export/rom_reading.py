"""Reads an exported ROM's variables back into a model with its evidence."""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from numerics.errors import InputError
from numerics.evidence.claims import Claim, Evidence
from numerics.evidence.measurement import Measurement, SignalError, Stability
from numerics.evidence.proofs import PAPER_CONSTANTS
from numerics.evidence.wording import statement
from numerics.io.export.rom_fields import Fields
from numerics.io.export.rom_format import (
    JOINT_VERSION,
    MATRICES,
    constant_names,
    format_version,
    matrices_struct,
)
from numerics.io.export.saved import Origin, SavedRom
from numerics.io.project.records import decode
from numerics.io.read.exported_rom import LABELS
from numerics.problem.frame import FrameBound
from numerics.problem.ranges import Range
from numerics.problem.settings import RomMethod, Subsystem
from numerics.results.bases import Bases
from numerics.results.evidence import evidence_of, measured_claims
from numerics.results.rom import BRom, JointRom, ReducedModel, SubsystemRom, X0Rom

_KINDS: dict[Subsystem, type[SubsystemRom]] = {"x0": X0Rom, "B": BRom, "joint": JointRom}


def saved_from_variables(variables: Mapping[str, Any], file_name: str) -> SavedRom:
    """Return the checked content of a file whose variables are named as rom_B.A."""
    top = Fields(variables, "", file_name)
    version = top.number("format_version") if "format_version" in top else 0
    if version > JOINT_VERSION and ("rom" in top or "bilmor_version" in top):
        raise InputError(
            f"{file_name} has format version {version:g}, and this bilmor reads versions up to "
            f"{JOINT_VERSION}. Update bilmor to open it."
        )
    present = [name for name in _KINDS if f"rom_{name}" in top]
    if not (version and present):
        raise InputError(
            f"{file_name} holds no ROM exported by bilmor. If it is a full model, "
            "open it as a system."
        )
    if version != format_version(present) or ("joint" in present and len(present) > 1):
        raise top.damaged("format_version", "does not fit the subsystems in the file")
    bilinear = top.flags("bilinear_inputs")
    parts: dict[Subsystem, Any] = {name: _subsystem(name, top, len(bilinear)) for name in present}
    if len(outputs := {len(part.C) for part in parts.values()}) > 1:
        raise top.damaged("rom_B.C", "has other outputs than rom_x0.C")
    if len({len(part.bases.pair[0]) for part in parts.values() if part.bases}) > 1:
        raise top.damaged("rom_B.V", "has other rows than rom_x0.V")
    q = sum(part.model.q for part in parts.values())
    rom = ReducedModel(
        x0=parts.get("x0"),
        b=parts.get("B"),
        joint=parts.get("joint"),
        bilinear_inputs=bilinear,
        **_optional(top, len(bilinear), outputs.pop(), q),
    )
    if "evidence_json" in top:
        return _with_json_evidence(top, rom)
    return _with_older_evidence(top, rom)


def _subsystem(name: Subsystem, top: Fields, m: int) -> SubsystemRom:
    facts, stored, kind = top.struct(f"rom_{name}"), top.struct(matrices_struct(name)), _KINDS[name]
    gamma = None if facts.is_nan("gamma") else facts.number("gamma")
    if gamma is not None and not 0 < gamma < math.inf:
        raise facts.damaged("gamma", "is not a finite number above 0")
    wanted = (key for key in constant_names(kind) if key in facts or key in PAPER_CONSTANTS[name])
    own = _matrices(name, stored, m)
    own.update({key: facts.number(key) for key in wanted})
    if kind is BRom:
        own["gramian"] = facts.text("gramian") or None
    return kind(
        **own,
        hsv=np.empty(0) if facts.is_empty("hsv") else facts.vector("hsv"),
        gamma=gamma,
        method=facts.choice("method", get_args(RomMethod)),
        stable_at_gamma=bool(facts.number("stable_at_gamma")),
        no_bound_reason=facts.text("no_bound_reason"),
        notes=tuple(facts.text("notes").splitlines()),
        warnings=tuple(facts.text("warnings").splitlines()),
        frame=_frame(name, facts.struct("frame"), m) if "frame" in facts else None,
    )


def _matrices(name: Subsystem, stored: Fields, m: int) -> dict[str, Any]:
    r = len(stored.matrix("A", None, None))
    p = len(stored.matrix("C", None, r))
    shapes = {"A": (r, r), "B": (r, m), "C": (p, r), "D": (p, m), "X0": (r, None)}
    found: dict[str, Any] = {}
    for key in MATRICES[name]:
        if key in ("N", "Equad"):
            found[key] = stored.matrices(key, m, r, r if key == "N" else m)
        elif (name, key) == ("joint", "X0") and stored.is_empty(key):
            found[key] = np.zeros((r, 0))
        else:
            found[key] = stored.matrix(key, *shapes[key])
    if "V" in stored:
        V = stored.matrix("V", None, r)
        W = stored.matrix("W", len(V), r)
        found["bases"] = Bases(lambda: (V, W))
    return found


def _frame(name: Subsystem, fields: Fields, m: int) -> FrameBound:
    centre, gamma = fields.vector("centre", m), fields.vector("gamma", m)
    if gamma.min() <= 0:
        raise fields.damaged("gamma", "is not above 0")
    constants = {key: fields.number(key) for key in PAPER_CONSTANTS[name]}
    return FrameBound(tuple(centre), tuple(gamma), fields.vector("shift", 1)[0], **constants)


def _optional(top: Fields, m: int, p: int, q: int) -> dict[str, Any]:
    """Return the arguments of `ReducedModel` that a file may lack."""
    found: dict[str, Any] = {}
    for key, count in (("range", m), ("v0_range", q)):
        if key in top:
            found[key] = _range(top, key, count)
    v0_name = "default_v0" if "default_v0" in top else "reduced_for.v0"
    if q and v0_name in top:
        found["v0"] = tuple(top.vector(v0_name, q).tolist())
    if "load_inputs" in top:
        found["loads"] = top.flags("load_inputs", m)
    if "output_weights" in top:
        found["output_weights"] = tuple(top.vector("output_weights", p).tolist())
        if min(found["output_weights"]) < 1:
            raise top.damaged("output_weights", "holds a weight below 1")
    for key, count in zip(LABELS, (m, p, m, p), strict=True):
        if key in top:
            found[key] = _labels(top, key)
            if len(found[key]) != count:
                raise top.damaged(key, f"does not hold {count} {key.partition('_')[2]}")
    return found


def _range(top: Fields, key: str, count: int) -> Range:
    box = tuple((low, high) for low, high in top.matrix(key, count, 2).tolist())
    if any(low > high for low, high in box):
        raise top.damaged(key, "has LO above HI")
    return box


def _labels(top: Fields, key: str) -> tuple[str, ...]:
    if (exact := f"{key}_utf8") not in top:
        return top.texts(key)
    codes = top.vector(exact).tolist()
    try:
        return tuple(bytes(map(int, codes)).decode().split("\n"))
    except ValueError:
        raise top.damaged(exact, "is not text") from None


def _with_json_evidence(top: Fields, rom: ReducedModel) -> SavedRom:
    text = top.text("evidence_json")
    try:
        record = json.loads(text)
        arrays = dict(enumerate(map(np.array, record["arrays"])))
        evidence = decode(Evidence, record["evidence"], arrays)
        origin = decode(Origin | None, record["origin"], arrays)
        statement(evidence)  # Values that cannot be worded are damage too.
    except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError) as error:
        raise top.damaged("evidence_json", f"cannot be read ({error!s:.80})") from None
    if origin and (not origin.horizon > 0 or np.shape(origin.spans) not in ((), (rom.m, 2))):
        raise top.damaged("evidence_json", "does not fit the ROM")
    return SavedRom(rom, evidence, origin)


def _with_older_evidence(top: Fields, rom: ReducedModel) -> SavedRom:
    """Return the ROM with the evidence that a file of release 1.0 or 1.1 has in its variables."""
    if "reduced_for" not in top:
        return SavedRom(rom, evidence_of(rom))
    made = top.struct("reduced_for")
    origin = Origin(
        inputs=made.texts("u"),
        horizon=made.number("horizon") or math.inf,
        bound=made.number("bound"),
        chosen_by=top.text("evidence") if "evidence" in top else "",
        measurement=_measurement(top.struct("measurement")) if "measurement" in top else None,
    )
    claims, remarks, horizon = [], [], origin.horizon
    if measurement := origin.measurement:
        # Those releases stored only the error relative to a reference output.
        found = measured_claims(measurement, horizon)
        claims += [replace(claim, reference="the reference output") for claim in found]
        remarks += [measurement.summary, measurement.stability.summary]
    if math.isfinite(origin.bound):
        values = (origin.bound,)
        claims.append(
            Claim(
                kind="proved", quantity="L2 error", inputs="given", horizon=horizon, values=values
            )
        )
    evidence = replace(
        evidence_of(rom), given=origin.inputs, claims=tuple(claims), remarks=tuple(remarks)
    )
    return SavedRom(rom, evidence, origin)


def _measurement(stored: Fields) -> Measurement:
    """Return the measurement, without the kinds of signal and the corners that were not stored."""
    signals, errors = stored.texts("signals"), stored.numbers("errors").ravel().tolist()
    if len(signals) != len(errors):
        raise stored.damaged("errors", "does not hold one for each signal")
    rows = zip(signals, errors, strict=True)
    return Measurement(
        rows=tuple(SignalError(kind="wave", description=text, error=x) for text, x in rows),
        summary=stored.text("summary"),
        stability=Stability(
            corners=0,
            corners_checked=0,
            unstable_corners=0,
            switching_proved=bool(stored.number("switching_proved")),
            summary=stored.text("stability"),
        ),
    )
