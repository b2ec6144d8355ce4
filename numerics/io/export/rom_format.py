"""The variables of an exported ROM. Released files must keep opening: add names, change none."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.resources import resource_path
from numerics.errors import InputError
from numerics.io.export.statement import CORNER_CONSTANTS, PAPER_CONSTANTS, signal_texts, statement
from numerics.problem.settings import Subsystem
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, SubsystemRom
from numerics.results.stacked import stack
from numerics.version import __version__

# The MATLAB functions that users have insist on 1, so added names do not raise it.
FORMAT_VERSION = 1


def rom_variables(
    reduced: Result | ReducedModel, bases: Mapping[Subsystem, tuple[Array, Array]]
) -> dict[str, Any]:
    """The file's content, with a dict for each struct and a tuple for each cell."""
    rom = reduced.rom if isinstance(reduced, Result) else reduced
    variables: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "bilmor_version": __version__,
        "readme": _readme(reduced),
        "rom": dict(vars(stack(rom))),
    }
    if rom.x0:
        variables["rom_x0"] = _shared("x0", rom.x0) | {"X0": rom.x0.X0}
    if rom.b:
        own = {"B": rom.b.B, "D": rom.b.D, "Equad": tuple(rom.b.Equad), "gramian": rom.b.gramian}
        variables["rom_B"] = _shared("B", rom.b) | own
    for name, (V, W) in bases.items():
        if name not in rom.subsystems or {V.shape[1], W.shape[1]} != {rom.subsystems[name].order}:
            raise InputError("These bases belong to another ROM. Pass reducer.bases(result).")
        variables[f"rom_{name}"] |= {"V": V, "W": W}
    if rom.range:
        variables["range"] = np.array(rom.range)
    if rom.output_weights:
        variables["output_weights"] = _row(rom.output_weights)
    variables |= _names("input_names", rom.input_names) | _names("output_names", rom.output_names)
    if isinstance(reduced, Result):
        variables |= _findings(reduced)
    # Last, so that a cut file lacks it, and cannot pass for a ROM with one subsystem.
    return variables | {
        "load_inputs": _row(rom.loads),
        "bilinear_inputs": _row(rom.bilinear_inputs),
    }


def _readme(reduced: Result | ReducedModel) -> str:
    general = resource_path("rom_readme.txt").read_text(encoding="ascii")
    paragraphs = (textwrap.fill(text, 100, break_on_hyphens=False) for text in statement(reduced))
    return "\n".join([general, "THIS MODEL", *(f"\n{paragraph}" for paragraph in paragraphs), ""])


def _shared(name: Subsystem, rom: SubsystemRom) -> dict[str, Any]:
    fields = {
        "A": rom.A,
        "N": tuple(rom.N),
        "C": rom.C,
        "hsv": rom.hsv,
        "gamma": rom.gamma,
        "method": rom.method,
        "stable_at_gamma": float(rom.stable_at_gamma),
        "no_bound_reason": rom.no_bound_reason,
        "notes": "\n".join(rom.notes),
        "warnings": "\n".join(rom.warnings),
        **{key: getattr(rom, key) for key in PAPER_CONSTANTS[name]},
        **{key: x for key in CORNER_CONSTANTS[name] if math.isfinite(x := getattr(rom, key))},
    }
    if frame := rom.frame:
        fields["frame"] = {
            "centre": _row(frame.centre),
            "gamma": _row(frame.gamma),
            "shift": frame.shift,
            **{key: getattr(frame, key) for key in PAPER_CONSTANTS[name]},
        }
    return fields


def _names(key: str, names: tuple[str, ...]) -> dict[str, Any]:
    """A .mat file's text is spelled in ASCII, so other names are kept as bytes too."""
    text = "\n".join(names)
    return {key: names} | ({} if text.isascii() else {f"{key}_utf8": _row(text.encode())})


def _findings(result: Result) -> dict[str, Any]:
    scenario, measurement = result.scenario, result.measurement
    variables = {
        "reduced_for": {
            "u": signal_texts(scenario),
            "horizon": scenario.horizon,
            "v0": scenario.initial_weights,
            "bound": result.bound.total,
        },
        "evidence": result.evidence or "",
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


def _row(values: Iterable[float]) -> Array:
    return np.array([list(values)], dtype=float)
