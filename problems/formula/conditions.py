"""Comparisons and their combinations, as margins that are at most zero where they hold."""

from dataclasses import dataclass
from functools import reduce

from problems.formula.graph import Node, apply, total

# Relative to the terms compared. It lets 0.1 + 0.2 <= 0.3 hold, and 0.1 + 0.2 > 0.3 fail.
_ROUNDING = 1e-14
_OPPOSITE = {"<=": ">", "<": ">=", ">=": "<", ">": "<=", "==": "!=", "!=": "=="}


@dataclass(frozen=True)
class Comparison:
    """Two numbers compared. They count as equal within `tolerance`."""

    relation: str
    left: Node
    right: Node
    tolerance: float

    def negated(self) -> "Comparison":
        return Comparison(_OPPOSITE[self.relation], self.left, self.right, self.tolerance)

    def margin(self) -> Node:
        gap = self.right - self.left if ">" in self.relation else self.left - self.right
        if self.relation == "==":
            return apply("abs", gap) - self.tolerance
        if self.relation == "!=":
            return self.tolerance * (1 + 1e-9) + 1e-300 - apply("abs", gap)
        terms = total(apply("abs", term) for term in _terms(self.left, self.right))
        rounding = apply("hold", terms * _ROUNDING)
        return gap - rounding if "=" in self.relation else gap + rounding + 1e-300


@dataclass(frozen=True)
class Junction:
    """Conditions that must all hold, or of which one must."""

    needs_all: bool
    parts: tuple["Condition", ...]

    def negated(self) -> "Junction":
        return Junction(not self.needs_all, tuple(part.negated() for part in self.parts))

    def margin(self) -> Node:
        margins = [part.margin() for part in self.parts]
        return reduce(lambda a, b: apply("max" if self.needs_all else "min", a, b), margins)


Condition = Comparison | Junction


def conjuncts(condition: Condition) -> list[Condition]:
    """The parts that must each hold."""
    if isinstance(condition, Junction) and condition.needs_all:
        return [piece for part in condition.parts for piece in conjuncts(part)]
    return [condition]


def _terms(*sums: Node) -> list[Node]:
    stack, terms = list(sums), []
    while stack:
        node = stack.pop()
        if node.op in ("add", "sub"):
            stack.extend(node.args)
        else:
            terms.append(node)
    return terms
