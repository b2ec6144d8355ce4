"""Help, About, and the report of an unexpected error."""

import html
import platform
import sys
import traceback
from collections.abc import Sequence

from PySide6.QtGui import QAction, QFontDatabase, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QPlainTextEdit, QTextBrowser, QWidget

from bilmor_gui.dialogs.base import Dialog
from bilmor_gui.look import hints
from bilmor_gui.look.widgets import button, label, title_label
from numerics import __version__

_INTRODUCTION = """
<h3>In short</h3>
<ol>
<li>Open a system E x' = A x + B u + Σ N<sub>k</sub> x u<sub>k</sub>, x(0) = X0 v0,
y = C x + D u, or pick an example. It is reduced at once.</li>
<li>Set the input, or the range that it stays in, and the horizon and v0.</li>
<li>Type a tolerance, such as 1% or 0.5 K, or choose each subsystem's method, order and γ.</li>
<li>Read the verdict at the top, and export the ROM.</li>
</ol>
"""


def versions() -> str:
    loaded = [sys.modules.get(name) for name in ("PySide6", "pyqtgraph", "numpy", "scipy")]
    libraries = ", ".join(f"{each.__name__} {each.__version__}" for each in loaded if each)
    return f"Python {platform.python_version()}, {libraries}\n{platform.platform()}"


class HelpDialog(Dialog):
    def __init__(self, parent: QWidget, actions: Sequence[QAction]) -> None:
        super().__init__(parent, "bilmor Help")
        glossary = "".join(
            f"<h3>{term}</h3><p>{'<br>'.join(html.escape(words).splitlines())}</p>"
            for term, words in hints.GLOSSARY.items()
        )
        native = QKeySequence.SequenceFormat.NativeText
        keys = "".join(
            f"<tr><td><b>{action.shortcut().toString(native)}</b>&emsp;</td>"
            f"<td>{action.iconText()}</td></tr>"
            for action in actions
            if not action.shortcut().isEmpty()
        )
        self.page = QTextBrowser()
        self.page.setAccessibleName("Help")
        self.page.document().setDocumentMargin(self.line)
        self.page.setHtml(f"{_INTRODUCTION}{glossary}<h3>Keys</h3><table>{keys}</table>")
        self.add(self.page)
        self.resize(46 * self.line, 38 * self.line)


class AboutDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "About bilmor")
        self.add(title_label(f"bilmor {__version__}", 1.6))
        for words in (
            "Model order reduction with error bounds, for bilinear systems with non-zero "
            "initial states.",
            "After Redmann and Pontes Duff, “Model order reduction for bilinear systems with "
            "non-zero initial states: different approaches with error bounds”.",
            "The window is made with Qt and PySide6, under the GNU LGPL version 3. "
            "Installed copies list all licences in THIRD-PARTY-NOTICES.txt.",
        ):
            self.add(label(words, wrap=True))
        self.add(label(versions(), role="muted", wrap=True))
        self.setMinimumWidth(32 * self.line)


class ReportDialog(Dialog):
    def __init__(self, parent: QWidget, error: BaseException) -> None:
        super().__init__(parent, "Unexpected error")
        trace = "".join(traceback.format_exception(error))
        self.report = QPlainTextEdit(
            f"bilmor {__version__}\n{versions()}\n\n{trace}", readOnly=True
        )
        self.report.setAccessibleName("Error report")
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.copy = button("Copy Report", self._copy)
        self.buttons.addButton(self.copy, self.buttons.ButtonRole.ActionRole)
        apology = (
            "bilmor met an error of its own. Your system, settings and results are still here, "
            "and can be saved. Please send this report to the maintainers."
        )
        self.add(label(apology, wrap=True), self.report)
        self.resize(48 * self.line, 26 * self.line)

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.report.toPlainText())
