"""The numbers of a subsystem's frame, where that is not the paper's."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import form_row, vbox
from bilmor_gui.look.widgets import heading, row_label
from bilmor_gui.state.choices import setting_name
from numerics import Frame, InputError
from numerics.problem.settings import Subsystem

_NUMBERS = {"centre": "Centre", "gamma": "γ of each", "shift": "Shift"}


class FrameControls(QWidget):
    def __init__(self, document: Document, name: Subsystem) -> None:
        super().__init__()
        self._document, self._setting = document, setting_name(name, "frame")
        self.numbers = {
            what: Field(document, f"{name} frame: {what}", partial(self._type, what), hints.FRAME)
            for what in _NUMBERS
        }
        title = heading(f"FRAME OF {name}", hints.FRAME)
        rows = (
            form_row(row_label(_NUMBERS[what], hints.FRAME), field)
            for what, field in self.numbers.items()
        )
        self.setLayout(vbox(title, *rows, spacing=4, margins=(0, 4, 0, 6)))

    def refresh(self) -> None:
        self.setVisible((frame := self._frame) is not None)
        if frame:
            for what, field in self.numbers.items():
                values = [frame.shift] if what == "shift" else getattr(frame, what)
                values = values[:1] if len(set(values)) == 1 else values
                field.show_value(", ".join(text.number(value, 4) for value in values))

    @property
    def _frame(self) -> Frame | None:
        return getattr(self._document.choices.request, self._setting)

    def _type(self, what: str, words: str) -> None:
        frame, m = self._frame, self._document.project.system.m
        if frame is None or words.lower() in ("", "auto"):
            frame = None
        elif what == "shift":
            frame = replace(frame, shift=text.read_number(words, "The shift", positive=False))
        else:
            values = text.read_numbers(words, f"The frame's {what}", positive=what == "gamma")
            if len(values) not in (1, m):
                raise InputError(f"Give one {what} for all inputs, or one for each of the {m}.")
            frame = replace(frame, **{what: (values * m)[:m]})  # type: ignore[arg-type]
        self._document.change_settings(**{self._setting: frame})
