"""Bode plots, singular values and poles, with the bilinear inputs frozen."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve, level
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.plots.sliders import FrozenInputs
from bilmor_gui.state.outcome import Outcome

if TYPE_CHECKING:
    from numerics.common.arrays import Array
    from numerics.simulation.frequency import FrequencyComparison, FrozenResponse

_OMEGA = Axis("ω in rad/s", log=True)
_VIEWS = {"bode": "Bode", "sigma": "Singular values", "poles": "Poles"}
_MOST_SINGULAR_VALUES = 6
_MOST_COLUMNS = 4
Rom = tuple[Outcome, "FrozenResponse"]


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
        sources: dict[int | None, str] = {k: f"from {n}" for k, n in self._sources().items()}
        each = {None: "from each"} if 1 < len(sources) <= _MOST_COLUMNS else {}
        self.source.offer({**sources, **each})
        self.output.offer({k: f"to {name}" for k, name in enumerate(project.output_names)})
        for choice in (self.source, self.output):
            choice.setVisible(is_bode and choice.count() > 1)
        found = self._found()
        self.frozen.refresh(self._steady_gain(found) if found else "")

    def charts(self) -> list[Chart]:
        found = self._found()
        draw = {"bode": self._bode, "sigma": self._sigma, "poles": self._poles}[self.view.value]
        return draw(found, self._roms(found)) if found else []

    def is_finished(self) -> bool:
        project = self.document.project
        known = project.frequency_response
        return bool(known and project.reduced and known.request == project.frequency_request)

    def _found(self) -> FrequencyComparison | None:
        """Return the latest responses. While a slider moves, the last stay until the next come."""
        known = self.document.project.frequency_response
        if coarse := self.document.agenda.partial_results("frequency"):
            return coarse[-1]
        return known.present if known else None

    def _roms(self, found: FrequencyComparison) -> list[Rom]:
        """Return the present ROM, and the kept ones once their responses are known."""
        project, known = self.document.project, self.document.project.frequency_response
        assert project.outcome is not None
        present, *kept = self.compared(project.outcome)
        responses = known.kept if known and known.present is found else {}
        others = [(each, responses[each.made]) for each in kept if each.made in responses]
        return [(present, found.reduced), *others]

    def _inputs(self) -> list[int]:
        """Return the inputs that have a transfer function: those that act through B or D."""
        system = self.document.project.system
        return [k for k in range(system.m) if system.loads[k] or system.D[:, k].any()]

    def _sources(self) -> dict[int, str]:
        project = self.document.project
        m, q = project.system.m, project.system.q
        initial = {m + k: "v0" if q == 1 else f"v0({k + 1})" for k in range(q)}
        return {k: project.input_names[k] for k in self._inputs()} | initial

    def _channel(self, source: int) -> str:
        output = self.document.project.output_names[self.output.value]
        return f"{self._sources()[source]} → {output}"

    def _bode(self, found: FrequencyComparison, roms: list[Rom]) -> list[Chart]:
        sources = self._sources() if self.source.value is None else [self.source.value]
        return [chart for source in sources for chart in self._bode_of(source, found, roms)]

    def _bode_of(self, source: int, found: FrequencyComparison, roms: list[Rom]) -> list[Chart]:
        omega, pair = found.omega, (slice(None), self.output.value, source)
        full, reduced = found.full.transfer[pair], [side.transfer[pair] for _, side in roms]
        # A ROM's phase is unwrapped beside the full model's, so that they differ by no turn.
        phase = np.unwrap(np.nan_to_num(np.angle(full)))
        phases = np.degrees([phase, *(phase + np.angle(G * np.exp(-1j * phase)) for G in reduced)])
        sizes = [(abs(G), abs(full - G)) for G in reduced]
        magnitude = _gain_chart(omega, abs(full), sizes, roms)
        if source in self._inputs():
            magnitude = self._with_bound(magnitude, omega, roms[0][0])
        curves = _curves(omega, phases, roms)
        return [
            replace(magnitude, title=self._channel(source)),
            replace(magnitude, title="", y=Axis("phase in °"), curves=curves, below=True),
        ]

    def _sigma(self, found: FrequencyComparison, roms: list[Rom]) -> list[Chart]:
        inputs = self._inputs()
        columns = inputs or list(self._sources())
        full = found.full.transfer[..., columns]
        reduced = [side.transfer[..., columns] for _, side in roms]
        values = np.array([_singular_values(each) for each in (full, *reduced)])
        errors = (_singular_values(full - G)[:, 0] for G in reduced)
        sizes = list(zip(values[1:, :, 0], errors, strict=True))
        chart = _gain_chart(found.omega, values[0, :, 0], sizes, roms)
        chart = self._with_bound(chart, found.omega, roms[0][0])
        smaller = (
            replace(curve, name=f"{curve.name}, σ{k + 1}", framed=False, listed=False)
            for k in range(1, min(values.shape[2], _MOST_SINGULAR_VALUES))
            for curve in _curves(found.omega, _decibels(values[:2, :, k]), roms[:1])
        )
        title = f"Singular values, from {'all inputs' if inputs else 'v0'} to all outputs"
        return [replace(chart, title=title, curves=(*chart.curves, *smaller))]

    def _with_bound(self, chart: Chart, omega: Array, shown: Outcome) -> Chart:
        """Return the chart with the bound on the error's H∞ norm, which does not cover v0."""
        norm = shown.result.norm_bound
        if not (norm and norm.norm == "hinf"):
            return chart
        name, ends = (
            f"H∞ error ≤ {text.upper(norm.bound)}",
            np.clip(norm.band or (0, np.inf), omega[0], omega[-1]),
        )
        line = level(
            name, ends, float(_decibels(np.array(norm.bound))), shown.colour, is_bound=True
        )
        return replace(chart, curves=(*chart.curves, line))

    def _poles(self, found: FrequencyComparison, roms: list[Rom]) -> list[Chart]:
        full = found.full.poles
        is_whole = len(full) == self.document.project.system.n
        name = "full model" if is_whole else f"full model, the {len(full)} nearest to 0"
        sets = [(name, full, 0, "o"), *((r.label, side.poles, r.colour, "x") for r, side in roms)]
        # Stable poles span decades, and so get a logarithmic axis.
        by_decades = all(poles.real.max(initial=-1) < 0 for _, poles, _, _ in sets)
        sign = -1 if by_decades else 1
        chart = Chart(
            title="Poles",
            x=Axis("decay rate −Re λ", log=True) if by_decades else Axis("Re λ"),
            y=Axis("Im λ"),
            curves=tuple(
                Curve(name, sign * poles.real, _imaginary(poles), colour, "", symbol)
                for name, poles, colour, symbol in sets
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
            what = self._channel(self.source.value)
            full, reduced = (gain[self.output.value, self.source.value] for gain in (full, reduced))
            error = abs(full - reduced)
        elif self.view.value != "bode" and inputs:
            what = "at its largest"
            full, reduced, error = _singular_values(np.array([full, reduced, full - reduced]))[:, 0]
        else:
            return ""
        apart = f", {text.percent(error / abs(full), 2)} apart" if full else ""
        return f"Steady gain, {what}: {text.number(full, 5)}; ROM {text.number(reduced, 5)}{apart}."


def _gain_chart(
    omega: Array, full: Array, sizes: list[tuple[Array, Array]], roms: list[Rom]
) -> Chart:
    """Return the gains in dB. `sizes` has each ROM's gain and the size of its error."""
    gains = _decibels(np.array([full, *(gain for gain, _ in sizes)]))
    curves = [*_curves(omega, gains, roms)]
    for (rom, _), (_, error) in zip(roms, sizes, strict=True):
        name, colour = ("error", GREY) if len(roms) == 1 else (f"error of {rom.label}", rom.colour)
        curves.append(Curve(name, omega, _decibels(error), colour))
    peak = gains[0][np.isfinite(gains[0])].max(initial=-400)
    y, band = Axis("gain in dB", limits=(peak - 240, np.inf)), roms[0][0].result.settings.band
    return Chart(title="", x=_OMEGA, y=y, curves=tuple(curves), band=band)


def _imaginary(poles: Array) -> Array:
    """Return the imaginary parts without rounding errors, which would fill the plot."""
    return np.where(abs(poles.imag) > 1e-9 * abs(poles), poles.imag, 0.0)


def _singular_values(matrices: Array) -> Array:
    finite = np.isfinite(matrices.sum(axis=(1, 2)))[:, None]
    return np.where(finite, np.linalg.svd(np.nan_to_num(matrices), compute_uv=False), np.nan)


def _decibels(sizes: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(sizes)


def _curves(omega: Array, rows: Array, roms: list[Rom]) -> tuple[Curve, ...]:
    """Return a curve for each row: the full model's first, and then the ROMs'."""
    dashed = zip(roms, rows[1:], strict=True)
    return (
        Curve("full model", omega, rows[0], 0, "wide"),
        *(Curve(rom.label, omega, row, rom.colour, "dash") for (rom, _), row in dashed),
    )
