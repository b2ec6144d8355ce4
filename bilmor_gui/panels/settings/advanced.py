"""Expert options, folded away."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import form, group, vbox
from bilmor_gui.look.widgets import Choice, disclosure, label
from bilmor_gui.panels.settings.frames import FrameControls
from numerics import InputError
from numerics.problem.criterion import Criterion

_KINDS = {None: "Auto", False: "Two subsystems", True: "Joint"}
_PROOFS = {
    "auto": "Auto",
    "paper": "The paper's γ",
    "frame": "A frame",
    "corners": "The corners",
    "each-corner": "Each corner",
}


def _options(*titles: str) -> dict[str, str]:
    return {title.lower(): title for title in titles}


_SETTINGS: dict[str, tuple[str, Mapping[Any, str], str]] = {
    "joint": ("Kind of ROM", _KINDS, hints.JOINT),
    "goal": ("Goal", _options("Auto", "Bound", "Measured", "Both"), hints.GOAL),
    "proof": ("Bound from", _PROOFS, hints.PROOF),
    "b_gramian": ("B Gramian", _options("Auto", "LMI", "Lyapunov"), hints.B_GRAMIAN),
    "lmi_objective": ("LMI objective", _options("Balanced", "Trace", "Tight"), hints.LMI_OBJECTIVE),
    "lmi_solver": ("LMI solver", _options("Builtin", "SCS", "Clarabel"), hints.LMI_SOLVER),
}


class AdvancedPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.choices = {
            name: Choice(title, options, partial(self._set, name), hint)
            for name, (title, options, hint) in _SETTINGS.items()
        }
        self.frames = {name: FrameControls(document, name) for name in ("x0", "B")}
        self.lmi_order = Field(
            document, "LMI order cap", self._set_lmi_order, hints.LMI_ORDER, "auto"
        )
        paths = _options("Auto", "Dense", "Sparse")
        self.path = Choice("Solver path", paths, self._set_path, hints.PATH)
        self.memory = Field(document, "Memory limit", self._set_memory, hints.MEMORY, "auto (GiB)")

        self._form = form(spacing=4)
        for control in (*self.choices.values(), self.lmi_order, self.path, self.memory):
            self._form.addRow(label(control.accessibleName()), control)
        for place, controls in enumerate(self.frames.values(), start=3):
            self._form.insertRow(place, controls)
        self.body = group(self._form)
        self.toggle = disclosure("Advanced", "The goal, frames, Gramians and solvers.", self.body)
        self.setLayout(vbox(self.toggle, self.body, spacing=4))

    def refresh(self) -> None:
        project = self._document.project
        choices, settings, system = project.choices, project.choices.settings, project.system
        has_gramian = project.has_gamma and project.uses("b_gramian") and "B" in project.subsystems
        has_lmi = has_gramian and settings.b_gramian != "lyapunov"
        is_l2 = Criterion.of(settings).is_l2
        applies = {
            "joint": (system.q > 0 or settings.joint is not None) and not system.Equad,
            "goal": is_l2,
            "proof": is_l2 and project.is_bilinear,
            "b_gramian": has_gramian,
        }
        for name, control in self.choices.items():
            control.show_value(getattr(settings, name))
            self._form.setRowVisible(control, applies.get(name, has_lmi))
        self._form.setRowVisible(self.lmi_order, has_lmi)
        for controls in self.frames.values():
            controls.refresh()
        self.lmi_order.show_value(str(choices.settings.lmi_max_order or ""))
        self.path.show_value(choices.path)
        self.memory.show_value(text.exact(choices.memory_limit) if choices.memory_limit else "")

    def _set(self, name: str, value: object) -> None:
        self._document.change_settings(**{name: value})

    def _set_lmi_order(self, words: str) -> None:
        if words.isdecimal():
            self._set("lmi_max_order", int(words[:9]))
        elif words.lower() in ("", "auto"):
            self._set("lmi_max_order", None)
        else:
            raise InputError(f"The LMI order cap is “{words}”; give a whole number, or nothing.")

    def _set_path(self, path: Any) -> None:
        self._document.edit(replace(self._document.choices, path=path))

    def _set_memory(self, words: str) -> None:
        automatic = words.lower() in ("", "auto")
        limit = None if automatic else text.read_number(words, "The memory limit")
        self._document.edit(replace(self._document.choices, memory_limit=limit))
