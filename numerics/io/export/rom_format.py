"""The variables of an exported ROM. Released files must keep opening: add names, change none."""

import json
import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.resources import resource_path
from numerics.errors import InputError
from numerics.evidence.proofs import PAPER_CONSTANTS
from numerics.io.export.saved import Origin, SavedRom
from numerics.io.project.records import Encoder
from numerics.io.read.exported_rom import LABELS
from numerics.problem.settings import Subsystem
from numerics.results.rom import BRom, ReducedModel, SubsystemRom
from numerics.version import __version__

# The MATLAB functions that users have insist on 1, and add up rom_x0 and rom_B. So added names do
# not raise the version, and a file without those two must.
SPLIT_VERSION, JOINT_VERSION = 1, 2

MATRICES: dict[Subsystem, tuple[str, ...]] = {
    "x0": ("A", "N", "C", "X0"),
    "B": ("A", "N", "B", "C", "D", "Equad"),
    "joint": ("A", "N", "B", "C", "D", "Equad", "X0"),
}

BasesWanted = Mapping[Subsystem, tuple[Array, Array]] | bool | None


def format_version(subsystems: Iterable[Subsystem]) -> int:
    """Return the lowest version of the format that can hold these subsystems."""
    return JOINT_VERSION if "joint" in subsystems else SPLIT_VERSION


def matrices_struct(name: Subsystem) -> str:
    """Return the variable that holds a subsystem's matrices. A joint ROM is the whole `rom`."""
    return "rom" if name == "joint" else f"rom_{name}"


def constant_names(kind: type[SubsystemRom]) -> list[str]:
    """Return the names of the fields that hold the constants of a ROM's bounds."""
    return [field.name for field in fields(kind) if field.name.startswith("bound_")]


def rom_variables(saved: SavedRom, bases: BasesWanted) -> dict[str, Any]:
    """Return the file's content, with a dict for each struct and a tuple for each cell."""
    rom = saved.rom
    variables: dict[str, Any] = {
        "format_version": format_version(rom.subsystems),
        "bilmor_version": __version__,
        "readme": _readme(saved),
        "rom": {key: getattr(rom.model, key) for key in MATRICES["joint"]},
        **{f"rom_{name}": _subsystem_fields(name, part) for name, part in rom.subsystems.items()},
    }
    pairs = _bases(rom, bases)
    for name, part in rom.subsystems.items():
        struct = variables[matrices_struct(name)]
        struct |= {key: getattr(part, key) for key in MATRICES[name]}
        struct |= dict(zip("VW", pairs.get(name, ()), strict=False))
    if len(pairs) == len(rom.subsystems):
        variables["rom"]["V"] = np.hstack([pairs[name][0] for name in rom.subsystems])
    optional = {
        "range": np.array(rom.range or ()),
        # Under the name v0, a plain `load` would replace that of the user's script.
        "default_v0": np.array(rom.v0[: rom.q]),
        "v0_range": np.array(rom.v0_range or ()),
        "output_weights": _row(rom.output_weights),
    }
    variables |= {name: value for name, value in optional.items() if value.size}
    for key in LABELS:
        variables |= _labels(key, getattr(rom, key))
    if saved.origin:
        variables |= _origin_variables(saved.origin, rom)
    # Last, so that a truncated file lacks them, and cannot pass for a ROM with one subsystem.
    return variables | {
        "evidence_json": _json(saved),
        "load_inputs": _row(rom.loads),
        "bilinear_inputs": _row(rom.bilinear_inputs),
    }


def _bases(rom: ReducedModel, wanted: BasesWanted) -> Mapping[Subsystem, tuple[Array, Array]]:
    """Return V and W of each subsystem that is to be saved with them."""
    if wanted is True:
        wanted = {name: part.bases.pair for name, part in rom.subsystems.items() if part.bases}
        if len(wanted) < len(rom.subsystems):
            raise InputError("This ROM was saved without its bases. Reduce again, with --bases.")
    for name, (V, W) in (pairs := wanted or {}).items():
        if name not in rom.subsystems or {V.shape[1], W.shape[1]} != {rom.subsystems[name].order}:
            raise InputError("These bases belong to another ROM. Pass reducer.bases(result).")
    return pairs


def _readme(saved: SavedRom) -> str:
    general = resource_path("rom_readme.txt").read_text(encoding="ascii")
    paragraphs = (textwrap.fill(text, 100, break_on_hyphens=False) for text in saved.statement)
    return "\n".join([general, "THIS MODEL", *(f"\n{paragraph}" for paragraph in paragraphs), ""])


def _subsystem_fields(name: Subsystem, rom: SubsystemRom) -> dict[str, Any]:
    """Return the fields of a subsystem's struct, other than its matrices."""
    constants = {key: getattr(rom, key) for key in constant_names(type(rom))}
    struct = {
        "hsv": rom.hsv,
        "gamma": math.nan if rom.gamma is None else rom.gamma,
        "method": rom.method,
        "stable_at_gamma": float(rom.stable_at_gamma),
        "no_bound_reason": rom.no_bound_reason,
        "notes": "\n".join(rom.notes),
        "warnings": "\n".join(rom.warnings),
        **{k: x for k, x in constants.items() if k in PAPER_CONSTANTS[name] or math.isfinite(x)},
    }
    if isinstance(rom, BRom):
        struct["gramian"] = rom.gramian or ""
    if frame := rom.frame:
        struct["frame"] = {
            "centre": _row(frame.centre),
            "gamma": _row(frame.gamma),
            "shift": frame.shift,
            **{key: getattr(frame, key) for key in PAPER_CONSTANTS[name]},
        }
    return struct


def _labels(key: str, texts: tuple[str, ...]) -> dict[str, Any]:
    """Return names or units, also as bytes where a .mat file's ASCII would change them."""
    if not any(texts):
        return {}
    text = "\n".join(texts)
    return {key: texts} | ({} if text.isascii() else {f"{key}_utf8": _row(text.encode())})


def _origin_variables(origin: Origin, rom: ReducedModel) -> dict[str, Any]:
    """Return what the ROM was reduced for, in the variables that release 1.1 had for it."""
    measurement = origin.measurement
    variables = {
        "reduced_for": {
            "u": origin.inputs,
            "horizon": origin.horizon,
            "v0": np.array(rom.v0),
            "bound": origin.bound,
        },
        "evidence": origin.chosen_by,
        "worst_measured": measurement.worst if measurement else np.empty((0, 0)),
    }
    if measurement:
        variables["measurement"] = {
            "summary": measurement.summary,
            "signals": tuple(row.description for row in measurement.rows),
            "errors": _row(row.error for row in measurement.rows),
            "stability": measurement.stability.summary,
            "switching_proved": float(measurement.stability.switching_proved),
        }
    return variables


def _json(saved: SavedRom) -> str:
    encoder = Encoder()
    record = encoder.encode({"evidence": saved.evidence, "origin": saved.origin})
    return json.dumps(record | {"arrays": [array.tolist() for array in encoder.arrays]})


def _row(values: Iterable[float]) -> Array:
    return np.array([list(values)], dtype=float)
