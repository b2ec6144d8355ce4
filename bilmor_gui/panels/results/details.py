"""Every claim in a sentence, the terms of each subsystem's bound, and the notes."""

from __future__ import annotations

import math
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import SPACE, group, scrolling, vbox
from bilmor_gui.look.widgets import label, paragraph, say
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import Outcome
from numerics.evidence.wording import ranges_text, sentence, useful_claims
from numerics.problem.methods import method_title
from numerics.problem.settings import Subsystem

_COLUMNS = {
    "Subsystem": hints.SUBSYSTEMS,
    "γ": hints.GAMMA,
    "Stable at γ": hints.STABLE,
    "Growth": hints.GROWTH,
    "Bound": hints.BOUND,
    "Its terms": "The terms in ‖v0‖ and in the input's L2 and L1 norms, each with its growth.",
    "Peak": "The error is at most this at every time.",
    "Simulated": hints.MEASURED,
}


class Details(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.titles: dict[str, QLabel] = {}
        self.terms: dict[Subsystem, dict[str, QLabel]] = {"x0": {}, "B": {}}
        self.statement, self.totals, self.notes = paragraph(), paragraph(), paragraph("muted")
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(18)
        grid.setColumnStretch(len(_COLUMNS), 1)
        for column, (title, hint) in enumerate(_COLUMNS.items()):
            self.titles[title] = label(title, role="muted", hint=hint)
            grid.addWidget(self.titles[title], 0, column)
            for row, cells in enumerate(self.terms.values(), start=1):
                cells[title] = label(hint=hint)
                grid.addWidget(cells[title], row, column)
        parts = (self.statement, grid, self.totals, self.notes)
        content = group(vbox(*parts, SPACE, spacing=8, margins=(12, 4, 8, 4)))
        content.setMinimumWidth(1)
        area = scrolling(content)
        area.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        area.setAccessibleName("Details")
        self.setLayout(vbox(area))

    def refresh(self) -> None:
        project, is_current = self._document.project, self._document.looks_current
        outcome = project.outcome
        self.setEnabled(outcome is None or is_current)
        parts = self.terms.keys() & project.roms.keys()
        rows = {name: _terms(outcome, name) for name in parts} if outcome else {}
        for title, heading in self.titles.items():
            is_used = any(title in row for row in rows.values())
            heading.setVisible(is_used)
            for name, cells in self.terms.items():
                cells[title].setText(rows.get(name, {}).get(title, ""))
                cells[title].setVisible(is_used and name in rows)
        say(self.statement, "\n".join(_statement(project, outcome)) if outcome else "")
        say(self.totals, " ".join(_totals(project, outcome)) if outcome else "")
        notes = [*(outcome.result.notes if outcome and is_current else ()), *project.notes]
        if project.analysis:
            notes += [f"The {project.analysis.path} solvers are used.", *project.analysis.notes]
        say(self.notes, "\n".join(f"• {note}" for note in dict.fromkeys(notes)))


def _statement(project: OpenProject, outcome: Outcome) -> Iterator[str]:
    evidence, scenario = project.evidence(outcome), outcome.result.scenario
    yield from (sentence(claim, evidence) for claim in useful_claims(evidence))
    if evidence.range:
        yield f"The range is {ranges_text(evidence)}."
    if outcome.original:
        own = text.scenario(outcome.made.scenario)
        yield f"Tried on {text.scenario(scenario)}. It was reduced for {own}."
    elif scenario.is_for_all_time and outcome.comparison:
        yield f"Simulated for {text.scenario(scenario.until(outcome.comparison.t[-1]))}."
    else:
        yield f"The given input is {text.scenario(scenario)}."


def _terms(outcome: Outcome, name: Subsystem) -> dict[str, str]:
    """Return the cells of a subsystem's row by their columns, without those that do not apply."""
    result = outcome.result
    rom, bound = result.rom.subsystems[name], result.bound
    gramian = {"lmi": ", LMI", "lyapunov": ", Lyapunov"}.get(getattr(rom, "gramian", "") or "", "")
    terms = {
        "Subsystem": f"{name}: {method_title(rom.method)} {rom.order}{gramian}",
        "Bound": text.bound(bound.of(name)),
        "Simulated": text.measured(outcome.comparison.parts[name]) if outcome.comparison else "…",
    }
    if result.scenario.is_for_all_time and name == "B":
        terms["Bound"] = f"{text.upper(bound.gain)} × ‖u‖"
    elif rom.gamma and math.isfinite(bound.of(name)):
        in_norms = f"{text.upper(bound.b_l2)} (L2) + {text.upper(bound.b_l1)} (L1)"
        terms["Its terms"] = "all from v0" if name == "x0" else in_norms
    if name == "B" and math.isfinite(bound.b_peak):
        terms["Peak"] = text.upper(bound.b_peak)
    if gammas := text.gammas(result.rom, name):
        terms["γ"] = gammas.removeprefix("γ = ")
    if gammas or rom.frame:
        power = bound.x0_exponent if name == "x0" else bound.b_exponent
        growth = text.upper(math.exp(power)) if power < 100 else f"exp({text.upper(power)})"
        terms["Growth"] = growth
    if gammas and not rom.frame:
        terms["Stable at γ"] = "yes" if rom.stable_at_gamma else "not shown"
    return terms


def _totals(project: OpenProject, outcome: Outcome) -> Iterator[str]:
    result, analysis = project.with_measurement(outcome.result), project.analysis
    if outcome.comparison and math.isfinite(norm := outcome.comparison.parts["total"].norm):
        yield f"‖y‖ = {text.number(norm)}."
    if result.steady_gain is not None and math.isfinite(result.steady_gain):
        yield f"The largest steady gain is {text.number(result.steady_gain)}."
    if analysis and analysis.is_stable and text.gammas(result.rom):
        yield f"γ_min = {text.upper(analysis.gamma_min, 4)}."
    if result.measurement:
        worst = max(result.measurement.rows, key=lambda row: row.own_error or row.error)
        yield f"{worst.description} did worst."
