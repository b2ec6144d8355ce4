"""What the window remembers between runs."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QByteArray, QObject, QSettings, Signal

THEMES = {"system": "Follow the &System", "light": "&Light", "dark": "&Dark"}
_MOST_RECENT = 8


@dataclass(frozen=True)
class Recent:
    paths: tuple[Path, ...]
    mapping: dict[str, str] | None = None

    @property
    def label(self) -> str:
        others = len(self.paths) - 1
        return self.paths[0].name + (f" and {others} more" if others else "")


class Preferences(QObject):
    changed = Signal()

    def __init__(self, file: Path | None = None) -> None:
        """Keep them in `file`, or else in the platform's place for the user's settings."""
        super().__init__()
        ini = QSettings.Format.IniFormat
        self._store = QSettings(str(file), ini) if file else QSettings("bilmor", "bilmor")

    @property
    def theme(self) -> str:
        name = str(self._store.value("theme"))
        return name if name in THEMES else "system"

    def set_theme(self, name: str) -> None:
        self._store.setValue("theme", name)
        self.changed.emit()

    @property
    def measure_too(self) -> bool:
        """Whether a proved ROM is followed by the search for a smaller, measured one."""
        return str(self._store.value("measure_too")).lower() != "false"

    def set_measure_too(self, wanted: bool) -> None:
        self._store.setValue("measure_too", wanted)
        self.changed.emit()

    @property
    def folder(self) -> Path:
        """Where file dialogs start."""
        folder = Path(str(self._store.value("folder", ".")))
        return folder.absolute() if folder.is_dir() else Path.home()

    def set_folder(self, folder: Path) -> None:
        self._store.setValue("folder", str(folder))

    @property
    def recent(self) -> list[Recent]:
        try:
            entries = json.loads(str(self._store.value("recent")))
            return [Recent(tuple(map(Path, paths)), mapping) for paths, mapping in entries if paths]
        except (TypeError, ValueError):
            return []

    def add_recent(self, entry: Recent) -> None:
        self.set_recent([entry, *(old for old in self.recent if old.paths != entry.paths)])

    def set_recent(self, entries: Sequence[Recent]) -> None:
        plain = [(list(map(str, entry.paths)), entry.mapping) for entry in entries[:_MOST_RECENT]]
        self._store.setValue("recent", json.dumps(plain))
        self.changed.emit()

    def layout(self, name: str) -> QByteArray:
        state = self._store.value(f"layout/{name}")
        return state if isinstance(state, QByteArray) else QByteArray()

    def set_layout(self, name: str, state: QByteArray) -> None:
        self._store.setValue(f"layout/{name}", state)
        self._store.sync()
