"""The system's name, sizes, sparsity and stability."""

from PySide6.QtWidgets import QSizePolicy, QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look.layouts import vbox
from bilmor_gui.look.widgets import label, restyle, title_label
from numerics.common.figures import counted


class SystemPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.name = title_label("", 1.2)
        self.name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.sizes = label(wrap=True)
        self.stability = label(hint="λ is the eigenvalue with the largest real part.", wrap=True)
        self.setLayout(vbox(self.name, self.sizes, self.stability, spacing=2))
        document.replaced.connect(self._describe)

    def refresh(self) -> None:
        analysis = self._document.project.analysis
        failed = bool(self._document.agenda.failure("analysis"))
        if analysis:
            slowest = text.number(analysis.slowest_eigenvalue.real).replace("-", "−", 1)
            words = f"{'stable' if analysis.is_stable else 'not stable'}: max Re λ = {slowest}"
        else:
            words = "stability could not be checked" if failed else "stability not checked yet"
        kind = "Bilinear" if self._document.project.is_bilinear else "Linear"
        self.stability.setText(f"{kind}, {words}")
        self.stability.setVisible(not self._document.project.is_parametric)
        restyle(self.stability, "role", "error" if failed else "")

    def _describe(self) -> None:
        from numerics.common.arrays import nonzeros

        project = self._document.project
        system = project.system
        self.name.setText(system.name or "System")
        self.name.setToolTip(text.tooltip("\n".join(project.source.paths) or system.name))
        kinds = project.input_kinds
        inputs = {kind: kinds.count(kind) for kind in ("input", "parameter", "ambient")}
        counts = {"state": system.n, **inputs, "output": system.p}
        sizes = (counted(n, what) for what, n in counts.items() if n)
        self.sizes.setText(", ".join(size.replace(" ", "\N{NO-BREAK SPACE}") for size in sizes))
        fill = text.percent(nonzeros(system.A) / system.n**2, 2)
        symbols = f"n = {system.n:,}, m = {system.m}, p = {system.p}, q = {system.q}."
        mass = "" if system.E is None else " There is an E."
        self.sizes.setToolTip(text.tooltip(f"{symbols} A is {fill} filled.{mass}"))
