"""Writers that lay files out as other programs do, and a small heat model to fill them with."""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import dense

_rng = np.random.default_rng(12)
n = 12


def _band(diagonal, side):
    return np.diag(diagonal) + np.diag(side, 1) + np.diag(side, -1)


K = _band(3 + _rng.random(n), -1 - _rng.random(n - 1) / 3).round(3)
M = _band(9 + _rng.random(n), 1 + _rng.random(n - 1)).round(3)
DAMPING = (0.5 * M + 0.25 * K).round(3)
B = (_rng.random((n, 1)) + 0.1).round(3)
C = (_rng.random((2, n)) + 0.1).round(3)


def response(system, s=0.1 + 0.3j):
    E = np.eye(system.n) if system.E is None else dense(system.E)
    return system.C @ np.linalg.solve(s * E - dense(system.A), system.B) + system.D


def assert_is_heat(system, B=B, C=C, s=0.1 + 0.3j):
    assert np.allclose(response(system), C @ np.linalg.solve(s * M + K, B), rtol=1e-11, atol=0)


def assert_is_structure(system, s=0.1 + 0.3j):
    expected = C @ np.linalg.solve(s**2 * M + s * DAMPING + K, B)
    assert np.allclose(response(system), expected, rtol=1e-11, atol=0)


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def table(matrix, separator=","):
    return "".join(separator.join(f"{x:.17g}" for x in row) + "\n" for row in matrix)


def _entries(matrix):
    found = sp.coo_array(matrix)
    return list(zip(found.row.tolist(), found.col.tolist(), found.data.tolist(), strict=True))


def triplets(matrix, first=1, separator=" "):
    return table([(i + first, j + first, x) for i, j, x in _entries(matrix)], separator)


def market(matrix, symmetry="general"):
    kept = matrix if symmetry == "general" else np.tril(matrix)
    sizes = f"{len(matrix)} {matrix.shape[1]} {np.count_nonzero(kept)}"
    return f"%%MatrixMarket matrix coordinate real {symmetry}\n{sizes}\n{triplets(kept)}"


def harwell_boeing(matrix, kind="RSA", loads=None, title="Wärme", fields=(16, 5, 4, 20)):
    """`fields` has the count and the width of whole numbers on a line, then of real ones."""
    kept = sp.csc_array(np.tril(matrix) if kind[1] in "SZ" else matrix)
    whole, real = f"({fields[0]}I{fields[1]})", f"({fields[2]}D{fields[3]}.12)"

    def cards(numbers, count, width, form):
        cells = [f"{x:{width}{form}}".replace("E", "D") for x in numbers]
        return ["".join(cells[k : k + count]) for k in range(0, len(cells), count)]

    parts = [cards(x + 1, *fields[:2], "d") for x in (kept.indptr, kept.indices)]
    parts.append(cards(kept.data, *fields[2:], ".12E"))
    parts.append([] if loads is None else cards(loads.ravel("F"), *fields[2:], ".12E"))
    head = [
        title.ljust(80),
        "".join(f"{x:14}" for x in (sum(map(len, parts)), *map(len, parts))),
        kind.ljust(14) + "".join(f"{x:14}" for x in (*kept.shape, kept.nnz, 0)),
        f"{whole:16}{whole:16}{real:20}{real:20}",
        *([] if loads is None else [f"{'F':14}{loads.shape[1]:14}{len(loads):14}"]),
    ]
    return "".join(line + "\n" for part in (head, *parts) for line in part)


def ansys(matrix, what, loads=None):
    title = f"{what} matrix from ANSYS FULL file dumped into Harwell-Boeing format"
    return harwell_boeing(matrix, "RSA", loads, title, (1, 14, 1, 25))


HEAT_NODES = [(10 * k + 7, 11) for k in range(n)]
SOLID_NODES = [(node, dof) for node in (3, 8, 20, 1001) for dof in (1, 2, 6)]


def abaqus(matrix, labels=HEAT_NODES):
    return "".join(
        "{},{}, {},{}, {: .15e}\n".format(*labels[i], *labels[j], x)
        for i, j, x in _entries(np.tril(matrix))
    )


def abaqus_loads(vector, labels=HEAT_NODES):
    lines = ("{},{}, {: .15e}\n".format(*labels[i], x) for i, _, x in _entries(vector))
    return "** Assembled nodal loads\n*CLOAD, REAL\n" + "".join(lines)


def freefem_morse(matrix):
    return (
        "# Sparse Matrix (Morse)  \n# first line: n m (is symmetic) nbcoef \n"
        f"{n} {n} 1  {np.count_nonzero(np.tril(matrix))}\n{triplets(np.tril(matrix))}"
    )


def freefem_hash(matrix):
    return (
        "#  HashMatrix Matrix (COO) 0x2d90200\n#    n       m        nnz     half     fortran\n"
        f"{n} {n} {np.count_nonzero(matrix)} 0 0 0 0 \n{triplets(matrix, first=0)}"
    )


def freefem_vector(vector):
    rows = (vector.ravel()[k : k + 5] for k in range(0, vector.size, 5))
    return f"{vector.size}\t\n" + "".join("\t" + table([row], "\t") for row in rows) + "\t"


OUTPUTS = {"C.csv": table(C)}
PORTS = OUTPUTS | {"B.csv": table(B)}
_HEAT = {"A": -K, "B": B, "C": C, "E": M}


def _sized(matrix):
    return f"{len(matrix)} {matrix.shape[1]} {np.count_nonzero(matrix)}\n{triplets(matrix)}"


EXPORTS = {
    "Matrix Market": ({f"{k}.mmf": market(v) for k, v in _HEAT.items()}, {}),
    "Harwell-Boeing": (
        OUTPUTS | {"A.rua": harwell_boeing(-K, "RUA", B), "E.rsa": harwell_boeing(M)},
        {"B": "A.rhs"},
    ),
    "ANSYS": (
        OUTPUTS | {"beam.stiff": ansys(K, "Stiffness", B), "beam.mass": ansys(M, "Mass")},
        {"A": "-beam.stiff", "E": "beam.mass", "B": "rhs"},
    ),
    "Abaqus": (
        OUTPUTS | {"j_STIF1.mtx": abaqus(K), "j_MASS1.mtx": abaqus(M), "B.mtx": abaqus_loads(B)},
        {"A": "-j_STIF1", "E": "j_MASS1"},
    ),
    "FreeFEM": (
        OUTPUTS
        | {"A.txt": freefem_morse(-K), "M.txt": freefem_hash(M), "b.txt": freefem_vector(B)},
        {"E": "M"},
    ),
    "spconvert": ({f"{k}.dat": triplets(v) for k, v in _HEAT.items()}, {}),
    "from zero": ({f"{k}.csv": triplets(v, 0, ",") for k, v in _HEAT.items()}, {}),
    "with sizes": ({f"{k}.txt": _sized(v) for k, v in _HEAT.items()}, {}),
    "headed": (
        {f"{k}.csv": "col,row,value\n-,-,W\n" + triplets(v.T, 1, ",") for k, v in _HEAT.items()},
        {},
    ),
}
"""The files of the heat model, and the mapping that they need."""
