"""The light and dark themes."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True, kw_only=True)
class Colours:
    window: str
    base: str
    button: str
    text: str
    muted: str
    dimmed: str
    line: str
    grid: str
    accent: str
    on_accent: str
    good: str
    good_base: str
    warning: str
    error: str
    error_base: str
    series: tuple[str, ...]
    """The curves' colours follow Okabe and Ito, so that colour-blind readers tell them apart."""

    def of_series(self, index: int) -> str:
        return self.series[index % len(self.series)]


LIGHT = Colours(
    window="#f3f4f6",
    base="#ffffff",
    button="#fafafb",
    text="#1b1f24",
    muted="#59636e",
    dimmed="#9aa1a9",
    line="#c9ced4",
    grid="#e8eaed",
    accent="#0069a8",
    on_accent="#ffffff",
    good="#0b5e3c",
    good_base="#d3efe0",
    warning="#8f5400",
    error="#b3261e",
    error_base="#fdeceb",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"),
)
DARK = Colours(
    window="#26292e",
    base="#1b1d21",
    button="#363a41",
    text="#e6e8eb",
    muted="#a5adb7",
    dimmed="#6d747d",
    line="#4a5059",
    grid="#2e3238",
    accent="#56b4e9",
    on_accent="#10202b",
    good="#8fe3bb",
    good_base="#1d4233",
    warning="#f0b849",
    error="#ff9088",
    error_base="#452422",
    series=("#56b4e9", "#f08a3c", "#2fc79a", "#e19bc3", "#f0e442", "#4a86d8", "#dddddd"),
)

_STYLE = """
QLabel[role="heading"] {{ color: {muted}; font-weight: 600; }}
QLabel[role="muted"] {{ color: {muted}; }}
QLabel[role="warning"] {{ color: {warning}; }}
QLabel[role="error"] {{ color: {error}; }}
QLabel[role]:disabled {{ color: {dimmed}; }}
QTableView {{ gridline-color: {line}; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QCheckBox::indicator:unchecked, QRadioButton::indicator:unchecked {{
    background: {base}; border: 1px solid {dimmed}; width: 12px; height: 12px;
}}
QRadioButton::indicator:unchecked {{ border-radius: 7px; }}
QCheckBox::indicator:unchecked:focus {{ border-color: {accent}; }}
QLineEdit[invalid="true"] {{ border: 2px solid {error}; border-radius: 3px; padding: 1px; }}
QPushButton[role="primary"] {{
    background: {accent}; color: {on_accent}; font-weight: 600; padding: 3px 10px;
    border: 2px solid {accent}; border-radius: 4px;
}}
QPushButton[role="primary"]:focus, QPushButton[role="primary"]:hover {{ border-color: {text}; }}
QPushButton[role="primary"]:disabled {{
    background: {grid}; color: {dimmed}; border-color: {line};
}}
QPushButton[role="card"] {{ background: {base}; border: 1px solid {line}; border-radius: 6px; }}
QPushButton[role="card"]:focus, QPushButton[role="card"]:hover {{ border: 2px solid {accent}; }}
QPushButton[role="link"] {{
    color: {accent}; background: transparent; border: 1px solid transparent; padding: 1px 0;
}}
QPushButton[role="link"]:hover {{ text-decoration: underline; }}
QPushButton[role="link"]:focus {{ border-bottom-color: {accent}; }}
QPushButton[role="link"]:disabled {{ color: {dimmed}; }}
QLabel[badge] {{ font-weight: 600; border-radius: 4px; padding: 2px 6px; }}
QLabel[badge="proved"] {{ color: {good}; background: {good_base}; }}
QLabel[badge="measured"] {{ color: {text}; background: {line}; }}
QLabel[badge="missed"] {{ color: {error}; background: {error_base}; }}
QLabel[badge]:disabled {{ color: {dimmed}; background: {grid}; }}
QFrame[role="banner"] {{ background: {error_base}; border-bottom: 1px solid {error}; }}
QFrame[role="news"] {{ background: {base}; border-bottom: 1px solid {accent}; }}
QFrame[role="notice"] {{ background: {window}; border: 1px solid {line}; border-radius: 6px; }}
"""


def colours() -> Colours:
    """Return the colours of the theme in force."""
    return DARK if QGuiApplication.palette().window().color() == QColor(DARK.window) else LIGHT


def apply_theme(name: str) -> None:
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    style = _STYLE.format(**vars(chosen))
    if app.styleSheet() != style:
        app.setStyleSheet("")
        app.setStyle("Fusion")
        app.setPalette(_palette(chosen))
        app.setStyleSheet(style)


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.button), QColor(chosen.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for roles, colour in (
        (texts, chosen.text),
        ((role.Base, role.ToolTipBase), chosen.base),
        ((role.AlternateBase,), chosen.window),
        ((role.PlaceholderText,), chosen.muted),
        ((role.Highlight, role.Link, role.Accent), chosen.accent),
        ((role.HighlightedText,), chosen.on_accent),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (*texts, role.PlaceholderText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.dimmed))
    palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(chosen.window))
    return palette
