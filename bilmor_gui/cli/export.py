"""`bilmor export`, and the flags of an export, which `bilmor reduce` has too."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bilmor_gui.cli import values
from numerics import InputError
from numerics.io.export.formats import EXPORTERS, OPTIONS

SUMMARY = "write a saved ROM in other formats"
USAGE = "bilmor export ROM -o FILE [-o FILE...] [options]"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("rom", metavar="ROM", help="a .mat or .npz file that bilmor wrote")
    add_export_flags(parser)


def add_export_flags(group: Any) -> None:
    """Add -o, which gives the list `output`, and a flag for each option of a format."""
    group.add_argument(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help=f"the ROM, as {', '.join(EXPORTERS)}; repeat it for several formats",
    )
    for option in OPTIONS.values():
        kinds: dict[str, dict[str, Any]] = {
            "switch": {"action": "store_true"},
            "number": {"type": values.positive, "metavar": "X"},
            "choice": {"choices": option.choices},
            "text": {"metavar": option.example},
        }
        group.add_argument(option.flag, help=option.help, **kinds[option.kind])


def export_options(options: Namespace) -> dict[str, Any]:
    """Return the keywords for `export_rom`, having checked them and the names of the files."""
    from numerics.io.export.rom_file import export_paths

    given = {name: value for name in OPTIONS if (value := getattr(options, name))}
    if options.output:
        export_paths(options.output, **given)
    elif given:
        option = OPTIONS[next(iter(given))]
        suffix = next(each.suffix for each in EXPORTERS.values() if option in each.options)
        raise InputError(f"{option.flag} adds to an export. Give -o rom{suffix}.")
    return given


def protect_inputs(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path]) -> None:
    """Refuse to write over a file that is read."""
    # An input may be an expression that is too long for a name, on which Path.exists raises.
    existing = [Path(name) for name in inputs if os.path.exists(name)]  # noqa: PTH110
    for output in filter(None, outputs):
        if Path(output).exists() and any(map(Path(output).samefile, existing)):
            raise InputError(f"{output} is an input, and would be lost. Give -o another name.")


def run(options: Namespace) -> int:
    from bilmor_gui.cli.progress import shown_progress
    from numerics.io.export.rom_file import export_rom, load_rom

    if not options.output:
        raise InputError("Give the file to write, such as -o rom.fmu.")
    given = export_options(options)
    protect_inputs(options.output, [options.rom])
    with shown_progress():
        rom = load_rom(options.rom)
        formats = [EXPORTERS[Path(name).suffix.lower()] for name in options.output]
        has_room = any(OPTIONS["bases"] in each.options for each in formats)
        if has_room and all(part.bases for part in rom.subsystems.values()):
            given["bases"] = True
        export = export_rom(options.output, rom, **given)
    print(f"Wrote {', '.join(map(str, export.paths))}.", *export.notes, sep="\n")
    for warning in export.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0
