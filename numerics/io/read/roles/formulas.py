"""The weights in a MATLAB function such as @(mu)[1-mu,mu]. It is parsed, and never run."""

import ast
import math
import re
from collections import defaultdict

Affine = dict[int, float]
"""The factor of parameter k, with the constant at 0."""

_LONGEST = 2000
_MOST_PARAMETERS = 999


def weights_of(source: str) -> list[Affine] | None:
    """Return the entries of the vector that a function gives, or None unless all are affine."""
    match = re.fullmatch(r"@\(([\w, ]+)\)\s*(\[.*\])'?", source[:_LONGEST])
    if not match:
        return None
    arguments = match[1].replace(" ", "").split(",")
    text = match[2].replace(";", ",").replace(".*", "*").replace("./", "/")
    # Python would read [1 -mu] as one entry, and trip over a parameter called lambda.
    if re.search(r"[\w)] +[-+]\S", text):
        return None
    text = re.sub(r"(?<![\w.])[A-Za-z]\w*", lambda name: "_" + name[0], text)
    try:
        vector = ast.parse(text, mode="eval").body
        entries = vector.elts if isinstance(vector, ast.List) else []
        weights = [_affine(entry, ["_" + name for name in arguments]) for entry in entries]
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        return None
    is_finite = all(math.isfinite(factor) for each in weights for factor in each.values())
    return weights if weights and is_finite else None


def _affine(node: ast.expr, arguments: list[str]) -> Affine:
    match node:
        case ast.Constant(value=int() | float() as number):
            return {0: float(number)}
        case ast.Name(id=name):
            return {arguments.index(name) + 1: 1.0}
        case ast.Call(func=ast.Name(id=name), args=[ast.Constant(value=int(k))]) if (
            arguments == [name] and 1 <= k <= _MOST_PARAMETERS
        ):
            return {k: 1.0}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
            return _sum((-1 if isinstance(sign, ast.USub) else 1, _affine(node.operand, arguments)))
        case ast.BinOp():
            return _combined(node.op, *(_affine(x, arguments) for x in (node.left, node.right)))
    raise ValueError("not affine")


def _combined(operator: ast.operator, left: Affine, right: Affine) -> Affine:
    match operator:
        case ast.Add() | ast.Sub():
            return _sum((1, left), (1 if isinstance(operator, ast.Add) else -1, right))
        case ast.Mult() if left.keys() == {0}:
            return _sum((left[0], right))
        case ast.Mult() | ast.Div() if right.keys() == {0}:
            return _sum((right[0] if isinstance(operator, ast.Mult) else 1 / right[0], left))
    raise ValueError("not affine")


def _sum(*parts: tuple[float, Affine]) -> Affine:
    total: Affine = defaultdict(float)
    for weight, part in parts:
        for k, factor in part.items():
            total[k] += weight * factor
    return dict(total)
