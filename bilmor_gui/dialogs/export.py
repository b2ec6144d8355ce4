"""Asks in which formats to export a ROM, with their options, and where."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

from bilmor_gui import text
from bilmor_gui.dialogs.base import Dialog, FileChooser
from bilmor_gui.look.layouts import SPACE, form_row, group
from bilmor_gui.look.widgets import Choice, button, describe, heading, label, line_edit, restyle
from numerics import BilmorError, InputError
from numerics.io.export.formats import EXPORTERS, OPTIONS, Option

FIELD_TIMES = 11
"""The field is written at so many even times, unless the user lists them."""
_COLUMNS = 2
_MESH = "Any format that meshio reads, such as .vtu, .msh or .inp."


@dataclass(frozen=True)
class FieldRequest:
    path: Path
    mesh: Path
    times: list[float]


@dataclass(frozen=True)
class ExportRequest:
    """The files that the dialog asks for, with the exporters' options."""

    paths: list[Path]
    options: dict[str, Any]
    field: FieldRequest | None

    def planned(self) -> list[Path]:
        """Return the files, or raise what is wrong with the request. Nothing is written."""
        from numerics.io.export.field_file import field_paths
        from numerics.io.export.rom_file import planned_paths

        paths = planned_paths(self.paths, **self.options) if self.paths else []
        if field := self.field:
            paths += field_paths(field.path, len(field.times) or FIELD_TIMES)
        return paths


