"""Abaqus's lists of entries under a keyword line such as *CLOAD. Without one, they are tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numerics.errors import InputError
from numerics.io.read.contents import Budget
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER, quoted
from numerics.io.read.formats.text.table import Text, read_table

_KEYWORD = re.compile(r"\s*\*(cload|cflux|matrix input)\b", re.IGNORECASE)
_KINDS = {2: "pairs", 3: "nodes", 5: "nodes"}


def declares(lines: Sequence[str]) -> bool:
    first = next((line for line in lines[:50] if line.strip()[:2] not in ("", "**")), "")
    return bool(_KEYWORD.match(first))


def read(lines: Sequence[str], budget: Budget) -> Text:
    (_, keyword), *others = (
        (k + 1, line) for k, line in enumerate(lines) if re.match(r"\s*\*(?!\*)", line)
    )
    if others or "imaginary" in keyword.lower():
        number, line = others[0] if others else (1, keyword)
        raise InputError(
            f"Line {number}, {quoted(line)}, starts a second list or an imaginary part. "
            "Give one real matrix or load in each file."
        )
    text = read_table(["" if line.lstrip()[:1] == "*" else line for line in lines])
    table = text.readings.get("point")
    if not table or table.notes or table.numbers.shape[1] not in _KINDS:
        raise InputError(
            f"Under {quoted(keyword)}, each line should be node, dof, value, or node, dof, node, "
            "dof, value. Use node numbers, not the names of sets."
        )
    numbers, options = table.numbers, keyword.upper().replace(" ", "")
    if scale := re.search(r"SCALEFACTOR=([^,]*)", options):
        numbers[:, -1] *= float(scale[1].translate(PLAIN_NUMBER))
    if "TYPE=UNSYMMETRIC" in options and numbers.shape[1] == 5:
        # With a zero across from each entry, it is never taken for a triangle.
        numbers = np.vstack([numbers, np.c_[numbers[:, [2, 3, 0, 1]], np.zeros(len(numbers))]])
    return Text({"point": replace(table, numbers=numbers, kind=_KINDS[numbers.shape[1]])})
