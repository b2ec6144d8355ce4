"""What `bilmor reduce` prints, for a reader or as JSON. The JSON keys are a promise."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bilmor_gui import text
from numerics.results import Analysis, Comparison, Result
from numerics.rom import BRom, SubsystemRom, X0Rom
from numerics.settings import Part
from numerics.system import BilinearSystem
from numerics.version import __version__

JSON_VERSION = 1


@dataclass(frozen=True)
class Report:
    system: BilinearSystem
    assumed: tuple[str, ...]
    analysis: Analysis
    result: Result
    comparison: Comparison | None
    files: tuple[Path, ...]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys((*self.assumed, *self.analysis.notes, *self.result.notes)))

    def as_text(self) -> str:
        system, result = self.system, self.result
        sizes = f"n = {system.n}, m = {system.m}, p = {system.p}, q = {system.q}"
        rows = [
            ("System", f"{system.name}{': ' if system.name else ''}{sizes}"),
            ("", f"stable, γ_min = {self.analysis.gamma_min:.6g}, {self.analysis.path} path"),
            ("Input", text.scenario(result.scenario)),
        ]
        for name, rom in result.rom.subsystems.items():
            route = f" ({_GRAMIANS[rom.gramian]} Gramian)" if isinstance(rom, BRom) else ""
            how = f"{rom.method.upper()}{route}, order {rom.order}, γ = {rom.gamma:.4g}"
            rows.append((f"{name} subsystem", f"{how}: {self._bound_and_error(name)}"))
        rows.append(("Total", f"{system.n} → {result.rom.order}: {self._bound_and_error('total')}"))
        if result.tolerance_met is not None:
            verdict = "met" if result.tolerance_met else "NOT met"
            norm = f", with ‖y‖ = {result.output_norm:.3g}" if result.output_norm else ""
            rows.append(("Tolerance", f"bound ≤ {result.settings.tolerance:g}·‖y‖ {verdict}{norm}"))
        rows += [("" if k else "Notes", note) for k, note in enumerate(self.notes)]
        written = ", ".join(map(str, self.files))
        rows.append(("Written", written or "nothing: add -o rom.mat to export the ROM"))
        return "\n".join(f"{label:<14}{line}" for label, line in rows)

    def _bound_and_error(self, part: Part) -> str:
        bound = self.result.bound.of(part)
        stated = f"bound {text.upper(bound)}" if math.isfinite(bound) else "no finite bound"
        if not self.comparison:
            return stated
        return f"{stated}, measured error {text.measured(self.comparison.parts[part])}"

    def as_json(self) -> str:
        system, result, scenario = self.system, self.result, self.result.scenario
        content = {
            "format_version": JSON_VERSION,
            "bilmor_version": __version__,
            "system": {
                "name": system.name,
                **{"n": system.n, "m": system.m, "p": system.p, "q": system.q},
                "gamma_min": self.analysis.gamma_min,
                "path": self.analysis.path,
            },
            "inputs": [text.signal(u) for u in scenario.inputs],
            "horizon": scenario.horizon,
            "v0": list(scenario.v0),
            "order": result.rom.order,
            **self._outcome("total"),
            "output_norm": self.comparison.parts["total"].norm
            if self.comparison
            else result.output_norm,
            "tolerance": result.settings.tolerance,
            "tolerance_met": result.tolerance_met,
            "x0": result.rom.x0 and self._x0_subsystem(result.rom.x0),
            "B": result.rom.b and self._b_subsystem(result.rom.b),
            "notes": self.notes,
            "warnings": list(result.warnings),
            "files": [str(path) for path in self.files],
        }
        return json.dumps(_strict(content), indent=2, allow_nan=False)

    def _outcome(self, part: Part) -> dict[str, Any]:
        measured = self.comparison.parts[part] if self.comparison else None
        return {
            "bound": self.result.bound.of(part),
            "error": measured and measured.error,
            "simulation_floor": measured and measured.floor,
        }

    def _x0_subsystem(self, rom: X0Rom) -> dict[str, Any]:
        return {**_subsystem(rom), **self._outcome("x0"), "bound_v0": rom.bound_v0}

    def _b_subsystem(self, rom: BRom) -> dict[str, Any]:
        constants = {"gramian": rom.gramian, "bound_l2": rom.bound_l2, "bound_l1": rom.bound_l1}
        return {**_subsystem(rom), **self._outcome("B"), **constants}


_GRAMIANS = {"lmi": "LMI", "lyapunov": "Lyapunov"}


def _subsystem(rom: SubsystemRom) -> dict[str, Any]:
    return {
        "method": rom.method,
        "order": rom.order,
        "gamma": rom.gamma,
        "stable_at_gamma": rom.stable_at_gamma,
        "hsv": rom.hsv.tolist(),
    }


def _strict(value: Any) -> Any:
    """JSON has no infinity, so a missing bound is null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):  # NumPy's scalars
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
