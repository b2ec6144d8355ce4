"""The table of export formats, which the command line, `save_rom` and the window all read.

A format is a module of this package and a line of `EXPORTERS`. The module has
`write(saved: SavedRom, path, **options) -> Written` and, if it writes more files than one,
`beside(path, **options) -> list[Path]`. It is imported on first use, so this table is light.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal


@dataclass(frozen=True)
class Option:
    """A keyword of `save_rom`, which is also a flag and a field of the window's dialog."""

    name: str
    kind: Literal["switch", "number", "choice", "text"]
    label: str
    help: str
    choices: tuple[str, ...] = ()
    """The allowed values, of which the first is the default."""
    example: str = ""
    is_required: bool = False
    misplaced: str = "{format} does not take {flag}."
    """The start of the message if none of the chosen formats takes the option."""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True)
class Exporter:
    """An export format, and the module of this package that writes it."""

    suffix: str
    title: str
    noun: str
    """The subject of a sentence about such a file."""
    module_name: str
    options: tuple[Option, ...] = ()
    is_readable: bool = False
    """Whether `load_rom` reads such a file back."""

    @property
    def module(self) -> ModuleType:
        return import_module(f"numerics.io.export.{self.module_name}")

    def own(self, options: dict[str, Any]) -> dict[str, Any]:
        """Return those of the given options that this format takes."""
        return {each.name: options[each.name] for each in self.options if each.name in options}


@dataclass(frozen=True)
class Written:
    """The content of an exporter's files, and what the user should know about them."""

    files: dict[Path, bytes]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


_BASES = Option(
    "bases",
    "switch",
    "Projection bases",
    "add the bases V and W, with x ≈ V x̃; the field and the hot spot need them",
    misplaced="{format} cannot hold the bases.",
)
_FUNCTION = Option(
    "matlab_function",
    "switch",
    "MATLAB function",
    "write NAME_simulate.m beside NAME.mat, which simulates and bounds the ROM",
    misplaced="The MATLAB function reads a .mat file.",
)
_PORTS = Option(
    "fmu_ports",
    "choice",
    "Ports",
    "call the FMU's ports by your names, or u1 and y1; the others are aliases "
    "(auto: names for a joint ROM or one with units)",
    choices=("auto", "names", "numbered"),
)
_PINS = Option(
    "thermal_pins",
    "text",
    "Thermal pins",
    "make a power and its temperature one SPICE pin; * is a wildcard",
    example="P1=T1,P_*=T_*",
)
_SAMPLE_TIME = Option(
    "sample_time",
    "number",
    "Sample time",
    "the time between the C code's steps, in the model's unit of time",
    example="0.01",
    is_required=True,
)
_PRECISION = Option(
    "precision", "choice", "Precision", "the C code's type of number", choices=("double", "float")
)

EXPORTERS = {
    exporter.suffix: exporter
    for exporter in (
        Exporter(
            ".mat", "MATLAB and Octave", "A .mat file", "mat", (_BASES, _FUNCTION), is_readable=True
        ),
        Exporter(".npz", "NumPy", "An .npz file", "npz", (_BASES,), is_readable=True),
        Exporter(".fmu", "FMU for Simulink, Modelica", "An FMU", "fmu", (_PORTS,)),
        Exporter(".cir", "SPICE subcircuit", "A subcircuit", "spice", (_PINS,)),
        Exporter(".mo", "Modelica block", "A Modelica block", "modelica"),
        Exporter(".c", "C for a controller", "C code", "controller", (_SAMPLE_TIME, _PRECISION)),
    )
}
OPTIONS = {option.name: option for each in EXPORTERS.values() for option in each.options}
