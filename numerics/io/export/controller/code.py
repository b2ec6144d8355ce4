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
from numerics.io.export.controller.stepping import GAMMA, Stepper
from numerics.io.export.experiment import Experiment
from numerics.io.export.identifiers import comment_lines, labelled, port_identifiers
from numerics.results.rom import ReducedModel

MARK = "Written by bilmor for a controller."


def header(name: str, stepper: Stepper, rom: ReducedModel, about: Sequence[str]) -> str:
    own_u, own_y = port_identifiers(rom.input_names, rom.output_names)
    work = _template("implicit_state.txt", name, BILINEAR=len(stepper.form.N))
    return _template(
        "header.txt",
        name,
        ABOUT="\n".join(
            f" * {_commented(line)}".rstrip() for line in comment_lines([MARK, *about])
        ),
        REAL="float" if stepper.dtype is np.float32 else "double",
        SAMPLE_TIME=repr(stepper.sample_time),
        STATES=len(stepper.form.A),
        INPUTS=rom.m,
        OUTPUTS=len(own_y),
        WEIGHTS=rom.q,
        INPUT_NAMES=_enum(f"{name.upper()}_IN_", own_u, rom.input_names, rom.input_units),
        OUTPUT_NAMES=_enum(f"{name.upper()}_OUT_", own_y, rom.output_names, rom.output_units),
        WORK=work if stepper.substeps else "",
    )


def source(
    name: str, header_name: str, stepper: Stepper, rom: ReducedModel, experiment: Experiment
) -> str:
    form, matrices = stepper.stored, _matrices(stepper)

    def product(key: str, total: str, vector: str, factor: str = "1") -> list[str]:
        return [f"add_product({total}, {factor}, &{key}, {vector});"] * (key in matrices)

    def offset(k: int) -> str:
        return f"u[{k}] - {_number(form.centre[k], stepper)}".replace("- -", "+ ")

    z = [f"u[{k}]" for k in range(rom.m)] + [f"s->v0[{k}]" for k in range(rom.q)]
    start = [
        f"s->v0[{k}] = v0 ? v0[{k}] : {_number(x, stepper)};" for k, x in enumerate(experiment.v0)
    ]
    start += product("X0", "s->x", "s->v0") + ["s->is_factorised = 0;"] * bool(stepper.substeps)
    declared = [f"real w[{len(form.terms)}];"] * ("B" in matrices)
    step = [
        *product("C", "y", "s->x"),
        *product("D", "y", "u"),
        *product("D0", "y", "s->v0"),
        *(
            f"w[{j}] = {' * '.join(z[k] for k in term)};"
            for j, term in enumerate(form.terms)
            if declared
        ),
        *product("B", "change", "w"),
        *product("A", "change", "s->x"),
    ]
    implicit = ""
    if stepper.substeps:
        declared.append(f"real offsets[{len(form.N)}];")
        for j, k in enumerate(form.N):
            step += [f"offsets[{j}] = {offset(k)};"]
            step += product(f"N{k + 1}", "change", "s->x", f"offsets[{j}]")
        step.append("integrate(s, offsets, change);")
        tau = stepper.sample_time / stepper.substeps
        factors = {"FIRST": GAMMA * tau, "SECOND": (1 - GAMMA) * tau, "ROOT_2": math.sqrt(2)}
        sums = [
            ("A", "-FIRST"),
            *((f"N{k + 1}", f"-FIRST * offsets[{j}]") for j, k in enumerate(form.N)),
        ]
        implicit = _template(
            "implicit.txt",
            name,
            SUBSTEPS=stepper.substeps,
            BILINEAR=len(form.N),
            SUMS=_indented(f"add_matrix(s, {by}, &{key});" for key, by in sums if key in matrices),
            **{key: _number(value, stepper) for key, value in factors.items()},
        )
    limits = np.clip(np.array(rom.range or [(-math.inf, math.inf)] * rom.m), -1e38, 1e38)
    slack = 1e-6 * np.abs(limits).max(axis=1) * (1 if stepper.dtype is np.float32 else 1e-3)
    return _template(
        "source.txt",
        name,
        HEADER=header_name,
        MEANING="x' = A x + B w + the sum of offsets * N x" if implicit else "change = A x + B w",
        MATRICES="\n\n".join(_matrix(key, matrix, stepper) for key, matrix in matrices.items()),
        LOW=_numbers(limits[:, 0] - slack, stepper),
        HIGH=_numbers(limits[:, 1] + slack, stepper),
        IMPLICIT=implicit,
        START=_indented(["(void)v0;"] * (not rom.q) + start),
        DECLARED=_indented(declared),
        STEP=_indented(step),
    )


