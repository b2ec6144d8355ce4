"""The tolerance, with its norm and band or the tolerance of the field."""

from PySide6.QtWidgets import QWidget

from bilmor_gui import text
from bilmor_gui.document import Document
from bilmor_gui.look import hints
from bilmor_gui.look.fields import Field
from bilmor_gui.look.layouts import form_row, group, vbox
from bilmor_gui.look.widgets import Choice, heading, label, row_label
from bilmor_gui.state.choices import setting_name
from bilmor_gui.state.tolerances import sizes_text, with_field_tolerance, with_tolerance
from bilmor_gui.state.tuning import has_unit, is_tuned
from numerics.problem.settings import norm_names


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
        settings, units = project.choices.settings, project.output_units
        orders = (getattr(settings, setting_name(name, "order")) for name in project.subsystems)
        if None not in orders:
            self.tolerance.show_value("")
        elif settings.peak_tolerance:
            self.tolerance.show_value(sizes_text(settings.peak_tolerance, units))
        else:
            self.tolerance.show_value(text.percent(settings.tolerance, 6))
        is_linear = not any(project.bilinear_inputs) and project.system.B is not None
        self.norm.setVisible(is_linear and "joint" not in project.subsystems)
        self.norm.offer({name: name.upper().replace("INF", "∞") for name in norm_names()})
        self.norm.show_value(settings.norm)
        has_test_signals = is_tuned(settings) and not project.follows_methods
        self._band_row.setVisible(settings.norm != "l2" or has_test_signals or bool(settings.band))
        self.band.show_value(text.interval(settings.band) if settings.band else "")
        self._field_row.setVisible(has_unit(settings))
        size = settings.field_tolerance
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
