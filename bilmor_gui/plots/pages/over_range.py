"""The measured error over the range. A click simulates a point."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look.widgets import label
from bilmor_gui.plots.chart import Axis, Chart, Curve, level
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.state.scenarios import changed

if TYPE_CHECKING:
    from numerics.evidence.measurement import ErrorMap


class RangePage(Page):
    title = "Error vs Range"
    hint = "Click a point to simulate it."
    needs = "map"
    waiting = "Measuring the error over the range…"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.across = self.add_choice("Input along the horizontal axis", {None: ""})
        self.footer = self.summary = label(role="muted", wrap=True)
        self.summary.setContentsMargins(12, 2, 12, 2)

    def applies(self) -> bool:
        project = self.document.project
        box, reduced = project.choices.range, project.reduced
        # The map is in shares of ‖y‖. Where peaks count, that may hold an offset such as 293 K.
        if not (box and reduced) or reduced.criterion.is_peak:
            return False
        ranges = zip(box, project.system.bilinear_inputs, strict=True)
        return any(is_bilinear and low < high for (low, high), is_bilinear in ranges)

    def fit_to_system(self) -> None:
        self.across.set_options({None: ""})

    def refresh(self) -> None:
        found, project = self._found, self.document.project
        if found and found.axes:
            # A load only scales the output, so the bilinear inputs come first.
            axes = sorted(found.axes, key=lambda k: not project.system.bilinear_inputs[k])
            self.across.offer({k: f"against {project.input_names[k]}" for k in axes})
        self.summary.setText(found.summary if found else "")
        self.across.setVisible(found is not None and len(found.axes) > 1)

    def charts(self) -> list[Chart]:
        found, project = self._found, self.document.project
        if not (found and found.axes and project.reduced):
            return []
        k = self.across.value
        order = np.argsort(found.points[:, k], kind="stable")
        x, error = found.points[order, k], 100 * found.errors[order]
        points = Curve("measured error", x, error, project.reduced.colour, "dash", "o")
        if len(found.axes) > 1:
            name = "measured error, for various values of the other inputs"
            points = replace(points, name=name, line="")
        curves = [points]
        if project.reduced.result.evidence:
            curves.append(level("tolerance", x, 100 * project.choices.settings.tolerance))
        chart = Chart(
            title=f"Steps to {len(x)} points of the range: at worst "
            f"{text.percent(float(found.errors.max()))}",
            x=Axis(project.input_names[k], log=found.logarithmic[k]),
            y=Axis("‖y − ỹ‖ / ‖y‖ in %", log=True),
            curves=tuple(curves),
        )
        return [chart]

    def clicked(self, k: int, x: float, y: float) -> None:
        found, choices = self._found, self.document.choices
        if not (found and choices.scenario and choices.range):
            return
        (chart,) = self.charts()
        (left, right), (bottom, top) = chart.spans()
        across = chart.x.place(found.points[:, self.across.value]) - chart.x.place(x)
        up = np.nan_to_num(chart.y.place(100 * found.errors), nan=bottom) - chart.y.place(y)
        # The plot is about twice as wide as it is high.
        point = found.points[np.argmin(np.hypot(2 * across / (right - left), up / (top - bottom)))]
        # The steps get short numbers, but stay within the range.
        low, high = np.array(choices.range).T
        steps = np.clip([float(f"{u:.4g}") for u in point], low, high)
        horizon = self.document.project.finite_horizon
        trial = changed(choices.scenario, inputs=list(map(text.exact, steps)), horizon=horizon)
        self.document.edit(choices.trying(trial))
        self.response_wanted.emit()

    @property
    def _found(self) -> ErrorMap | None:
        project = self.document.project
        return project.error_maps.get(project.reduced.result) if project.reduced else None
