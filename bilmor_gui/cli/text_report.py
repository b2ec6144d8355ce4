"""The report of `bilmor reduce` for a reader."""

import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from bilmor_gui import text
from bilmor_gui.cli.report import Report
from numerics import (
    Analysis,
    BilinearSystem,
    BRom,
)
from numerics.evidence import wording
from numerics.evidence.peaks import HotSpot, PeakMeasurement
from numerics.problem.criterion import Criterion
from numerics.problem.methods import method_title
from numerics.problem.settings import Part
from numerics.results.evidence import common_unit
from numerics.results.rom import SubsystemRom

_GRAMIANS = {"lmi": "LMI", "lyapunov": "Lyapunov"}

_Rows = Iterator[tuple[str, str]]
"""Each row is a label and a line of text."""


def as_text(report: Report) -> str:
    rows = (*_problem(report), *_roms(report), *_claims(report), *_labelled("Notes", report.notes))
    written = ", ".join(map(str, report.files)) or "nothing: add -o rom.mat to export the ROM"
    return "\n".join(f"{label:<14}{line}" for label, line in (*rows, ("Written", written)))


def _labelled(label: str, lines: Iterable[str]) -> _Rows:
    for k, line in enumerate(lines):
        yield ("" if k else label), line


def _problem(report: Report) -> _Rows:
    system, analysis = report.system, report.analysis
    sizes = f"n = {system.n}, m = {system.m}, p = {system.p}, q = {system.q}"
    yield "System", f"{system.name}: {sizes}" if system.name else sizes
    if analysis:
        yield "", f"{_stability(analysis, system)}, {analysis.path} path"
    if report.has_input:
        yield "Input", text.scenario(report.result.scenario)
    if report.evidence.range:
        yield "Range", wording.ranges_text(report.evidence)


def _stability(analysis: Analysis, system: BilinearSystem) -> str:
    if not any(system.bilinear_inputs):
        return "stable" if analysis.is_stable else "not stable"
    if analysis.is_stable:
        return f"stable, γ_min = {analysis.gamma_min:.6g}"
    return "not stable at u = 0"


def _roms(report: Report) -> _Rows:
    system, rom = report.system, report.result.rom
    for name, part in rom.subsystems.items():
        yield text.PART_NAMES[name], _method_and_order(part, system) + _figures(report, name)
    yield "Total", f"{system.n} → {rom.order}{_figures(report, 'total')}"


def _method_and_order(rom: SubsystemRom, system: BilinearSystem) -> str:
    words = [method_title(rom.method), f"order {rom.order}"]
    if isinstance(rom, BRom) and rom.gramian:
        words[0] += f" ({_GRAMIANS[rom.gramian]} Gramian)"
    if rom.gamma and any(system.bilinear_inputs):
        words.append(f"γ = {rom.gamma:.4g}")
    if rom.frame:
        words.append(f"shift {rom.frame.shift:.4g}")
    return ", ".join(words)


def _figures(report: Report, part: Part) -> str:
    """Return a part's bound and its simulated error for the given input, where they exist."""
    figures, bound, comparison = [], report.result.bound.of(part), report.comparison
    # Beside a tolerance in another norm, a bare "bound" would be taken for one in that norm.
    bound_title = "bound" if Criterion.of(report.result.resolved).is_l2 else "L2 bound"
    # A joint ROM's figures are the total's, which has its own row.
    if part != "joint" and report.has_input and math.isfinite(bound):
        figures.append(f"{bound_title} {text.upper(bound)}")
    if comparison and (run := comparison.parts.get(part)):
        figures.append(f"simulated L2 error {text.measured(run)}")
        if report.result.scenario.is_for_all_time:
            figures[-1] += f" up to t = {comparison.t[-1]:g}"
    return f": {', '.join(figures)}" if figures else ""


def _claims(report: Report) -> _Rows:
    evidence = report.evidence
    for claim in wording.useful_claims(evidence):
        caution = "; not a bound" if claim.kind == "measured" else ""
        yield claim.kind.capitalize(), wording.clause(claim, evidence) + caution
    if peaks := report.result.peaks:
        yield from _labelled("Peak errors", _aligned(_peak_table(report, peaks)))
        if peaks.hot_spot:
            yield "Hot spot", _hottest(peaks.hot_spot, common_unit(report.result.rom))
    for claim in evidence.claims:
        if claim.limits:
            yield "Tolerance", wording.tolerance_text(claim, evidence)


def _peak_table(report: Report, peaks: PeakMeasurement) -> list[list[str]]:
    """Return a header, and a row of errors for each output and for the field."""
    rom = report.result.rom
    names, units = (*rom.output_names, "any node"), (*rom.output_units, common_unit(rom))
    table = [["", "at rest", "steady", "given input", "worst"]]
    for name, unit, error in zip(names, units, peaks.errors, strict=False):
        figures = (error.at_rest, error.steady, error.given, error.worst)
        table.append([name, *("–" if x is None else wording.in_unit(x, unit) for x in figures)])
    if simulated := report.simulated_peaks:
        column = ["simulated", *map(wording.in_unit, simulated, units)]
        for row, cell in zip(table, column, strict=False):
            row.append(cell)
    return table


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip_longest(*table, fillvalue="")]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _hottest(spot: HotSpot, unit: str) -> str:
    k = int(spot.values.argmax())
    value = f"{spot.values[k]:.5g} {unit}".rstrip()
    return f"{value}, at node {spot.nodes[k] + 1} and t = {spot.t[k]:.4g}"
