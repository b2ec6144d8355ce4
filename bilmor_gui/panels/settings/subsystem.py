"""The paper's controls for one subsystem: its method, its order and its γ."""

from dataclasses import replace
from itertools import compress
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QAbstractSpinBox, QSizePolicy, QSpinBox, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field, WindowKeys
from bilmor_gui.look.layouts import Stretch, form_row, group, hbox, vbox
from bilmor_gui.look.widgets import Choice, describe, heading, row_label, switch
from bilmor_gui.state.choices import setting_name
from bilmor_gui.state.edits import by_papers_method, with_order
from numerics.problem.methods import METHODS, method_title
from numerics.problem.settings import Subsystem

_TITLES = {"x0": "x0 SUBSYSTEM", "B": "B SUBSYSTEM", "joint": "JOINT ROM"}
_JOINT_METHODS = ("galerkin", "bt", "spa")


class OrderBox(QSpinBox):
    """Steps stop at the numerical rank. A larger order can be typed, and then gets its message."""

    def __init__(self) -> None:
        super().__init__(maximum=99_999)
        self.setSpecialValueText("–")
        self.setKeyboardTracking(False)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.rank = self.maximum()
        WindowKeys(self, self.lineEdit())

    def stepBy(self, steps: int) -> None:
        super().stepBy(max(1, min(self.value() + steps, self.rank)) - self.value())

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabledFlag:
        flag = QAbstractSpinBox.StepEnabledFlag
        up = flag.StepUpEnabled if self.value() < self.rank else flag.StepNone
        return up | (flag.StepDownEnabled if self.value() > 1 else flag.StepNone)

    def show_value(self, order: int) -> None:
        if order != self.value():
            with QSignalBlocker(self):
                self.setValue(order)


