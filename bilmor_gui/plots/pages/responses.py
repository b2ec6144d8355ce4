"""The simulated outputs, and their error, against time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.jobs.steps import Kind
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve, accuracy_curve, level
from bilmor_gui.plots.pages.page import Page, PartsPage
from bilmor_gui.plots.preview import input_curves
from bilmor_gui.state.outcome import Outcome
from numerics.evidence.wording import difference_unit
from numerics.problem.settings import Part

if TYPE_CHECKING:
    from numerics import Comparison
    from numerics.common.arrays import Array
    from numerics.evidence.peaks import HotSpot

_MOST_OUTPUTS = 7
_HOT_SPOT = -1
Run = tuple[Outcome, "Comparison"]


class TimePage(PartsPage):
    needs: Kind = "simulation"
    waiting = "Simulating the full model…"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.output = self.add_choice("Output", {0: "y1"})
        self.log_time = self.add_switch("Log time", "Shows the fast transient near t = 0.")
        self.inputs = self.add_switch("Inputs", "Shows the inputs beside it, each in its range.")

    def fit_to_system(self) -> None:
        self.output.set_options({0: "y1"})

    def follow(self, other: Page) -> None:
        if isinstance(other, TimePage) and other is not self:
            self.refresh()
            self.part.show_value(other.part.value)
            self.output.show_value(None if other.output.value == _HOT_SPOT else other.output.value)
            self.log_time.setChecked(other.log_time.isChecked())
            self.inputs.setChecked(other.inputs.isChecked())

    def refresh(self) -> None:
        super().refresh()
        names = self.document.project.output_names
        extras, offered = self.extra_outputs(), self.output.count()
        self.output.offer({**dict(enumerate(names)), None: "All outputs", **extras})
        self.output.setVisible(len(names) > 1 or bool(extras))
        if extras and self.output.count() > offered:  # It was asked for, and has just come.
            self.output.show_value(next(iter(extras)))

    def extra_outputs(self) -> dict[int, str]:
        return {}

    def charts(self) -> list[Chart]:
        shown = self.document.project.outcome
        if not (shown and shown.comparison):
            current = self.document.current
            return [self._inputs_chart(current)] if current and self.inputs.isChecked() else []
        runs = [(each, each.comparison) for each in self.compared(shown) if each.comparison]
        parts: list[Part] = self.parts() if len(shown.result.rom.subsystems) > 1 else ["total"]
        charts = [self.chart(part, [run for run in runs if part in run[1].parts]) for part in parts]
        return [self._inputs_chart(shown), *charts] if self.inputs.isChecked() else charts

    def _inputs_chart(self, shown: Outcome) -> Chart:
        """Return the inputs one above the other, each from the bottom to the top of its range."""
        horizon = self.document.project.finite_horizon
        names, scenario = self.document.project.input_names, shown.result.scenario
        box, curves = shown.made.scenario.range, []
        for k, name in enumerate(names):
            (u,) = input_curves(scenario, [k], horizon)
            low, high = box[k] if box else (min(u.y.min(), 0), max(u.y.max(), 0))
            share = (u.y - low) / (high - low) if high > low else np.full_like(u.y, 0.5)
            height = len(names) - 1 - k + 0.7 * (share - 0.5)
            curves.append(Curve(name, u.x, height, 2 * (k % 2), listed=False))
        title = "Inputs, each from low to high"
        y = Axis("", whole=True, names=tuple(text.shortened(name, 14) for name in names[::-1]))
        return self.time_chart(f"{title} in its range" if box else title, y, curves)

    def is_finished(self) -> bool:
        shown = self.document.project.outcome
        return bool(shown and shown.comparison)

    def chart(self, part: Part, runs: list[Run]) -> Chart:
        """Return the chart of one part of the output. The present ROM's run comes first."""
        raise NotImplementedError

    def each_output(self) -> list[tuple[int, str]]:
        """Return the outputs that get a curve each, or none if one output is chosen."""
        names = self.document.project.output_names
        several = self.output.value is None and len(names) > 1
        return list(enumerate(names[:_MOST_OUTPUTS])) if several else []

    def chart_title(self, part: Part, *, together: bool = False) -> str:
        names = self.document.project.output_names
        if self.output.value is not None:
            which = names[self.output.value]
        elif together or len(names) <= _MOST_OUTPUTS:
            which = "All outputs" if part == "total" else "all outputs"
        else:
            which = f"the first {_MOST_OUTPUTS} outputs"
        if names == ("y1",):
            return self.part_title(part)
        return which if part == "total" else f"{self.part_title(part)}, {which}"

    def time_chart(self, title: str, y: Axis, curves: Iterable[Curve]) -> Chart:
        x = Axis("time t", log=self.log_time.isChecked())
        return Chart(title=title, x=x, y=y, curves=tuple(curves))

    def in_unit(self, words: str, convert: Callable[[str], str] = str) -> str:
        """Return an axis's label with the unit of the outputs that are shown, if they share one."""
        units, k = self.document.project.output_units, self.output.value
        unit, *others = set(units) if k in (None, _HOT_SPOT) else [units[k]]
        return f"{words} in {convert(unit)}" if unit and not others else words


