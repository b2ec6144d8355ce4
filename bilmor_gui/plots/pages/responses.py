"""The simulated outputs, and their error, against time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.jobs.steps import Kind
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve, accuracy_curve
from bilmor_gui.plots.pages.page import Page, PartsPage
from bilmor_gui.plots.preview import input_chart
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.tolerances import difference_unit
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
            return [*self._inputs_chart(current)] if current and self.inputs.isChecked() else []
        runs = [(each, each.comparison) for each in self.compared(shown) if each.comparison]
        parts: list[Part] = self.parts() if len(shown.result.rom.subsystems) > 1 else ["total"]
        charts = [self.chart(part, [run for run in runs if part in run[1].parts]) for part in parts]
        return [*self._inputs_chart(shown), *charts] if self.inputs.isChecked() else charts

    def _inputs_chart(self, shown: Outcome) -> Iterator[Chart]:
        """Yield the inputs one above the other, each from the bottom to the top of its range."""
        horizon = self.document.project.finite_horizon
        names, scenario = self.document.project.input_names, shown.result.scenario
        box, curves = shown.made.scenario.range, []
        for k, name in enumerate(names):
            (curve,) = input_chart(scenario, [k], horizon).curves
            low, high = box[k] if box else (min(curve.y.min(), 0), max(curve.y.max(), 0))
            height = 0.7 * ((curve.y - low) / (high - low) - 0.5 if high > low else 0 * curve.y)
            curves.append(
                Curve(name, curve.x, len(names) - 1 - k + height, 2 * (k % 2), listed=False)
            )
        yield Chart(
            title="Inputs, each from low to high" + " in its range" * bool(box),
            x=self.time_axis(),
            y=Axis("", whole=True, names=tuple(text.shortened(name, 14) for name in names[::-1])),
            curves=tuple(curves),
        )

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

    def in_unit(self, words: str, convert: Callable[[str], str] = str) -> str:
        """Return an axis's label with the unit of the outputs that are shown, if they share one."""
        units, k = self.document.project.output_units, self.output.value
        unit, *others = set(units) if k in (None, _HOT_SPOT) else [units[k]]
        return f"{words} in {convert(unit)}" if unit and not others else words

    def time_axis(self) -> Axis:
        return Axis("time t", log=self.log_time.isChecked())


class ResponsePage(TimePage):
    title = "Response"
    needs = "response"

    def extra_outputs(self) -> dict[int, str]:
        return {_HOT_SPOT: "Hot spot"} if self._hot_spot else {}

    def charts(self) -> list[Chart]:
        shown, spot = self.document.project.outcome, self._hot_spot
        if not (shown and spot and self.output.value == _HOT_SPOT):
            return [*super().charts(), *self._rom_alone()]
        curves = [Curve(f"hottest node of {shown.label}", spot.t, spot.values, shown.colour)]
        if run := shown.comparison:
            hottest = run.parts["total"].full.max(axis=1)
            curves.append(Curve("hottest output of the full model", run.t, hottest, 0))
        k = np.argmax(spot.values)
        top, when = text.number(spot.values[k], 4), text.number(spot.t[k], 4)
        title = f"Hot spot: at most {top}, in state {spot.nodes[k] + 1} at t = {when}"
        return [
            Chart(
                title=title,
                x=self.time_axis(),
                y=Axis(self.in_unit("temperature")),
                curves=tuple(curves),
            )
        ]

    def is_finished(self) -> bool:
        return super().is_finished() or bool(self._rom_alone())

    def _rom_alone(self) -> list[Chart]:
        """Return the ROM's response where that of a large model is not known yet."""
        shown, known = self.document.current, self.document.project.rom_response
        if not (shown and known and known[0] is shown.result) or shown.comparison:
            return []
        (_, t, y), k = known, self.output.value or 0
        outputs = self.each_output()
        curves = [Curve(name, t, y[:, j], j) for j, name in outputs] or [
            Curve(shown.label, t, y[:, k], shown.colour)
        ]
        axis, title = Axis(self.in_unit("output")), self.chart_title("total")
        title += ", of the ROM alone"
        return [Chart(title=title, x=self.time_axis(), y=axis, curves=tuple(curves))]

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
        title = self.chart_title(part)
        return Chart(
            title=title, x=self.time_axis(), y=Axis(self.in_unit("output")), curves=tuple(curves)
        )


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
        curves.append(accuracy_curve(first.t[[1, -1]], np.full(2, accuracy), curves))
        peak = {"B": shown.result.bound.b_peak, "total": shown.result.bound.peak}.get(part, np.inf)
        if np.isfinite(peak) and not relative:
            line = Curve("proved peak", first.t[[1, -1]], np.full(2, peak), shown.colour, "dot")
            curves.append(replace(line, is_bound=True))
        limits = shown.made.settings.peak_tolerance
        if limits and not relative and (k := self.output.value) is not None:
            level = np.full(2, limits[k % len(limits)])
            curves.append(Curve("tolerance", first.t[[1, -1]], level, GREY, "dash"))
        label = "|y(t) − ỹ(t)|"
        label = (
            f"{label} / ‖y‖ of that output" if relative else self.in_unit(label, difference_unit)
        )
        return Chart(
            title=self.chart_title(part, together=not outputs),
            x=self.time_axis(),
            y=Axis(label, log=not limits, limits=(0 if limits else accuracy / 10, np.inf)),
            curves=tuple(curves),
        )
