"""Each subsystem's Hankel singular values, with the line that sets its order."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.state.choices import setting_name
from bilmor_gui.state.edits import with_order
from numerics.problem.settings import Subsystem

if TYPE_CHECKING:
    from numerics.results.rom import SubsystemRom


class SingularValuesPage(Page):
    title = "Singular Values"
    hint = "Drag the line, or click a value, to set the order."

    def applies(self) -> bool:
        return bool(self._balanced()) or not self.document.project.roms

    def charts(self) -> list[Chart]:
        return [self._chart(name, rom) for name, rom in self._balanced().items()]

    def order_moved(self, k: int, order: int, merge: bool) -> None:
        project = self.document.project
        self.document.edit(with_order(project, [*self._balanced()][k], order), merge=merge)

    def _balanced(self) -> dict[Subsystem, SubsystemRom]:
        return {name: rom for name, rom in self.document.project.roms.items() if len(rom.hsv)}

    def _chart(self, name: Subsystem, rom: SubsystemRom) -> Chart:
        project = self.document.project
        assert project.reduced is not None
        # The line follows the order asked for at once, ahead of the result.
        asked = getattr(project.choices.settings, setting_name(name, "order"))
        order, index = min(asked or rom.order, len(rom.hsv)), np.arange(1, len(rom.hsv) + 1)
        gammas = text.gammas(project.reduced.result.rom, name)
        return Chart(
            title=", ".join(filter(None, [self.part_title(name), gammas])),
            x=Axis("state", whole=True),
            y=Axis("Hankel singular value", log=True),
            curves=(
                Curve("kept", index[:order], rom.hsv[:order], 0, "", "o"),
                Curve("truncated", index[order:], rom.hsv[order:], GREY, "", "d"),
            ),
            order=order,
        )
