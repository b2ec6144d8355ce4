"""The command `bilmor sweep`, which writes a study as CSV."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from bilmor_gui import text
from bilmor_gui.cli.problem import Problem, read_problem
from bilmor_gui.cli.progress import shown_progress
from bilmor_gui.cli.values import AUTO
from numerics import InputError, Study, gamma_study, order_study
from numerics.io.atomic import check_writable
from numerics.io.export.formats import EXPORTERS
from numerics.io.export.tables import (
    POINTWISE_HEADER,
    STUDY_HEADER,
    pointwise_rows,
    save_table,
    study_rows,
    table_text,
)
from numerics.problem.settings import Method

_CONNECT_SECONDS = 10


def run_sweep(options: Namespace) -> int:
    _check_flags(options)
    header: Sequence[str]
    notes: tuple[str, ...] = ()
    with _cluster(options.scheduler) as executor, shown_progress():
        problem = read_problem(options, [options.output])
        shown = problem.reducer.finite(problem.scenario)
        if options.pointwise:
            header, rows = POINTWISE_HEADER, _pointwise_rows(problem, options.methods)
        else:
            study = _study(problem, options, executor)
            header, rows, notes = STUDY_HEADER, study_rows(study), study.notes
    for note in (*problem.notes, *notes, f"The input is {text.scenario(shown)}."):
        print(note, file=sys.stderr)
    if options.output:
        save_table(options.output, header, rows)
        print(f"Wrote {len(rows)} rows to {options.output}")
    else:
        print(table_text(header, rows), end="")
    return 0


def _check_flags(options: Namespace) -> None:
    if options.orders and (options.x0_order or options.b_order):
        raise InputError("--orders sweeps the orders. Leave out --x0-order and --b-order.")
    if options.gammas and (options.gamma or options.x0_gamma or options.b_gamma):
        raise InputError("--gammas sweeps γ. Leave out --gamma, --x0-gamma and --b-gamma.")
    if options.pointwise and not options.simulate:
        raise InputError("--pointwise is a simulation. Leave out --no-simulate.")
    if options.scheduler and not options.gammas:
        raise InputError(
            "This sweep has one set of Gramians, so a cluster would not help. "
            "Leave out --scheduler, which goes with --gammas."
        )
    if options.output is not None:
        if options.output.lower().endswith((*EXPORTERS, ".bilmor")):
            raise InputError("A sweep is written as CSV. Give -o a name that ends in .csv.")
        check_writable(options.output)


def _study(problem: Problem, options: Namespace, executor: Executor | None) -> Study:
    arguments = (problem.reducer, problem.scenario, problem.settings)
    shared = {"methods": options.methods, "simulate": options.simulate}
    if options.orders:
        return order_study(
            *arguments, orders=None if options.orders == AUTO else options.orders, **shared
        )
    gammas = None if options.gammas == AUTO else options.gammas
    return gamma_study(*arguments, gammas=gammas, executor=executor, **shared)


def _pointwise_rows(problem: Problem, methods: Sequence[Method]) -> list[tuple[Any, ...]]:
    rows = []
    for method in methods:
        settings = replace(problem.settings, x0_method=method, b_method=method)
        rom = problem.reducer.reduce(problem.scenario, settings, measure=False).rom
        rows += pointwise_rows(rom, problem.reducer.compare(rom, problem.scenario), method)
    return rows


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor on the Dask cluster at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which the installers leave out. Install bilmor as a Python "
            'package with its extra: pip install ".[cluster]" in a checkout.'
        ) from None
    # The study's note reports a lost scheduler. Dask would add a traceback of its own.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    with client:
        if not client.nthreads():
            print(f"{address} has no workers yet. Waiting for one; Ctrl-C stops.", file=sys.stderr)
        yield client.get_executor(pure=False)
