"""The command `bilmor simulate`, which runs a saved ROM on a profile."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bilmor_gui.cli import values
from bilmor_gui.cli.export import protect_inputs
from numerics import InputError

if TYPE_CHECKING:
    from numerics import ReducedModel, Scenario

SUMMARY = "run a saved ROM on a profile"
USAGE = "bilmor simulate ROM --input FILE [-o y.csv] [options]"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("rom", metavar="ROM", help="a .mat or .npz file that bilmor wrote")
    add = parser.add_argument_group("the run").add_argument
    add(
        "--input",
        action="append",
        required=True,
        metavar="FILE|EXPR",
        help="samples, whose columns go by the ROM's input names; or u(t), once or for each input",
    )
    add("--hold", choices=("linear", "previous"), help="u between samples (default: linear)")
    add(
        "--horizon",
        type=values.positive,
        metavar="T",
        help="default: the last sample, or the ROM's",
    )
    add("--v0", type=values.numbers, metavar="A,B", help="x(0) = X0 v0 (default: the ROM's v0)")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", action="append", metavar="FILE", help="CSV (default: standard output)")
    add = parser.add_argument_group("the field", "It needs a ROM saved with --bases.").add_argument
    add("--hot-spot", action="store_true", help="add columns for the largest state and its node")
    add("--mesh", metavar="FILE", help="the model's mesh, with a node or a cell for each state")
    add("--field", metavar="FILE", help="the field on that mesh for ParaView, as .pvd or .vtu")
    add("--times", type=values.numbers, metavar="A,B", help="of the field (default: the end)")


def run(options: Namespace) -> int:
    from bilmor_gui.cli.progress import shown_progress
    from numerics.io.atomic import check_writable, write_together
    from numerics.io.export import field_file
    from numerics.io.export.rom_file import load_rom
    from numerics.io.export.tables import table_bytes, table_text
    from numerics.simulation import simulate, simulate_states
    from numerics.simulation.field import field_basis, hottest
    from numerics.simulation.profile import outside_warnings, sample_times

    tables = _table_paths(options)
    fields = (
        field_file.field_paths(options.field, len(options.times or [0])) if options.field else []
    )
    for path in (*tables, *fields):
        check_writable(path)
    protect_inputs([*tables, *fields], [options.rom, *options.input, options.mesh or options.rom])
    with shown_progress():
        rom = load_rom(options.rom)
        scenario, notes = _scenario(options, rom)
        warnings = list(outside_warnings(rom, scenario))
        t, header, files = sample_times(scenario), ["t", *rom.output_names], {}
        if options.field or options.hot_spot:
            V, model = field_basis(rom), rom.model
            mesh = field_file.fitted_mesh(options.mesh, len(V)) if options.field else None
            warnings += field_file.field_warnings(rom)
            response = simulate_states(rom, scenario)
            columns = list(model.C @ (states := response.at(t)).T + model.D @ scenario.u(t).T)
            if options.hot_spot:
                spot = hottest(V, t, states)
                header += ["hot_spot", "hot_spot_node"]
                columns += [spot.values, spot.nodes + 1]
            if mesh:
                times = options.times or [scenario.horizon]
                files = field_file.field_files(options.field, rom, mesh, times, response.at(times))
                notes.append(mesh.note)
        else:
            columns = list(simulate(rom, scenario).at(t).T)
        rows = list(zip(*(column.tolist() for column in (t, *columns)), strict=True))
        content = table_bytes(header, rows) if tables else b""
        write_together(files := dict.fromkeys(tables, content) | files)
    if not tables:
        sys.stdout.write(table_text(header, rows))
    if files:
        notes.append(f"Wrote {', '.join(map(str, files))}.")
    for line in (*notes, *(f"Warning: {warning}" for warning in warnings)):
        print(line, file=sys.stderr)
    return 0


def _table_paths(options: Namespace) -> list[Path]:
    """Return the files for the table, having checked that the flags fit together."""
    from numerics.io.export.formats import EXPORTERS

    if bool(options.mesh) != bool(options.field) or (options.times and not options.field):
        raise InputError("The field needs both --mesh FILE and --field NAME.pvd. Give both.")
    for path in (paths := list(map(Path, options.output or ()))):
        if path.suffix.lower() in (*EXPORTERS, ".pvd", ".vtu"):
            raise InputError(
                f"-o writes a CSV table, and {path} is not named as one. Give a name such as "
                "y.csv. The field goes to --field, and `bilmor export` writes the ROM."
            )
    return paths


def _scenario(options: Namespace, rom: ReducedModel) -> tuple[Scenario, list[str]]:
    """Return the flags' scenario, completed from the ROM's file, and what was assumed."""
    from bilmor_gui.cli.signals import given_inputs, last_sample
    from numerics.io.export.saved import saved_rom
    from numerics.io.read import match_inputs
    from numerics.problem.scenario import Scenario

    given = given_inputs(options.input, options.hold)
    matched = match_inputs(given, rom.input_names, rom.input_units, options.horizon)
    origin, notes = saved_rom(rom).origin, list(matched.notes)
    horizon = options.horizon or last_sample(matched.signals) or (origin and origin.horizon)
    if not horizon or math.isinf(horizon):
        raise InputError("Neither the input nor the ROM has an end time. Give --horizon.")
    if options.v0 and not rom.q:
        notes.append("The ROM has no X0, so --v0 has no effect.")
    if rom.q and not (options.v0 or rom.v0):
        notes.append("The file holds no v0, so it is taken as 1. Give another with --v0.")
    scenario = Scenario(list(matched.signals), horizon, options.v0 or rom.v0 or 1.0)
    return scenario.fitted(rom.m, rom.q), notes
