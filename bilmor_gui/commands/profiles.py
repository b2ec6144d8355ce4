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
        """`selected` returns the inputs that a single column without an input's name is for."""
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

        self._document.errand("Reading the samples", work, done, interrupts=True)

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
            own = ([each[k] for k in inputs] for each in (names, units))
            matched = match_inputs([loaded], *own, by_position=by_position)  # type: ignore[misc,arg-type]
            choices = with_samples(project, inputs, matched.signals)
        except InputError as error:
            if isinstance(error, AmbiguousColumns) and len(loaded.signals) == len(names):
                in_order = partial(self._use, loaded, by_position=True)
                confirm(
                    self._window,
                    "Which column is which input?",
                    str(error),
                    "Use Them in Their Order",
                    in_order,
                )
            else:
                document.report(error)
            return
        if len(loaded.signals) > 1 and len(inputs) == len(names):
            choices = replace(
                choices, input_names=matched.input_names, input_units=matched.input_units
            )
        is_cut = project.choices.blanks.is_horizon_typed and not choices.blanks.is_horizon_typed
        document.edit(choices)
        cut = ["The horizon was shortened to the end of the samples."] * is_cut
        document.notify(" ".join((*matched.notes, *cut)))