class SubsystemControls(QWidget):
    def __init__(self, document: Document, name: Subsystem) -> None:
        super().__init__()
        self._document, self._name = document, name
        is_joint = name == "joint"
        self.title = heading("", hints.JOINT if is_joint else hints.SUBSYSTEMS)
        hint = hints.JOINT_METHOD if is_joint else hints.METHOD
        self.method = Choice(f"{name} method", {"auto": ""}, self._set_method, hint)
        self.order = OrderBox()
        describe(self.order, f"{name} order", hints.ORDER)
        self.order.valueChanged.connect(self._set_order)
        self.auto_order = switch("auto", self._free_order, hints.ORDER, f"Automatic {name} order")
        self.gamma = Field(document, f"{name} gamma", self._type_gamma, hints.GAMMA)
        self.shared = switch("same", self._share, hints.SHARED_GAMMA, "Same gamma for both")
        self.auto_gamma = switch("auto", self._free_gamma, hints.GAMMA, f"Automatic {name} gamma")

        top = hbox(Stretch(self.title), self.method, spacing=6)
        order_row = form_row(row_label("Order", hints.ORDER), self.order, self.auto_order)
        gamma_row = form_row(row_label("γ", hints.GAMMA), self.gamma, self.shared, self.auto_gamma)
        self._gamma_row = group(gamma_row)
        self.setLayout(vbox(top, order_row, self._gamma_row, spacing=4))

    def refresh(self) -> None:
        project, name = self._document.project, self._name
        rom, order = project.roms.get(name), self._typed("order")
        is_split = len(project.subsystems) > 1
        self.title.setText(_TITLES[name] if is_split or name == "joint" else "ROM")
        self._show_method()
        self.order.rank = (rom and len(rom.hsv)) or self.order.maximum()
        self.order.show_value(order or (rom.order if rom else 0))
        self.auto_order.setChecked(order is None)
        self._gamma_row.setVisible(name != "joint" and project.has_gamma)
        if name != "joint" and project.has_gamma:
            self._show_gamma()

    def _show_method(self) -> None:
        """Fill the list of methods. Its first entry says which one the search has taken."""
        project, name = self._document.project, self._name
        choices, rom, method = project.choices, project.roms.get(name), self._typed("method")
        if name == "joint":
            is_chosen = method != "auto"
        else:
            is_chosen = name in choices.chosen_methods or method != "bt"
            is_chosen &= self._uses_method or project.answer is None
        taken = f": {method_title(rom.method)}" if rom and not is_chosen and project.answer else ""
        methods = _JOINT_METHODS if name == "joint" else METHODS
        self.method.offer(
            {"auto": f"Auto{taken}", **{each: method_title(each) for each in methods}}
        )
        self.method.show_value(method if is_chosen else "auto")

    def _show_gamma(self) -> None:
        project, typed = self._document.project, self._typed("gamma") or self._typed("frame")
        settings, values = project.choices.settings, self._gammas()
        shown = [text.number(value, 6 if typed else 4) for value in values]
        self.gamma.show_value(shown[0] if len(shown) == 1 else "")
        self.gamma.setPlaceholderText(f"{shown[0]} to {shown[-1]}" if shown else "…")
        self.auto_gamma.setChecked(not typed)
        may_share = self._name == "B" and project.system.q > 0
        self.shared.setVisible(may_share and bool(settings.x0_gamma))
        self.shared.setChecked(project.choices.shares_gamma)

    @property
    def _uses_method(self) -> bool:
        """Whether the last ROM was made in a way that follows a chosen method."""
        return self._document.project.uses("b_method")

    def _typed(self, what: str) -> Any:
        """Return the subsystem's "gamma", "frame", "method" or "order", as the user set it."""
        return getattr(self._document.choices.settings, setting_name(self._name, what))

    def _requested(self, what: str) -> Any:
        """Return the same as `_typed`, or else what is held from the last search."""
        return getattr(self._document.choices.request, setting_name(self._name, what))

    def _gammas(self) -> list[float]:
        """Return γ as typed or as last optimised; in a frame, the distinct ones of the inputs."""
        project = self._document.project
        if project.answer and self._name in project.roms:
            return text.gamma_values(project.answer.result.rom, self._name)
        if frame := self._requested("frame"):
            return sorted(set(compress(frame.gamma, project.system.bilinear_inputs)))
        gamma = self._requested("gamma")
        return [gamma] if gamma else []

    def _set(self, **values: object) -> None:
        changes = {setting_name(self._name, what): value for what, value in values.items()}
        self._document.change_settings(**changes)
        self.refresh()

    def _set_method(self, method: str) -> None:
        project = self._document.project
        is_ignored = method != "auto" and self._name != "joint" and not self._uses_method
        choices = by_papers_method(project) if is_ignored else project.choices
        self._document.edit(choices.with_method(self._name, method))
        self.refresh()

    def _set_order(self, order: int) -> None:
        if order:
            self._document.edit(with_order(self._document.project, self._name, order))
        else:
            self._set(order=None)

    def _free_order(self, automatic: bool) -> None:
        self._set(order=None if automatic else self.order.value() or 1)

    def _type_gamma(self, words: str) -> None:
        choices, frame = self._document.choices, self._requested("frame")
        if words.lower() in ("", "auto"):
            self._set(gamma=None, frame=None)
            return
        gamma = text.read_number(words, "γ")
        if frame and choices.range:  # Only a frame covers a range.
            self._set(frame=replace(frame, gamma=(gamma,) * len(frame.gamma)))
        elif self._name == "x0" and choices.shares_gamma:
            self._document.change_settings(x0_gamma=gamma, b_gamma=gamma)
        else:
            self._set(gamma=gamma)

    def _free_gamma(self, automatic: bool) -> None:
        if automatic:
            self._set(gamma=None, frame=None)
        else:
            self._set(gamma=self._requested("gamma"), frame=self._requested("frame"))
            self.gamma.setFocus()

    def _share(self, shared: bool) -> None:
        gamma = self._document.choices.settings.x0_gamma
        self._document.change_settings(b_gamma=gamma if shared else None)
