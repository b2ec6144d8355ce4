"""Thermal models of several kinds, each with the scenario of its ranges."""

import numpy as np
import scipy.sparse as sp

from numerics import BilinearSystem, Scenario


def laplacian(first, second, conductances, n):
    rows = np.arange(len(first))
    steps = sp.csr_array((np.ones(len(rows)), (rows, first)), (len(rows), n))
    steps -= sp.csr_array((np.ones(len(rows)), (rows, second)), (len(rows), n))
    return steps.T @ sp.diags_array(np.broadcast_to(conductances, len(rows)).copy()) @ steps


def lattice(cells, conductances, n):
    """Return the conductance matrix of an array of node numbers, with one value for each axis."""
    lines = [np.moveaxis(cells, axis, 0) for axis in range(cells.ndim)]
    pairs = zip(lines, conductances, strict=True)
    return sum(laplacian(line[:-1].ravel(), line[1:].ravel(), g, n) for line, g in pairs)


def indicator(nodes, n):
    return np.bincount(np.ravel(nodes), minlength=n).astype(float)


def with_ambients(M, K, F, C, films, name):
    """Return M T' = −(K + Σ h H) T + F P + Σ h H 1 Ta. The inputs are P, h and Ta."""
    (n, loads), count = F.shape, len(films)
    m = loads + 2 * count
    products = [
        sp.csr_array((H @ np.ones(n))[:, None]) @ sp.eye_array(1, m, k=loads + count + k)
        for k, H in enumerate(films)
    ]
    return BilinearSystem(
        E=M,
        A=-K,
        B=np.pad(F, ((0, 0), (0, 2 * count))),
        C=C,
        N=[None] * loads + [-H for H in films] + [None] * count,
        Equad=[None] * loads + products + [None] * count,
        X0=np.ones(n),
        name=name,
    )


def plate(size=12, films=2, zero=0.0, contrast=100):
    """A plate with two heaters, whose edge is split among the films. `zero` is 0 °C in its unit."""
    n, cells = size**2, np.arange(size**2).reshape(size, size)
    edge = np.concatenate([cells[0], cells[1:, -1], cells[-1, :-1], cells[1:-1, 0]])
    parts = np.array_split(edge, films)
    heaters = np.column_stack(
        [indicator(cells[2:4, 2:5], n) / 6, indicator(cells[-4, -3:-1], n) / 2]
    )
    capacity = np.random.default_rng(0).uniform(0.5, 2, n) * 20 / n
    system = with_ambients(
        sp.diags_array(capacity),
        lattice(cells, (1.0, 0.6), n),
        heaters,
        heaters.T,
        [sp.diags_array(indicator(part, n) / size) for part in parts],
        "plate",
    )
    box = [(0, 30), (0, 15)] + [(0.2, 0.2 * contrast)] * films + [(zero + 10, zero + 60)] * films
    return system, Scenario(None, 200, zero + 20, box)


def battery_pack(cells=6, size=5):
    """Cells along one coolant channel. Upwind advection makes A nearly defective."""
    solid = np.arange(cells * size * size).reshape(cells, size, size)
    channel = solid.size + np.arange(cells * size)
    n = solid.size + len(channel)
    K = sum(lattice(cell, (0.4, 6.0), n) for cell in solid)
    K += laplacian(solid[:-1, -1].ravel(), solid[1:, 0].ravel(), 0.05, n)
    K += laplacian(solid[:, :, 0].ravel(), channel, 1.5, n)
    flow = sp.diags_array(indicator(channel, n))
    flow -= sp.csr_array((np.ones(len(channel) - 1), (channel[1:], channel[:-1])), (n, n))
    halves = np.array_split(solid, 2)
    watched = (solid[0, size // 2, -1], solid[-1, size // 2, -1], channel[-1])
    system = with_ambients(
        sp.diags_array(np.append(np.full(solid.size, 800 / size**2), np.full(len(channel), 4.0))),
        K,
        np.column_stack([indicator(half, n) / size**2 for half in halves]),
        np.array([indicator(node, n) for node in watched]),
        [flow, sp.diags_array(indicator(solid[:, :, -1], n) * 0.01 / size)],
        "battery pack",
    )
    box = [(0, 25), (0, 25), (2, 60), (2, 30), (10, 35), (-10, 45)]
    return system, Scenario(None, 7200, 20, box, v0_range=(-10, 40))


def building(zones=6, layers=8):
    """Rooms in a row, with E = I. Air flows through them, and a blind shades the sun's heat.

    The inputs are heating, sun, outdoor temperature, two air flows, the blind and the supply air.
    """
    rng, air = np.random.default_rng(3), np.arange(zones)
    walls = zones + np.arange(3 * zones * layers).reshape(3, zones, layers)
    n = zones + walls.size
    K = sum(lattice(wall, [rng.uniform(300, 900)], n) for wall in walls.reshape(-1, layers))
    K += laplacian(np.tile(air, 3), walls[..., 0].ravel(), 90.0, n)
    K += laplacian(np.roll(air, 1), walls[1, :, -1], 90.0, n)
    outside = 25 * indicator(walls[0, :, -1], n) + 12 * indicator(air, n)
    per_capacity = sp.diags_array(
        1 / np.append(np.full(zones, 8e4), rng.uniform(2e5, 9e5, n - zones))
    )
    flows, Equad = [], np.zeros((7, n, 7))
    for k, path in enumerate((air, air[::-1][: zones // 2])):
        upwind = sp.csr_array((np.ones(len(path) - 1), (path[1:], path[:-1])), (n, n))
        flows.append(per_capacity @ (upwind - sp.diags_array(indicator(path, n))))
        Equad[3 + k, path[0], 6] = 1
    sun = indicator(walls[2, :, 0], n)
    Equad[5, :, 1] = -0.8 * sun
    system = BilinearSystem(
        A=-per_capacity @ (K + sp.diags_array(outside)),
        B=per_capacity
        @ np.pad(np.column_stack([indicator(air, n), sun, outside]), ((0, 0), (0, 4))),
        C=np.array([indicator(zone, n) for zone in (0, zones // 2, zones - 1)]),
        N=[None] * 3 + flows + [None] * 2,
        Equad=[per_capacity @ G for G in Equad],
        X0=np.ones(n),
        name="building",
    )
    box = [(0, 800), (0, 900), (-10, 35), (0, 300), (0, 150), (0, 1), (14, 30)]
    return system, Scenario(None, 7 * 86400, 20, box)
