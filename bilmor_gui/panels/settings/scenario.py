"""The inputs with their ranges, the horizon and v0, and a preview."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import Stretch, form_row, hbox, vbox
from bilmor_gui.look.widgets import button, heading, menu_button, row_label, switch
from bilmor_gui.panels.settings.inputs import InputRows
from bilmor_gui.plots.preview import InputPreview
from bilmor_gui.state.blanks import Blanks
from bilmor_gui.state.scenarios import (
    changed,
    holding_range,
    starts_text,
    with_range,
    with_signal,
    within,
)
from bilmor_gui.state.tolerances import with_initial
from numerics import InputError
from numerics.signals import PRESETS

if TYPE_CHECKING:
    from numerics import Scenario


class ScenarioPanel(QWidget):
    samples_wanted = Signal(str)
    """The user wants a file of samples, held in the way that the argument names."""
    table_wanted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._apart = False
        self.together = switch("all alike", self._join, hints.ALIKE)
        self.table = button("Table…", self.table_wanted.emit, hint=hints.TABLE, role="link")
        self.presets = menu_button("Presets", "Ready-made inputs, and samples from a file.")
        self.presets.setMenu(self._menu())
        self.inputs = InputRows(document, self._set_input, self._set_range, self.presets)
        self.inputs.chosen.connect(self._show_preview)
        self.horizon = Field(document, "Horizon", self._set_horizon, hints.HORIZON, "auto")
        self.for_all_time = switch("for all time", self._set_for_all_time, hints.FOR_ALL_TIME)
        self.v0 = Field(document, "v0", self._set_v0, hints.V0)
        self._v0_label = row_label("Initial v0", hints.V0)
        self.preview = InputPreview()
        self.trial = switch("Try other inputs on this ROM", self._set_trial, hints.TRIAL)

        top = hbox(Stretch(heading("INPUT")), self.together, self.table, self.presets, spacing=8)
        horizon = form_row(row_label("Horizon", hints.HORIZON), self.horizon, self.for_all_time)
        v0 = form_row(self._v0_label, self.v0)
        self.setLayout(vbox(top, self.inputs, horizon, v0, self.preview, self.trial, spacing=4))
        document.replaced.connect(self._fit_to_system)

    def refresh(self) -> None:
        choices = self._document.choices
        scenario = choices.shown_scenario
        self.setEnabled(scenario is not None)
        if scenario and (len(set(scenario.inputs)) > 1 or len(set(choices.range or ())) > 1):
            self._apart = True
        self.together.setChecked(not self._apart)
        self.table.setVisible(self._apart)
        self.inputs.refresh(together=not self._apart)
        if scenario and not choices.blanks.is_horizon_stale:
            self.horizon.show_value(text.exact(float(f"{scenario.horizon:.8g}")))
        else:
            self.horizon.show_value("")
        self.for_all_time.setChecked(bool(scenario and scenario.is_for_all_time))
        self.for_all_time.setEnabled(choices.trial is None)
        self.v0.show_value(starts_text(scenario) if scenario and not choices.blanks.v0 else "")
        self.trial.setChecked(choices.trial is not None)
        self.trial.setEnabled(choices.trial is not None or self._document.looks_current)
        self._show_preview()

    @property
    def _scenario(self) -> Scenario:
        scenario = self._document.choices.shown_scenario
        assert scenario is not None, "the panel is disabled until there is one"
        return scenario

    @property
    def _blanks(self) -> Blanks:
        return self._document.choices.blanks

    def _show_preview(self) -> None:
        choices, horizon = self._document.choices, self._document.project.finite_horizon
        inputs = self.inputs.selected
        self.preview.show_inputs(choices.shown_scenario, choices.range, inputs, horizon)

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        for name in PRESETS:
            menu.addAction(name, partial(self._use_preset, name))
        menu.addSeparator()
        for words, hold in (("Joined by Lines", "linear"), ("Held Until the Next", "previous")):
            ask = partial(self.samples_wanted.emit, hold)
            menu.addAction(f"Samples from a File, {words}…", ask)
        return menu

    def _fit_to_system(self) -> None:
        system = self._document.project.system
        self._apart = "parameter" in self._document.project.input_kinds
        self.together.setVisible(system.m > 1 and not self._apart)
        self.v0.setVisible(system.q > 0)
        self._v0_label.setVisible(system.q > 0)

    def _apply(self, scenario: Scenario, blanks: Blanks) -> None:
        self._document.edit(self._document.choices.showing(scenario, blanks))

    def _join(self, together: bool) -> None:
        old, k = self._scenario, self.inputs.selected[0]
        self._apart = not together
        if together:
            alike = changed(old, inputs=old.inputs[k], range=old.range and old.range[k])
            cleared = k in self._blanks.signals
            self._apply(alike, self._blanks.after_signals(range(len(old.inputs)), cleared=cleared))
        self.refresh()

    def _set_input(self, inputs: Sequence[int], words: str) -> None:
        scenario = with_signal(self._scenario, inputs, words, self._blanks.parameters)
        self._apply(scenario, self._blanks.after_signals(inputs, cleared=not words))

    def _set_range(self, inputs: Sequence[int], words: str) -> None:
        old, blanks = self._scenario, self._blanks.after_ranges(inputs)
        if words:
            self._apply(with_range(old, inputs, text.read_interval(words), blanks.signals), blanks)
        elif old.range:
            horizon = self._document.project.finite_horizon
            self._apply(changed(old, range=None, horizon=horizon), blanks)

    def _set_horizon(self, words: str) -> None:
        if words.lower() in ("inf", "∞") and not self._document.choices.trial:
            self._set_for_all_time(True)
        else:
            horizon = text.read_number(words, "The horizon")
            self._apply(self._scenario.until(horizon), self._blanks.after_horizon())

    def _set_for_all_time(self, wanted: bool) -> None:
        old = self._scenario
        try:
            horizon = math.inf if wanted else float(f"{self._document.project.finite_horizon:.3g}")
            scenario = changed(old, horizon=horizon, range=holding_range(old))
            self._apply(scenario, self._blanks.after_horizon())
        except InputError as error:
            self._document.report(error)

    def _set_v0(self, words: str) -> None:
        self._document.edit(with_initial(self._document.project, self._document.choices, words))

    def _set_trial(self, wanted: bool) -> None:
        trial = self._scenario.until(self._document.project.finite_horizon)
        self._document.edit(self._document.choices.trying(trial if wanted else None))

    def _use_preset(self, name: str) -> None:
        # Another system can arrive while the menu is open.
        if self._document.choices.scenario is None:
            return
        for row in self.inputs.rows:
            row.signal.revert()
        inputs, box = self.inputs.selected, self._scenario.range
        horizon = self._document.project.finite_horizon
        signal = PRESETS[name](horizon)
        self._set_input(inputs, within(signal, horizon, box[inputs[0]]) if box else signal)
