"""The text of the C code. Its fixed parts are in resources/controller."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from string import Template
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.resources import resource_path
from numerics.io.export.controller.stepping import GAMMA, SampledRom
from numerics.io.export.experiment import Experiment
from numerics.io.export.identifiers import comment_lines, one_line
from numerics.io.export.ports import Port, ports_of
from numerics.results.rom import ReducedModel

MARK = "Written by bilmor for a controller."


def header(name: str, sampled: SampledRom, rom: ReducedModel, about: Sequence[str]) -> str:
    inputs, outputs = ports_of(rom)
    work = _template("implicit_state.txt", name, BILINEAR=len(sampled.form.N))
    return _template(
        "header.txt",
        name,
        ABOUT="\n".join(
            f" * {_commented(line)}".rstrip() for line in comment_lines([MARK, *about])
        ),
        REAL="float" if sampled.is_float else "double",
        SAMPLE_TIME=repr(sampled.sample_time),
        STATES=len(sampled.form.A),
        INPUTS=rom.m,
        OUTPUTS=len(outputs),
        WEIGHTS=rom.q,
        INPUT_NAMES=_enum(f"{name.upper()}_IN_", inputs),
        OUTPUT_NAMES=_enum(f"{name.upper()}_OUT_", outputs),
        WORK=work if sampled.substeps else "",
    )


def source(name: str, header_name: str, sampled: SampledRom, experiment: Experiment) -> str:
    matrices = _matrices(sampled)
    declared, step = _step_statements(sampled, matrices)
    limits = np.clip(experiment.limits, -1e38, 1e38)
    slack = 1e-6 * np.abs(limits).max(axis=1) * (1 if sampled.is_float else 1e-3)
    implicit = _integrator(name, sampled, matrices) if sampled.substeps else ""
    return _template(
        "source.txt",
        name,
        HEADER=header_name,
        MEANING="x' = A x + B w + the sum of offsets * N x" if implicit else "change = A x + B w",
        MATRICES="\n\n".join(_matrix(key, matrix, sampled) for key, matrix in matrices.items()),
        LOW=_numbers(limits[:, 0] - slack, sampled),
        HIGH=_numbers(limits[:, 1] + slack, sampled),
        IMPLICIT=implicit,
        START=_indented(_init_statements(sampled, matrices, experiment.v0)),
        DECLARED=_indented(declared),
        STEP=_indented(step),
    )


def _init_statements(sampled: SampledRom, matrices: dict[str, Array], v0: Array) -> Iterator[str]:
    if not len(v0):
        yield "(void)v0;"
    for k, weight in enumerate(v0):
        yield f"s->v0[{k}] = v0 ? v0[{k}] : {_number(weight, sampled)};"
    if "X0" in matrices:
        yield "add_product(s->x, 1, &X0, s->v0);"
    if sampled.substeps:
        yield "s->is_factorised = 0;"


def _step_statements(
    sampled: SampledRom, matrices: dict[str, Array]
) -> tuple[list[str], list[str]]:
    """Return the declarations and the statements that compute y and the change of x."""
    form, declared, step = sampled.stored, [], []

    def add_product(total: str, key: str, vector: str, factor: str = "1") -> None:
        if key in matrices:
            step.append(f"add_product({total}, {factor}, &{key}, {vector});")

    add_product("y", "C", "s->x")
    add_product("y", "D", "u")
    add_product("y", "D0", "s->v0")
    if "B" in matrices:
        z = [f"u[{k}]" for k in range(len(form.centre))]
        z += [f"s->v0[{k}]" for k in range(form.X0.shape[1])]
        declared.append(f"real w[{len(form.terms)}];")
        step += [f"w[{j}] = {' * '.join(z[k] for k in term)};" for j, term in enumerate(form.terms)]
    add_product("change", "B", "w")
    add_product("change", "A", "s->x")
    if sampled.substeps:
        declared.append(f"real offsets[{len(form.N)}];")
        for j, k in enumerate(form.N):
            offset = f"u[{k}] - {_number(form.centre[k], sampled)}".replace("- -", "+ ")
            step.append(f"offsets[{j}] = {offset};")
            add_product("change", f"N{k + 1}", "s->x", f"offsets[{j}]")
        step.append("integrate(s, offsets, change);")
    return declared, step


def _integrator(name: str, sampled: SampledRom, matrices: dict[str, Array]) -> str:
    """Return the C functions that take the implicit substeps."""
    tau = sampled.sample_time / sampled.substeps
    factors = {"A": "-FIRST"}
    factors |= {f"N{k + 1}": f"-FIRST * offsets[{j}]" for j, k in enumerate(sampled.form.N)}
    sums = (f"add_matrix(s, {by}, &{key});" for key, by in factors.items() if key in matrices)
    return _template(
        "implicit.txt",
        name,
        SUBSTEPS=sampled.substeps,
        BILINEAR=len(sampled.form.N),
        SUMS=_indented(sums),
        FIRST=_number(GAMMA * tau, sampled),
        SECOND=_number((1 - GAMMA) * tau, sampled),
        ROOT_2=_number(math.sqrt(2), sampled),
    )


def operations(sampled: SampledRom) -> tuple[int, int]:
    """Return the additions, multiplications and divisions in a step: at most, and at least."""
    form, r = sampled.stored, len(sampled.form.A)
    matrices = _matrices(sampled)
    sizes = {key: sum(count for _, count in _spans(matrix)) for key, matrix in matrices.items()}
    least = sum(2 * (sizes[key] + len(matrix)) for key, matrix in matrices.items() if key != "X0")
    least += sum(len(term) - 1 for term in form.terms if "B" in matrices) + 4 * r
    if not sampled.substeps:
        return least, least
    least += len(form.N) + sampled.substeps * (2 * (2 * r * r - r) + 7 * r)
    summed = sum(2 * size + (key != "A") for key, size in sizes.items() if key[0] in "AN")
    return least + summed + sum(k + 2 * k * k for k in range(r)), least


def _matrices(sampled: SampledRom) -> dict[str, Array]:
    """Return the matrices that are not zero, under their names in the C code."""
    form, m = sampled.stored, len(sampled.form.centre)
    named = {"A": form.A, **{f"N{k + 1}": N for k, N in form.N.items()}, "B": form.B}
    named |= {"C": form.C, "D": form.D[:, :m], "D0": form.D[:, m:], "X0": form.X0}
    return {key: matrix for key, matrix in named.items() if matrix.any()}


def _spans(matrix: Array) -> Iterator[tuple[int, int]]:
    """Yield for each row the first column that is not zero, and the count up to the last."""
    for columns in map(np.flatnonzero, matrix):
        yield (int(columns[0]), int(columns[-1] - columns[0]) + 1) if len(columns) else (0, 0)


def _matrix(key: str, matrix: Array, sampled: SampledRom) -> str:
    spans = list(_spans(matrix))
    rows = (row[first : first + count] for row, (first, count) in zip(matrix, spans, strict=True))
    pairs = _filled(f"{{{first},{count}}}" for first, count in spans)
    return (
        f"static const Span {key}_spans[] = {{\n{pairs}\n}};\n"
        f"static const real {key}_values[] = {{\n{_numbers(np.hstack(list(rows)), sampled)}\n}};\n"
        f"static const Matrix {key} = {{{len(matrix)}, {key}_spans, {key}_values}};"
    )


def _enum(prefix: str, ports: list[Port]) -> str:
    commas = [","] * (len(ports) - 1) + [""]  # C89 allows none after the last.
    return _indented(
        f"{prefix}{port.identifier}{comma} /* {_commented(one_line(port.label))} */"
        for port, comma in zip(ports, commas, strict=True)
    )


def _commented(text: str) -> str:
    """Return the text with spaces where it would open or close a comment, or be a trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def _number(value: float, sampled: SampledRom) -> str:
    rounded = sampled.rounded(value)[()] + 0  # Adding 0 turns −0.0 into 0.0.
    return f"{rounded!s}f" if sampled.is_float else repr(float(rounded))


def _numbers(values: Array, sampled: SampledRom) -> str:
    return _filled(_number(value, sampled) for value in values)


def _filled(items: Iterable[str]) -> str:
    return textwrap.indent(textwrap.fill(", ".join(items), 96, break_on_hyphens=False), "    ")


def _indented(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def _template(file: str, name: str, **values: Any) -> str:
    text = resource_path(f"controller/{file}").read_text(encoding="ascii")
    return Template(text).substitute(name=name, NAME=name.upper(), **values)
