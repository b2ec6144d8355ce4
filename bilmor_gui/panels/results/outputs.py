"""Each output's error: in its own unit, or relative to its size and with its weight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QTableWidgetItem, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints, theme
from bilmor_gui.look.layouts import SPACE, Stretch, add_to, vbox
from bilmor_gui.look.widgets import button, fill_table, table
from bilmor_gui.state.outcome import Outcome
from numerics import InputError
from numerics.common.figures import rounded_up
from numerics.evidence.wording import in_unit

if TYPE_CHECKING:
    from numerics.evidence.peaks import PeakError

_SHARES = ("Output", "Its size ‖y‖", "Simulated error", "Proved error", "Weight")
_PEAKS = ("Output", "At rest", "In the steady state", "On this input", "At worst", "Worst input")
_WEIGHT, _WORST, _LINK = _SHARES.index("Weight"), _PEAKS.index("At worst"), len(_PEAKS) - 1
_MOST_ROWS = 500
_ANY_NODE = "any node"


class PeaksPanel(QWidget):
    """The largest errors that were found, in each output's unit."""

    worst_shown = Signal(int)
    """The ROM is now tried on the worst input of the output with this index."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.table = table("Peak errors", hints.PEAKS, _PEAKS, editable=-1)
        self.table.cellClicked.connect(self._click)
        self.table.cellActivated.connect(lambda row, _: self._try(row))
        QHBoxLayout(self).addWidget(self.table)

    @property
    def errors(self) -> tuple[PeakError, ...]:
        outcome = self._document.project.outcome
        return outcome.made.peaks.errors if outcome and outcome.made.peaks else ()

    def refresh(self) -> None:
        project, errors = self._document.project, self.errors[:_MOST_ROWS]
        if not (errors and (outcome := project.outcome)):
            return
        self.setEnabled(self._document.looks_current)
        units = project.output_units
        labels = [*zip(project.output_names, units, strict=True)]
        labels.append((_ANY_NODE, units[0] if len(set(units)) == 1 else ""))
        simulated = dict(enumerate(outcome.peak_errors())) if outcome.comparison else {}
        rows = []
        for k, (error, (name, unit)) in enumerate(zip(errors, labels, strict=False)):
            given = simulated.get(k, None if outcome.original else error.given)
            worst = error.worst if error.is_met else rounded_up(error.worst, 3)
            values = (error.at_rest, error.steady, given, worst)
            cells = ("–" if value is None else in_unit(value, unit) for value in values)
            rows.append((name, *cells, "Show It" if error.worst_input else ""))
        fill_table(self.table, rows)
        colours = theme.colours()
        with QSignalBlocker(self.table):
            for k, error in enumerate(errors):
                worst_colour = colours.text if error.is_met else colours.error
                for column, colour in ((_LINK, colours.accent), (_WORST, worst_colour)):
                    if item := self.table.item(k, column):
                        item.setForeground(QColor(colour))

    def _click(self, row: int, column: int) -> None:
        if column == _LINK:
            self._try(row)

    def _try(self, row: int) -> None:
        document = self._document
        if document.current and (worst := self.errors[row].worst_input):
            system = document.project.system
            document.edit(document.choices.trying(worst.fitted(system.m, system.q)))
            self.worst_shown.emit(row)
            name = [*document.project.output_names, _ANY_NODE][row]
            document.informed.emit(f"This is the worst input for {name}")


class OutputsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.table = table("Outputs", hints.WEIGHTS, _SHARES, editable=_WEIGHT)
        self.table.itemChanged.connect(self._type_weight)
        even_hint = "Weigh each output by the inverse of its size, so that all count alike."
        self.even = button("Weigh by Size", self._even_out, hint=even_hint)
        self.clear = button("No Weights", lambda: self._set_weights(None))
        add_to(QHBoxLayout(self), Stretch(self.table), vbox(self.even, self.clear, SPACE))

    def refresh(self) -> None:
        project, current = self._document.project, self._document.current
        is_simulated = current is not None and current.comparison is not None
        figures = _figures(current) if current and is_simulated else [("…",) * 3] * project.system.p
        rows = zip(project.output_names[:_MOST_ROWS], figures, self._weights, strict=False)
        fill_table(self.table, [(name, *cells, text.number(w, 4)) for name, cells, w in rows])
        takes_weights = not project.criterion.is_peak
        self.table.setColumnHidden(_WEIGHT, not takes_weights)
        for each in (self.even, self.clear):
            each.setVisible(takes_weights or project.choices.settings.output_weights is not None)
        self.even.setEnabled(is_simulated)
        self.clear.setEnabled(project.choices.settings.output_weights is not None)

    @property
    def _weights(self) -> list[float]:
        project = self._document.project
        return list(project.choices.settings.output_weights or [1.0] * project.system.p)

    def _set_weights(self, weights: Sequence[float] | None) -> None:
        self._document.change_settings(output_weights=weights and tuple(weights))

    def _type_weight(self, item: QTableWidgetItem) -> None:
        weights = self._weights
        try:
            weights[item.row()] = text.read_number(item.text(), "The weight")
            self._set_weights(weights)
        except InputError as error:
            self._document.set_problem(f"Not applied. {error}")

    def _even_out(self) -> None:
        assert self._document.current is not None
        sizes = self._document.current.by_output()[1].tolist()
        # An output that is zero but for rounding would get a weight that drowns all others.
        self._set_weights(
            [float(f"{max(sizes) / s:.3g}") if s > 1e-10 * max(sizes) else 1.0 for s in sizes]
        )


def _figures(outcome: Outcome) -> list[tuple[str, ...]]:
    """Return each output's norm, and its simulated and its proved error as shares of that."""
    result = outcome.result
    errors, sizes = outcome.by_output()
    weights = result.rom.output_weights or [1.0] * len(sizes)
    rows: list[tuple[str, ...]] = []
    for error, size, weight in zip(errors.tolist(), sizes.tolist(), weights, strict=True):
        # No output's error exceeds the weighted norm of all.
        share = result.bound.total / weight / size if size else math.inf
        proved = f"≤ {text.upper_percent(share)}" if share < 10 else "–"
        rows.append((text.number(size), text.percent(error / size, 2) if size else "–", proved))
    return rows
