"""The builtin LMI solver against cvxpy with Clarabel, on the same pre-reduced problem."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import Row, timed
from numerics import Reducer, example
from numerics.gramians.lmi import interior_gramian, solve_lmi
from numerics.problem.frame import papers_frame
from numerics.reducer import stores_of


def against_clarabel() -> Iterator[Row]:
    import cvxpy  # noqa: F401  # Its import is not the solver's time.

    for name, gamma, order in (("heat", 1.0, 22), ("burgers", 1.5, 40)):
        system = example(name).system
        balanced = stores_of(Reducer(system)).usual.gramians.balanced(
            "B", papers_frame(gamma, system.m)
        )
        model = balanced.realisation.model.truncated(order)
        interior = interior_gramian(model.gramians(gamma))
        solve = partial(solve_lmi, model, gamma, np.eye(model.order), interior)
        ours, answer = timed(partial(solve, "builtin"), 3)
        theirs, rival = timed(partial(solve, "clarabel"))
        yield (
            f"LMI, {name}, order {model.order}",
            f"{ours:.2f} s, tr P = {np.trace(answer.P):.6g}",
            f"cvxpy + Clarabel: {theirs:.1f} s, tr P = {np.trace(rival.P):.6g}",
            f"{theirs / ours:.0f}× as fast",
            "≥ 10×",
        )
