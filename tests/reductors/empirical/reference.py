"""Fresh signals and a simulation that share no code with the search, nor with bilmor's integrator.

The full model and the ROM both take Radau IIA steps of order 5 on a graded mesh: a step is a
rational function of the frozen matrix, which takes one real and one complex solve.
"""

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla

_NUMERATOR, _DENOMINATOR = np.poly1d([3, 24, 60]), np.poly1d([-1, 9, -36, 60])
_POLES = [pole for pole in _DENOMINATOR.roots if pole.imag >= 0]
_RESIDUES = [_NUMERATOR(z) / _DENOMINATOR.deriv()(z) * (2 if z.imag else 1) for z in _POLES]
_STEPS_A_LEVEL = 8
_ORDERING = {"SymmetricMode": True}


def _mesh(length, horizon):
    """Step sizes, each of which serves several steps."""
    levels = max(1, int(np.ceil(np.log(length / (1e-6 * horizon)) / np.log(3))))
    spans = np.diff(length / 3.0 ** np.arange(levels, -1, -1), prepend=0)
    counts = 2 * np.ceil(np.maximum(_STEPS_A_LEVEL, 100 * spans / horizon) / 2).astype(int)
    return zip(spans / counts, counts, strict=True)


def response(model, signal, v0):
    """The outputs at the mesh's times, times the roots of Simpson's weights."""
    n = model.A.shape[0]
    E = sp.eye_array(n) if getattr(model, "E", None) is None else sp.csc_array(model.E)
    x = np.zeros(n) if model.X0 is None else model.X0 @ v0[: model.X0.shape[1]]
    horizon, rows, kept = sum(length for _, length in signal), [], {}
    for u, length in signal:
        A = sp.csc_array(sum((value * N for value, N in zip(u, model.N, strict=True)), model.A))
        f = np.zeros(n) if model.B is None else model.B @ u
        f = f + sum(value * Q @ u for value, Q in zip(u, getattr(model, "Equad", ()), strict=False))
        for h, count in _mesh(length, horizon):
            if (key := (u.tobytes(), h)) not in kept:
                shifted = (sp.csc_array(h * A - (z if z.imag else z.real) * E) for z in _POLES)
                kept[key] = [
                    spla.splu(matrix, "MMD_AT_PLUS_A", 0.01, options=_ORDERING)
                    for matrix in shifted
                ]
            ys = [model.C @ x]
            for _ in range(count):
                slope = h * (A @ x + f)
                for z, residue, lu in zip(_POLES, _RESIDUES, kept[key], strict=True):
                    x = x + (residue / z * lu.solve(slope)).real
                ys.append(model.C @ x)
            weights = h / 3 * np.array([1, *[4, 2] * (count // 2 - 1), 4, 1])
            rows.append((np.array(ys) + model.D @ u) * np.sqrt(weights)[:, None])
    return np.vstack(rows)


def error_and_norm(system, rom, signal, v0=()):
    y = response(system, signal, np.array(v0))
    return np.linalg.norm(y - response(rom.model, signal, np.array(v0))), np.linalg.norm(y)


def fresh_signals(scenario, count, seed=0):
    """Lists of (u, length): steps, random switching and pulses. The first input starts at HI."""
    rng, horizon = np.random.default_rng([2027, seed]), scenario.horizon
    low, high = np.array(scenario.range).T

    def corner():
        return np.where(rng.random(len(low)) < 0.5, low, high)

    def inside():
        share = rng.random(len(low))
        by_decades = low * (high / np.where(low > 0, low, high + 1)) ** share
        return np.where(low > 0, by_decades, low + share * (high - low))

    for k in range(count):
        pick = (corner, inside)[k // 3 % 2]
        if k % 3 == 0:
            signal = [(pick(), horizon)]
        elif k % 3 == 1:
            signal = [(pick(), length) for length in horizon * rng.dirichlet(np.full(6, 3.0))]
        else:
            width = horizon * 10 ** rng.uniform(-5, -1)
            signal = [(corner(), horizon / 4 - width), (corner(), width)] * 4
        signal[k % 3 == 2 and k % 2][0][0] = high[0]
        yield signal


def worst_fresh_error(system, result, count=6):
    signals, v0 = fresh_signals(result.scenario, count), result.scenario.v0
    return max(np.divide(*error_and_norm(system, result.rom, signal, v0)) for signal in signals)
