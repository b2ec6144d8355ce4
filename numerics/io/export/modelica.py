"""The ROM as one Modelica block, which needs no library."""

import html
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from numerics.common.arrays import Array
from numerics.io.export.experiment import Experiment, experiment_for
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import MODELICA_WORDS, identifier, one_line
from numerics.io.export.ports import Port, ports_of, v0_parameters
from numerics.io.export.saved import SavedRom
from numerics.io.export.units import modelica_unit
from numerics.model.model import Model
from numerics.results.rom import ReducedModel

_KEYWORDS = MODELICA_WORDS | {"RealInput", "RealOutput", "AssertionLevel", "assert"}
_ARROW = (
    "annotation(Icon(graphics = {{Polygon(points = {{{{-100, 100}}, {{100, 0}}, {{-100, -100}}}},\n"
    "    lineColor = {{0, 0, 127}}, fillColor = {{{}}}, fillPattern = FillPattern.Solid)}}));"
)


def write(saved: SavedRom, path: Path) -> Written:
    rom, experiment = saved.rom, experiment_for(saved)
    name, matrices = identifier(path.stem), _matrices(rom.model)
    if name in _KEYWORDS:
        name += "_rom"
    weights = v0_parameters(rom)
    u, y = ports_of(rom, reserved={*_KEYWORDS, *weights, *matrices, "rom_x", "rom_u"})
    nominals = _row(experiment.nominals(rom.model))
    start = f"rom_X0 * {{{', '.join(weights)}}}" if "rom_X0" in matrices else _row([0] * rom.order)
    lines = [
        f'block {name} "A reduced model of order {rom.order}, written by bilmor"',
        f"  connector RealInput = input Real {_ARROW.format('0, 0, 127')}",
        f"  connector RealOutput = output Real {_ARROW.format('255, 255, 255')}",
        *(
            f'  parameter Real {weight} = {value!r} "{weights[weight]}";'
            for weight, value in zip(weights, experiment.v0.tolist(), strict=True)
        ),
        *_connectors("RealInput", u, side=-110),
        *_connectors("RealOutput", y, side=110),
        "protected",
        *(_constant(key, matrix) for key, matrix in matrices.items()),
        f"  Real rom_u[{rom.m}];",
        f"  Real rom_x[{rom.order}](nominal = {nominals});",
        "initial equation",
        f"  rom_x = {start};",
        "equation",
        # One by one, since a tool may ask that the entries of an array share their unit.
        *(f"  rom_u[{k}] = {port.identifier};" for k, port in enumerate(u, 1)),
        *_equations(rom.m, matrices, y),
        *_range_checks(rom, u),
        _annotation(saved, experiment),
        f"end {name};\n",
    ]
    return Written({path: "\n".join(lines).encode()})


def _matrices(model: Model) -> dict[str, Array]:
    """Return A, C and the other matrices that are not zero, under their names in the block."""
    named = {
        **{f"rom_{key}": getattr(model, key) for key in ("A", "B", "C", "D", "X0")},
        **{f"rom_N{k}": N for k, N in enumerate(model.N, 1)},
        **{f"rom_Equad{k}": G for k, G in enumerate(model.Equad, 1)},
    }
    return {
        key: matrix for key, matrix in named.items() if matrix.any() or key in ("rom_A", "rom_C")
    }


def _equations(m: int, matrices: dict[str, Array], y: list[Port]) -> Iterator[str]:
    def products(by_x: str, by_u: str, row: str = "") -> str:
        pairs = ((by_x, "rom_x"), (by_u, "rom_u"))
        return " + ".join(f"{key}{row} * {vector}" for key, vector in pairs if key in matrices)

    terms = [products("rom_A", "rom_B")]
    for k in range(1, m + 1):
        if inner := products(f"rom_N{k}", f"rom_Equad{k}"):
            terms.append(f"rom_u[{k}] * ({inner})")
    yield "  der(rom_x) = {};".format("\n    + ".join(terms))
    for i, port in enumerate(y, 1):
        yield f"  {port.identifier} = {products('rom_C', 'rom_D', f'[{i}, :]')};"


def _connectors(kind: str, ports: list[Port], side: int) -> Iterator[str]:
    """Yield the declarations of the ports, spread evenly over one side of the block's icon."""
    half = min(10, 90 / len(ports))
    for k, port in enumerate(ports):
        if unit := modelica_unit(port.unit):
            declared, about = f'{port.identifier}(unit = "{unit}")', port.name
        else:
            declared, about = port.identifier, port.label
        level = 100 - 200 * (k + 0.5) / len(ports)
        extent = ", ".join(f"{{{side + d:.1f}, {level + d:.1f}}}" for d in (-half, half))
        yield f"  {kind} {declared} {_string(about)}"
        yield f"    annotation(Placement(transformation(extent = {{{extent}}})));"


def _range_checks(rom: ReducedModel, u: list[Port]) -> Iterator[str]:
    for k, (low, high) in enumerate(rom.range or ()):
        slack, port = 1e-9 * max(abs(low), abs(high)), u[k].identifier
        message = f"{u[k].name} has left the range that this model was made for."
        yield f"  assert(noEvent({port} >= {low - slack!r} and {port} <= {high + slack!r}),"
        yield f"    {_string(message)}, AssertionLevel.warning);"


def _annotation(saved: SavedRom, experiment: Experiment) -> str:
    paragraphs = (html.escape(one_line(text)).replace("\\", "\\\\") for text in saved.statement)
    info = "".join(f"\n<p>{text}</p>" for text in paragraphs)
    times = ""
    if math.isfinite(horizon := experiment.horizon):
        times = f"experiment(StopTime = {horizon!r}, Interval = {experiment.step!r}),\n    "
    return (
        f"  annotation(\n    {times}"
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
