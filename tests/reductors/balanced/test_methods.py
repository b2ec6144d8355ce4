"""A method that is only added to the table gets the searches and a true bound."""

from dataclasses import replace

import numpy as np

from numerics import Reducer, Settings, example
from numerics.problem.methods import METHODS, BalancedMethod
from numerics.reductors.balanced import truncation


def test_a_new_method_needs_only_its_function_and_its_row(monkeypatch):
    def detuned(task):
        reduced = truncation.balanced_truncation(task)
        return replace(reduced, model=replace(reduced.model, C=1.0002 * reduced.model.C))

    monkeypatch.setattr(truncation, "detuned", detuned, raising=False)
    monkeypatch.setitem(METHODS, "detuned", BalancedMethod("Detuned BT", "truncation:detuned"))
    heat = example("heat", 4)
    reducer = Reducer(heat.system)
    result = reducer.reduce(heat.scenario, Settings(x0_method="detuned", b_method="detuned"))
    run = reducer.compare(result.rom, heat.scenario).parts["total"]
    assert result.tolerance_met and 1e-4 * run.norm < run.error <= result.bound.total


def test_a_new_method_that_changes_the_feedthrough_gets_no_bound(monkeypatch):
    def with_feedthrough(task):
        return replace(truncation.balanced_truncation(task), D=np.full((1, 1), 1e-3))

    monkeypatch.setattr(truncation, "matched", with_feedthrough, raising=False)
    monkeypatch.setitem(METHODS, "matched", BalancedMethod("Matched", "truncation:matched"))
    heat = example("heat", 4)
    settings = Settings(b_method="matched", b_order=6, proof="paper")
    result = Reducer(heat.system).reduce(heat.scenario, settings)
    assert result.bound.b == np.inf and "changes D" in result.rom.b.no_bound_reason
