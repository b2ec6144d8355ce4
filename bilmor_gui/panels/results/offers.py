"""What can be done about the verdict, as a row of links. Each starts with a verb."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.layouts import SPACE, hbox
from bilmor_gui.look.widgets import button, describe
from bilmor_gui.state.choices import Choices
from bilmor_gui.state.edits import by_papers_method, following
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Aim, aim_of
from bilmor_gui.state.tuning import FRAMES, ORDERS, cleared
from numerics.evidence.wording import verdict

_MOST_OFFERS = 4
_WORDS: dict[Aim, tuple[str, str, str]] = {
    "bound": ("Prove It", "the Proved ROM", hints.PROVE),
    "each-corner": (
        "Prove It for Each Corner",
        "the ROM Proved for Each Corner",
        hints.PROVE_STRICTLY,
    ),
    "measured": ("Find a Smaller ROM by Measurement", "the Measured ROM", hints.MEASURE),
}


@dataclass(frozen=True)
class Offer:
    words: str
    act: Callable[[], object] | None
    """A click calls this. It is None while the work that was offered runs."""
    hint: str = ""


class Offers(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._offers: list[Offer] = []
        self.buttons = [
            button("Offer", partial(self._follow, k), role="link") for k in range(_MOST_OFFERS)
        ]
        self.setLayout(row := hbox(*self.buttons, SPACE, spacing=18))
        # The row keeps its height, so that the plots do not jump as offers come and go.
        row.addStrut(self.buttons[0].sizeHint().height())
        self.setMinimumWidth(1)

    def refresh(self) -> None:
        outcome = self._document.project.outcome
        self._offers = [*self._remedies(outcome), *self._alternatives(outcome)] if outcome else []
        for k, each in enumerate(self.buttons):
            each.setVisible(k < len(self._offers))
            if k < len(self._offers):
                offer = self._offers[k]
                each.setText(offer.words.replace("&", "&&"))
                each.setEnabled(offer.act is not None)
                describe(each, offer.words, offer.hint or offer.words)

    def shortfalls(self) -> list[str]:
        """Return why a ROM that was asked for has not replaced the present one."""
        project = self._document.project
        failure = self._document.agenda.failure("proof")
        lines = [f"It could not be proved. {failure}"] if failure else []
        if failure := self._document.agenda.failure("alternative"):
            is_asked = project.question("measured") in project.measuring
            lines += [f"It could not be measured. {failure}"] * is_asked
        for aim in ("bound", "each-corner"):
            tried = project.answers.get(project.question(aim))
            if tried and not tried.result.tolerance_met and tried is not project.reduced:
                lines += tried.result.warnings[:1]
        return lines

    def _follow(self, k: int) -> None:
        if self._document.current and (act := self._offers[k].act):
            act()

    def _edit(self, words: str, choices: Choices, hint: str = "") -> Offer:
        return Offer(words, partial(self._document.edit, choices), hint)

    def _remedies(self, outcome: Outcome) -> Iterator[Offer]:
        project = self._document.project
        result = project.with_measurement(outcome.result)
        choices, said = project.choices, verdict(project.evidence(outcome))
        automatic = cleared(choices.settings, *ORDERS, *FRAMES)
        is_troubled = said.kind == "none" or (said.kind == "proved" and said.met is False)
        if choices.trial and outcome.origin:
            yield self._edit("Go Back to Your Own Input", replace(choices, trial=None))
            yield self._edit("Reduce for This Input", choices.adopting_trial())
        elif is_troubled and choices.holds_tuning(outcome.result):
            yield self._edit("Search Again for These Settings", choices.afresh())
        elif is_troubled and not result.advice and choices.settings != automatic:
            free = replace(choices.afresh(), settings=replace(automatic, proof="auto"))
            yield self._edit("Leave It All to the Tolerance", free)
        for advice in result.advice:
            if advice.settings.proof != "each-corner":  # That is among the alternatives.
                yield self._edit(text.title_case(advice.label), following(project, advice))

    def _alternatives(self, outcome: Outcome) -> Iterator[Offer]:
        project = self._document.project
        if project.answer is None or outcome.origin:
            return
        yield from filter(None, (self._other_answer(aim, project.answer) for aim in _WORDS))
        if verdict(project.evidence(outcome)).method_note and not project.system.Equad:
            yield self._edit("Use the Paper's Method", by_papers_method(project), hints.PAPER)

    def _other_answer(self, aim: Aim, present: Outcome) -> Offer | None:
        """Return the offer to take the ROM with this aim or, if none is known, to look for it."""
        document, project = self._document, self._document.project
        (verb, noun, hint), known = _WORDS[aim], project.answers.get(project.question(aim))
        if known:
            if aim_of(known.result) != aim or known.has_rom_of(present):
                return None
            said = verdict(project.evidence(known))
            short = f", Only to {said.figure.removeprefix('≤ ')}" * (said.met is False)
            is_alike = said.kind == verdict(project.evidence(present)).kind
            lead = (
                "Go Back to the Tolerance"
                if is_alike and not aim_of(present.result) and aim != "each-corner"
                else f"Use {noun}"
            )
            words = f"{lead}: {text.states(said.order).title()}{short}"
            return Offer(words, partial(document.take, known), hint)
        if aim == "measured":
            if document.awaits("alternative"):
                return Offer("Looking for a Smaller ROM…", None, hint)
            return Offer(verb, document.measure, hint) if project.may_be_measured else None
        if project.proving == aim and document.awaits("proof"):
            return Offer("Proving…", None, hint)
        if aim == "bound":
            is_measured = verdict(project.evidence(present)).kind == "measured"
            applies = is_measured and not present.result.rom.joint
        else:
            applies = bool(present.result.proof_history and present.result.tolerance_met)
        return Offer(verb, partial(document.prove, aim), hint) if applies else None
