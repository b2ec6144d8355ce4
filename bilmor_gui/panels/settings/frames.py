"""A subsystem's γ in the paper's frame, or the numbers of another frame."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.widgets import form_row, label, row_label, switch, vbox
from bilmor_gui.state.choices import setting_name
from numerics import Frame, InputError
from numerics.problem.settings import Subsystem

_NUMBERS = {"centre": "Centre", "gamma": "γ of each", "shift": "Shift"}


class FrameControls(QWidget):
    def __init__(self, document: Document, name: Subsystem) -> None:
        super().__init__()
        self._document, self._name = document, name
        self.gamma = Field(document, f"{name} gamma", self._type_gamma, hints.GAMMA)
        self.auto = switch("auto", self._automate, hints.GAMMA, f"Automatic {name} gamma")
        self.shared = switch("same", self._share, hints.SHARED_GAMMA, "Same gamma for both")
        self.numbers = {
            what: Field(document, f"{name} frame: {what}", partial(self._type, what), hints.FRAME)
            for what in _NUMBERS
        }
        self._gamma_row, self._frame_rows = QWidget(), QWidget()
        title = row_label("γ", hints.GAMMA)
        self._gamma_row.setLayout(form_row(title, self.gamma, self.auto, self.shared))
        rows = vbox(self._frame_rows, spacing=4)
        for what, field in self.numbers.items():
            rows.addLayout(form_row(row_label(_NUMBERS[what], hints.FRAME), field))
        heading = text.PART_NAMES[name].replace("subsystem", "SUBSYSTEM")
        layout = vbox(self, spacing=4, margins=(0, 4, 0, 6))
        layout.addWidget(label(heading, role="heading", hint=hints.SUBSYSTEMS))
        layout.addWidget(self._gamma_row)
        layout.addWidget(self._frame_rows)

    def refresh(self) -> None:
        project, name = self._document.project, self._name
        settings, is_bilinear = project.choices.settings, any(project.bilinear_inputs)
        typed, gamma = getattr(settings, setting_name(name, "gamma")), self._gamma_of(name)
        frame = self._frame
        self._gamma_row.setVisible(is_bilinear)
        self.gamma.show_value(text.number(gamma, 6 if typed else 4) if gamma else "")
        self.gamma.setPlaceholderText("not used" if self._document.looks_current else "…")
        self.auto.setChecked(not (typed or getattr(settings, setting_name(name, "frame"))))
        self.shared.setVisible(name == "B" and project.system.q > 0)
        self.shared.setChecked(project.choices.shares_gamma)
        self.shared.setEnabled(self._gamma_of("x0") is not None)
        self._frame_rows.setVisible(frame is not None)
        if frame:
            for what, field in self.numbers.items():
                values = [frame.shift] if what == "shift" else getattr(frame, what)
                values = values[:1] if len(set(values)) == 1 else values
                field.show_value(", ".join(text.number(value, 4) for value in values))

    @property
    def _frame(self) -> Frame | None:
        return getattr(self._document.choices.request, setting_name(self._name, "frame"))

    def _gamma_of(self, name: Subsystem) -> float | None:
        """As typed, or as last optimised."""
        return getattr(self._document.choices.request, setting_name(name, "gamma"))

    def _change(self, **values: object) -> None:
        changes = {setting_name(self._name, what): value for what, value in values.items()}
        self._document.change_settings(**changes)
        self.refresh()

    def _type_gamma(self, words: str) -> None:
        gamma = None if words.lower() in ("", "auto") else text.read_number(words, "γ")
        if gamma and self._name == "x0" and self._document.choices.shares_gamma:
            self._document.change_settings(x0_gamma=gamma, b_gamma=gamma)
        else:
            self._change(gamma=gamma)

    def _type(self, what: str, words: str) -> None:
        frame, m = self._frame, self._document.project.system.m
        if frame is None or words.lower() in ("", "auto"):
            self._change(frame=None)
        elif what == "shift":
            shift = text.read_number(words, "The shift", positive=False)
            self._change(frame=replace(frame, shift=shift))
        else:
            values = text.read_numbers(words, f"The frame's {what}", positive=what == "gamma")
            if len(values) not in (1, m):
                raise InputError(f"Give one {what} for all inputs, or one for each of the {m}.")
            self._change(frame=replace(frame, **{what: (values * m)[:m]}))  # type: ignore[arg-type]

    def _automate(self, automatic: bool) -> None:
        if automatic:
            self._change(gamma=None, frame=None)
        else:
            self._change(gamma=self._gamma_of(self._name), frame=self._frame)
            self.gamma.setFocus()

    def _share(self, shared: bool) -> None:
        gamma = self._gamma_of("x0")
        self._document.change_settings(x0_gamma=gamma, b_gamma=gamma if shared else None)
