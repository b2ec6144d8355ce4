"""Results to write, and a comparison that leaves no field out."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import splu

from numerics import BilinearSystem, InputError, Reducer, Samples, Scenario, Settings, example
from numerics.evidence.measurement import Measurement, SignalError, Stability
from numerics.problem.frame import FrameBound
from numerics.results.bases import Bases
from numerics.results.rom import rom_of, whole_rom

SAMPLES = Path(__file__).parent / "samples"


def small_system(m=3, p=2, q=2, **changes):
    """Stiff and not symmetric, with E and D. Of several inputs, the second is not bilinear."""
    n = 7
    rng = np.random.default_rng(5)
    matrices = {
        "A": sp.csr_array(np.triu(rng.normal(size=(n, n)), 1) - np.diag(np.geomspace(1, 300, n))),
        "B": rng.normal(size=(n, m)),
        "C": rng.normal(size=(p, n)),
        "D": rng.normal(size=(p, m)),
        "E": np.eye(n) + 0.05 * rng.normal(size=(n, n)),
        "N": [None if k == 1 else 0.15 * rng.normal(size=(n, n)) for k in range(m)],
        "X0": rng.normal(size=(n, q)),
    }
    return BilinearSystem(**matrices | changes)


@cache
def small_reducer(m=3, p=2, q=2):
    return Reducer(small_system(m, p, q))


def small_result(method="spa", order=3, sizes=(3, 2, 2), scenario=None):
    chosen = Settings(
        x0_gamma=1.0,
        b_gamma=1.25,
        x0_method=method,
        b_method=method,
        x0_order=order,
        b_order=order,
        b_gramian="lmi",
    )
    return small_reducer(*sizes).reduce(scenario or Scenario("exp(-t)", 2), chosen)


def ringing():
    """A linear ROM whose poles are −1 ± 4000i."""
    rom = small_result("bt", 2, (1, 1, 1)).rom
    A, B, C = np.array([[-1.0, 4000], [-4000, -1]]), np.eye(2, 1), 4000 * np.eye(1, 2)
    b = replace(rom.b, A=A, B=B, C=C, D=np.zeros((1, 1)), N=(np.zeros((2, 2)),))
    return replace(rom, x0=None, b=b, bilinear_inputs=(False,))


def ringing_response(t, rate=0):
    """For the input exp(−rate·t)."""
    pole = -1 + 4000j
    return 4000 * ((np.exp(pole * t) - np.exp(-rate * t)) / (pole + rate)).real


@cache
def module_rom():
    """Return a joint ROM of the power module by plain moment matching, with its bases."""
    module = example("power-module")
    model, box = module.system.model, np.array(module.scenario.range)
    blocks = [model.X0]
    for u, shift in zip(box.T[[0, 1, 1, 1]], (0, 0, 3, 100), strict=True):
        loads = model.B_at(u)[:, model.loads]
        blocks.append(splu(sp.csc_array(shift * model.E - model.A_at(u))).solve(loads[:, :5]))
    V = np.linalg.qr(np.hstack(blocks))[0]
    V = V @ np.linalg.inv(np.linalg.cholesky(V.T @ (model.E @ V))).T
    joint = rom_of("joint", model.project(V), "galerkin", bases=Bases(lambda: (V, V)))
    rom = whole_rom(module.system, {"joint": joint}, module.scenario.range)
    return replace(rom, v0=(25.0,), v0_range=((20.0, 80.0),))


def with_constant_state(rom):
    """Return the same joint ROM with x = X0 v0 + θ, whose last state is v0 and never moves."""
    model, m = rom.model, rom.m

    def square(M):
        return np.pad(np.hstack([M, M @ model.X0]), ((0, 1), (0, 0)))

    def tall(G):
        return np.vstack([G, np.zeros(m)])

    joint = replace(
        rom.joint,
        A=square(model.A),
        N=tuple(map(square, model.N)),
        B=tall(model.B),
        Equad=tuple(map(tall, model.Equad)),
        C=np.hstack([model.C, model.C @ model.X0]),
        X0=np.eye(model.n + 1)[:, -1:],
        bases=None,
    )
    return replace(rom, joint=joint)


def profile(rom, rows, step, seed=0):
    """Return times, and inputs that jump about in the ROM's range."""
    inputs = np.random.default_rng(seed).uniform(*np.transpose(rom.range), (rows, rom.m))
    return step * np.arange(rows), inputs


