"""Dymola's linearisation, dslin.mat: one matrix ABCD = [A B; C D], nx, and the names."""

from typing import Any

from numerics.errors import InputError
from numerics.io.read.contents import size_text
from numerics.io.read.variables import is_numeric, scalar


def with_ABCD_split(variables: dict[str, Any]) -> dict[str, Any]:
    """Return the variables, with A, B, C, D and their names in place of Dymola's."""
    kind = variables.get("Aclass")
    if isinstance(kind, str) and "Atrajectory" in (kind[:11], _transposed(kind)[0][:11]):
        raise InputError(
            "This is the result of a Modelica simulation, and holds no matrices. Linearise the "
            "model in Dymola, and open dslin.mat."
        )
    whole: Any = variables.get("ABCD")
    nx = scalar(variables.get("nx"))
    if not is_numeric(whole) or whole.ndim != 2 or nx is None or "A" in variables:
        return variables
    if nx not in range(1, min(whole.shape) + 1):
        raise InputError(
            f"nx is {nx.real:g}, but ABCD is {size_text(whole.shape)}. "
            "Linearise a model that has states, and save it again."
        )
    n = int(nx.real)
    blocks = {"A": whole[:n, :n], "B": whole[:n, n:], "C": whole[n:, :n], "D": whole[n:, n:]}
    taken, m, p = {"ABCD", "nx", "Aclass"}, whole.shape[1] - n, whole.shape[0] - n
    if isinstance(text := variables.get("xuyName"), str):
        names = text.split("\n")
        if len(names) != n + m + p:
            names = _transposed(text)
        if len(names) == n + m + p:
            blocks["input_names"] = "\n".join(names[n : n + m])
            blocks["output_names"] = "\n".join(names[n + m :])
            taken.add("xuyName")
    return blocks | {name: value for name, value in variables.items() if name not in taken}


def _transposed(text: str) -> list[str]:
    """Return the columns of a character matrix, where Modelica tools may store the strings."""
    return ["".join(letters) for letters in zip(*text.split("\n"), strict=False)] or [""]
