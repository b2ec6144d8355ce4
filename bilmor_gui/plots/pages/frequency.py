"""Bode plots, singular values and poles, with the bilinear inputs frozen."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.plots.sliders import FrozenInputs
from bilmor_gui.state.outcome import PRESENT_COLOUR

if TYPE_CHECKING:
    from numerics.common.arrays import Array
    from numerics.simulation.frequency import FrequencyComparison

_OMEGA = Axis("angular frequency ω", log=True)
_VIEWS = {"bode": "Bode", "sigma": "Singular values", "poles": "Poles"}
_MOST_SINGULAR_VALUES = 6


class FrequencyPage(Page):
    title = "Frequency"
    needs = "frequency"
    waiting = "Computing the frequency response…"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.view = self.add_choice("Kind of plot", _VIEWS, hints.FREQUENCY)
        self.source = self.add_choice("Input", {0: ""})
        self.output = self.add_choice("Output", {0: ""})
        self.footer = self.frozen = FrozenInputs(document)

    def refresh(self) -> None:
        project, is_bode = self.document.project, self.view.value == "bode"
        self.source.offer({k: f"from {name}" for k, name in self._sources().items()})
        self.output.offer({k: f"to {name}" for k, name in enumerate(project.output_names)})
        for choice in (self.source, self.output):
            choice.setVisible(is_bode and choice.count() > 1)
        found = self._found()
        self.frozen.refresh(self._steady_gain(found) if found else "")

    def charts(self) -> list[Chart]:
        found = self._found()
        draw = {"bode": self._bode, "sigma": self._sigma, "poles": self._poles}[self.view.value]
        return draw(found) if found else []

    def is_finished(self) -> bool:
        project = self.document.project
        known = project.frequency_response
        return bool(
            known
            and project.reduced
            and known[:2] == (project.reduced.result, project.frozen_inputs)
        )

    def _found(self) -> FrequencyComparison | None:
        """The latest. While a slider moves, the last one stays until the next is drawn."""
        known = self.document.project.frequency_response
        passes = self.document.agenda.draft("frequency")
        return passes[-1] if passes else known and known[2]

    def _inputs(self) -> list[int]:
        system = self.document.project.system
        return [k for k in range(system.m) if system.loads[k] or system.D[:, k].any()]

    def _sources(self) -> dict[int, str]:
        project = self.document.project
        m, q = project.system.m, project.system.q
        initial = {m + k: "v0" if q == 1 else f"v0({k + 1})" for k in range(q)}
        return {k: project.input_names[k] for k in self._inputs()} | initial

    def _channel(self) -> str:
        output = self.document.project.output_names[self.output.value]
        return f"{self._sources()[self.source.value]} → {output}"

    def _bode(self, found: FrequencyComparison) -> list[Chart]:
        full, reduced = (
            side.transfer[:, self.output.value, self.source.value]
            for side in (found.full, found.reduced)
        )
        # The ROM's phase is unwrapped beside the full model's, so that they differ by no turn.
        phase = np.unwrap(np.nan_to_num(np.angle(full)))
        phases = np.degrees([phase, phase + np.angle(reduced * np.exp(-1j * phase))])
        sizes = (abs(full), abs(reduced), abs(full - reduced))
        return [
            _gain_chart(f"Magnitude, {self._channel()}", "magnitude in dB", found.omega, *sizes),
            Chart(
                title=f"Phase, {self._channel()}",
                x=_OMEGA,
                y=Axis("phase in degrees"),
                curves=_pair(found.omega, *phases),
            ),
        ]

    def _sigma(self, found: FrequencyComparison) -> list[Chart]:
        inputs = self._inputs()
        columns = inputs or list(self._sources())
        full, reduced = found.full.transfer[..., columns], found.reduced.transfer[..., columns]
        title = f"From {'all inputs' if inputs else 'v0'} to all outputs"
        sizes = [_singular_values(each) for each in (full, reduced, full - reduced)]
        chart = _gain_chart(title, "singular values in dB", found.omega, *(s[:, 0] for s in sizes))
        smaller = (
            replace(curve, name=f"{curve.name}, σ{k + 1}", framed=False, listed=False)
            for k in range(1, min(sizes[0].shape[1], _MOST_SINGULAR_VALUES))
            for curve in _pair(found.omega, *_decibels(sizes[0][:, k], sizes[1][:, k]))
        )
        return [replace(chart, curves=(*chart.curves, *smaller))]

    def _poles(self, found: FrequencyComparison) -> list[Chart]:
        full, reduced = found.full.poles, found.reduced.poles
        is_whole = len(full) == self.document.project.system.n
        name = "full model" + f", the {len(full)} nearest to 0" * (not is_whole)
        # Stable poles span decades, and so get a logarithmic axis.
        by_decades = max(full.real.max(initial=-1), reduced.real.max()) < 0
        sign = -1 if by_decades else 1
        chart = Chart(
            title="Poles",
            x=Axis("decay rate −Re λ", log=True) if by_decades else Axis("Re λ"),
            y=Axis("Im λ"),
            curves=(
                Curve(name, sign * full.real, _imaginary(full), 0, "", "o"),
                Curve("ROM", sign * reduced.real, _imaginary(reduced), PRESENT_COLOUR, "", "x"),
            ),
        )
        return [chart]

    def _steady_gain(self, found: FrequencyComparison) -> str:
        sides = {"The full model": found.full, "The ROM": found.reduced}
        for name, side in sides.items():
            if np.isnan(side.steady_gain).any():
                return f"{name} has a pole at 0, and so no steady gain."
            if side.poles.real.max(initial=-1) > 0:
                return f"{name} is unstable, and so has no steady gain."
        full, reduced, inputs = found.full.steady_gain, found.reduced.steady_gain, self._inputs()
        if self.view.value == "bode" and self.source.value in inputs:
            what = self._channel()
            full, reduced = (gain[self.output.value, self.source.value] for gain in (full, reduced))
            error = abs(full - reduced)
        elif self.view.value != "bode" and inputs:
            what = "at its largest"
            full, reduced, error = _singular_values(np.array([full, reduced, full - reduced]))[:, 0]
        else:
            return ""
        apart = f", {text.percent(error / abs(full), 2)} apart" if full else ""
        return f"Steady gain, {what}: {text.number(full, 5)}; ROM {text.number(reduced, 5)}{apart}."


def _imaginary(poles: Array) -> Array:
    """Rounding would otherwise be blown up to fill the plot."""
    return np.where(abs(poles.imag) > 1e-9 * abs(poles), poles.imag, 0.0)


def _singular_values(matrices: Array) -> Array:
    finite = np.isfinite(matrices.sum(axis=(1, 2)))[:, None]
    return np.where(finite, np.linalg.svd(np.nan_to_num(matrices), compute_uv=False), np.nan)


def _decibels(*sizes: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(sizes)


def _pair(omega: Array, full: Array, reduced: Array) -> tuple[Curve, ...]:
    return (
        Curve("full model", omega, full, 0, "wide"),
        Curve("ROM", omega, reduced, PRESENT_COLOUR, "dash"),
    )


def _gain_chart(title: str, label: str, omega: Array, *sizes: Array) -> Chart:
    full, reduced, difference = _decibels(*sizes)
    peak = full[np.isfinite(full)].max(initial=-400)
    return Chart(
        title=title,
        x=_OMEGA,
        y=Axis(label, limits=(peak - 240, np.inf)),
        curves=(*_pair(omega, full, reduced), Curve("difference", omega, difference, GREY)),
    )
