"""A ROM that bilmor exported, as a system to simulate or to reduce further."""

from typing import Any

import numpy as np

from numerics.io.read.contents import Cell, Exported

LABELS = ("input_names", "output_names", "input_units", "output_units")

_NOTE = (
    "This is a reduced model that bilmor exported. An error or a bound from here on is against "
    "that ROM, and does not count its own error."
)
_BESIDE = (*LABELS, *(f"{label}_utf8" for label in LABELS), "range", "v0", "v0_range")


def is_exported_rom(variables: dict[str, Any]) -> bool:
    structs = ("rom.", "rom_x0.", "rom_B.")
    return "format_version" in variables and any(name.startswith(structs) for name in variables)


def as_system(variables: dict[str, Any]) -> dict[str, Any]:
    """Return the struct `rom` with the names, units, range and v0 in it, and nothing else."""
    fields = {name: variables.get(f"rom.{name}") for name in ("B", "C", "D", "N", "Equad", "X0")}
    for name in ("N", "Equad"):  # An .npz has no cells.
        if isinstance(stack := fields[name], np.ndarray) and stack.ndim == 3:
            fields[name] = Cell((1, len(stack)), tuple(stack))
    for name in _BESIDE:
        places = (prefix + name for prefix in ("default_", "", "rom.", "reduced_for."))
        fields[name] = next((variables[place] for place in places if place in variables), None)
    kept = {f"rom.{name}": value for name, value in fields.items() if value is not None}
    return {"rom.A": Exported(variables["rom.A"], note=_NOTE), **kept}
