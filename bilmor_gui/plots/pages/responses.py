"""The simulated outputs, and their error, against time."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui.document import Document
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve, accuracy_curve
from bilmor_gui.plots.pages.page import Page, PartsPage
from bilmor_gui.state.outcome import Outcome
from numerics.problem.settings import Part

if TYPE_CHECKING:
    from numerics import Comparison
    from numerics.common.arrays import Array

_MOST_OUTPUTS = 7
Run = tuple[Outcome, "Comparison"]


class TimePage(PartsPage):
    needs = "simulation"
    waiting = "Simulating…"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.output = self.add_choice("Output", {0: "y1"})
        self.log_time = self.add_switch("Log time", "Shows the fast transient near t = 0.")

    def fit_to_system(self) -> None:
        self.output.set_options({0: "y1"})

    def follow(self, other: Page) -> None:
        if isinstance(other, TimePage):
            self.refresh()
            self.part.show_value(other.part.value)
            self.output.show_value(other.output.value)
            self.log_time.setChecked(other.log_time.isChecked())

    def refresh(self) -> None:
        super().refresh()
        names = self.document.project.output_names
        self.output.offer({**dict(enumerate(names)), None: "All outputs"})
        self.output.setVisible(len(names) > 1)

    def charts(self) -> list[Chart]:
        shown = self.document.project.outcome
        if not (shown and shown.comparison):
            return []
        runs = [(each, each.comparison) for each in self.compared(shown) if each.comparison]
        parts = self.parts() if len(shown.result.rom.subsystems) > 1 else ["total"]
        return [self.chart(part, [run for run in runs if part in run[1].parts]) for part in parts]

    def chart(self, part: Part, runs: list[Run]) -> Chart:
        """The present ROM's run comes first."""
        raise NotImplementedError

    def each_output(self) -> list[tuple[int, str]]:
        """Those that get a curve each; none if one output is chosen."""
        names = self.document.project.output_names
        several = self.output.value is None and len(names) > 1
        return list(enumerate(names[:_MOST_OUTPUTS])) if several else []

    def chart_title(self, part: Part, *, together: bool = False) -> str:
        names = self.document.project.output_names
        if self.output.value is not None:
            which = names[self.output.value]
        elif together or len(names) <= _MOST_OUTPUTS:
            which = "all outputs"
        else:
            which = f"the first {_MOST_OUTPUTS} outputs"
        return self.part_title(part) + f", {which}" * (names != ("y1",))

    def time_axis(self) -> Axis:
        return Axis("time t", log=self.log_time.isChecked())


class ResponsePage(TimePage):
    title = "Response"

    def chart(self, part: Part, runs: list[Run]) -> Chart:
        t, first = runs[0][1].t, runs[0][1].parts[part]
        if outputs := self.each_output():
            curves = [Curve(name, t, first.full[:, k], k, "wide") for k, name in outputs]
            curves += [
                Curve(f"{name}, ROM", t, first.reduced[:, k], k, "dash", listed=False)
                for k, name in outputs
            ]
            curves.append(Curve(runs[0][0].label, t[:0], t[:0], GREY, "dash"))
        else:
            k = self.output.value or 0
            curves = [Curve("full model", t, first.full[:, k], 0, "wide")]
            curves += [
                Curve(rom.label, run.t, run.parts[part].reduced[:, k], rom.colour, "dash")
                for rom, run in runs
            ]
        title = self.chart_title(part)
        return Chart(title=title, x=self.time_axis(), y=Axis("output"), curves=tuple(curves))


class ErrorPage(TimePage):
    title = "Error vs Time"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.relative = self.add_switch("Relative", "Divide each output by its own L2 norm.")

    def chart(self, part: Part, runs: list[Run]) -> Chart:
        def errors(run: Comparison) -> Array:
            return abs(run.parts[part].full - run.parts[part].reduced) / sizes

        (shown, first), relative = runs[0], self.relative.isChecked()
        sizes = shown.by_output(part)[1]
        sizes = np.where(sizes > 0, sizes, 1.0) if relative else np.ones_like(sizes)
        chosen = slice(None) if self.output.value is None else [self.output.value]
        outputs = self.each_output() if relative else []
        if outputs:
            curves = [Curve(name, first.t, errors(first)[:, k], k) for k, name in outputs]
        else:
            curves = [
                Curve(rom.label, run.t, np.linalg.norm(errors(run)[:, chosen], axis=1), rom.colour)
                for rom, run in runs
            ]
        floor = first.parts[part].pointwise_floor / sizes[chosen].max()
        curves.append(accuracy_curve(first.t[[1, -1]], np.full(2, floor), curves))
        peak = {"B": shown.result.bound.b_peak, "total": shown.result.bound.peak}.get(part, np.inf)
        if np.isfinite(peak) and not relative:
            level = Curve("proved peak", first.t[[1, -1]], np.full(2, peak), shown.colour, "dot")
            curves.append(replace(level, is_bound=True))
        label = "|y(t) − ỹ(t)|" + " / ‖y‖ of that output" * relative
        return Chart(
            title=self.chart_title(part, together=not outputs),
            x=self.time_axis(),
            y=Axis(label, log=True, limits=(floor / 10, np.inf)),
            curves=tuple(curves),
        )
