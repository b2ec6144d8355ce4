"""Everything that leaves the window: ROMs, the system, figures, tables and scripts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMainWindow

from bilmor_gui import text
from bilmor_gui.dialogs.base import FileChooser
from bilmor_gui.dialogs.export import FIELD_TIMES, ExportDialog, ExportRequest
from bilmor_gui.dialogs.figure import FigureDialog
from bilmor_gui.document import Document
from bilmor_gui.plots import printing
from bilmor_gui.plots.printing import PageSetup, Panel
from bilmor_gui.state.outcome import Outcome
from numerics.evidence.wording import verdict

if TYPE_CHECKING:
    from numerics import Result
    from numerics.evidence.claims import Evidence
    from numerics.io.export.rom_file import Export

_CLIPBOARD_DPI = 300
_FIELD_UNKNOWN = (
    "This ROM was made for its outputs, and its error at other nodes is not known. To control "
    "it, type a tolerance in a unit, such as 0.5 K, and then one under Field."
)


class Exporting:
    def __init__(
        self,
        window: QMainWindow,
        document: Document,
        chooser: FileChooser,
        panels: Callable[[], Sequence[Panel]],
    ) -> None:
        self._window, self._document = window, document
        self._chooser, self._panels = chooser, panels
        self._page = PageSetup()
        self._last_request: ExportRequest | None = None
        document.replaced.connect(partial(setattr, self, "_last_request", None))

    def export_current(self) -> None:
        if outcome := self._current():
            self.export_rom(outcome)

    def export_rom(self, outcome: Outcome) -> None:
        """Ask how to export a ROM. It carries the evidence for the scenario it was reduced for."""
        project = self._document.project
        result = project.completed(outcome.made)

        def done(written: Export) -> None:
            names = ", ".join(path.name for path in written.paths)
            wrote = f"Wrote {names} in {written.paths[0].parent}."
            say = self._document.set_problem if written.warnings else self._document.notify
            say(" ".join((wrote, *written.warnings, *written.notes)))

        def export(request: ExportRequest) -> None:
            self._last_request = request
            work = partial(_exported, request, outcome, result)
            self._document.run("Exporting the ROM", work, done)

        name = self._file_name(outcome.name or "rom")
        summary = _summary(project.evidence(Outcome(outcome.made, outcome.reducer)))
        dialog = ExportDialog(self._window, summary, self._chooser, name, export)
        if self._last_request:
            dialog.repeat(self._last_request)
        dialog.open()

    def save_system(self) -> None:
        project = self._document.project

        def write(path: Path) -> None:
            from bilmor_gui.state.storage import named_system
            from numerics import save_system

            save_system(path, named_system(project))

        self._save("Save System", "system", {".mat": "MATLAB and Octave"}, write)

    def export_figure(self) -> None:
        def sized(panels: Sequence[Panel], page: PageSetup) -> None:
            self._page = page

            def chosen(path: Path) -> None:
                content = printing.as_file(path.suffix, panels, page)
                self._write("Saving the figure", path, lambda path: _write_bytes(path, content))

            self._chooser.new("Export Figure", self._file_name("figure"), printing.FORMATS, chosen)

        if panels := self._fresh_panels():
            FigureDialog(self._window, panels, self._page, sized).open()

    def copy_figure(self) -> None:
        if panels := self._fresh_panels():
            image = printing.as_image(panels, self._page, _CLIPBOARD_DPI)
            QGuiApplication.clipboard().setImage(image)
            self._document.informed.emit("Copied the figure")

    def save_plot_data(self) -> None:
        charts = [panel.chart for panel in self._fresh_panels()]

        def write(path: Path) -> None:
            from numerics.io.export.tables import save_table

            y = " or ".join(dict.fromkeys(chart.y.label for chart in charts))
            header = ("plot", "curve", charts[0].x.label, y)
            save_table(path, header, (row for chart in charts for row in chart.rows()))

        if charts:
            self._save("Save Plot Data", "data", {".csv": "CSV table"}, write)

    def copy_recipe(self, as_script: bool) -> None:
        outcome, project = self._current(), self._document.project
        if outcome is None:
            return

        def work() -> str:
            from bilmor_gui.state.storage import named_source
            from numerics.io.project.recipes import as_command, as_python

            return (as_python if as_script else as_command)(named_source(project), outcome.made)

        def done(recipe: str) -> None:
            QGuiApplication.clipboard().setText(recipe)
            self._document.informed.emit(f"Copied the {'script' if as_script else 'command'}")

        self._document.run("Copying", work, done)

    def _current(self) -> Outcome | None:
        if self._document.current is None:
            self._document.informed.emit("The result does not match the settings yet")
        return self._document.current

    def _fresh_panels(self) -> Sequence[Panel]:
        return self._panels() if self._current() else []

    def _file_name(self, what: str) -> str:
        return text.file_stem(f"{self._document.project.title} {what}")

    def _save(
        self, title: str, what: str, kinds: dict[str, str], write: Callable[[Path], None]
    ) -> None:
        name = self._file_name(what)
        self._chooser.new(title, name, kinds, lambda path: self._write("Saving", path, write))

    def _write(self, stage: str, path: Path, write: Callable[[Path], None]) -> None:
        informed = self._document.informed
        self._document.run(stage, partial(write, path), lambda _: informed.emit(f"Wrote {path}"))


def _summary(evidence: Evidence) -> str:
    said = verdict(evidence)
    size = f"{text.states(said.order)} ({said.recipe})."
    if said.kind == "none":
        return f"{size} No useful bound is proved."
    return f"{size} {said.kind.title()} {' '.join(text.headline(said))}."


def _exported(request: ExportRequest, outcome: Outcome, result: Result) -> Export:
    """Write the request's files. The field comes first, as its mesh may be refused."""
    from numerics.io.export.field_file import save_field
    from numerics.io.export.rom_file import Export, export_rom
    from numerics.results.bases import Bases

    needs_bases = request.field or request.options.get("bases")
    bases = outcome.reducer.bases(outcome.made) if needs_bases else {}
    series: list[Path] = []
    if field := request.field:
        parts = {
            name.lower(): replace(part, bases=Bases(partial(bases.__getitem__, name)))
            for name, part in result.rom.subsystems.items()
        }
        rom = replace(result.rom, **parts)  # type: ignore[arg-type]
        scenario = outcome.reducer.finite(outcome.result.scenario)
        times = field.times or np.linspace(0, scenario.horizon, FIELD_TIMES)
        series = save_field(field.path, rom, scenario, field.mesh, times)[-1:]
    options = request.options | {"bases": request.options.get("bases") and bases}
    written = export_rom(request.paths, result, **options) if request.paths else Export([])
    if series and not outcome.criterion.field_limit:
        written = replace(written, notes=(*written.notes, _FIELD_UNKNOWN))
    return replace(written, paths=[*written.paths, *series])


def _write_bytes(path: Path, content: bytes) -> None:
    from numerics.io.atomic import atomic_write

    with atomic_write(path) as file:
        file.write(content)
