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

    def shortfalls(self) -> Iterator[str]:
        """Yield why a ROM that was asked for has not replaced the present one."""
        project, agenda = self._document.project, self._document.agenda
        if failure := agenda.failure("proof"):
            yield f"It could not be proved. {failure}"
        failure = agenda.failure("alternative")
        if failure and project.question("measured") in project.measuring:
            yield f"It could not be measured. {failure}"
        for tried in (project.answer_with("bound"), project.answer_with("each-corner")):
            if tried and not tried.result.tolerance_met and tried is not project.reduced:
                yield from tried.result.warnings[:1]

    def _follow(self, k: int) -> None:
        if self._document.current and (act := self._offers[k].act):
            act()

    def _edit(self, words: str, choices: Choices, hint: str = "") -> Offer:
        return Offer(words, partial(self._document.edit, choices), hint)

    def _remedies(self, outcome: Outcome) -> Iterator[Offer]:
        """Yield the ways out of a trial, and out of a result that falls short."""
        project = self._document.project
        result = project.with_measurement(outcome.result)
        choices, said = project.choices, verdict(project.evidence(outcome))
        automatic = cleared(choices.settings, *ORDERS, *FRAMES)
        is_troubled = said.kind == "none" or (said.kind == "proved" and said.met is False)
        if choices.trial and outcome.original:
            yield self._edit("Go Back to Your Own Input", choices.trying(None))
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
        """Yield the offers of other ROMs for the same tolerance."""
        project, present = self._document.project, self._document.project.answer
        if present is None or outcome.original:
            return
        for aim in _WORDS:
            if (known := project.answer_with(aim)) is None:
                yield from self._search(aim, present)
            elif aim_of(known.result) == aim and not known.has_rom_of(present):
                yield self._switch(aim, known, present)
        if verdict(project.evidence(outcome)).method_note and not project.system.Equad:
            yield self._edit("Use the Paper's Method", by_papers_method(project), hints.PAPER)

    def _switch(self, aim: Aim, known: Outcome, present: Outcome) -> Offer:
        """Return the offer to take a ROM that is known already."""
        project, (_, noun, hint) = self._document.project, _WORDS[aim]
        said = verdict(project.evidence(known))
        is_alike = said.kind == verdict(project.evidence(present)).kind
        has_typed_order = aim_of(present.result) is None
        goes_back = is_alike and has_typed_order and aim != "each-corner"
        lead = "Go Back to the Tolerance" if goes_back else f"Use {noun}"
        words = f"{lead}: {text.states(said.order).title()}"
        if said.met is False:
            words += f", Only to {said.figure.removeprefix('≤ ')}"
        return Offer(words, partial(self._document.take, known), hint)

    def _search(self, aim: Aim, present: Outcome) -> Iterator[Offer]:
        """Yield the offer to look for the ROM with this aim, if there may be one."""
        document, project, (verb, _, hint) = self._document, self._document.project, _WORDS[aim]
        if aim == "measured":
            if document.awaits("alternative"):
                yield Offer("Looking for a Smaller ROM…", None, hint)
            elif project.may_be_measured:
                yield Offer(verb, document.measure, hint)
        elif project.proving == aim and document.awaits("proof"):
            yield Offer("Proving…", None, hint)
        elif self._may_be_proved(aim, present):
            yield Offer(verb, partial(document.prove, aim), hint)

    def _may_be_proved(self, aim: Aim, present: Outcome) -> bool:
        if aim == "bound":
            said = verdict(self._document.project.evidence(present))
            return said.kind == "measured" and present.criterion.is_l2
        return present.reductor.stricter_proof == aim and bool(present.result.tolerance_met)
