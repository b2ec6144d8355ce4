"""modelDescription.xml."""

import math
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from numerics.io.export.fmu.experiment import Experiment
from numerics.io.export.fmu.sources import MAIN_SOURCE
from numerics.io.export.identifiers import identifier
from numerics.results.rom import ReducedModel
from numerics.results.stacked import stack
from numerics.version import __version__

_ABILITIES = {
    "canNotUseMemoryManagementFunctions": "true",
    "canGetAndSetFMUstate": "true",
    "canSerializeFMUstate": "true",
    "providesDirectionalDerivative": "true",
}


def model_description(
    rom: ReducedModel, experiment: Experiment, name: str, guid: str, text: str
) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_printable(name),
        guid=guid,
        description=_printable(text),
        generationTool=f"bilmor {__version__}",
        variableNamingConvention="structured",
        numberOfEventIndicators="0",
    )
    for kind, own in (
        ("ModelExchange", {}),
        ("CoSimulation", {"canHandleVariableCommunicationStepSize": "true"}),
    ):
        interface = _add(root, kind, modelIdentifier=identifier(name), **_ABILITIES, **own)
        _add(_add(interface, "SourceFiles"), "File", name=MAIN_SOURCE)
    categories = _add(root, "LogCategories")
    for category in ("logStatusWarning", "logStatusError"):
        _add(categories, "Category", name=category)
    default = _add(root, "DefaultExperiment", startTime=0, tolerance=1e-6)
    if math.isfinite(horizon := experiment.horizon):
        default.attrib.update(stopTime=str(horizon), stepSize=str(experiment.step))
    _add_model(root, rom, experiment)
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _add_model(root: Element, rom: ReducedModel, experiment: Experiment) -> None:
    variables = _add(root, "ModelVariables")

    def variable(name: str, about: str, kind: dict[str, str], **real: Any) -> int:
        """Returns its index. The value references count up in the order that fmu.c has."""
        named = {"name": name, "valueReference": len(variables), "description": about}
        _add(_add(variables, "ScalarVariable", **named, **kind), "Real", **real)
        return len(variables)

    given = {"causality": "parameter", "variability": "fixed", "initial": "exact"}
    calculated = {"initial": "calculated"}
    limits = [{"min": low, "max": high} for low, high in rom.range or ()] or [{}] * rom.m
    u = [
        variable(f"u{k + 1}", name, {"causality": "input"}, start=experiment.u[k], **limits[k])
        for k, name in enumerate(rom.input_names)
    ]
    v0 = [
        variable(f"v0_{k}", f"The weight of initial direction {k}", given, start=start)
        for k, start in enumerate(experiment.v0, 1)
    ]
    x = [
        variable(f"x{k}", f"Reduced state {k}", calculated, nominal=nominal)
        for k, nominal in enumerate(experiment.nominal, 1)
    ]
    y = [
        variable(f"y{k}", name, {"causality": "output", **calculated})
        for k, name in enumerate(rom.output_names, 1)
    ]
    slopes = [
        variable(f"der(x{k})", f"The rate of reduced state {k}", calculated, derivative=state)
        for k, state in enumerate(x, 1)
    ]

    # An input that an output does not name here can be fed back from it with no algebraic loop.
    direct = {
        i: [u[k] for k in np.flatnonzero(row)] for i, row in zip(y, stack(rom).D, strict=True)
    }
    structure = _add(root, "ModelStructure")
    _add_unknowns(structure, "Outputs", {i: direct[i] + x for i in y})
    _add_unknowns(structure, "Derivatives", dict.fromkeys(slopes, u + x))
    initial = dict.fromkeys(x, v0) | {i: direct[i] + v0 for i in y} | dict.fromkeys(slopes, u + v0)
    _add_unknowns(structure, "InitialUnknowns", initial)


def _add_unknowns(structure: Element, tag: str, dependencies: dict[int, list[int]]) -> None:
    group = _add(structure, tag)
    for index, knowns in dependencies.items():
        _add(group, "Unknown", index=index, dependencies=" ".join(map(str, knowns)))


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _printable(text: Iterable[str]) -> str:
    """XML cannot hold a control character, not even escaped."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
