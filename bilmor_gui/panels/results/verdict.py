"""The verdict above the plots: states, error, proved or measured, and for which inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetricsF, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import SPACE, Stretch, hbox, scrolling, vbox
from bilmor_gui.look.widgets import label, paragraph, restyle, say, title_label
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


class VerdictPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.states, self.figure = title_label("", _LARGE), title_label("", _LARGE)
        self.kind, self.missed = label(), label("tolerance not met")
        self.kind.setProperty("badge", "none")
        self.missed.setProperty("badge", "missed")
        self.recipe, self.scope, self.also = paragraph("muted"), paragraph(), paragraph("muted")
        self.warnings = paragraph("warning")
        self.offers = Offers(document)
        self._warning_area = scrolling(self.warnings)
        for each in (self.states, self.figure):
            each.setFixedHeight(each.sizeHint().height())
        self._large = self.figure.font()

        headline = hbox(spacing=8)
        for each in (self.figure, self.kind, self.missed):
            each.setMinimumWidth(1)
            headline.addWidget(each, 0, Qt.AlignmentFlag.AlignVCenter)
        headline.addStretch()
        self.states.setMinimumWidth(1)
        left = vbox(self.states, self.recipe, SPACE, spacing=1)
        right = vbox(headline, self.scope, self.also, SPACE, spacing=1)
        columns = hbox(Stretch(left, 3), Stretch(right, 7), spacing=16)
        margins = (12, 4, 8, 2)
        self.setLayout(vbox(columns, self._warning_area, self.offers, spacing=2, margins=margins))

    def refresh(self) -> None:
        document, project = self._document, self._document.project
        outcome, n = project.outcome, project.system.n
        self.setEnabled(outcome is not None and document.looks_current)
        self.offers.refresh()
        warnings = [*project.warnings, *(self._warnings(outcome) if outcome else ())]
        lines = (f"⚠ {text.without_flags(words)}" for words in dict.fromkeys(warnings))
        say(self.warnings, "\n".join(lines))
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
        others = [*_other_figures(evidence), self._simulated(outcome, evidence)]
        self.also.setText("; ".join(filter(None, others)))
        missed = f", {self.missed.text()}" if said.met is False else ""
        self.setAccessibleName(f"{self.states.text()}, {figure} {badge}{missed}, {scope}")

    def _simulated(self, outcome: Outcome, evidence: Evidence) -> str:
        """Return the line for the simulated error, which a bound for any input does without."""
        document, claims = self._document, useful_claims(evidence)
        if claims and claims[0].inputs == "any":
            return ""
        lead = f"simulated for {'the input that is tried' if outcome.original else 'this input'}"
        if outcome.comparison:
            return f"{lead}: {outcome.simulated_error(document.project.output_units)}"
        return f"{lead}: …" if document.awaits("simulation") or not document.current else ""

    def _warnings(self, outcome: Outcome) -> list[str]:
        evidence = self._document.project.evidence(outcome)
        # That a measured ROM has no bound is no cause for alarm, and the verdict says it.
        expected = outcome.result.bound.problems if verdict(evidence).kind == "measured" else ()
        result = self._document.project.with_measurement(outcome.result)
        warnings = [words for words in result.warnings if words not in expected]
        if failure := self._document.agenda.failure("measurement"):
            warnings.append(f"The error could not be measured over the range. {failure}")
        if outcome.comparison is None and (failure := self._document.agenda.failure("simulation")):
            warnings.append(f"The error could not be simulated. {failure}")
        return [*self.offers.shortfalls(), *warnings, *evidence.caveats]

    def _fit(self) -> None:
        """Shrink the figures to the room, since one that is cut off would read as another."""
        font, room = QFont(self._large), self.width() - 60
        shown = (each for each in (self.kind, self.missed) if each.isVisibleTo(self))
        badges = sum(each.sizeHint().width() for each in shown)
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
        most = (_WARNING_LINES if has_room else 1) * self.fontMetrics().height()
        self._warning_area.setFixedHeight(max(min(needed, most), 0) + 2)


def _other_figures(evidence: Evidence) -> list[str]:
    """Return a line for each further claim that has a tolerance, and for one of the other kind.

    So a proved error has a measured one beside it, and the reverse: for the same inputs, if any is.
    """
    if not (claims := useful_claims(evidence)):
        return []
    lead, *others = claims
    opposites = [claim for claim in others if claim.kind != lead.kind]
    opposite = min(opposites, key=lambda claim: claim.inputs != lead.inputs, default=None)
    lines = zip(others, verdict(evidence).also, strict=True)
    return [line for claim, line in lines if claim.limits or claim is opposite]


def _width(words: QLabel, font: QFont) -> float:
    return QFontMetricsF(font).horizontalAdvance(words.text()) + 6
