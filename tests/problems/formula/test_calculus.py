"""The tape, the derivatives and the intervals, against NumPy and SymPy."""

import numpy as np
import pytest
import sympy

from problems.formula.calculus import jacobian
from problems.formula.graph import OPERATIONS, apply, variable
from problems.formula.intervals import enclose
from problems.formula.parser import Scope, parse_number
from problems.formula.tape import record

X, Y = variable("x"), variable("y")
BINARY = {"add", "sub", "mul", "zmul", "div", "min", "max", "pow"}
SPECIAL = [0.0, 1.0, -1.0, np.inf, -np.inf, np.nan, 709.7, 710.0, -745.0, -720.0, -800.0, 1e-300]


def node_for(op):
    return apply(op, X, Y) if op in BINARY else apply(op, X)


def parsed(text):
    return parse_number(text, "key", Scope({"x": X, "y": Y}))


@pytest.mark.parametrize("op", OPERATIONS)
def test_each_instruction_is_its_numpy_twin(op):
    rng = np.random.default_rng(0)
    wide = rng.normal(size=(900, 2)) * 10 ** rng.uniform(-3, 3, (900, 1))
    points = np.vstack([wide, [(a, b) for a in SPECIAL for b in SPECIAL]])
    with np.errstate(all="ignore"):
        expected = OPERATIONS[op](*points.T[: 1 + (op in BINARY)])
    found = record([node_for(op)], ["x", "y"])(points)[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize("op", OPERATIONS)
def test_intervals_enclose_the_values(op):
    rng = np.random.default_rng(1)
    low = rng.normal(size=(300, 2)) * 2
    low[:, 0] = np.abs(low[:, 0]) if op == "pow" else low[:, 0]
    high = low + rng.exponential(size=low.shape)
    inputs = {"x": (low[:, 0], high[:, 0]), "y": (low[:, 1], high[:, 1])}
    least, most = enclose([node_for(op)], inputs)[0]
    for share in rng.random((20, 2)):
        values = record([node_for(op)], ["x", "y"])(low + share * (high - low))[:, 0]
        assert not ((values < least - 1e-9) | (values > most + 1e-9)).any()


@pytest.mark.parametrize(
    "text",
    [
        "x^y + y^2.5/x - x^-2",
        "exp(-x*y)*log(x + y)/sqrt(x)",
        "sin(x*y) + cos(x/y)*tan(x)",
        "asin(x*y) + acos(x)*atan(y)",
        "sinh(x)*cosh(y) + tanh(x - y) + erf(x*y)",
    ],
)
def test_first_and_second_derivatives_are_sympys(text):
    points = np.random.default_rng(2).uniform(0.1, 0.9, (20, 2))
    first = jacobian([parsed(text)], "xy")
    found = record([*first, *jacobian(first, "xy")], "xy")(points)
    formula = sympy.sympify(text)
    theirs = [formula.diff(*by) for by in ("x", "y", "xx", "xy", "yx", "yy")]
    expected = np.array(sympy.lambdify(["x", "y"], theirs)(*points.T)).T
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_kinked_formulas_agree_with_finite_differences():
    node = parsed("abs(x - y)*max(x, y^2) + min(x, 0.5) + (x > y)*expm1(x) + log1p(y) + floor(x)")
    points = np.random.default_rng(3).uniform(0.1, 0.9, (30, 2))
    value = record([node], "xy")
    expected = np.hstack([(value(points + h) - value(points - h)) / 2e-7 for h in 1e-7 * np.eye(2)])
    np.testing.assert_allclose(record(jacobian([node], "xy"), "xy")(points), expected, atol=1e-6)


@pytest.mark.parametrize("text", ["x^y", "1/(1 + (2/x)^y)", "exp(-y/x)"])
def test_derivatives_take_their_limits_at_zero(text):
    assert record(jacobian([parsed(text)], "y"), "xy")(np.array([[0.0, 0.7]]))[0, 0] == 0
