"""The verdict above the plots: states, error, proved or measured, and for which inputs."""

from __future__ import annotations

from itertools import chain
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetricsF, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.widgets import enlarge, hbox, label, paragraph, restyle, say, scrolling, vbox
from bilmor_gui.panels.results.offers import Offers
from bilmor_gui.state.outcome import Outcome
from numerics.evidence.wording import useful_claims, verdict

if TYPE_CHECKING:
    from numerics.evidence.claims import Evidence

_LARGE = 1.6
_WARNING_LINES = 4
# In a window that is lower than this, the plots need the room of the lesser lines.
_LOW_WINDOW = 500
_BADGES = {
    "proved": ("proved", hints.BOUND),
    "measured": ("measured, not proved", hints.MEASURED),
    "none": ("", ""),
}


class Certificate(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.states, self.figure = label(), label()
        self.kind, self.missed = label(), label("tolerance not met")
        self.kind.setProperty("badge", "none")
        self.missed.setProperty("badge", "missed")
        self.recipe, self.scope, self.also = paragraph("muted"), paragraph(), paragraph("muted")
        self.warnings = paragraph("warning")
        self.offers = Offers(document)
        self._warning_area = scrolling(self.warnings)
        for each in (self.states, self.figure):
            enlarge(each, _LARGE, bold=True)
            each.setFixedHeight(each.sizeHint().height())
        self._large = self.figure.font()

        headline = hbox(spacing=8)
        for each in (self.figure, self.kind, self.missed):
            each.setMinimumWidth(1)
            headline.addWidget(each, 0, Qt.AlignmentFlag.AlignVCenter)
        headline.addStretch()
        left, right, columns = vbox(spacing=1), vbox(spacing=1), hbox(spacing=16)
        self.states.setMinimumWidth(1)
        left.addWidget(self.states)
        left.addWidget(self.recipe)
        left.addStretch()
        right.addLayout(headline)
        right.addWidget(self.scope)
        right.addWidget(self.also)
        right.addStretch()
        columns.addLayout(left, 3)
        columns.addLayout(right, 7)
        layout = vbox(self, spacing=2, margins=(12, 4, 8, 2))
        layout.addLayout(columns)
        layout.addWidget(self._warning_area)
        layout.addWidget(self.offers)

    def refresh(self) -> None:
        document, project = self._document, self._document.project
        outcome, n = project.outcome, project.system.n
        self.setEnabled(outcome is not None and document.looks_current)
        self.offers.refresh()
        warnings = [*project.warnings, *(self._warnings(outcome) if outcome else ())]
        say(
            self.warnings,
            text.without_flags("\n".join(f"⚠ {words}" for words in dict.fromkeys(warnings))),
        )
        self._warning_area.setVisible(bool(warnings))
        self.states.setText(f"{n:,} → {text.states(outcome.result.rom.order) if outcome else '…'}")
        if outcome:
            self._show_verdict(outcome, project.evidence(outcome))
        else:
            for each in (self.figure, self.recipe, self.scope, self.also):
                each.setText("")
            self.kind.hide()
            self.missed.hide()
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _show_verdict(self, outcome: Outcome, evidence: Evidence) -> None:
        said = verdict(evidence)
        how = said.method_note or text.gammas(outcome.result.rom)
        self.recipe.setText(f"{said.recipe}\n{how}".strip())
        figure, scope = text.headline(said)
        self.figure.setText(figure)
        badge, hint = _BADGES[said.kind]
        say(self.kind, badge)
        self.kind.setToolTip(text.tooltip(hint))
        restyle(self.kind, "badge", said.kind)
        self.missed.setVisible(said.met is False)
        self.scope.setText(scope if self._document.looks_current else f"Out of date: {scope}")
        self.also.setText("; ".join(self._other_figures(outcome, evidence)))
        missed = f", {self.missed.text()}" * (said.met is False)
        self.setAccessibleName(f"{self.states.text()}, {figure} {badge}{missed}, {scope}")

    def _other_figures(self, outcome: Outcome, evidence: Evidence) -> list[str]:
        """Return the other claims with a tolerance, the other kind's first, and the simulation."""
        claims = useful_claims(evidence)
        lead, others = next(iter(claims), None), claims[1:]
        lines = dict(zip(others, verdict(evidence).also, strict=True))
        opposites = [claim for claim in others if lead and claim.kind != lead.kind]
        alike = (claim for claim in opposites if lead and claim.inputs == lead.inputs)
        opposite = next(chain(alike, opposites), None)
        figures = [line for claim, line in lines.items() if claim.limits or claim is opposite]
        if lead and lead.inputs == "any":
            return figures
        document, which = (
            self._document,
            "the input that is tried" if outcome.origin else "this input",
        )
        if outcome.comparison:
            simulated = document.project.simulated(outcome)
        elif document.awaits("simulation") or not document.current:
            simulated = "…"
        else:
            return figures
        return [*figures, f"simulated for {which}: {simulated}"]

    def _warnings(self, outcome: Outcome) -> list[str]:
        evidence = self._document.project.evidence(outcome)
        # That a measured ROM has no bound is no cause for alarm, and the verdict says it.
        expected = outcome.result.bound.problems if verdict(evidence).kind == "measured" else ()
        result = self._document.project.measured.get(outcome.result, outcome.result)
        warnings = [words for words in result.warnings if words not in expected]
        if failure := self._document.agenda.failure("measurement"):
            warnings.append(f"The error could not be measured over the range. {failure}")
        if outcome.comparison is None and (failure := self._document.agenda.failure("simulation")):
            warnings.append(f"The error could not be simulated. {failure}")
        return [*self.offers.shortfalls(), *warnings, *evidence.caveats]

    def _fit(self) -> None:
        """A figure that is cut off would read as another, so the figures shrink instead."""
        font, room = QFont(self._large), self.width() - 60
        badges = sum(
            each.sizeHint().width() for each in (self.kind, self.missed) if each.isVisibleTo(self)
        )
        states, figure = (_width(each, font) for each in (self.states, self.figure))
        scale = min(0.3 * room / states, (0.7 * room - badges) / figure, 1)
        font.setPointSizeF(font.pointSizeF() * max(scale, 1 / _LARGE))
        if font != self.figure.font():
            self.figure.setFont(font)
            self.states.setFont(font)
        needed = self.warnings.heightForWidth(self.width() - 20)
        has_room = self.window().height() > _LOW_WINDOW
        self.also.setVisible(has_room)
        self.recipe.setVisible(has_room)
        lines = _WARNING_LINES if has_room else 1
        self._warning_area.setFixedHeight(
            max(min(needed, lines * self.fontMetrics().height()), 0) + 2
        )


def _width(words: QLabel, font: QFont) -> float:
    return QFontMetricsF(font).horizontalAdvance(words.text()) + 6