class ExportDialog(Dialog):
    """The file's name may end in a format's suffix, which then ticks that format."""

    def __init__(
        self,
        parent: QWidget,
        summary: str,
        chooser: FileChooser,
        name: str,
        export: Callable[[ExportRequest], object],
    ) -> None:
        super().__init__(parent, "Export ROM", "Export")
        self._chooser, self._export = chooser, export
        self._has_ticked = False
        path = str(chooser.folder / name)
        self.path = line_edit("File", "Each format adds its own ending.", words=path)
        self.formats = {
            suffix: QCheckBox(f"{each.title} ({suffix})") for suffix, each in EXPORTERS.items()
        }
        self.formats[".mat"].setChecked(True)
        self.options: dict[str, Any] = {name: self._control(each) for name, each in OPTIONS.items()}
        self.field = QCheckBox("The field for ParaView (.pvd)")
        self.mesh = line_edit(
            "Mesh", _MESH, placeholder="a file with a node or a cell for each state"
        )
        evenly = f"{FIELD_TIMES} from the start to the end"
        self.times = line_edit("Times", "Such as 0, 300, 600.", placeholder=evenly)
        self.remark = label(role="muted", wrap=True)
        self.remark.setMinimumHeight(3 * self.line)

        ticks = QGridLayout()
        for k, tick in enumerate((*self.formats.values(), self.field)):
            ticks.addWidget(tick, *divmod(k, _COLUMNS))
            tick.clicked.connect(self._tick)
        self._options_heading = heading("OPTIONS")
        self.add(label(summary, wrap=True), heading("FORMATS"), ticks, self._options_heading)
        self._option_rows: dict[str, QWidget] = {}
        for key, control in self.options.items():
            if (option := OPTIONS[key]).kind == "switch":
                self._add_row(key, control, label(option.help, role="muted", wrap=True))
            else:
                self._add_row(key, label(option.label), control)
        self._add_row(
            "mesh", label("Mesh"), self.mesh, chooser.browse_button("The Mesh", self.mesh)
        )
        self._add_row("times", label("Times"), self.times)
        for each in (self.mesh, self.times):
            each.textChanged.connect(self._check)
        file_row = form_row(label("File"), self.path, button("Browse…", self._browse))
        self.add(SPACE, file_row, self.remark)
        self.setMinimumWidth(42 * self.line)
        self.path.textChanged.connect(self._follow_name)
        self.path.setFocus()
        self._check()

    def repeat(self, request: ExportRequest) -> None:
        """Tick the formats of an earlier export, with their options."""
        for suffix, tick in self.formats.items():
            tick.setChecked(any(path.suffix == suffix for path in request.paths))
        for name, value in request.options.items():
            control, kind = self.options[name], OPTIONS[name].kind
            if kind == "switch":
                control.setChecked(value)
            elif kind == "choice":
                control.show_value(value)
            else:
                control.setText(text.exact(value) if kind == "number" else value)
        if request.field:
            self.field.setChecked(True)
            self.mesh.setText(str(request.field.mesh))
            self.times.setText(", ".join(map(text.exact, request.field.times)))
        self._check()

    def accept(self) -> None:
        self._check()
        if self.ok.isEnabled():
            self._chooser.remember(self._target)
            request = self._request()
            super().accept()
            self._export(request)

    def _add_row(self, key: str, title: QWidget, *others: QWidget) -> None:
        title.setMinimumWidth(9 * self.line)
        self._option_rows[key] = group(form_row(title, *others))
        self.add(self._option_rows[key])

    def _control(self, option: Option) -> QWidget:
        control: QWidget
        if option.kind == "switch":
            control = QCheckBox(option.label)
            control.toggled.connect(self._check)
        elif option.kind == "choice":
            entries = {each: each for each in option.choices}
            control = Choice(option.label, entries, lambda _: self._check())
        else:
            control = QLineEdit(placeholderText=f"such as {option.example}")
            control.textChanged.connect(self._check)
        describe(control, option.label, option.help)
        return control

    @property
    def _target(self) -> Path:
        typed = self.path.text().strip()
        return Path.home() / typed[2:] if typed.startswith("~/") else self._chooser.folder / typed

    @property
    def _stem(self) -> str:
        target = self._target
        return str(target.with_suffix("") if target.suffix.lower() in EXPORTERS else target)

    @property
    def _ticked(self) -> list[str]:
        return [suffix for suffix, tick in self.formats.items() if tick.isChecked()]

    @property
    def _applying(self) -> dict[str, Option]:
        return {each.name: each for suffix in self._ticked for each in EXPORTERS[suffix].options}

    def _request(self) -> ExportRequest:
        if not (self._ticked or self.field.isChecked()):
            raise InputError("Tick at least one format.")
        if not self.path.text().strip():
            raise InputError("Name the file.")
        field = None
        if self.field.isChecked():
            if not (mesh := self._chooser.folder / self.mesh.text().strip()).is_file():
                raise InputError("Choose the mesh that the model was made from.")
            words = self.times.text().strip()
            times = text.read_numbers(words, "A time") if words else []
            field = FieldRequest(Path(f"{self._stem}.pvd"), mesh, times)
        return ExportRequest(
            [Path(self._stem + each) for each in self._ticked], self._given(), field
        )

    def _given(self) -> dict[str, Any]:
        """Return the values of the options that the ticked formats take."""
        values: dict[str, Any] = {}
        for name, option in self._applying.items():
            control = self.options[name]
            if option.kind == "switch":
                values[name] = control.isChecked()
            elif option.kind == "choice":
                values[name] = control.value
            elif words := control.text().strip():
                is_number = option.kind == "number"
                values[name] = text.read_number(words, option.label) if is_number else words
            elif option.is_required:
                raise InputError(f"Give the {option.label.lower()}: {option.help}.")
        return values

    def _tick(self) -> None:
        self._has_ticked = True
        self._check()

    def _follow_name(self) -> None:
        """Tick the format that the name ends in, unless the user has ticked one."""
        if (suffix := self._target.suffix.lower()) in EXPORTERS and not self._has_ticked:
            for other, tick in self.formats.items():
                tick.setChecked(other == suffix)
        self._check()

    def _browse(self) -> None:
        kinds = {suffix: EXPORTERS[suffix].title for suffix in (*self._ticked, *EXPORTERS)}
        name = Path(self._stem).name
        self._chooser.new(
            "Export ROM", name, kinds, lambda path: self.path.setText(str(path)), self
        )

    def _check(self) -> None:
        """Show the options that apply, and say what would be written or what is wrong."""
        applying = [*self._applying]
        if self.field.isChecked():
            applying += ["mesh", "times"]
        for name, row in self._option_rows.items():
            row.setVisible(name in applying)
        self._options_heading.setVisible(bool(applying))
        try:
            paths = self._request().planned()
        except BilmorError as error:
            role, remark = "error", str(error)
        else:
            role, remark = "muted", f"This writes {_names(paths)}."
            if old := [path for path in paths if path.exists()]:
                role, remark = "warning", f"{remark} It replaces {_names(old)}."
        restyle(self.remark, "role", role)
        self.remark.setText(remark)
        self.ok.setEnabled(role != "error")
        self.ok.setText("Replace" if role == "warning" else "Export")
        if self.isVisible():
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))


def _names(paths: list[Path]) -> str:
    return text.shortened(", ".join(path.name for path in paths), 130)
