"""The FMU's modelDescription.xml."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from numerics.io.export.experiment import Experiment
from numerics.io.export.fmu.sources import MAIN_SOURCE
from numerics.io.export.identifiers import MODELICA_WORDS, identifier, one_line
from numerics.io.export.ports import Port, ports_of, v0_parameters
from numerics.io.export.saved import SavedRom
from numerics.io.export.units import base_unit
from numerics.results.rom import ReducedModel
from numerics.version import __version__

_ABILITIES = {
    "canNotUseMemoryManagementFunctions": "true",
    "canGetAndSetFMUstate": "true",
    "canSerializeFMUstate": "true",
    "providesDirectionalDerivative": "true",
}
_STEPPING = {"canHandleVariableCommunicationStepSize": "true", "canInterpolateInputs": "true"}


def model_description(
    saved: SavedRom, experiment: Experiment, name: str, guid: str, by_name: bool
) -> bytes:
    """Return the file. With `by_name` the ports have the user's names, and u1, y1 are aliases."""
    rom = saved.rom
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=one_line(name),
        guid=guid,
        description=one_line(" ".join(saved.statement)),
        generationTool=f"bilmor {__version__}",
        variableNamingConvention="structured",
        numberOfEventIndicators="0",
    )
    for kind, own in (("ModelExchange", {}), ("CoSimulation", _STEPPING)):
        interface = _add(root, kind, modelIdentifier=identifier(name), **_ABILITIES, **own)
        _add(_add(interface, "SourceFiles"), "File", name=MAIN_SOURCE)
    if units := dict.fromkeys(filter(None, rom.input_units + rom.output_units)):
        definitions = _add(root, "UnitDefinitions")
        for unit in units:
            definition = _add(definitions, "Unit", name=unit)
            if (exponents := base_unit(unit)) is not None:
                _add(definition, "BaseUnit", **exponents)
    categories = _add(root, "LogCategories")
    for category in ("logStatusWarning", "logStatusError", "logAll"):
        _add(categories, "Category", name=category)
    default = _add(root, "DefaultExperiment", startTime=0, tolerance=1e-6)
    if math.isfinite(horizon := experiment.horizon):
        default.attrib.update(stopTime=str(horizon), stepSize=str(experiment.step))
    _add_model(root, rom, experiment, by_name)
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))


def _add_model(root: Element, rom: ReducedModel, experiment: Experiment, by_name: bool) -> None:
    variables = _add(root, "ModelVariables")
    aliases: list[tuple[str, int, Port]] = []

    def variable(name: str, about: str, kind: dict[str, Any], unit: str = "", **real: Any) -> int:
        """Add a variable and return its index. Value references count up in fmu.c's order."""
        named = {"name": name, "valueReference": len(variables), "description": about} | kind
        units = {"unit": unit} if unit else {}
        _add(_add(variables, "ScalarVariable", **named), "Real", **units, **real)
        return len(variables)

    def port(numbered: str, own: Port, kind: dict[str, Any], **real: Any) -> int:
        name, alias = (own.identifier, numbered) if by_name else (numbered, own.identifier)
        if alias != name:
            aliases.append((alias, len(variables), own))
        return variable(name, own.name, kind, own.unit, **real)

    weights, states = v0_parameters(rom), [f"x{k + 1}" for k in range(rom.order)]
    # A Modelica tool makes a model of these names when it imports the FMU.
    inputs, outputs = ports_of(rom, reserved={*MODELICA_WORDS, *weights, *states})
    given = {"causality": "parameter", "variability": "fixed", "initial": "exact"}
    calculated = {"initial": "calculated"}
    limits = [{"min": low, "max": high} for low, high in rom.range or ()] or [{}] * rom.m
    u = [
        port(f"u{k + 1}", each, {"causality": "input"}, start=experiment.u[k], **limits[k])
        for k, each in enumerate(inputs)
    ]
    v0 = [
        variable(name, weights[name], given, start=start)
        for name, start in zip(weights, experiment.v0, strict=True)
    ]
    x = [
        variable(states[k], f"Reduced state {k + 1}", calculated, nominal=nominal)
        for k, nominal in enumerate(experiment.nominals(rom.model))
    ]
    y = [
        port(f"y{k + 1}", each, {"causality": "output", **calculated})
        for k, each in enumerate(outputs)
    ]
    slopes = [
        variable(f"der(x{k})", f"The rate of reduced state {k}", calculated, derivative=state)
        for k, state in enumerate(x, 1)
    ]
    for alias, reference, own in aliases:
        variable(alias, own.name, {"valueReference": reference}, own.unit)

    # An input that an output does not name here can be fed back from it with no algebraic loop.
    direct = {i: [u[k] for k in np.flatnonzero(row)] for i, row in zip(y, rom.model.D, strict=True)}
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
