"""The tolerance, with its norm and band or the tolerance of the field."""

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import form_row, group, vbox
from bilmor_gui.look.widgets import Choice, heading, label, row_label
from bilmor_gui.state.tolerances import sizes_text, with_field_tolerance, with_tolerance
from numerics.problem.settings import given_orders, norm_titles


class AccuracyPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.tolerance = Field(
            document, "Tolerance", self._set_tolerance, hints.TOLERANCE, "set by the orders"
        )
        self.norm = Choice("Norm", {"l2": "L2"}, self._set_norm, hints.NORM)
        self.band = Field(document, "Band", self._set_band, hints.BAND, "all frequencies")
        self.field = Field(
            document,
            "Tolerance of the field",
            self._set_field,
            hints.FIELD,
            "at every node, if wanted",
        )
        unit = label("rad/s", role="muted")
        tolerance_row = form_row(row_label("Tolerance", hints.TOLERANCE), self.tolerance, self.norm)
        self._band_row = group(form_row(row_label("Band", hints.BAND), self.band, unit))
        self._field_row = group(form_row(row_label("Field", hints.FIELD), self.field))
        rows = (tolerance_row, self._band_row, self._field_row)
        self.setLayout(vbox(heading("ACCURACY"), *rows, spacing=4))

    def refresh(self) -> None:
        project = self._document.project
        settings, criterion, units = (
            project.choices.settings,
            project.criterion,
            project.output_units,
        )
        if all(given_orders(settings)[name] for name in project.subsystems):
            self.tolerance.show_value("")
        elif criterion.output_limits:
            self.tolerance.show_value(sizes_text(criterion.output_limits, units))
        else:
            self.tolerance.show_value(text.percent(settings.tolerance, 6))
        is_linear = not project.is_bilinear and project.system.B is not None
        self.norm.setVisible(is_linear and not criterion.is_peak)
        self.norm.offer(norm_titles())
        self.norm.show_value(settings.norm)
        # In the L2 norm, a band limits the test signals that a basis is fitted to.
        has_test_signals = (
            criterion.is_l2 and project.reduced and project.reduced.reductor.is_fitted
        )
        self._band_row.setVisible(
            bool(criterion.is_system_norm or has_test_signals or criterion.band)
        )
        self.band.show_value(text.interval(criterion.band) if criterion.band else "")
        self._field_row.setVisible(criterion.has_limits)
        size = criterion.field_limit
        self.field.show_value(sizes_text([size], units) if size else "")

    def _set_tolerance(self, words: str) -> None:
        project = self._document.project
        units = project.output_units
        self._document.edit(with_tolerance(project.choices, words, units, project.input_units))
        if project.output_units != units:
            unit = project.output_units[0]
            self._document.notify(
                f"The outputs had no unit, and are now taken to be in {unit}. Ctrl+I changes that."
            )

    def _set_field(self, words: str) -> None:
        project = self._document.project
        self._document.edit(with_field_tolerance(project.choices, words, project.output_units))

    def _set_norm(self, norm: str) -> None:
        band = None if norm == "l2" else self._document.choices.settings.band
        self._document.change_settings(norm=norm, band=band, goal="auto", proof="auto")

    def _set_band(self, words: str) -> None:
        self._document.change_settings(band=text.read_band(words) if words else None)