def operations(stepper: Stepper) -> tuple[int, int]:
    """Return the additions, multiplications and divisions in a step: at most, and at least."""
    form, r = stepper.stored, len(stepper.form.A)
    matrices = _matrices(stepper)
    sizes = {key: sum(count for _, count in _spans(matrix)) for key, matrix in matrices.items()}
    least = sum(2 * (sizes[key] + len(matrix)) for key, matrix in matrices.items() if key != "X0")
    least += sum(len(term) - 1 for term in form.terms if "B" in matrices) + 4 * r
    if not stepper.substeps:
        return least, least
    least += len(form.N) + stepper.substeps * (2 * (2 * r * r - r) + 7 * r)
    summed = sum(2 * size + (key != "A") for key, size in sizes.items() if key[0] in "AN")
    return least + summed + sum(k + 2 * k * k for k in range(r)), least


def _matrices(stepper: Stepper) -> dict[str, Array]:
    form, m = stepper.stored, len(stepper.form.centre)
    named = {"A": form.A, **{f"N{k + 1}": N for k, N in form.N.items()}, "B": form.B}
    named |= {"C": form.C, "D": form.D[:, :m], "D0": form.D[:, m:], "X0": form.X0}
    return {key: matrix for key, matrix in named.items() if matrix.any()}


def _spans(matrix: Array) -> Iterator[tuple[int, int]]:
    """Yield for each row the first column that is not zero, and the count up to the last."""
    for columns in map(np.flatnonzero, matrix):
        yield (int(columns[0]), int(columns[-1] - columns[0]) + 1) if len(columns) else (0, 0)


def _matrix(key: str, matrix: Array, stepper: Stepper) -> str:
    spans = list(_spans(matrix))
    rows = (row[first : first + count] for row, (first, count) in zip(matrix, spans, strict=True))
    pairs = _filled(f"{{{first},{count}}}" for first, count in spans)
    return (
        f"static const Span {key}_spans[] = {{\n{pairs}\n}};\n"
        f"static const real {key}_values[] = {{\n{_numbers(np.hstack(list(rows)), stepper)}\n}};\n"
        f"static const Matrix {key} = {{{len(matrix)}, {key}_spans, {key}_values}};"
    )


def _enum(prefix: str, words: list[str], names: Sequence[str], units: Sequence[str]) -> str:
    return _indented(
        f"{prefix}{word}{',' * (k < len(words))} /* {_commented(labelled(name, unit))} */"
        for k, (word, name, unit) in enumerate(zip(words, names, units, strict=True), 1)
    )


def _commented(text: str) -> str:
    """Return the text with spaces where it would open or close a comment, or be a trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)


def _number(value: float, stepper: Stepper) -> str:
    rounded = stepper.rounded(value)[()] + 0
    return f"{rounded!s}f" if stepper.dtype is np.float32 else repr(float(rounded))


def _numbers(values: Array, stepper: Stepper) -> str:
    return _filled(_number(value, stepper) for value in values)


def _filled(items: Iterable[str]) -> str:
    return textwrap.indent(textwrap.fill(", ".join(items), 96, break_on_hyphens=False), "    ")


def _indented(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def _template(file: str, name: str, **values: Any) -> str:
    text = resource_path(f"controller/{file}").read_text(encoding="ascii")
    return Template(text).substitute(name=name, NAME=name.upper(), **values)
