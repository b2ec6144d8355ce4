"""A simulation and a worst-case search on the full model, which share no code with bilmor's."""

from functools import cache

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.integrate import solve_ivp


class Plain:
    """The dense matrices of a system or a joint ROM, with E = I."""

    def __init__(self, source):
        def dense(M):
            return M.toarray() if sp.issparse(M) else np.asarray(M)

        n, m, E = source.A.shape[0], len(source.N), getattr(source, "E", None)
        inverse = np.eye(n) if E is None else np.linalg.inv(dense(E))
        self.A, *self.N = (inverse @ dense(M) for M in (source.A, *source.N))
        self.B = np.zeros((n, m)) if source.B is None else inverse @ source.B
        self.Equad = np.array([inverse @ dense(G) for G in source.Equad] or np.zeros((m, n, m)))
        self.X0 = np.zeros((n, 0)) if source.X0 is None else source.X0
        self.C, self.D = source.C, source.D

    def frozen(self, u):
        return self.A + sum(value * N for value, N in zip(u, self.N, strict=True))

    def forcing(self, u):
        return self.B @ u + np.tensordot(u, self.Equad, 1) @ u

    def end_state(self, scenario):
        """Return x at the horizon of an input that is held between its samples."""
        times = np.unique(np.concatenate([signal.times for signal in scenario.inputs]))
        x = self.X0 @ np.array(scenario.v0)[: self.X0.shape[1]]
        for start, length in zip(times, np.diff(times), strict=False):
            u = np.array([signal(start) for signal in scenario.inputs])
            whole = np.pad(np.column_stack([self.frozen(u), self.forcing(u)]), ((0, 1), (0, 0)))
            x = (scipy.linalg.expm(whole * length) @ np.append(x, 1))[:-1]
        return x

    def end_output(self, scenario):
        return self.C @ self.end_state(scenario) + self.D @ scenario.u(np.array(scenario.horizon))

    def states(self, scenario, times):
        """Return x at these times, for a smooth input."""
        return solve_ivp(
            lambda t, x: self.frozen(u := scenario.u(t)) @ x + self.forcing(u),
            (0, scenario.horizon),
            self.X0 @ np.array(scenario.v0)[: self.X0.shape[1]],
            "Radau",
            times,
            jac=lambda t, _: self.frozen(scenario.u(t)),
            rtol=1e-7,
            atol=1e-7,
        ).y.T


def searched_errors(system, rom, scenario, parameters, tries=200, rows=None):
    """Return each output's worst error over random schedules, which are then changed at random.

    A schedule lists (the parameters, how long they last), back from the time of the peak. The loads
    are the worst for it. `rows` replaces both models' C.
    """
    models, rng = (Plain(system), Plain(rom)), np.random.default_rng(0)
    low, high = np.array(scenario.range, float).T
    is_load = ~np.isin(np.arange(len(low)), parameters)
    radii = np.diag((high - low) / 2)[is_load]
    q, horizon = models[0].X0.shape[1], scenario.horizon
    v0 = np.array(scenario.v0_range or [(v, v) for v in scenario.v0[:q]]).reshape(-1, 2)
    outputs = rows or [model.C for model in models]
    direct = np.zeros((len(rows[0]), len(low))) if rows else models[0].D - models[1].D

    def input_at(fractions):
        u = (low + high) / 2
        lo, hi = low[parameters], high[parameters]
        ratio = hi / np.where(lo > 0, lo, 1)
        u[parameters] = np.where(lo > 0, lo * ratio**fractions, lo + (hi - lo) * fractions)
        return u

    @cache
    def modes(k, fractions):
        model, u = models[k], input_at(np.array(fractions))
        # A trace of noise keeps an upwind model's eigenvectors apart.
        A = model.frozen(u)
        poles, right = np.linalg.eig(
            A + 1e-9 * abs(A).max() * rng.standard_normal(A.shape) / len(A)
        )
        loads = [model.forcing(u + step) - model.forcing(u) for step in radii]
        left = np.linalg.inv(right)
        return poles, right, left, left @ np.column_stack([model.forcing(u), *loads])

    def errors(schedule):
        adjoints, age = [outputs[0], -outputs[1]], 0.0
        fixed, free = direct @ input_at(np.array(schedule[0][0])), abs(direct @ radii.T).sum(axis=1)
        worst = np.zeros(len(fixed))
        for piece, (fractions, length) in enumerate(schedule):
            length = horizon - age if piece == len(schedule) - 1 else min(length, horizon - age)
            if length <= 0:
                break
            times = np.append(0, np.geomspace(1e-3 * min(length, age or 1e-5 * length), length, 60))
            steps = initial = 0
            for k, model in enumerate(models):
                poles, right, left, loads = modes(k, fractions)
                modal = (adjoints[k] @ right)[:, None]
                growth = np.expm1(times[:, None] * poles)
                steps = steps + ((modal * np.diff(growth, axis=0) / poles) @ loads).real
                initial = initial + ((modal * (growth[1:] + 1)) @ (left @ model.X0)).real
                adjoints[k] = ((modal[:, 0] * (growth[-1] + 1)) @ left).real
            fixed = fixed[:, None] + steps[..., 0].cumsum(axis=1)
            free = free[:, None] + abs(steps[..., 1:]).sum(axis=2).cumsum(axis=1)
            total = abs(fixed + initial @ v0.mean(axis=1)) + abs(initial) @ np.diff(v0)[:, 0] / 2
            worst = np.maximum(worst, (total + free).max(axis=1))
            fixed, free, age = fixed[:, -1], free[:, -1], age + length
        return worst

    def point():
        values = rng.choice([0, 0.33, 0.67, 1], len(parameters), p=[0.42, 0.08, 0.08, 0.42])
        return tuple(values)

    def piece():
        return point(), horizon * 10 ** rng.uniform(-6, 0)

    def changed(schedule):
        schedule, k, draw = list(schedule), rng.integers(len(schedule)), rng.random()
        fractions, length = schedule[k]
        mixed = tuple(np.where(rng.random(len(fractions)) < 0.35, point(), fractions))
        if draw < 0.3:
            schedule[k] = fractions, length * np.exp(rng.normal(0, 0.7))
        elif draw < 0.6:
            schedule[k] = mixed, length
        else:
            share = rng.random() ** 2
            schedule[k : k + 1] = (fractions, share * length), (mixed, (1 - share) * length)
        return schedule

    best, schedules = np.zeros(len(outputs[0])), {}
    for k in range(tries if len(parameters) else 1):
        if k < tries / 3:
            schedule = sorted((piece() for _ in range(1 + k % 8)), key=lambda each: each[1])
        else:
            schedule = changed(schedules[k % len(best)])
        found = errors(schedule)
        schedules |= dict.fromkeys(np.flatnonzero(found >= best), schedule)
        best = np.maximum(best, found)
    return best
