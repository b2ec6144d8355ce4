"""The report of `bilmor reduce --json`. Its keys are a promise: add some, but change none."""

import json
import math
from dataclasses import asdict, fields
from typing import Any

from bilmor_gui import text
from bilmor_gui.cli.report import Report
from numerics import (
    BRom,
    Expression,
    Scenario,
    X0Rom,
    __version__,
)
from numerics.evidence.peaks import PeakError, PeakMeasurement
from numerics.problem.settings import Part
from numerics.results.rom import SubsystemRom

JSON_VERSION = 1


def as_json(report: Report) -> str:
    system, result, scenario = report.system, report.result, report.result.scenario
    content = {
        "format_version": JSON_VERSION,
        "bilmor_version": __version__,
        "system": {
            "name": system.name,
            **{"n": system.n, "m": system.m, "p": system.p, "q": system.q},
            "gamma_min": report.analysis and report.analysis.gamma_min,
            "path": report.analysis and report.analysis.path,
            "input_names": list(system.input_names),
            "output_names": list(system.output_names),
            "input_units": list(system.input_units),
            "output_units": list(system.output_units),
        },
        "inputs": [text.signal(u) for u in scenario.inputs] if report.has_input else None,
        "horizon": scenario.horizon if report.has_input else None,
        "simulated_until": report.comparison and report.comparison.t[-1],
        "simulated_peak": report.simulated_peaks,
        "v0": list(scenario.v0),
        "v0_range": scenario.v0_range,
        "order": result.rom.order,
        **_outcome(report, "total"),
        "output_norm": report.comparison.parts["total"].norm
        if report.comparison
        else result.output_norm,
        "tolerance": result.settings.tolerance,
        "tolerance_met": result.tolerance_met,
        "goal_met": report.evidence.is_met,
        "evidence": result.evidence,
        "claims": [asdict(claim) for claim in report.evidence.claims],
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
        "x0": result.rom.x0 and _x0_subsystem(report, result.rom.x0),
        "B": result.rom.b and _b_subsystem(report, result.rom.b),
        "joint": result.rom.joint
        and _subsystem(result.rom.joint) | {"bound_rms": result.bound.rms},
        "notes": report.notes,
        "warnings": list(result.warnings),
        "files": [str(path) for path in report.files],
    }
    return json.dumps(_strict(content), indent=2, allow_nan=False)


def _outcome(report: Report, part: Part) -> dict[str, Any]:
    measured = report.comparison.parts[part] if report.comparison else None
    return {
        "bound": report.result.bound.of(part) if report.has_input else None,
        "error": measured and measured.error,
        "simulation_floor": measured and measured.floor,
    }


def _x0_subsystem(report: Report, rom: X0Rom) -> dict[str, Any]:
    constants = {"bound_v0": rom.bound_v0, "bound_in_range": report.result.bound.x0_in_range}
    return {**_subsystem(rom), **_outcome(report, "x0"), **constants}


def _b_subsystem(report: Report, rom: BRom) -> dict[str, Any]:
    constants = {"gramian": rom.gramian, "bound_l2": rom.bound_l2, "bound_l1": rom.bound_l1}
    bounds = {"bound_gain": report.result.bound.gain, "bound_peak": report.result.bound.b_peak}
    return {**_subsystem(rom), **_outcome(report, "B"), **constants, **bounds}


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


def _strict(value: Any) -> Any:
    """Return the value with null for what is not finite, since JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):  # NumPy's scalars
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
