"""The proved and the measured answer to the tolerance. One click takes either."""

from functools import partial

from PySide6.QtWidgets import QPushButton, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.widgets import button, hbox
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Aim
from numerics import Settings

_TITLES: dict[Aim, tuple[str, str, str]] = {
    "bound": ("Proved", "Prove It", hints.PROVE),
    "each-corner": ("Proved for each corner", "Prove It for Each Corner", hints.PROVE_STRICTLY),
    "measured": ("Measured", "Measure It", hints.MEASURE),
}


class Answers(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.buttons: dict[Aim, QPushButton] = {}
        self.setLayout(row := hbox(spacing=6))
        for evidence, (title, _, hint) in _TITLES.items():
            self.buttons[evidence] = each = button(
                title, partial(self._choose, evidence), hint=hint
            )
            each.setProperty("role", "answer")
            each.setCheckable(True)
            row.addWidget(each)

    def refresh(self) -> None:
        answer = self._document.project.answer
        offers = {evidence: self._words(evidence) for evidence in self.buttons}
        for evidence, each in self.buttons.items():
            words, known = offers[evidence], self._known(evidence)
            is_present = bool(known and answer and known.has_rom_of(answer))
            is_alone = sum(map(bool, offers.values())) == 1
            each.setVisible(bool(words) and not (is_present and is_alone))
            each.setText(words)
            each.setAccessibleName(words)
            each.setChecked(is_present)
            each.setEnabled(not words.endswith("…"))

    def offers(self, settings: Settings) -> bool:
        """Whether these are the stricter proof's, and its button leads there."""
        strict = self.buttons["each-corner"]
        return settings.proof == "each-corner" and not (strict.isHidden() or strict.isChecked())

    def shortfalls(self) -> list[str]:
        """Why an answer that was asked for has not replaced the present ROM."""
        project = self._document.project
        failure = self._document.agenda.failure("proof")
        lines = [f"It could not be proved. {failure}"] if failure else []
        if failure := self._document.agenda.failure("alternative"):
            is_asked = project.question("measured") in project.measuring
            lines += [f"It could not be measured. {failure}"] * is_asked
        for evidence in ("bound", "each-corner"):
            tried = project.answers.get(project.question(evidence))
            if tried and not tried.result.tolerance_met and tried is not project.reduced:
                lines += tried.result.warnings[:1]
        return lines

    def _known(self, evidence: Aim) -> Outcome | None:
        project = self._document.project
        known = project.answers.get(project.question(evidence))
        kind = "measured" if evidence == "measured" else "bound"
        return known if known and known.result.evidence == kind else None

    def _words(self, evidence: Aim) -> str:
        """Empty if there is nothing to offer."""
        document = self._document
        project, (title, verb, _) = document.project, _TITLES[evidence]
        if known := self._known(evidence):
            result = known.result
            words = f"{title}: {text.states(result.rom.order)}"
            if evidence == "measured":
                worst = result.measurement.worst if result.measurement else 0.0
                is_short = worst > result.settings.tolerance
                return words + f", only to {text.percent(worst, 2)}" * is_short
            share = text.upper_percent(result.relative_bound or 0.0, 2)
            return words + f", only to {share}" * (not result.tolerance_met)
        if evidence == "measured":
            is_proved = project.answer is not None and project.answer.result.evidence == "bound"
            return f"{title}: …" if document.awaits("alternative") else verb * is_proved
        if project.proving == evidence and document.awaits("proof"):
            return "Proving…"
        if project.answer is None or project.question(evidence) in project.answers:
            return ""
        if evidence == "bound":
            return verb if project.answer.result.measurement else ""
        loose = self._known("bound")
        return verb if loose and loose.result.proof_history and loose.result.tolerance_met else ""

    def _choose(self, evidence: Aim) -> None:
        if known := self._known(evidence):
            self._document.take(known)
        elif evidence == "measured":
            self._document.measure()
        else:
            self._document.prove(evidence)
        self.refresh()
