"""What `bilmor reduce` prints, for a reader or as JSON. The JSON keys are a promise."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bilmor_gui import text
from numerics import (
    Analysis,
    BilinearSystem,
    BRom,
    Comparison,
    Expression,
    Result,
    Scenario,
    Settings,
    X0Rom,
    __version__,
)
from numerics.evidence import wording
from numerics.io.project.recipes import changed_settings, setting_words
from numerics.problem.settings import Part
from numerics.results.evidence import common_unit, evidence_of, method_title

if TYPE_CHECKING:
    from numerics.evidence.claims import Evidence
    from numerics.evidence.peaks import PeakError, PeakMeasurement
    from numerics.results.result import Advice
    from numerics.results.rom import SubsystemRom

JSON_VERSION = 1


@dataclass(frozen=True)
class Report:
    system: BilinearSystem
    assumed: tuple[str, ...]
    analysis: Analysis | None
    """It is None where the paper's method played no part."""
    result: Result
    comparison: Comparison | None
    files: tuple[Path, ...]

    @property
    def notes(self) -> list[str]:
        result = self.result
        found = self.analysis.notes if self.analysis else ()
        advice = [_as_flags(each, result.settings) for each in result.advice]
        return list(dict.fromkeys((*self.assumed, *found, *result.notes, *advice)))

    @cached_property
    def evidence(self) -> Evidence:
        return evidence_of(self.result)

    def as_text(self) -> str:
        system, result, evidence = self.system, self.result, self.evidence
        sizes = f"n = {system.n}, m = {system.m}, p = {system.p}, q = {system.q}"
        rows = [("System", f"{system.name}{': ' if system.name else ''}{sizes}")]
        if self.analysis:
            rows.append(("", f"{self._stability(self.analysis)}, {self.analysis.path} path"))
        if self._has_input:
            rows.append(("Input", text.scenario(result.scenario)))
        if evidence.range:
            rows.append(("Range", wording.ranges_text(evidence)))
        parts = result.rom.subsystems
        for name, rom in parts.items():
            title = "Joint ROM" if name == "joint" else f"{name} subsystem"
            rows.append((title, _how(rom, system) + self._bound_and_error(name)))
        rows.append(("Total", f"{system.n} → {result.rom.order}{self._bound_and_error('total')}"))
        for claim in wording.useful_claims(evidence):
            caution = "; not a bound" * (claim.kind == "measured")
            rows.append((claim.kind.capitalize(), wording.clause(claim, evidence) + caution))
        rows += self._peak_rows()
        for claim in evidence.claims:
            rows += [("Tolerance", wording.tolerance_text(claim, evidence))] if claim.limits else []
        rows += [("" if k else "Notes", note) for k, note in enumerate(self.notes)]
        written = ", ".join(map(str, self.files))
        rows.append(("Written", written or "nothing: add -o rom.mat to export the ROM"))
        return "\n".join(f"{label:<14}{line}" for label, line in rows)

    @property
    def _has_input(self) -> bool:
        """A system norm needs no input, and then the scenario's is none of the user's."""
        claims = self.evidence.claims
        return bool(self.comparison) or not claims or any(c.inputs != "any" for c in claims)

    def _peak_rows(self) -> list[tuple[str, str]]:
        """Return a table of each output's errors, and the hot spot."""
        if not (peaks := self.result.peaks):
            return []
        rom = self.result.rom
        shared = common_unit(rom)
        names, units = (*rom.output_names, "any node"), (*rom.output_units, shared)
        table = [["", "at rest", "steady", "given input", "worst"]]
        simulated = self._simulated_peaks() or []
        for name, unit, error in zip(names, units, peaks.errors, strict=False):
            figures = (error.at_rest, error.steady, error.given, error.worst)
            table.append([name, *("–" if x is None else wording.in_unit(x, unit) for x in figures)])
        for row, cell in zip(
            table, ["simulated", *map(wording.in_unit, simulated, units)], strict=False
        ):
            row += [cell] * bool(simulated)
        widths = [max(map(len, column)) for column in zip_longest(*table, fillvalue="")]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        rows = [("" if k else "Peak errors", line) for k, line in enumerate(lines)]
        if spot := peaks.hot_spot:
            k = int(spot.values.argmax())
            where = f"at node {spot.nodes[k] + 1} and t = {spot.t[k]:.4g}"
            rows.append(("Hot spot", f"{spot.values[k]:.5g} {shared}".rstrip() + f", {where}"))
        return rows

    def _simulated_peaks(self) -> list[float] | None:
        """Return each output's largest error against the full model, on the given input."""
        if not self.comparison:
            return None
        run = self.comparison.parts["total"]
        return [float(peak) for peak in abs(run.full - run.reduced).max(axis=0)]

    def _stability(self, analysis: Analysis) -> str:
        is_bilinear = any(self.system.bilinear_inputs)
        if not analysis.is_stable:
            return "not stable" + " at u = 0" * is_bilinear
        return "stable" + f", γ_min = {analysis.gamma_min:.6g}" * is_bilinear

    def _bound_and_error(self, part: Part) -> str:
        """Return a part's bound and its simulated error for the given input, where they exist."""
        figures, bound = [], self.result.bound.of(part)
        if part != "joint" and self._has_input and math.isfinite(bound):
            figures.append(f"bound {text.upper(bound)}")
        if self.comparison and (run := self.comparison.parts.get(part)):
            until = f" up to t = {self.comparison.t[-1]:g}" * self.result.scenario.is_for_all_time
            figures.append(f"simulated L2 error {text.measured(run)}{until}")
        return f": {', '.join(figures)}" * bool(figures)

    def as_json(self) -> str:
        system, result, scenario = self.system, self.result, self.result.scenario
        content = {
            "format_version": JSON_VERSION,
            "bilmor_version": __version__,
            "system": {
                "name": system.name,
                **{"n": system.n, "m": system.m, "p": system.p, "q": system.q},
                "gamma_min": self.analysis and self.analysis.gamma_min,
                "path": self.analysis and self.analysis.path,
                "input_names": list(system.input_names),
                "output_names": list(system.output_names),
                "input_units": list(system.input_units),
                "output_units": list(system.output_units),
            },
            "inputs": [text.signal(u) for u in scenario.inputs] if self._has_input else None,
            "horizon": scenario.horizon if self._has_input else None,
            "simulated_until": self.comparison and self.comparison.t[-1],
            "simulated_peak": self._simulated_peaks(),
            "v0": list(scenario.v0),
            "v0_range": scenario.v0_range,
            "order": result.rom.order,
            **self._outcome("total"),
            "output_norm": self.comparison.parts["total"].norm
            if self.comparison
            else result.output_norm,
            "tolerance": result.settings.tolerance,
            "tolerance_met": result.tolerance_met,
            "goal_met": self.evidence.is_met,
            "evidence": result.evidence,
            "claims": [asdict(claim) for claim in self.evidence.claims],
            "worst_peak": result.peaks and [error.worst for error in result.peaks.outputs],
            "peaks": result.peaks and _peaks(result.peaks),
            "norm_bound": result.norm_bound and asdict(result.norm_bound),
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
            "joint": result.rom.joint
            and _subsystem(result.rom.joint) | {"bound_rms": result.bound.rms},
            "notes": self.notes,
            "warnings": list(result.warnings),
            "files": [str(path) for path in self.files],
        }
        return json.dumps(_strict(content), indent=2, allow_nan=False)

    def _outcome(self, part: Part) -> dict[str, Any]:
        measured = self.comparison.parts[part] if self.comparison else None
        return {
            "bound": self.result.bound.of(part) if self._has_input else None,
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


def _how(rom: SubsystemRom, system: BilinearSystem) -> str:
    route = f" ({_GRAMIANS[rom.gramian]} Gramian)" if isinstance(rom, BRom) and rom.gramian else ""
    words = [method_title(rom.method) + route, f"order {rom.order}"]
    words += [f"γ = {rom.gamma:.4g}"] if rom.gamma and any(system.bilinear_inputs) else []
    words += [f"shift {rom.frame.shift:.4g}"] if rom.frame else []
    return ", ".join(words)


def _peaks(peaks: PeakMeasurement) -> dict[str, Any]:
    def figures(error: PeakError) -> dict[str, Any]:
        found = {each.name: getattr(error, each.name) for each in fields(error)}
        return found | {"worst_input": error.worst_input and _samples(error.worst_input)}

    spot = peaks.hot_spot
    return {
        "outputs": [figures(error) for error in peaks.outputs],
        "field": peaks.field and figures(peaks.field),
        "hot_spot": spot and {name: values.tolist() for name, values in vars(spot).items()},
    }


def _samples(scenario: Scenario) -> dict[str, Any]:
    """Return an input so that a script can run it again."""
    signals = [
        u.text
        if isinstance(u, Expression)
        else {"t": u.times.tolist(), "values": u.values.tolist(), "hold": u.hold}
        for u in scenario.inputs
    ]
    return {"inputs": signals, "horizon": scenario.horizon, "v0": scenario.v0}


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
    """Return the value with null for what is not finite, since JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):  # NumPy's scalars
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
