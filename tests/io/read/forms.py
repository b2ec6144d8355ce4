"""One small system, and writers for the forms that SciPy and NumPy do not write."""

import struct

import h5py
import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse as sp

from numerics.common.arrays import dense

A = np.array([[-4, 1.5, 0, 0], [0.25, -3, 1, 0], [0, -1, -5.125, 2], [1, 0, 0, -2]])
B = np.array([[1, 0], [0, 2.5], [-1, 0], [0, 1]])
C = np.array([[200.0, 0, 1, 0], [0, 1, 0, 1], [0, 0, 0, 3]])
D = np.array([[0, 0.5], [0, 0], [-1, 0]])
E = np.array([[2, 0.5, 0, 0], [0.5, 2, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
N1 = np.diag([0.5, 0.25, -0.75], 1)
N2 = np.diag([1.0, 1], -2)
X0 = np.array([[1], [0], [-0.5], [2]])

LINEAR = {"A": A, "B": B, "C": C}
WITHOUT_N = LINEAR | {"D": D, "E": E, "X0": X0}
MATRICES = WITHOUT_N | {"N1": N1, "N2": N2}


def hankel_values(A, B, C, E, couplings):
    """From the n²×n² equations, which shares no code with bilmor's solvers."""
    A, B, *couplings = (np.linalg.solve(dense(E), dense(M)) for M in (A, B, *couplings))
    identity = np.eye(len(A))
    operator = np.kron(A, identity) + np.kron(identity, A) + sum(np.kron(N, N) for N in couplings)
    P = np.linalg.solve(operator, -(B @ B.T).ravel()).reshape(A.shape)
    Q = np.linalg.solve(operator.T, -(C.T @ C).ravel()).reshape(A.shape)
    return np.sort(np.sqrt(scipy.linalg.eigvals(P @ Q).real))


def assert_is_the_system(loaded):
    s = loaded.system
    for found, name in zip((s.A, s.B, s.C, s.D, s.E, s.X0, *s.N), MATRICES, strict=True):
        assert np.array_equal(dense(found), MATRICES[name]), name
    expected = hankel_values(A, B, C, E, (N1, N2))
    assert np.allclose(hankel_values(s.A, s.B, s.C, s.E, s.N), expected, rtol=1e-9, atol=0)


def cell(*items):
    array = np.empty((1, len(items)), dtype=object)
    for k, item in enumerate(items):
        array[0, k] = item
    return array


def save_mat(folder, variables, name="model.mat", **options):
    scipy.io.savemat(folder / name, variables, **options)
    return folder / name


def save_npz(folder, variables):
    np.savez_compressed(folder / "model.npz", **variables)
    return folder / "model.npz"


def save_each(folder, pattern, write):
    for name, matrix in MATRICES.items():
        with (folder / pattern.format(name)).open("wb") as file:
            write(file, matrix)
    return folder


def element(kind, data, order="<"):
    return struct.pack(f"{order}2I", kind, len(data)) + data + bytes(-len(data) % 8)


def mat5_header(order="<"):
    return b"MATLAB 5.0 MAT-file".ljust(124) + struct.pack(f"{order}2H", 0x100, 0x4D49)


def mat5_matrix(name, shape, body, kind=6, order="<"):
    flags = element(6, struct.pack(f"{order}2I", kind, 0), order)
    sizes = element(5, struct.pack(f"{order}2i", *shape), order)
    return element(14, flags + sizes + element(1, name.encode(), order) + body, order)


def mat5_function(folder, name, source):
    """An anonymous function as MATLAB stores one."""
    insides = {"function_handle": {"function": f"sf%0{source}", "type": "anonymous"}}
    stored = save_mat(folder, {"x": insides}, "insides.mat").read_bytes()[128:]
    return mat5_matrix(name, (1, 1), stored, kind=16)


def save_big_endian(folder, variables):
    parts = (
        mat5_matrix(name, M.shape, element(9, M.astype(">f8").tobytes("F"), ">"), order=">")
        for name, M in variables.items()
    )
    (folder / "model.mat").write_bytes(mat5_header(">") + b"".join(parts))
    return folder / "model.mat"


def save_mat73(folder, variables):
    """The layout of MATLAB's own files, which test_models.py reads too."""
    path = folder / "model.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _store(group, name, value):
    kind = "double"
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _store(node, field, item)
    elif sp.issparse(value):
        node, value = group.create_group(name), sp.csc_array(value)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["jc"] = value.indptr.astype("u8")
        if value.nnz:
            node["ir"], node["data"] = value.indices.astype("u8"), value.data
    elif callable(value):
        node = value(group, name)
    elif value.dtype == object:
        pool = group.file.require_group("#refs#")
        links = [[_store(pool, str(len(pool)), item).ref] for item in value.ravel()]
        node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
    else:
        node = group.create_dataset(name, data=value.T, compression="gzip")
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


SPARSE = {name: sp.csc_array(matrix) for name, matrix in MATRICES.items()}
WITH_CELL = WITHOUT_N | {"A": SPARSE["A"], "N": cell(SPARSE["N1"], N2)}
MESS = {"A_": A, "E_": E, "N_": cell(N1, N2), "B": B, "C": C, "D": D, "x0": X0, "haveE": 1}
STORAGE = {"A": A.astype("f4"), "C": SPARSE["C"].astype("u1"), "N2": N2.astype(bool)}

FORMS = {
    "v4": lambda f: save_mat(f, MATRICES, format="4"),
    "v4 sparse": lambda f: save_mat(f, SPARSE, format="4"),
    "v6": lambda f: save_mat(f, WITH_CELL),
    "v7": lambda f: save_mat(f, WITH_CELL, do_compression=True),
    "v7 sparse": lambda f: save_mat(f, SPARSE, do_compression=True),
    "big-endian": lambda f: save_big_endian(f, MATRICES),
    "narrow types": lambda f: save_mat(f, MATRICES | STORAGE),
    "logical sparse": lambda f: save_mat(f, MATRICES | {"N2": SPARSE["N2"].astype(bool)}),
    "lower case": lambda f: save_mat(f, {k.lower(): v for k, v in MATRICES.items()}),
    "struct": lambda f: save_mat(f, {"study": {"title": "rail", "model": WITH_CELL}}),
    "M-M.E.S.S.": lambda f: save_mat(f, {"eqn": MESS}),
    "MATLAB's 3-D": lambda f: save_mat(f, WITHOUT_N | {"N": np.dstack([N1, N2])}),
    "side by side": lambda f: save_mat(f, WITHOUT_N | {"N": np.hstack([N1, N2])}),
    "sparse side by side": lambda f: save_mat(f, WITHOUT_N | {"N": sp.csc_array(np.c_[N1, N2])}),
    "stacked": lambda f: save_mat(f, WITHOUT_N | {"N": np.vstack([N1, N2])}),
    "X0 as a row": lambda f: save_mat(f, MATRICES | {"X0": X0.T}),
    "v7.3": lambda f: save_mat73(f, {"sys": WITH_CELL}),
    "v7.3 3-D": lambda f: save_mat73(f, WITHOUT_N | {"N": np.dstack([N1, N2])}),
    "npz": lambda f: save_npz(f, WITHOUT_N | {"N": np.array([N1, N2]), "X0": X0.ravel()}),
    "npy": lambda f: save_each(f, "{}.npy", lambda o, M: np.save(o, M.astype(">f8", order="F"))),
    "csr npz": lambda f: save_each(f, "{}.npz", lambda o, M: sp.save_npz(o, sp.csr_array(M))),
    "csc npz": lambda f: save_each(f, "{}.npz", lambda o, M: sp.save_npz(o, sp.csc_array(M))),
    "coo npz": lambda f: save_each(f, "{}.npz", lambda o, M: sp.save_npz(o, sp.coo_array(M))),
    "A.mtx": lambda f: save_each(f, "{}.mtx", lambda o, M: scipy.io.mmwrite(o, sp.coo_array(M))),
    "model.A": lambda f: save_each(f, "my.model.{}", scipy.io.mmwrite),
    "csv": lambda f: save_each(f, "rail_{}.csv", lambda o, M: np.savetxt(o, M, "%g", ",")),
    "txt": lambda f: save_each(f, "{}.txt", np.savetxt),
}
