"""The ROM as one Modelica block, which needs no library."""

import html
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from numerics.common.arrays import Array
from numerics.io.export.experiment import Experiment, experiment_for
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import MODELICA_WORDS, identifier, one_line, port_identifiers
from numerics.io.export.saved import SavedRom
from numerics.io.export.units import modelica_unit
from numerics.model.model import Model
from numerics.results.rom import ReducedModel

_OWN_WORDS = {"RealInput", "RealOutput", "AssertionLevel", "assert"}
_ARROW = (
    "annotation(Icon(graphics = {{Polygon(points = {{{{-100, 100}}, {{100, 0}}, {{-100, -100}}}},\n"
    "    lineColor = {{0, 0, 127}}, fillColor = {{{}}}, fillPattern = FillPattern.Solid)}}));"
)


def write(saved: SavedRom, path: Path) -> Written:
    rom, experiment = saved.rom, experiment_for(saved)
    name, matrices = identifier(path.stem), _matrices(rom.model)
    name += "_rom" * (name in MODELICA_WORDS | _OWN_WORDS)
    weights = [f"v0_{k + 1}" for k in range(rom.q)]
    reserved = {*MODELICA_WORDS, *_OWN_WORDS, *weights, *matrices, "rom_x", "rom_u"}
    u, y = port_identifiers(rom.input_names, rom.output_names, reserved)
    nominals = _row(experiment.nominals(rom.model))
    start = f"rom_X0 * {{{', '.join(weights)}}}" if "rom_X0" in matrices else _row([0] * rom.order)
    lines = [
        f'block {name} "A reduced model of order {rom.order}, written by bilmor"',
        f"  connector RealInput = input Real {_ARROW.format('0, 0, 127')}",
        f"  connector RealOutput = output Real {_ARROW.format('255, 255, 255')}",
        *(
            f'  parameter Real {weight} = {value!r} "The weight of initial direction {k}";'
            for k, (weight, value) in enumerate(
                zip(weights, experiment.v0.tolist(), strict=True), 1
            )
        ),
        *_ports("RealInput", u, rom.input_names, rom.input_units, -110),
        *_ports("RealOutput", y, rom.output_names, rom.output_units, 110),
        "protected",
        *(_constant(key, matrix) for key, matrix in matrices.items()),
        f"  Real rom_u[{rom.m}];",
        f"  Real rom_x[{rom.order}](nominal = {nominals});",
        "initial equation",
        f"  rom_x = {start};",
        "equation",
        # One by one, since a tool may ask that the entries of an array share their unit.
        *(f"  rom_u[{k}] = {port};" for k, port in enumerate(u, 1)),
        *_equations(rom, matrices, y),
        *_range_checks(rom, u),
        _annotation(saved, experiment),
        f"end {name};\n",
    ]
    return Written({path: "\n".join(lines).encode()})


def _matrices(model: Model) -> dict[str, Array]:
    named = {
        **{f"rom_{key}": getattr(model, key) for key in ("A", "B", "C", "D", "X0")},
        **{f"rom_N{k}": N for k, N in enumerate(model.N, 1)},
        **{f"rom_Equad{k}": G for k, G in enumerate(model.Equad, 1)},
    }
    return {
        key: matrix for key, matrix in named.items() if matrix.any() or key in ("rom_A", "rom_C")
    }


def _equations(rom: ReducedModel, matrices: dict[str, Array], y: list[str]) -> Iterator[str]:
    def products(by_x: str, by_u: str, row: str = "") -> str:
        pairs = ((by_x, "rom_x"), (by_u, "rom_u"))
        return " + ".join(f"{key}{row} * {vector}" for key, vector in pairs if key in matrices)

    terms = [products("rom_A", "rom_B")]
    for k in range(1, rom.m + 1):
        if inner := products(f"rom_N{k}", f"rom_Equad{k}"):
            terms.append(f"rom_u[{k}] * ({inner})")
    yield "  der(rom_x) = {};".format("\n    + ".join(terms))
    for i, port in enumerate(y, 1):
        yield f"  {port} = {products('rom_C', 'rom_D', f'[{i}, :]')};"


def _ports(
    kind: str, ports: list[str], names: tuple[str, ...], units: tuple[str, ...], side: int
) -> Iterator[str]:
    half = min(10, 90 / len(ports))
    for k, (port, name, unit) in enumerate(zip(ports, names, units, strict=True)):
        spelled = modelica_unit(unit)
        declared = f'{port}(unit = "{spelled}")' if spelled else port
        about = f"{name} [{unit}]" if unit and not spelled else name
        level = 100 - 200 * (k + 0.5) / len(ports)
        extent = ", ".join(f"{{{side + d:.1f}, {level + d:.1f}}}" for d in (-half, half))
        yield f"  {kind} {declared} {_string(about)}"
        yield f"    annotation(Placement(transformation(extent = {{{extent}}})));"


def _range_checks(rom: ReducedModel, u: list[str]) -> Iterator[str]:
    for k, (low, high) in enumerate(rom.range or ()):
        slack, port = 1e-9 * max(abs(low), abs(high)), u[k]
        message = f"{rom.input_names[k]} has left the range that this model was made for."
        yield f"  assert(noEvent({port} >= {low - slack!r} and {port} <= {high + slack!r}),"
        yield f"    {_string(message)}, AssertionLevel.warning);"


def _annotation(saved: SavedRom, experiment: Experiment) -> str:
    paragraphs = (html.escape(one_line(text)).replace("\\", "\\\\") for text in saved.statement)
    info = "".join(f"\n<p>{text}</p>" for text in paragraphs)
    times = f"experiment(StopTime = {experiment.horizon!r}, Interval = {experiment.step!r}),\n    "
    return (
        f"  annotation(\n    {times * math.isfinite(experiment.horizon)}"
        "Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}),\n"
        '      Text(extent = {{-90, -20}, {90, 20}}, textString = "%name")}),\n'
        f'    Documentation(info = "<html>{info}\n</html>"));'
    )


def _constant(name: str, matrix: Array) -> str:
    rows = ",\n    ".join(map(_row, matrix))
    return f"  constant Real {name}[{matrix.shape[0]}, {matrix.shape[1]}] = {{\n    {rows}}};"


def _row(values: Array | list[int]) -> str:
    return f"{{{', '.join(map(repr, (np.asarray(values) + 0.0).tolist()))}}}"


def _string(text: str) -> str:
    return '"{}"'.format(one_line(text).replace("\\", "\\\\").replace('"', '\\"'))
