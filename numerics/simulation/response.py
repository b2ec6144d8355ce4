"""Simulated outputs as piecewise polynomials, so that runs on different steps can be compared."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Part
from numerics.results.result import Comparison, PartComparison

_NODES, _WEIGHTS = legendre.leggauss(14)
_CHUNK = 2000
_PLOT_POINTS = 2000
_MOST_PLOT_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One run's output, y = C x + D u, with C x a polynomial between each pair of `edges`."""

    edges: Array
    coefficients: Array
    """The Legendre coefficients of C x, with the axes (step, degree, output)."""
    uncertainty: Array
    """The estimated error in each step, as the Euclidean norm over the outputs."""
    D: Array | None = None

    def at(self, t: Array, scenario: Scenario) -> Array:
        """Return y, with a row for each time."""
        step = np.clip(np.searchsorted(self.edges, t) - 1, 0, len(self.edges) - 2)
        start, end = self.edges[step], self.edges[step + 1]
        basis = legendre.legvander(
            2 * (t - start) / (end - start) - 1, self.coefficients.shape[1] - 1
        )
        y = np.einsum("td,tdp->tp", basis, self.coefficients[step])
        return y if self.D is None or not self.D.any() else y + scenario.u(t) @ self.D.T

    @property
    def l2_accuracy(self) -> float:
        """Return the estimated error in the L2 norm."""
        return float(np.sqrt(np.diff(self.edges) @ self.uncertainty**2))


class Response:
    """A model's output over a scenario's horizon. `simulate` makes it."""

    def __init__(self, scenario: Scenario, trajectories: Mapping[Any, Trajectory]) -> None:
        self._scenario = scenario
        self._trajectories: dict[Part, Trajectory] = {
            "total" if name == "joint" else name: run for name, run in trajectories.items()
        }

    @property
    def parts(self) -> tuple[Part, ...]:
        """Return the subsystems whose shares are known, and "total". A joint ROM has only that."""
        return (*(name for name in self._trajectories if name != "total"), "total")

    @property
    def accuracy(self) -> float:
        """Return the simulation's estimate of its own largest error in any output."""
        shares = self._shares("total")
        outputs = shares[0].coefficients.shape[2]
        return sum(float(share.uncertainty.max()) for share in shares) / outputs**0.5

    @property
    def t(self) -> Array:
        """Return times for a plot, which are close together where the output changes fast."""
        return _plot_grid(step_edges(self))

    def at(self, t: Any, part: Part = "total") -> Array:
        """Return y, or a subsystem's share of it, with a row for each time.

        Raises:
            InputError: a time is outside the horizon, or `part` is unknown.
        """
        t, horizon = np.ravel(np.asarray(t, dtype=float)), self._scenario.horizon
        if not np.all((t >= 0) & (t <= horizon * (1 + 1e-12))):
            raise InputError(f"The response is known from t = 0 to {horizon:g}; stay within that.")
        outputs = next(iter(self._trajectories.values())).coefficients.shape[2]
        shares = (trajectory.at(t, self._scenario) for trajectory in self._shares(part))
        return sum(shares, np.zeros((len(t), outputs)))

    def norm(self, part: Part = "total") -> float:
        """Return ‖y‖_L2 over the horizon."""
        return norm(_l2_norms(lambda t: self.at(t, part), step_edges(self)))

    def _shares(self, part: Part) -> list[Trajectory]:
        """Return the trajectories that add up to this part of the output."""
        known = self._trajectories
        if part not in ("x0", "B", "total"):
            raise InputError(f"part is {part!r}; choose x0, B or total.")
        if part in known:
            return [known[part]]
        if "total" in known:
            raise InputError(f"This response is not split, so it has no part {part}. Choose total.")
        return list(known.values()) if part == "total" else []


def compare_responses(full: Response, reduced: Response) -> Comparison:
    """Return the errors in each subsystem that both have, and the total if `reduced` is whole."""
    t = _plot_grid(step_edges(full, reduced))
    shares = set(full.parts[:-1] or ("x0", "B"))
    parts: list[Part] = [part for part in reduced.parts[:-1] if part in full.parts]
    if "total" in reduced._trajectories or shares <= set(reduced.parts):
        parts.append("total")
    return Comparison(t=t, parts={part: _compare(full, reduced, part, t) for part in parts})


def _compare(full: Response, reduced: Response, part: Part, t: Array) -> PartComparison:
    both = full._shares(part) + reduced._shares(part)
    errors = _l2_norms(lambda t: full.at(t, part) - reduced.at(t, part), step_edges(full, reduced))
    norms = _l2_norms(lambda t: full.at(t, part), step_edges(full))
    return PartComparison(
        full=full.at(t, part),
        reduced=reduced.at(t, part),
        error=norm(errors),
        norm=norm(norms),
        output_errors=tuple(errors.tolist()),
        output_norms=tuple(norms.tolist()),
        floor=sum(share.l2_accuracy for share in both),
        pointwise_floor=sum(float(share.uncertainty.max()) for share in both),
    )


def step_edges(*responses: Response) -> Array:
    """Return the times between which all these responses are polynomials."""
    shares = [share for response in responses for share in response._shares("total")]
    return np.unique(np.concatenate([share.edges for share in shares]))


def _l2_norms(function: Callable[[Array], Array], edges: Array) -> Array:
    """Return the L2 norm of each output."""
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
