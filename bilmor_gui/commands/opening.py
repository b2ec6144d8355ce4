"""Opens examples, system files and projects, and saves the project. Asks before work is lost."""

from __future__ import annotations

import gc
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QMainWindow

from bilmor_gui import text
from bilmor_gui.commands.profiles import Profiles
from bilmor_gui.dialogs.base import FileChooser, ask_to_save
from bilmor_gui.dialogs.generator import GeneratorDialog
from bilmor_gui.dialogs.initial_state import InitialStateDialog
from bilmor_gui.dialogs.mapping import MappingDialog
from bilmor_gui.dialogs.ports import PortsDialog
from bilmor_gui.document import Document
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.preferences import Preferences, Recent
from numerics import InputError
from numerics.examples import EXAMPLES

if TYPE_CHECKING:
    from numerics import InitialState
    from numerics.io.read import Variable

_KINDS = (
    "Systems and projects (*.mat *.bilmor *.npz *.npy *.mtx *.csv *.tsv *.txt *.dat "
    "*.A *.B *.C *.D *.E *.N *.N? *.X0)"
)
_MODE = QFileDialog.FileMode


@cache
def _storage() -> ModuleType:
    """Return the storage module. It imports SciPy, and so is first called in the worker."""
    from bilmor_gui.state import storage

    # All that exists by now stays for good. A full collection that walked it would take 100 ms.
    gc.freeze()
    return storage


class Opening:
    def __init__(
        self,
        window: QMainWindow,
        document: Document,
        preferences: Preferences,
        chooser: FileChooser,
        profiles: Profiles,
    ) -> None:
        self.profiles = profiles
        self._window, self._document = window, document
        self._preferences, self._chooser = preferences, chooser

    def warm_up(self) -> None:
        """Load the mathematics while the user looks at the start screen."""
        if self._document.opened is None and self._document.idle:
            self._document.run("", _storage, interrupts=True)

    def choose_files(self) -> None:
        self._chooser.existing("Open a System or Project", _KINDS, _MODE.ExistingFiles, self.open)

    def choose_folder(self) -> None:
        self._chooser.existing("Open a Folder of Matrices", "", _MODE.Directory, self.open)

    def choose_files_to_map(self) -> None:
        self._chooser.existing("Open with Mapping", _KINDS, _MODE.ExistingFiles, self._map)

    def open(self, paths: Sequence[Path], mapping: dict[str, str] | None = None) -> None:
        """Open a system or a project. A profile goes to the inputs of the system that is open."""
        if mapping is None and self.profiles.takes(paths):
            self.profiles.load(paths[0])
        else:
            self.when_safe(partial(self._load, tuple(path.absolute() for path in paths), mapping))

    def open_recent(self, entry: Recent) -> None:
        self.open(entry.paths, entry.mapping)

    def open_example(self, name: str, parameters: Mapping[str, float] | None = None) -> None:
        def make() -> OpenProject:
            return _storage().from_example(name, parameters or {})

        self.when_safe(lambda: self._document.open(make))

    def configure_example(self, name: str) -> None:
        project = self._document.opened
        values = project.source.parameters if project and project.source.example == name else {}
        generate = partial(self.open_example, name)
        GeneratorDialog(self._window, EXAMPLES[name], values, generate).open()

    def edit_ports(self) -> None:
        PortsDialog(self._window, self._document).open()

    def choose_initial_state(self) -> None:
        project = self._document.project

        def use(state: InitialState | None) -> None:
            def failed(error: Exception) -> None:
                if isinstance(error, InputError):
                    ask(state, str(error))
                else:
                    self._document.report(error)

            make = partial(_storage().from_initial_state, project, state)
            self._document.open(make, failed=failed, unsaved=True)

        def ask(state: InitialState | None, problem: str = "") -> None:
            InitialStateDialog(self._window, project, self._chooser, state, problem, use).open()

        ask(project.source.initial_state)

    def when_safe(self, then: Callable[[], object]) -> None:
        """Go on once unsaved work is saved, or given up."""
        if not self._document.modified:
            then()
            return

        def save() -> None:
            self._document.interrupt()
            self.save(then)

        ask_to_save(self._window, self._document.project.title, save, then)

    def save(self, then: Callable[[], object] | None = None) -> None:
        if path := self._document.project.project_path:
            self._write(then, path)
        else:
            self.save_as(then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        from numerics.io.project.archive import PROJECT_SUFFIX

        name = text.file_stem(self._document.project.title)
        kinds = {PROJECT_SUFFIX: "bilmor project"}
        self._chooser.new("Save Project", name, kinds, partial(self._write, then))

    def _write(self, then: Callable[[], object] | None, path: Path) -> None:
        def saved() -> None:
            self._preferences.add_recent(Recent((path,)))
            self._document.informed.emit(f"Saved {path}")
            if then:
                then()

        self._document.save(path, saved)

    def _load(
        self,
        paths: tuple[Path, ...],
        mapping: dict[str, str] | None,
        ask_again: Callable[[str, dict[str, str]], None] | None = None,
    ) -> None:
        def make() -> OpenProject:
            return _storage().from_files(paths, mapping)

        def failed(error: Exception) -> None:
            from numerics import MappingNeeded

            if isinstance(error, MappingNeeded):
                guess = (mapping or {}) | dict(error.guess)
                self._ask(paths, error.variables, error.choices, error.cause, guess)
            elif ask_again and mapping and isinstance(error, InputError):
                ask_again(str(error), mapping)
            else:
                self._document.report(error)

        def opened() -> None:
            self._preferences.add_recent(Recent(paths, mapping))
            project = self._document.project
            is_new = project.project_path is None
            if project.choices.blanks.is_waiting or (is_new and project.stored_ranges):
                self.edit_ports()

        self._document.open(make, opened, failed)

    def _map(self, paths: Sequence[Path]) -> None:
        def work() -> tuple[Sequence[Variable], dict[str, str]]:
            from numerics.io.read import guess_mapping, read_variables

            variables = read_variables(paths)
            return variables, guess_mapping(variables)

        def done(found: tuple[Sequence[Variable], dict[str, str]]) -> None:
            self._ask(tuple(paths), found[0], {}, "", found[1])

        stage = "Reading the variables"
        self.when_safe(lambda: self._document.run(stage, work, done, interrupts=True))

    def _ask(
        self,
        paths: tuple[Path, ...],
        variables: Sequence[Variable],
        layouts: Mapping[str, Sequence[str]],
        reason: str,
        guess: dict[str, str],
    ) -> None:
        ask_again = partial(self._ask, paths, variables, layouts)
        load = partial(self._load, paths, ask_again=ask_again)
        MappingDialog(self._window, reason, variables, guess, layouts, load).open()
