"""Exact derivatives on the graph. Their size stays in proportion to the formula's."""

import math
from collections.abc import Callable, Iterable, Sequence

from problems.formula.graph import ONE, ZERO, Node, apply, constant, walk

_ERF_SLOPE = 2 / math.sqrt(math.pi)

# The slope of y = op(a), from a and y.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "abs": lambda a, y: apply("sign", a),
    "sqrt": lambda a, y: 0.5 / y,
    "exp": lambda a, y: y,
    "log": lambda a, y: 1 / a,
    "sin": lambda a, y: apply("cos", a),
    "cos": lambda a, y: -apply("sin", a),
    "tan": lambda a, y: y * y + 1,
    "asin": lambda a, y: 1 / apply("sqrt", 1 - a * a),
    "acos": lambda a, y: -1 / apply("sqrt", 1 - a * a),
    "atan": lambda a, y: 1 / (a * a + 1),
    "sinh": lambda a, y: apply("cosh", a),
    "cosh": lambda a, y: apply("sinh", a),
    "tanh": lambda a, y: 1 / apply("cosh", a) ** 2,
    "erf": lambda a, y: apply("exp", -(a * a)) * _ERF_SLOPE,
    "erfc": lambda a, y: apply("exp", -(a * a)) * -_ERF_SLOPE,
    "expm1": lambda a, y: apply("exp", a),
    "log1p": lambda a, y: 1 / (a + 1),
    **dict.fromkeys(("step", "hold", "sign", "floor"), lambda a, y: ZERO),
}


def differentiate(roots: Iterable[Node], name: str) -> list[Node]:
    """The derivative of each root with respect to one variable."""
    roots = list(roots)
    slopes: dict[Node, Node] = {}
    for node in walk(roots):
        inner = [slopes[arg] for arg in node.args]
        if all(slope is ZERO for slope in inner):
            slopes[node] = ONE if node.op == "variable" and node.name == name else ZERO
        elif len(inner) == 1:
            slopes[node] = _times(_SLOPES[node.op](node.args[0], node), inner[0])
        else:
            slopes[node] = _binary(node, *inner)
    return [slopes[root] for root in roots]


def jacobian(roots: Sequence[Node], names: Sequence[str]) -> list[Node]:
    """The derivatives of the first root by each name, then those of the next, and so on."""
    columns = [differentiate(roots, name) for name in names]
    return [column[row] for row in range(len(roots)) for column in columns]


def _times(a: Node, b: Node) -> Node:
    return apply("zmul", a, b)


def _binary(y: Node, da: Node, db: Node) -> Node:
    a, b = y.args
    if y.op in ("add", "sub"):
        return apply(y.op, da, db)
    if y.op in ("mul", "zmul"):
        return _times(da, b) + _times(a, db)
    if y.op == "div":
        return _times(da, 1 / b) - _times(_times(y, 1 / b), db)
    if y.op == "pow":
        return _times(_times(b, a ** (b - 1)), da) + _times(_times(y, apply("log", a)), db)
    first_chosen = apply("step", a - b if y.op == "min" else b - a)
    return _times(first_chosen, da) + _times(constant(1) - first_chosen, db)
