"""The certificate: the error in per cent, proved or measured, and for which inputs."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetricsF, QResizeEvent
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints, wording
from bilmor_gui.look.widgets import (
    button,
    disclosure,
    enlarge,
    hbox,
    label,
    restyle,
    scrolling,
    vbox,
)
from bilmor_gui.panels.results.answers import Answers
from bilmor_gui.panels.results.details import Details
from bilmor_gui.state.blanks import Blanks
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.edits import following
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.tuning import FRAMES, ORDERS, cleared

_MOST_ADVICE = 3
_LARGE = 1.6


class Figure(QWidget):
    """One headline number, with a caption above and a remark below."""

    def __init__(self, caption: str, hint: str) -> None:
        super().__init__()
        self.setToolTip(text.tooltip(hint))
        self.value, self.remark = label(), label(role="muted", wrap=True)
        self.value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        enlarge(self.value, _LARGE, bold=True)
        self.value.setFixedHeight(self.value.sizeHint().height())
        self._large = self.value.font()
        layout = vbox(self, spacing=0)
        for line in (label(caption, role="heading"), self.value, self.remark):
            policy = line.sizePolicy()
            policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
            line.setSizePolicy(policy)
            layout.addWidget(line)
        layout.addStretch()
        self._caption = caption

    def show_value(self, value: str, remark: str = "") -> None:
        self.value.setText(value)
        self.remark.setText(remark)
        self.setAccessibleName(f"{self._caption}: {value}, {remark}")
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """A figure that is cut off would read as another."""
        font = QFont(self._large)
        needed = QFontMetricsF(font).horizontalAdvance(self.value.text()) + 6
        font.setPointSizeF(font.pointSizeF() * min(max(self.width() / needed, 1 / _LARGE), 1))
        if font != self.value.font():
            self.value.setFont(font)


class Certificate(QWidget):
    """The figures stay in view; all that is said about them scrolls."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.orders = Figure("STATES", hints.SUBSYSTEMS)
        self.bound = Figure("PROVED ERROR", hints.BOUND)
        self.error = Figure("MEASURED ERROR", hints.MEASURED)
        self.warnings, self.scope, self.statement = map(_paragraph, ("warning", "muted", ""))
        self.answers = Answers(document)
        self.details = Details()
        self.show_details = disclosure("Details", "Each subsystem's terms.", self.details)
        self.advice: list[QPushButton] = []
        self._remedies: list[Choices] = []

        figures, actions, advice = hbox(spacing=12), hbox(spacing=6), hbox(spacing=6)
        for figure in (self.orders, self.bound, self.error):
            figures.addWidget(figure, 1)
        for k in range(_MOST_ADVICE):
            self.advice.append(button("Advice", partial(self._follow, k)))
            advice.addWidget(self.advice[k])
        advice.addStretch()
        self.answers.setMinimumWidth(1)
        actions.addWidget(self.answers)
        actions.addStretch()
        actions.addWidget(self.show_details)
        words = QWidget()
        column = vbox(words, spacing=4, margins=(0, 0, 4, 0))
        column.addWidget(self.details)
        column.addWidget(self.warnings)
        column.addLayout(advice)
        column.addWidget(self.statement)
        column.addWidget(self.scope)
        column.addStretch()
        area = scrolling(words)
        area.setMinimumHeight(self.fontMetrics().height())
        layout = vbox(self, spacing=5, margins=(12, 6, 8, 2))
        layout.addLayout(figures)
        layout.addLayout(actions)
        layout.addWidget(area, 1)

    def refresh(self) -> None:
        project = self._document.project
        outcome, n = project.outcome, project.system.n
        self.setEnabled(outcome is not None and self._document.looks_current)
        self.answers.refresh()
        self.details.show_outcome(project, outcome)
        warnings = self._warnings(outcome) if outcome else []
        _say(self.warnings, "\n".join(f"⚠ {warning}" for warning in warnings))
        _say(self.statement, "\n".join(wording.statements(project, outcome)) if outcome else "")
        _say(self.scope, self._scope(outcome) if outcome else "")
        self._offer(self._advice(outcome) if outcome else {})
        if outcome is None:
            self.orders.show_value(f"{n:,} → …")
            self.bound.show_value("…")
            self.error.show_value("…")
            return
        result = outcome.result
        self.orders.show_value(f"{n:,} → {result.rom.order}", text.recipe(result.rom))
        self.bound.show_value(*wording.proved(project, outcome))
        role = "warning" if _is_troubled(outcome) else "plain"
        restyle(self.bound.value, "role", "muted" if result.measurement else role)
        self._show_error(outcome)

    def _show_error(self, outcome: Outcome) -> None:
        measurement = outcome.result.measurement
        if measurement and not outcome.origin:
            remark = f"the worst of {measurement.signals} test signals"
            if measurement.worst_own > measurement.worst:
                remark += f"; {text.percent(measurement.worst_own, 2)} of a faint output"
            self.error.show_value(text.percent(measurement.worst), remark)
        elif outcome.comparison:
            self.error.show_value(wording.simulated(outcome), "of the output, for this input")
        elif self._document.paused or self._document.agenda.failure("simulation"):
            self.error.show_value("–", "not simulated")
        else:
            self.error.show_value("…", "simulating" if self._document.looks_current else "")

    def _scope(self, outcome: Outcome) -> str:
        scenario = text.scenario(outcome.result.scenario)
        if not self._document.looks_current:
            return f"Out of date. These figures are for {scenario}."
        if outcome.origin:
            return (
                f"Tried on {scenario}. It was reduced for {text.scenario(outcome.made.scenario)}."
            )
        lead = "For"
        if outcome.result.scenario.is_for_all_time and outcome.comparison:
            lead = "Simulated for"
            scenario = text.scenario(outcome.result.scenario.until(outcome.comparison.t[-1]))
        if measurement := outcome.result.measurement:
            error = wording.simulated(outcome)
            return measurement.summary + f" For {scenario}, the error is {error}." * bool(error)
        return f"{lead} {scenario}."

    def _warnings(self, outcome: Outcome) -> list[str]:
        result = outcome.result
        # That a measured ROM has no bound is no cause for alarm, and the figures say it.
        expected = result.bound.problems if result.measurement else ()
        warnings = [warning for warning in result.warnings if warning not in expected]
        if outcome.comparison is None and (failure := self._document.agenda.failure("simulation")):
            warnings.append(f"The error could not be measured. {failure}")
        return [*self.answers.shortfalls(), *warnings]

    def _advice(self, outcome: Outcome) -> dict[str, Choices]:
        """Each button's words, and the choices that it leads to."""
        project, result = self._document.project, outcome.result
        choices, settings = project.choices, project.choices.settings
        advice, automatic = {}, cleared(settings, *ORDERS, *FRAMES)
        if choices.trial and outcome.origin:
            advice["Reduce for This Input"] = choices.with_scenario(choices.trial, Blanks())
        elif _is_troubled(outcome) and choices.holds_tuning(result):
            advice["Search Again for These Settings"] = choices.afresh()
        elif _is_troubled(outcome) and not result.advice and settings != automatic:
            advice["Leave It All to the Tolerance"] = replace(
                choices.afresh(), settings=replace(automatic, proof="auto")
            )
        others = (each for each in result.advice if not self.answers.offers(each.settings))
        return advice | {each.label: following(project, each) for each in others}

    def _offer(self, advice: dict[str, Choices]) -> None:
        self._remedies = list(advice.values())
        for each, words in zip(self.advice, [*advice, *[""] * _MOST_ADVICE], strict=False):
            each.setText(words.replace("&", "&&"))
            each.setAccessibleName(words)
            each.setVisible(bool(words))

    def _follow(self, k: int) -> None:
        if self._document.current:
            self._document.edit(self._remedies[k])


def _paragraph(role: str) -> QLabel:
    made = label(role=role, wrap=True)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def _say(paragraph: QLabel, words: str) -> None:
    paragraph.setText(words)
    paragraph.setVisible(bool(words))


def _is_troubled(outcome: Outcome) -> bool:
    result = outcome.result
    return not result.measurement and (result.tolerance_met is False or bool(result.bound.problems))
