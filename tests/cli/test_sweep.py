import csv
import io
import sys
from pathlib import Path

import numpy as np
import pytest

HEAT = "--example heat --size 4"
OVER_GAMMA = f"sweep {HEAT} --gammas 1.5:0.5:2.5 --x0-order 3 --b-order 3 --methods bt"


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(rows, name, **wanted):
    return [float(row[name]) for row in rows if wanted.items() <= row.items()]


def test_a_sweep_over_orders_agrees_with_reduce(bilmor):
    shared = f"{HEAT} --gamma 2 --b-gramian lmi"
    assert bilmor(f"sweep {shared} --orders 1:2,4 -o s.csv").status == 0
    rows = table(Path("s.csv").read_text(encoding="utf-8-sig"))
    assert column(rows, "order", part="B", method="spa") == [1, 2, 4]
    assert all(np.less_equal(column(rows, "error"), column(rows, "bound")))
    one = bilmor(f"reduce {shared} --x0-order 4 --b-order 4 --simulate --json").json
    for name in ("bound", "error"):
        swept = column(rows, name, part="total", method="bt", order="4")
        assert swept == pytest.approx([one[name]], rel=1e-3)


def test_a_sweep_over_gamma_without_simulation(bilmor):
    rows = table(bilmor(f"{OVER_GAMMA} --no-simulate").out)
    assert column(rows, "gamma", part="x0") == [1.5, 2, 2.5]
    assert np.isnan(column(rows, "error")).all() and np.isfinite(column(rows, "bound")).all()


def test_the_pointwise_error_integrates_to_the_measured_one(bilmor):
    shared = f"{HEAT} --gamma 2 --x0-order 2 --b-order 3"
    rows = table(bilmor(f"sweep {shared} --pointwise").out)
    t, error = (column(rows, name, part="total", method="spa") for name in ("t", "error"))
    one = bilmor(f"reduce {shared} --x0-method spa --b-method spa --simulate --json").json
    assert np.sqrt(np.trapezoid(np.square(error), t)) == pytest.approx(one["error"], rel=0.03)


@pytest.mark.slow
def test_a_cluster_gives_the_same_table(bilmor):
    distributed = pytest.importorskip("distributed")
    local = table(bilmor(OVER_GAMMA).out)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        # Dask serves its health page even without a dashboard.
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    ) as cluster:
        remote = table(bilmor(f"{OVER_GAMMA} --scheduler", cluster.scheduler_address).out)
        assert cluster.scheduler.n_tasks >= 3
    for name in ("bound", "error"):
        assert column(remote, name) == pytest.approx(column(local, name), rel=1e-3)


def test_without_dask_the_extra_is_named(bilmor, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in bilmor(f"{OVER_GAMMA} --scheduler nowhere").refusal


def test_a_scheduler_that_does_not_answer(bilmor, monkeypatch):
    def refuse(*_, **__):
        raise OSError("Timed out")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", refuse)
    assert "Cannot reach" in bilmor(f"{OVER_GAMMA} --scheduler nowhere").refusal


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--orders --gammas"),
        ("--orders 1:3 --gammas 2", "not allowed with"),
        ("--orders 5:1", "rising range"),
        ("--orders 1:1e9", "at most"),
        ("--orders 1.5", "whole number"),
        ("--orders 500", "largest order is"),
        ("--gammas 0,1", "not above 0"),
        ("--gammas 2 --gamma 2", "Leave out --gamma"),
        ("--orders 2 --b-order 2", "Leave out --x0-order"),
        ("--orders 2 --methods pod", "bt, spa, birka"),
        ("--orders 2 --scheduler nowhere", "goes with --gammas"),
        ("--pointwise --no-simulate", "is a simulation"),
        ("--orders 2 -o rom.mat", ".csv"),
        ("--orders 2 -o rom.fmu", ".csv"),
        ("--orders 2 -o missing/s.csv", "folder"),
    ],
)
def test_a_wrong_sweep(bilmor, flags, cause):
    assert cause in bilmor(f"sweep {HEAT} {flags}").refusal
