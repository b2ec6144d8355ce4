"""Simulated outputs as piecewise polynomials, so that runs on different steps can be compared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part, Subsystem
from numerics.results.result import Comparison, PartComparison

_NODES, _WEIGHTS = legendre.leggauss(14)
_CHUNK = 2000
_PLOT_POINTS = 2000
_MOST_PLOT_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    edges: Array
    coefficients: Array
    """Of C x in Legendre polynomials, with the axes (step, degree, output)."""
    uncertainty: Array
    """The estimated error in each step."""
    D: Array | None = None

    def at(self, t: Array, scenario: Scenario) -> Array:
        step = np.clip(np.searchsorted(self.edges, t) - 1, 0, len(self.edges) - 2)
        start, end = self.edges[step], self.edges[step + 1]
        basis = legendre.legvander(
            2 * (t - start) / (end - start) - 1, self.coefficients.shape[1] - 1
        )
        y = np.einsum("td,tdp->tp", basis, self.coefficients[step])
        return y if self.D is None or not self.D.any() else y + scenario.u(t) @ self.D.T

    @property
    def floor(self) -> float:
        return float(np.sqrt(np.diff(self.edges) @ self.uncertainty**2))


class Response:
    """A model's output over a scenario's horizon. `simulate` makes it."""

    def __init__(self, scenario: Scenario, trajectories: dict[Subsystem, Trajectory]) -> None:
        self._scenario, self._trajectories = scenario, trajectories

    @property
    def t(self) -> Array:
        """Times for a plot: close together where the output changes fast."""
        return _plot_grid(_edges(self))

    def at(self, t: Any, part: Part = "total") -> Array:
        """y, or one subsystem's share of it: a row for each time, a column for each output.

        Raises:
            InputError: a time is outside the horizon, or `part` is unknown.
        """
        t, horizon = np.ravel(np.asarray(t, dtype=float)), self._scenario.horizon
        if not np.all((t >= 0) & (t <= horizon * (1 + 1e-12))):
            raise InputError(f"The response is known from t = 0 to {horizon:g}; stay within that.")
        outputs = next(iter(self._trajectories.values())).coefficients.shape[2]
        shares = (trajectory.at(t, self._scenario) for trajectory in trajectories(self, part))
        return sum(shares, np.zeros((len(t), outputs)))

    def norm(self, part: Part = "total") -> float:
        """‖y‖_L2."""
        return norm(_l2_norms(lambda t: self.at(t, part), _edges(self)))


def trajectories(response: Response, part: Part) -> list[Trajectory]:
    if part not in ("x0", "B", "total"):
        raise InputError(f"part is {part!r}; choose x0, B or total.")
    return [share for name, share in response._trajectories.items() if part in (name, "total")]


def compare_responses(full: Response, reduced: Response) -> Comparison:
    """Covers the subsystems of `reduced`, and their total if `full` has no others."""
    t = _plot_grid(_edges(full, reduced))
    parts: list[Part] = [*reduced._trajectories]
    if len(parts) == len(full._trajectories):
        parts.append("total")
    return Comparison(t=t, parts={part: _compare(full, reduced, part, t) for part in parts})


def _compare(full: Response, reduced: Response, part: Part, t: Array) -> PartComparison:
    both = trajectories(full, part) + trajectories(reduced, part)
    errors = _l2_norms(lambda t: full.at(t, part) - reduced.at(t, part), _edges(full, reduced))
    norms = _l2_norms(lambda t: full.at(t, part), _edges(full))
    return PartComparison(
        full=full.at(t, part),
        reduced=reduced.at(t, part),
        error=norm(errors),
        norm=norm(norms),
        output_errors=tuple(errors.tolist()),
        output_norms=tuple(norms.tolist()),
        floor=sum(share.floor for share in both),
        pointwise_floor=sum(float(share.uncertainty.max()) for share in both),
    )


def _edges(*responses: Response) -> Array:
    shares = [share for response in responses for share in trajectories(response, "total")]
    return np.unique(np.concatenate([share.edges for share in shares]))


def _l2_norms(function: Callable[[Array], Array], edges: Array) -> Array:
    """One for each output."""
    total = np.zeros(1)
    for k in range(0, len(edges) - 1, _CHUNK):
        checkpoint()
        piece = edges[k : k + _CHUNK + 1]
        half = np.diff(piece)[:, None] / 2
        values = function((piece[:-1, None] + half * (_NODES + 1)).ravel())
        total = total + (half * _WEIGHTS).ravel() @ values**2
    return np.sqrt(total)


def _plot_grid(edges: Array) -> Array:
    steps = len(edges) - 1
    count = min(max(8 * steps, _PLOT_POINTS // 2), _MOST_PLOT_POINTS)
    graded = np.interp(np.linspace(0, steps, count + 1), np.arange(steps + 1), edges)
    return np.union1d(graded, np.linspace(0, edges[-1], _PLOT_POINTS // 2 + 1))