def sampled(times, inputs, v0, hold="linear"):
    return Scenario([Samples(times, u, hold) for u in inputs.T], times[-1], v0)


def assert_near(y, expected, share):
    np.testing.assert_allclose(y, expected, rtol=0, atol=share * abs(expected).max())


HOSTILE_NAMES = ('h "top" <&> */ %s\\\\', "Ω ]]> ??/ $x ; {a} /*", "u1")
RANGE = ((0.0, 1.0), (-2.0, 2.0), (0.5, 1.5))
MEASUREMENT = Measurement(
    rows=(
        SignalError(kind="step", description="a step to a corner", error=0.004, unseen=False),
        SignalError(kind="pulses", description="short pulses", error=0.0125),
    ),
    summary="2 signals were tried.",
    stability=Stability(
        corners=4,
        corners_checked=4,
        unstable_corners=0,
        switching_proved=True,
        summary="It is stable under any switching.",
    ),
)


def with_proofs(rom, shift=None, corners=False):
    """A ROM with three inputs, given made-up constants of other proofs than the paper's."""
    x0 = replace(rom.x0, bound_v0=math.inf)
    b = replace(rom.b, bound_l2=math.inf, bound_l1=math.inf)
    if shift is not None:
        frame = {"centre": (0.5, 0, 1), "gamma": (2, 1, 1.5), "shift": shift}
        x0 = replace(x0, frame=FrameBound(**frame, bound_v0=0.011))
        b = replace(b, frame=FrameBound(**frame, bound_l2=0.022, bound_l1=0.033))
    if corners:
        x0 = replace(x0, bound_initial=0.044)
        b = replace(b, bound_gain=0.055, bound_relative=0.066)
    return replace(rom, x0=x0, b=b, range=RANGE, loads=(True, True, False))


def assert_damage_is_refused_or_harmless(path, load):
    """Flips bits in one byte of the file, or cuts it there, many times over."""
    whole, expected = path.read_bytes(), load(path)

    @settings(max_examples=200)
    @given(st.integers(-len(whole), len(whole) - 1), st.integers(1, 255), st.booleans())
    def check(place, flip, cut):
        content = bytearray(whole)
        content[place] ^= flip
        path.write_bytes(whole[:place] if cut else content)
        try:
            loaded = load(path)
        except InputError:
            return
        assert_same(loaded, expected)

    check()


def assert_same(actual, expected, ignore=(), where="value"):
    if dataclasses.is_dataclass(expected):
        assert type(actual) is type(expected), where
        for field in dataclasses.fields(expected):
            if (name := field.name) not in ignore and field.metadata.get("stored", True):
                pair = getattr(actual, name), getattr(expected, name)
                assert_same(*pair, ignore, f"{where}.{name}")
    elif isinstance(expected, Mapping):
        assert actual.keys() == expected.keys(), where
        for key in expected:
            assert_same(actual[key], expected[key], ignore, f"{where}[{key!r}]")
    elif isinstance(expected, tuple | list):
        assert type(actual) is type(expected) and len(actual) == len(expected), where
        for k, pair in enumerate(zip(actual, expected, strict=True)):
            assert_same(*pair, ignore, f"{where}[{k}]")
    elif sp.issparse(expected):
        assert_same(actual.toarray(), expected.toarray(), ignore, where)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(actual, expected, err_msg=where, strict=True)
    else:
        assert actual == expected or (actual != actual and expected != expected), where
