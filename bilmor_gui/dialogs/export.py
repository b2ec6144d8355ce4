"""Asks where to export a ROM, and what to put beside it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from bilmor_gui.dialogs.base import Dialog, FileChooser
from bilmor_gui.look.widgets import Choice, button, describe, label, restyle
from numerics import BilmorError

_KINDS = {".mat": "MATLAB and Octave", ".npz": "NumPy", ".fmu": "FMU for Simulink, Modelica"}
_FORMATS = {suffix: f"{words} ({suffix})" for suffix, words in _KINDS.items()}


class ExportDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        summary: str,
        chooser: FileChooser,
        name: str,
        export: Callable[[Path, bool, bool], object],
    ) -> None:
        super().__init__(parent, "Export ROM", "Export")
        self._chooser, self._export = chooser, export
        self.path = QLineEdit(str(chooser.folder / f"{name}.mat"))
        describe(self.path, "File", "Its ending chooses the format.")
        self.kind = Choice("Format", _FORMATS, self._set_suffix)
        self.browse = button("Browse…", self._browse)
        self.function = QCheckBox(
            "A MATLAB &function beside it, which simulates and bounds the ROM"
        )
        self.bases = QCheckBox("The projection &bases V and W, with x ≈ V x̃")
        self.remark = label(role="muted", wrap=True)
        self.remark.setMinimumHeight(2 * self.line)
        row = QHBoxLayout()
        row.addWidget(self.path, 1)
        row.addWidget(self.browse)
        self.body.addWidget(label(summary, wrap=True))
        self.body.addWidget(self.kind)
        self.body.addLayout(row)
        for widget in (self.function, self.bases, self.remark):
            self.body.addWidget(widget)
        self.setMinimumWidth(38 * self.line)
        self.path.textChanged.connect(self._check)
        self.function.toggled.connect(self._check)
        self.path.setFocus()
        self._check()

    def accept(self) -> None:
        self._check()
        if self.ok.isEnabled():
            self._chooser.remember(self._target)
            super().accept()
            with_bases = self.bases.isEnabled() and self.bases.isChecked()
            self._export(self._target, with_bases, self._wants_function)

    @property
    def _target(self) -> Path:
        typed = self.path.text().strip()
        return Path.home() / typed[2:] if typed.startswith("~/") else self._chooser.folder / typed

    @property
    def _wants_function(self) -> bool:
        return self.function.isEnabled() and self.function.isChecked()

    def _set_suffix(self, suffix: str) -> None:
        typed = self.path.text().strip()
        self.path.setText((typed[:-4] if typed[-4:].lower() in _KINDS else typed or "rom") + suffix)

    def _browse(self) -> None:
        kinds = {self.kind.value: _KINDS[self.kind.value], **_KINDS}
        self._chooser.new(
            "Export ROM", self._target.stem, kinds, lambda path: self.path.setText(str(path)), self
        )

    def _check(self) -> None:
        from numerics.io.export.rom_file import export_paths

        suffix = self._target.suffix.lower()
        if suffix in _KINDS:
            self.kind.show_value(suffix)
        self.function.setEnabled(suffix not in (".npz", ".fmu"))
        self.bases.setEnabled(suffix != ".fmu")
        try:
            paths = export_paths(self._target, matlab_function=self._wants_function)
        except BilmorError as error:
            role, remark = "error", str(error)
        else:
            old = [path.name for path in paths if path.exists()]
            role = "warning" if old else "muted"
            names = " and ".join(old or [path.name for path in paths])
            remark = f"This replaces the existing {names}." if old else f"This writes {names}."
        restyle(self.remark, "role", role)
        self.remark.setText(remark)
        self.ok.setEnabled(role != "error")
        self.ok.setText("Replace" if role == "warning" else "Export")
