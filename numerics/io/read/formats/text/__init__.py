"""Text: a matrix in a format that declares itself, or else a plain table of numbers."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from numerics.errors import InputError
from numerics.io.read.contents import Budget
from numerics.io.read.formats.text import (
    abaqus,
    ansys,
    freefem,
    harwell_boeing,
    matrix_market,
    openmodelica,
)
from numerics.io.read.formats.text.table import Text

TableReader = Callable[[Sequence[str]], Text]

OCTAVE = "This is Octave's own format. Save it again in Octave with: save -v7 model.mat"
OUTPUT4 = (
    "This is a Nastran OUTPUT4 (OP4) file, which bilmor does not read. Read it in Python with "
    "pyNastran's read_op4 or pyYeti's op4.read, and save the matrices with scipy.io.savemat."
)
_OTHER_FORMATS = {
    r"\A\s*\d+\s+-?\d+\s+\d+\s+[1-4] ?[a-z]\w*\s*(1p,?)?\d[ed]\d+\.\d+": OUTPUT4,
    r"^mat object:": (
        "This is PETSc's display of a matrix. Write it with the viewer format "
        "PETSC_VIEWER_ASCII_MATRIXMARKET instead."
    ),
    r"(?s)^(within\b|model\s+\w).*^(equation|end \w)": (
        "This is a Modelica model. Linearise it, and open OpenModelica's linearized_model.mo or "
        "Dymola's dslin.mat."
    ),
    r"(?s)^# name: .*^# classname: (ss|tf)$": (
        "This is Octave's own format, with an ss or tf object in it. Save its matrices in Octave: "
        "[A,B,C,D,Ts] = ssdata(NAME); save -v7 model.mat A B C D Ts"
    ),
    r"(?s)^# name:.*^# type:": OCTAVE,
    r"^linearized model: predictions were|^\s*number of continuous states:": (
        "This is a linearisation by OpenFAST, which bilmor does not read. Read it with "
        "ReadFASTLinear in MATLAB or FASTLinearizationFile in Python, average over the rotor's "
        "azimuth (MBC) if it turns, and save A, B, C and D as .mat or .npz."
    ),
    r"^char aclass\(": "This is Dymola's text format. Have Dymola write dslin.mat, and open that.",
    r"^dmig\*?[\s,]": "These are Nastran's DMIG cards. Convert each matrix to Matrix Market.",
    r"^\*user element": (
        "These are Abaqus's element matrices. Write the assembled ones, with *MATRIX GENERATE and "
        "*MATRIX OUTPUT, FORMAT=MATRIX INPUT."
    ),
}


def read_text(lines: Sequence[str], budget: Budget, tables: TableReader) -> Any:
    if read := matrix_reader(lines):
        return read(lines, budget)
    top = "\n".join(line[:100].strip().lower() for line in lines[:200])
    for pattern, advice in _OTHER_FORMATS.items():
        if re.search(pattern, top, re.MULTILINE):
            raise InputError(advice)
    return tables(lines)


def matrix_reader(lines: Sequence[str]) -> Callable[[Sequence[str], Budget], Any] | None:
    modules = (matrix_market, harwell_boeing, freefem, abaqus, ansys, openmodelica)
    return next((module.read for module in modules if module.declares(lines)), None)
