"""The certificate's small print: each subsystem's terms, in the output's own units."""

from __future__ import annotations

import math
from collections.abc import Callable

from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from bilmor_gui import text
from bilmor_gui.look import hints
from bilmor_gui.look.widgets import label, vbox
from bilmor_gui.state.choices import SUBSYSTEMS
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.tuning import uses_gramians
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
    def __init__(self) -> None:
        super().__init__()
        self.titles: dict[str, QLabel] = {}
        self.terms: dict[Subsystem, dict[str, QLabel]] = {name: {} for name in SUBSYSTEMS}
        self.totals = label(wrap=True)
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(18)
        grid.setColumnStretch(len(_COLUMNS), 1)
        for column, (title, hint) in enumerate(_COLUMNS.items()):
            self.titles[title] = label(title, role="muted", hint=hint)
            grid.addWidget(self.titles[title], 0, column)
            for row, name in enumerate(SUBSYSTEMS, start=1):
                self.terms[name][title] = label(hint=hint)
                grid.addWidget(self.terms[name][title], row, column)
        layout = vbox(self, spacing=4)
        layout.addLayout(grid)
        layout.addWidget(self.totals)
        self.setMinimumWidth(1)

    def show_outcome(self, project: OpenProject, outcome: Outcome | None) -> None:
        rows = {name: _terms(outcome, name) for name in project.roms} if outcome else {}
        for title, heading in self.titles.items():
            is_used = any(title in row for row in rows.values())
            heading.setVisible(is_used)
            for name, cells in self.terms.items():
                cells[title].setText(rows.get(name, {}).get(title, ""))
                cells[title].setVisible(is_used and name in rows)
        self.totals.setText(" ".join(_totals(project, outcome)) if outcome else "")


def _terms(outcome: Outcome, name: Subsystem) -> dict[str, str]:
    """Those that mean something for this ROM."""
    result = outcome.result
    rom, bound = result.rom.subsystems[name], result.bound
    by_gramians = uses_gramians(result.resolved)
    route = {"lmi": ", LMI", "lyapunov": ", Lyapunov"}.get(getattr(rom, "gramian", "") or "", "")
    terms = {
        "Subsystem": f"{name}: {text.method(rom.method)} {rom.order}{route * by_gramians}",
        "Bound": text.bound(bound.of(name)),
        "Simulated": text.measured(outcome.comparison.parts[name]) if outcome.comparison else "…",
    }
    if result.scenario.is_for_all_time and name == "B":
        terms["Bound"] = f"{text.upper(bound.gain)} × ‖u‖"
    elif by_gramians:
        in_norms = f"{text.upper(bound.b_l2)} (L2) + {text.upper(bound.b_l1)} (L1)"
        terms["Its terms"] = "all from v0" if name == "x0" else in_norms
    if name == "B" and math.isfinite(bound.b_peak):
        terms["Peak"] = text.upper(bound.b_peak)
    is_bilinear = any(result.rom.bilinear_inputs)
    if by_gramians and (is_bilinear or rom.frame):
        power = bound.x0_exponent if name == "x0" else bound.b_exponent
        terms["Growth"] = (
            text.upper(math.exp(power)) if power < 100 else f"exp({text.upper(power)})"
        )
    if is_bilinear and rom.gamma and not rom.frame:
        terms["γ"] = text.number(rom.gamma, 4)
        terms["Stable at γ"] = "yes" if rom.stable_at_gamma else "not shown"
    return terms


def _totals(project: OpenProject, outcome: Outcome) -> list[str]:
    result, analysis = outcome.result, project.analysis
    whole = outcome.comparison.parts["total"] if outcome.comparison else None
    has_gamma = any(result.rom.bilinear_inputs) and analysis is not None
    figures: list[tuple[str, float | None, Callable[[float], str]]] = [
        ("‖y − ỹ‖ ≤ {}.", result.bound.total, text.upper),
        ("‖y‖ = {}.", whole.norm if whole else None, text.number),
        ("The largest steady gain is {}.", result.steady_gain, text.number),
        ("γ_min = {}.", analysis.gamma_min if analysis and has_gamma else None, _four_digits_up),
    ]
    sentences = [
        words.format(printed(value))
        for words, value, printed in figures
        if value is not None and math.isfinite(value)
    ]
    if result.measurement:
        worst = max(result.measurement.rows, key=lambda row: row.error)
        sentences.append(f"{worst.description} did worst.")
    return sentences


def _four_digits_up(value: float) -> str:
    return text.upper(value, 4)