class ResponsePage(TimePage):
    title = "Response"
    needs = "response"

    def extra_outputs(self) -> dict[int, str]:
        return {_HOT_SPOT: "Hot spot"} if self._hot_spot else {}

    def charts(self) -> list[Chart]:
        shown, spot = self.document.project.outcome, self._hot_spot
        if shown and spot and self.output.value == _HOT_SPOT:
            return [self._hot_spot_chart(shown, spot)]
        return [*super().charts(), *self._rom_alone()]

    def _hot_spot_chart(self, shown: Outcome, spot: HotSpot) -> Chart:
        curves = [Curve(f"hottest node of {shown.label}", spot.t, spot.values, shown.colour)]
        if run := shown.comparison:
            hottest = run.parts["total"].full.max(axis=1)
            curves.append(Curve("hottest output of the full model", run.t, hottest, 0))
        k = np.argmax(spot.values)
        top, when = text.number(spot.values[k], 4), text.number(spot.t[k], 4)
        title = f"Hot spot: at most {top}, in state {spot.nodes[k] + 1} at t = {when}"
        return self.time_chart(title, Axis(self.in_unit("temperature")), curves)

    def is_finished(self) -> bool:
        return super().is_finished() or bool(self._rom_alone())

    def _rom_alone(self) -> list[Chart]:
        """Return the ROM's response where that of a large model is not known yet."""
        shown, known = self.document.current, self.document.project.rom_response
        if not (shown and known and known[0] is shown.result) or shown.comparison:
            return []
        _, t, y = known
        if outputs := self.each_output():
            curves = [Curve(name, t, y[:, k], k) for k, name in outputs]
        else:
            curves = [Curve(shown.label, t, y[:, self.output.value or 0], shown.colour)]
        title = f"{self.chart_title('total')}, of the ROM alone"
        return [self.time_chart(title, Axis(self.in_unit("output")), curves)]

    @property
    def _hot_spot(self) -> HotSpot | None:
        shown = self.document.project.outcome
        return shown.result.peaks.hot_spot if shown and shown.result.peaks else None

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
        return self.time_chart(self.chart_title(part), Axis(self.in_unit("output")), curves)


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
        accuracy = first.parts[part].pointwise_floor / sizes[chosen].max()
        ends = first.t[[1, -1]]
        curves.append(accuracy_curve(ends, np.full(2, accuracy), curves))
        if relative:
            label = "|y(t) − ỹ(t)| / ‖y‖ of that output"
        else:
            label = self.in_unit("|y(t) − ỹ(t)|", difference_unit)
            curves += self._limits(part, shown, ends)
        if shown.criterion.output_limits:
            y = Axis(label, limits=(0, np.inf))
        else:
            y = Axis(label, log=True, limits=(accuracy / 10, np.inf))
        return self.time_chart(self.chart_title(part, together=not outputs), y, curves)

    def _limits(self, part: Part, shown: Outcome, ends: Array) -> Iterator[Curve]:
        """Yield the proved peak of the error and the chosen output's tolerance, if they exist."""
        bound, tolerances = shown.result.bound, shown.criterion.output_limits
        peak = {"B": bound.b_peak, "total": bound.peak}.get(part, np.inf)
        if np.isfinite(peak):
            yield level("proved peak", ends, peak, shown.colour, is_bound=True)
        if tolerances and (k := self.output.value) is not None:
            yield level("tolerance", ends, tolerances[k % len(tolerances)], line="dash")
