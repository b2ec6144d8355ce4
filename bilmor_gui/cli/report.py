"""What `bilmor reduce` prints, for a reader or as JSON. The JSON keys are a promise."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bilmor_gui import text
from numerics import (
    Analysis,
    BilinearSystem,
    BRom,
    Comparison,
    Result,
    Settings,
    X0Rom,
    __version__,
)
from numerics.io.project.recipes import changed_settings, setting_words
from numerics.problem.ranges import range_text
from numerics.problem.settings import Part

if TYPE_CHECKING:
    from numerics.results.result import Advice
    from numerics.results.rom import SubsystemRom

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
        result = self.result
        advice = [_as_flags(each, result.settings) for each in result.advice]
        return list(dict.fromkeys((*self.assumed, *self.analysis.notes, *result.notes, *advice)))

    def as_text(self) -> str:
        system, result = self.system, self.result
        sizes = f"n = {system.n}, m = {system.m}, p = {system.p}, q = {system.q}"
        rows = [
            ("System", f"{system.name}{': ' if system.name else ''}{sizes}"),
            ("", f"{self._stability()}, {self.analysis.path} path"),
            ("Input", text.scenario(result.scenario)),
        ]
        if box := result.rom.range:
            named = zip(system.input_names, box, strict=True)
            ranges = ", ".join(f"{name} {range_text((pair,))}" for name, pair in named)
            rows.append(("Range", ranges if len(set(box)) > 1 else range_text(box)))
        for name, rom in result.rom.subsystems.items():
            rows.append((f"{name} subsystem", f"{self._how(rom)}: {self._bound_and_error(name)}"))
        rows.append(("Total", f"{system.n} → {result.rom.order}: {self._bound_and_error('total')}"))
        rows += self._proved_rows()
        if measurement := result.measurement:
            worst = f"worst error {text.number(measurement.worst)}·‖y‖"
            if measurement.worst_own > measurement.worst:
                worst = (
                    f"worst error {text.number(measurement.worst)} with a floor under faint "
                    f"outputs, {text.number(measurement.worst_own)}·‖y‖ without,"
                )
            rows.append(("Measured", f"{worst} over {measurement.signals} signals; not a bound"))
        if result.evidence:
            rows.append(("Tolerance", self._verdict()))
        rows += [("" if k else "Notes", note) for k, note in enumerate(self.notes)]
        written = ", ".join(map(str, self.files))
        rows.append(("Written", written or "nothing: add -o rom.mat to export the ROM"))
        return "\n".join(f"{label:<14}{line}" for label, line in rows)

    def _stability(self) -> str:
        if not self.analysis.is_stable:
            return "not stable at u = 0" if any(self.system.bilinear_inputs) else "not stable"
        return "stable" + f", γ_min = {self.analysis.gamma_min:.6g}" * any(
            self.system.bilinear_inputs
        )

    def _how(self, rom: SubsystemRom) -> str:
        result = self.result
        method = "Galerkin" if rom.method == "galerkin" else rom.method.upper()
        if result.measurement or result.proof_history:
            return f"{method}, order {rom.order}"
        route = (
            f" ({_GRAMIANS[rom.gramian]} Gramian)" if isinstance(rom, BRom) and rom.gramian else ""
        )
        where = [f"γ = {rom.gamma:.4g}"] if any(self.system.bilinear_inputs) else []
        where += [f"shift {rom.frame.shift:.4g}"] if rom.frame else []
        return ", ".join([method + route, f"order {rom.order}", *where])

    def _proved_rows(self) -> list[tuple[str, str]]:
        result, bound, rows = self.result, self.result.bound, []
        if result.rom.range and (in_range := self._in_range("total")):
            is_lasting = result.scenario.is_for_all_time or result.proof_history
            when = ", for all time" if is_lasting else f", up to t = {result.scenario.horizon:g}"
            rows.append(("Proved", f"for every input in the range{when}: error ≤ {in_range}"))
        if result.rom.b and math.isfinite(bound.b_peak):
            whose = "the B subsystem's error" if bound.x0 else "error"
            rows.append(("Peak", f"at each time, {whose} ≤ {text.upper(bound.b_peak)}"))
        return rows

    def _verdict(self) -> str:
        result, tolerance = self.result, self.result.settings.tolerance
        if result.measurement:
            verdict = "met" if result.measurement.worst <= tolerance else "NOT met"
            if result.measurement.worst <= tolerance < result.measurement.worst_own:
                return f"worst measured error ≤ {tolerance:g} met with that floor, not without"
            return f"worst measured error ≤ {tolerance:g}·‖y‖ {verdict}"
        verdict = "met" if result.tolerance_met else "NOT met"
        if result.relative_to == "output":
            norm = f", with ‖y‖ = {result.output_norm:.3g}" if result.output_norm else ""
            return f"bound ≤ {tolerance:g}·‖y‖ {verdict}{norm}"
        if not result.steady_gain:
            return f"bound ≤ {tolerance:g} of the response {verdict}"
        if result.relative_to == "each gain":
            return f"gain bound ≤ {tolerance:g} of the steady gain where the model runs {verdict}"
        gain = f"the largest steady gain ({result.steady_gain:.3g})"
        return f"gain bound ≤ {tolerance:g} of {gain} {verdict}"

    def _in_range(self, part: Part) -> str:
        """The bound for every input in the range, or "" if there is none."""
        rom, bound = self.result.rom, self.result.bound
        size = "‖u‖" if all(rom.loads) else "‖loads‖"
        terms = [(bound.gain, f"·{size}")] if rom.b and part != "x0" else []
        terms += [(bound.x0_in_range, "")] if rom.x0 and part != "B" else []
        if not all(math.isfinite(value) for value, _ in terms):
            return ""
        return " + ".join(text.upper(value) + unit for value, unit in terms)

    def _bound_and_error(self, part: Part) -> str:
        bound, is_lasting = self.result.bound.of(part), self.result.scenario.is_for_all_time
        figure = text.upper(bound) if math.isfinite(bound) else is_lasting and self._in_range(part)
        stated = f"bound {figure}" if figure else "no finite bound"
        if not self.comparison:
            return stated
        until = f" up to t = {self.comparison.t[-1]:g}" * is_lasting
        return f"{stated}, measured error {text.measured(self.comparison.parts[part])}{until}"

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
                "input_names": list(system.input_names),
                "output_names": list(system.output_names),
            },
            "inputs": [text.signal(u) for u in scenario.inputs],
            "horizon": scenario.horizon,
            "simulated_until": self.comparison and self.comparison.t[-1],
            "v0": list(scenario.v0),
            "order": result.rom.order,
            **self._outcome("total"),
            "output_norm": self.comparison.parts["total"].norm
            if self.comparison
            else result.output_norm,
            "tolerance": result.settings.tolerance,
            "tolerance_met": result.tolerance_met,
            "evidence": result.evidence,
            "range": result.rom.range and [list(pair) for pair in result.rom.range],
            "worst_measured": result.measurement and result.measurement.worst,
            "worst_measured_own": result.measurement and result.measurement.worst_own,
            "measured_signals": result.measurement and result.measurement.signals,
            "relative_bound": result.relative_bound,
            "relative_to": result.relative_to,
            "steady_gain": result.steady_gain,
            "output_weights": list(result.rom.output_weights) or None,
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
        constants = {"bound_v0": rom.bound_v0, "bound_in_range": self.result.bound.x0_in_range}
        return {**_subsystem(rom), **self._outcome("x0"), **constants}

    def _b_subsystem(self, rom: BRom) -> dict[str, Any]:
        constants = {"gramian": rom.gramian, "bound_l2": rom.bound_l2, "bound_l1": rom.bound_l1}
        bounds = {"bound_gain": self.result.bound.gain, "bound_peak": self.result.bound.b_peak}
        return {**_subsystem(rom), **self._outcome("B"), **constants, **bounds}


_GRAMIANS = {"lmi": "LMI", "lyapunov": "Lyapunov"}


def _subsystem(rom: SubsystemRom) -> dict[str, Any]:
    return {
        "method": rom.method,
        "order": rom.order,
        "gamma": rom.gamma,
        "stable_at_gamma": rom.stable_at_gamma,
        "hsv": rom.hsv.tolist(),
        "frame": rom.frame and asdict(rom.frame),
    }


def _as_flags(advice: Advice, before: Settings) -> str:
    changes = changed_settings(advice.settings, before)
    given = {name: value for name, value in changes.items() if value is not None}
    flags = " ".join(setting_words(given))
    return f"{advice.label}: {flags}" if flags else f"{advice.label}."


def _strict(value: Any) -> Any:
    """JSON has no infinity, so a missing bound is null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):  # NumPy's scalars
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
