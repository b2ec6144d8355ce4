"""Each subsystem's singular values, with the cut that sets its order."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui.plots.chart import GREY, Axis, Chart, Curve
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.state.choices import setting_name
from bilmor_gui.state.edits import with_order
from bilmor_gui.state.tuning import uses_gramians
from numerics.problem.settings import Subsystem

if TYPE_CHECKING:
    from numerics.results.rom import SubsystemRom


class SingularValuesPage(Page):
    title = "Singular Values"
    hint = "Drag the cut, or click a value, to set the order."

    def charts(self) -> list[Chart]:
        return [self._chart(name, rom) for name, rom in self.document.project.roms.items()]

    def cut_moved(self, k: int, order: int, merge: bool) -> None:
        project = self.document.project
        self.document.edit(with_order(project, [*project.roms][k], order), merge=merge)

    def _chart(self, name: Subsystem, rom: SubsystemRom) -> Chart:
        project = self.document.project
        assert project.reduced is not None
        # The cut follows the order asked for at once, ahead of the result.
        asked = getattr(project.choices.settings, setting_name(name, "order"))
        order, index = min(asked or rom.order, len(rom.hsv)), np.arange(1, len(rom.hsv) + 1)
        is_hankel = uses_gramians(project.reduced.result.resolved)
        return Chart(
            title=self.part_title(name),
            x=Axis("state", whole=True),
            y=Axis("Hankel singular value" if is_hankel else "weight", log=True),
            curves=(
                Curve("kept", index[:order], rom.hsv[:order], 0, "", "o"),
                Curve("truncated", index[order:], rom.hsv[order:], GREY, "", "d"),
            ),
            cut=order,
        )
