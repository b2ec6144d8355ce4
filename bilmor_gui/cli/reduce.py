"""`bilmor reduce`."""

import sys
from argparse import Namespace
from dataclasses import replace

from bilmor_gui.cli.problem import read_problem
from bilmor_gui.cli.progress import shown_progress
from bilmor_gui.cli.report import Report
from numerics import InputError
from numerics.io.export.rom_file import Export, export_paths, export_rom


def run_reduce(options: Namespace) -> int:
    if options.output is not None:
        export_paths(options.output, matlab_function=options.matlab_function, bases=options.bases)
    elif options.bases or options.matlab_function:
        raise InputError("--bases and --matlab-function add to an export. Give -o rom.mat.")

    with shown_progress():
        problem = read_problem(options)
        reducer = problem.reducer
        result = reducer.reduce(problem.scenario, problem.settings)
        analysis = None if result.rom.joint else reducer.analyse(require_stable=False)
        comparison = reducer.compare(result.rom, result.scenario) if options.simulate else None
        bases = reducer.bases(result) if options.bases else None
        export = Export([], ())
        if options.output:
            export = export_rom(
                options.output, result, bases=bases, matlab_function=options.matlab_function
            )

    result = replace(result, warnings=(*result.warnings, *export.warnings))
    files = tuple(export.paths)
    report = Report(reducer.system, problem.notes, analysis, result, comparison, files)
    print(report.as_json() if options.json else report.as_text(), flush=True)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return 0
