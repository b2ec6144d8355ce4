"""Reads a file of samples, and gives each input its column."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QWidget

from bilmor_gui.dialogs.base import FileChooser, confirm
from bilmor_gui.document import Document
from bilmor_gui.state.edits import with_samples
from numerics import InputError

if TYPE_CHECKING:
    from numerics.io.read import LoadedSignals


class Profiles:
    def __init__(
        self,
        window: QWidget,
        document: Document,
        chooser: FileChooser,
        selected: Callable[[], Sequence[int]],
    ) -> None:
        """`selected` returns the inputs that a lone, unnamed column of samples will drive."""
        self._window, self._document = window, document
        self._chooser, self._selected = chooser, selected

    def takes(self, paths: Sequence[Path]) -> bool:
        """Return whether dropped files are a profile for the open system, and not a system."""
        if self._document.opened is None or len(paths) > 1:
            return False
        from numerics.io.read import holds_signals

        return holds_signals(paths[0])

    def choose(self, hold: str) -> None:
        self._chooser.existing(
            "Sampled Input: Times in the First Column",
            "Samples (*.csv *.tsv *.txt *.dat *.mat *.npz)",
            QFileDialog.FileMode.ExistingFile,
            lambda paths: self.load(paths[0], hold),
        )

    def load(self, path: Path, hold: str = "linear") -> None:
        project = self._document.project

        def work() -> LoadedSignals:
            from numerics.io.read import read_signals

            return read_signals(path, hold)

        def done(loaded: LoadedSignals) -> None:
            if self._document.project is project and project.choices.scenario:
                self._use(loaded)

        self._document.run("Reading the samples", work, done, interrupts=True)

    def _use(self, loaded: LoadedSignals, by_position: bool = False) -> None:
        from numerics.io.read import AmbiguousColumns, match_inputs
        from numerics.io.read.units import split_unit

        document, project = self._document, self._document.project
        names, units = project.input_names, project.input_units
        headings = [split_unit(heading)[0] for heading in loaded.headings]
        if headings and set(headings) <= set(names):
            inputs = [k for k, name in enumerate(names) if name in headings]
        else:
            inputs = [*(self._selected() if len(loaded.signals) == 1 else range(len(names)))]
        try:
            own_names, own_units = [names[k] for k in inputs], [units[k] for k in inputs]
            matched = match_inputs([loaded], own_names, own_units, by_position=by_position)
            choices = with_samples(project, inputs, matched.signals)
        except InputError as error:
            if isinstance(error, AmbiguousColumns) and len(loaded.signals) == len(names):
                in_order = partial(self._use, loaded, by_position=True)
                question, verb = "Which column is which input?", "Use Them in Their Order"
                confirm(self._window, question, str(error), verb, in_order)
            else:
                document.report(error)
            return
        if len(loaded.signals) > 1 and len(inputs) == len(names):
            choices = replace(
                choices, input_names=matched.input_names, input_units=matched.input_units
            )
        notes = list(matched.notes)
        if project.choices.blanks.is_horizon_typed and not choices.blanks.is_horizon_typed:
            notes.append("The horizon was shortened to the end of the samples.")
        document.edit(choices)
        document.notify(" ".join(notes))
