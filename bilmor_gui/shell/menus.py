"""The menus and shortcuts, and when each is available."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from bilmor_gui import text
from bilmor_gui.commands.exporting import Exporting
from bilmor_gui.commands.opening import Opening
from bilmor_gui.dialogs.about import AboutDialog, HelpDialog
from bilmor_gui.document import Document
from bilmor_gui.look.fields import commit_typing
from bilmor_gui.panels.workbench import Workbench
from bilmor_gui.state.preferences import THEMES, Preferences
from numerics.examples import EXAMPLES

Condition = Callable[[], object]


class Menus(QObject):
    def __init__(
        self,
        window: QMainWindow,
        document: Document,
        preferences: Preferences,
        workbench: Workbench,
        opening: Opening,
        exporting: Exporting,
    ) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self._preferences, self._workbench, self._plots = preferences, workbench, workbench.plots
        self._opening, self._exporting = opening, exporting
        self._conditions: dict[QAction, Condition] = {}
        self._recent = QMenu("Open &Recent", window)
        for title, fill in (
            ("&File", self._file),
            ("&Edit", self._edit),
            ("E&xamples", self._examples),
            ("&Model", self._model),
            ("&Plot", self._plot),
            ("&View", self._view),
            ("&Help", self._help),
        ):
            menu = QMenu(title, window)
            window.menuBar().addMenu(menu)
            fill(menu)
        self._document.changed.connect(self._refresh)
        self._document.jobs.changed.connect(self._refresh)
        self._plots.redrawn.connect(self._refresh)
        preferences.changed.connect(self._list_recent)
        self._list_recent()
        self._refresh()

    def _add(
        self,
        menu: QMenu,
        title: str,
        act: Callable[[], object],
        keys: str = "",
        when: Condition = lambda: True,
    ) -> QAction:
        def triggered() -> None:
            if title not in ("&Undo", "&Redo", "&Cancel"):
                commit_typing(self._window)
            act()

        action = QAction(title, menu)
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.triggered.connect(triggered)
        menu.addAction(action)
        self._conditions[action] = when
        return action

    def _is_open(self) -> bool:
        return self._document.opened is not None

    def _can_save(self) -> bool:
        return self._document.can_save

    def _has_result(self) -> bool:
        return self._document.looks_current

    def _has_plot(self) -> bool:
        return self._plots.ready

    def _file(self, menu: QMenu) -> None:
        opening, exporting = self._opening, self._exporting
        self._add(menu, "&Open…", opening.choose_files, "Ctrl+O")
        self._add(menu, "Open &Folder…", opening.choose_folder)
        self._add(menu, "Open with &Mapping…", opening.choose_files_to_map, "Ctrl+Shift+O")
        menu.addMenu(self._recent)
        load_profile = partial(opening.profiles.choose, "linear")
        self._add(menu, "Load a &Profile…", load_profile, when=self._can_save)
        menu.addSeparator()
        self._add(menu, "&Save Project", opening.save, "Ctrl+S", self._can_save)
        self._add(menu, "Save Project &As…", opening.save_as, "Ctrl+Shift+S", self._can_save)
        menu.addSeparator()
        self._add(menu, "&Export ROM…", exporting.export_current, "Ctrl+E", self._has_result)
        self._add(menu, "Save S&ystem…", exporting.save_system, when=self._is_open)
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        document, copy = self._document, self._exporting.copy_recipe

        def can(direction: str) -> Condition:
            return lambda: self._is_open() and getattr(document.project.history, direction)

        self._add(menu, "&Undo", document.undo, "Ctrl+Z", can("past"))
        self._add(menu, "&Redo", document.redo, "Ctrl+Shift+Z; Ctrl+Y", can("future"))
        menu.addSeparator()
        self._add(menu, "Copy as &Python Script", partial(copy, True), when=self._has_result)
        self._add(menu, "Copy as &Command", partial(copy, False), when=self._has_result)

    def _examples(self, menu: QMenu) -> None:
        for name, generator in EXAMPLES.items():
            self._add(menu, f"{generator.title}…", partial(self._opening.configure_example, name))

    def _model(self, menu: QMenu) -> None:
        document = self._document
        self._add(menu, "&Reduce", document.reduce, "F5", self._is_open)
        self._add(menu, "&Cancel", document.cancel, "Esc", lambda: document.jobs.busy)
        self._add(menu, "&Keep for Comparison", document.keep, "Ctrl+K", self._has_result)
        menu.addSeparator()
        self._add(menu, "I&nputs and Outputs…", self._opening.edit_ports, "Ctrl+I", self._is_open)
        self._add(menu, "&Initial State…", self._opening.choose_initial_state, when=self._is_open)
        menu.addSeparator()
        preferences = self._preferences
        measure = self._add(
            menu,
            "Also Find the &Measured Order",
            lambda: preferences.set_measure_too(not preferences.measure_too),
        )
        measure.setCheckable(True)
        measure.setChecked(preferences.measure_too)

    def _plot(self, menu: QMenu) -> None:
        exporting, plots = self._exporting, self._plots
        self._add(menu, "&Export Figure…", exporting.export_figure, "Ctrl+Shift+E", self._has_plot)
        self._add(menu, "&Copy Figure", exporting.copy_figure, "Ctrl+Shift+C", self._has_plot)
        self._add(menu, "Save &Data as CSV…", exporting.save_plot_data, when=self._has_plot)
        menu.addSeparator()
        self._add(menu, "Reset &Zoom", plots.reset_zoom, "Ctrl+0", self._is_open)
        alone = self._add(menu, "Plot &Alone", lambda: None, "Ctrl+L", self._is_open)
        alone.setCheckable(True)
        alone.toggled.connect(self._workbench.show_plot_alone)
        self._document.replaced.connect(partial(alone.setChecked, False))
        plots.set_menu(menu)

    def _view(self, menu: QMenu) -> None:
        plots, preferences = self._plots, self._preferences

        def offered(tab: int) -> Condition:
            return lambda: self._is_open() and plots.tabs.isTabVisible(tab)

        for k, page in enumerate(plots.pages):
            self._add(menu, page.title, partial(plots.show_tab, k), f"Ctrl+{k + 1}", offered(k))
        menu.addSeparator()
        themes, group = QMenu("&Theme", menu), QActionGroup(menu)
        menu.addMenu(themes)
        for name, title in THEMES.items():
            action = self._add(themes, title, partial(preferences.set_theme, name))
            action.setCheckable(True)
            action.setChecked(name == preferences.theme)
            group.addAction(action)

    def _help(self, menu: QMenu) -> None:
        window = self._window
        self._add(
            menu, "bilmor &Help", lambda: HelpDialog(window, [*self._conditions]).show(), "F1"
        )
        self._add(menu, "&About bilmor", lambda: AboutDialog(window).open())

    def _list_recent(self) -> None:
        preferences = self._preferences
        for old in self._recent.actions():
            self._recent.removeAction(old)
            old.deleteLater()
        for entry in preferences.recent:
            reopen = partial(self._opening.open_recent, entry)
            self._recent.addAction(text.menu_item(entry.label), reopen)
        self._recent.addSeparator()
        self._recent.addAction("Clear the List", partial(preferences.set_recent, []))
        self._recent.setEnabled(bool(preferences.recent))

    def _refresh(self) -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))
