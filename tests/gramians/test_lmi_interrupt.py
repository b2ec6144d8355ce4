"""Ctrl-C and Cancel end a run in cvxpy's solvers, and are never taken for a failed solve."""

import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from numerics import Cancelled, Reducer, Settings, example

# It sends itself Ctrl-C from inside the native solver, and must end before that solver does.
_PROGRAM = """
import os, signal, sys, threading
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from bilmor_gui.cli import main

solve = SolvingChain.solve_via_data

def interrupted(*args, **keywords):
    threading.Timer(1.0, os.kill, (os.getpid(), signal.SIGINT)).start()
    answer = solve(*args, **keywords)
    if not isinstance(answer, dict):
        print("Clarabel ran to its end")
    return answer

signal.signal(signal.SIGINT, signal.default_int_handler)
SolvingChain.solve_via_data = interrupted
sys.exit(main(sys.argv[1:]))
"""


def settings(solver):
    return Settings(
        x0_gamma=1, x0_order=2, b_gamma=1, b_order=2, b_gramian="lmi", lmi_solver=solver
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="os.kill cannot send Ctrl-C there")
@pytest.mark.parametrize(("solver", "order"), [("scs", 16), ("clarabel", 36)])
def test_ctrl_c_ends_the_command_and_keeps_the_old_file(tmp_path, solver, order):
    output = tmp_path / "rom.mat"
    output.write_text("the old ROM")
    words = (
        f"reduce --example heat --gamma 1 --b-order 4 --b-gramian lmi --lmi-solver {solver} "
        f"--lmi-max-order {order}"
    )
    done = subprocess.run(
        [sys.executable, "-c", _PROGRAM, *words.split(), "-o", str(output)],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "bilmor: Interrupted.")
    assert "Clarabel ran to its end" not in done.stdout
    assert output.read_text() == "the old ROM"


def test_an_interrupted_scs_passes_ctrl_c_on(monkeypatch):
    import scs

    monkeypatch.setattr(scs, "solve", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    heat, before = example("heat", 3), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Reducer(heat.system).reduce(heat.scenario, settings("scs"))
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_cancel_does_not_wait_for_the_solver(monkeypatch, solver):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    started, released = threading.Event(), threading.Event()

    def endless(*_, **__):
        started.set()
        released.wait(60)

    def progress(*_):
        if started.is_set():
            raise Cancelled

    monkeypatch.setattr(SolvingChain, "solve_via_data", endless)
    heat = example("heat", 3)
    with pytest.raises(Cancelled):
        Reducer(heat.system).reduce(heat.scenario, settings(solver), progress=progress)
    released.set()
