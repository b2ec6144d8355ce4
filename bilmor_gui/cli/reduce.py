"""The command `bilmor reduce`, which reduces a system, exports the ROM and reports on it."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from bilmor_gui.cli.export import export_options
from bilmor_gui.cli.json_report import as_json
from bilmor_gui.cli.problem import read_problem
from bilmor_gui.cli.progress import shown_progress
from bilmor_gui.cli.report import Report
from bilmor_gui.cli.text_report import as_text
from numerics.io.export.rom_file import export_rom
from numerics.problem.criterion import Criterion
from numerics.results.rom import with_remarks


def run_reduce(options: Namespace) -> int:
    exporting = export_options(options)
    with shown_progress():
        problem = read_problem(options, options.output or [])
        reducer, files = problem.reducer, tuple[Path, ...]()
        result = reducer.reduce(problem.scenario, problem.settings)
        rom = with_remarks(result.rom, (), problem.warnings)  # So that an export carries them.
        result = replace(result, rom=rom, warnings=(*problem.warnings, *result.warnings))
        # Only the paper's criterion has a use for γ_min, which may be costly to find.
        is_l2 = Criterion.of(result.resolved).is_l2
        analysis = reducer.analyse(require_stable=False) if is_l2 else None
        comparison = reducer.compare(result.rom, result.scenario) if options.simulate else None
        if options.bases:
            exporting["bases"] = reducer.bases(result)
        if options.output:
            export = export_rom(options.output, result, **exporting)
            notes, warnings = (*result.notes, *export.notes), (*result.warnings, *export.warnings)
            result, files = replace(result, notes=notes, warnings=warnings), tuple(export.paths)
    report = Report(reducer.system, problem.notes, analysis, result, comparison, files)
    print(as_json(report) if options.json else as_text(report), flush=True)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0
