"""The bound of a proof at the corners, falling as the basis grows."""

from collections.abc import Iterator, Sequence

import numpy as np

from bilmor_gui.plots.chart import Axis, Chart, Curve, level, star
from bilmor_gui.plots.pages.page import Page


class ProofPage(Page):
    title = "Proof"
    hint = "Each point is a true bound, for any switching in the range."
    needs = "proof"
    waiting = "Proving…"

    def applies(self) -> bool:
        return bool(self.document.project.proving or self._history())

    def is_finished(self) -> bool:
        return not (
            self.document.project.proving or self.document.agenda.partial_results("reduction")
        )

    def charts(self) -> list[Chart]:
        history, project = self._history(), self.document.project
        if not history:
            return []
        order, bound = np.array(history).T
        ends = np.array([0, order.max() + 1])
        curves = (
            Curve("proved bound", order, 100 * bound, 0, "solid", "o", is_bound=True),
            level("tolerance", ends, 100 * project.choices.settings.tolerance),
            *self._marker(history),
        )
        chart = Chart(
            title="The proof at the corners of the range",
            x=Axis("states", whole=True),
            y=Axis("bound, in % of the steady gain", log=True),
            curves=curves,
        )
        return [chart]

    def _marker(self, history: Sequence[Sequence[float]]) -> Iterator[Curve]:
        """Yield a star for the present ROM, to which measurement may have added states."""
        shown = self.document.project.reduced
        if shown and history is shown.result.proof_history:
            bound = 100 * (shown.result.relative_bound or np.nan)
            yield star(shown.label, shown.result.rom.order, bound, shown.colour)

    def _history(self) -> Sequence[Sequence[float]]:
        """Return the steps of the running proof, the present ROM's, or one that fell short."""
        project = self.document.project
        running = self.document.agenda.partial_results("proof", "reduction")
        if running or project.proving:
            return running
        others = (project.answer_with("bound"), project.answer_with("each-corner"))
        histories = (each.result.proof_history for each in (project.reduced, *others) if each)
        return next(filter(None, histories), ())
