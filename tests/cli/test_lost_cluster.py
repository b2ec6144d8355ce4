"""A sweep whose Dask scheduler dies under it. The whole cluster is on this machine."""

import io
import subprocess
import sys

import numpy as np
import pytest

from numerics.studies import by_gamma

pytest.importorskip("distributed")

SWEEP = "sweep --example heat --size 4 --gammas 1.5,2,2.5 --x0-order 3 --b-order 3 --methods bt"

# A scheduler with a worker that answers for the first γ, and for no other.
CLUSTER = """
import asyncio, time
from distributed import Scheduler, Worker
from numerics.studies import by_gamma

local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
outcomes = by_gamma.outcomes_of

def only_the_first(store, settings, methods):
    time.sleep(0 if settings.b_gamma == 1.5 else 600)
    return outcomes(store, settings, methods)

async def main():
    async with Scheduler(port=0, **local) as scheduler:
        async with Worker(scheduler.address, nthreads=3, **local):
            print(scheduler.address, flush=True)
            await scheduler.finished()

by_gamma.outcomes_of = only_the_first
asyncio.run(main())
"""


@pytest.fixture
def cluster(pytestconfig):
    command = [sys.executable, "-c", CLUSTER]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(command, cwd=pytestconfig.rootpath, **options) as process:
        yield process
        process.kill()


def figures(outcome):
    assert outcome.status == 0, outcome.err
    return np.genfromtxt(io.StringIO(outcome.out), delimiter=",", skip_header=1, usecols=(3, 4, 5))


@pytest.mark.slow
def test_the_points_that_were_done_are_kept_and_the_rest_is_computed_here(
    bilmor, cluster, monkeypatch, caplog
):
    expected = figures(bilmor(SWEEP))
    add, outcomes, computed_here = by_gamma.StudyPoints.add, by_gamma.outcomes_of, []

    def add_and_lose_the_scheduler(sheet, found):
        cluster.kill()
        add(sheet, found)

    def counted(store, settings, methods):
        computed_here.append(settings.b_gamma)
        return outcomes(store, settings, methods)

    monkeypatch.setattr(by_gamma.StudyPoints, "add", add_and_lose_the_scheduler)
    monkeypatch.setattr(by_gamma, "outcomes_of", counted)
    monkeypatch.setattr("bilmor_gui.cli.sweep._CONNECT_SECONDS", 5)
    outcome = bilmor(f"{SWEEP} --scheduler", cluster.stdout.readline().strip())

    np.testing.assert_allclose(figures(outcome), expected, rtol=1e-3)
    assert computed_here == [2, 2.5]
    assert "The workers were lost, so the rest was computed here." in outcome.err
    assert "Traceback" not in outcome.err + caplog.text
