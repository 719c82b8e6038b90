import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.errors import InputError
from problems.formula.graph import variable
from problems.formula.parser import Scope, parse_condition, parse_number
from problems.formula.tape import record

NAMES = ["x", "y", "lambda", "E", "température", "flow rate", "kind"]
SCOPE = Scope({name: variable(name) for name in NAMES[:-1]}, {"kind": ("Pt", "none", "2")})
POINT = np.array([[2.0, -3.0, 0.5, 7.0, 20.0, 4.0, 1.0]])
QUICK = settings(max_examples=200, derandomize=True, deadline=None, database=None)


def value(text):
    return record([parse_number(text, "key", SCOPE)], NAMES)(POINT)[0, 0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -4),
        ("2^-x", 0.25),
        ("2**3^2", 512),
        ("x - y - 1", 4),
        ("12/x/3", 2),
        ("y^3 + 1e1 + .5", -16.5),
        ("lambda*E + température + `flow rate`", 27.5),
        ("max(x, y, 5) + min(x, y) + log10(100) + ceil(lambda)", 5),
        ("cos(pi)", -1),
        ("1 < x <= 2", 1),
        ("1 < x < 2", 0),
        ("0.1*x + 0.1 <= 0.3", 1),
        ("0.1*x + 0.1 - 0.3 > 0", 0),
        ("x > 0 or y > 0 and y > 5", 1),
        ("not x > 0 or y ≥ 0", 0),
        ("x == 2.00001", 1),
        ("x != 2.001", 1),
        ('kind == "none"', 1),
        ("kind != Pt and not kind == 2", 1),
        ("(y > 0)*sqrt(y)", 0),
    ],
)
def test_formulas_mean_what_they_do_on_paper(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x.real", "no attributes"),
        ("__import__('os')", "not a function"),
        ("eval(x)", "not a function"),
        ("x[0]", "not allowed"),
        ("9^9^9", "too large"),
        ("1e999", "too large"),
        ("1/0", "undefined"),
        ("temperature", "Did you mean 'température'"),
        ("2 x", "operator missing"),
        ("x(2)", "to multiply"),
        ("x = 2", "=="),
        ("(x", "missing"),
        ("", "missing"),
        ("exp(1, 2)", "one argument"),
        ("kind + 1", "categorical"),
        ('kind == "Pd"', "no category 'Pd'"),
        ("(" * 5000 + "x" + ")" * 5000, "deeper"),
        ("-" * 5000 + "x", "deeper"),
        ("x^" * 5000 + "x", "deeper"),
        ("x+" * 20000 + "x", "characters"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=r"^key: ") as refusal:
        value(text)
    assert cause in str(refusal.value)


def test_a_constraint_needs_a_comparison():
    with pytest.raises(InputError, match="comparison is missing"):
        parse_condition("x + y", "key", SCOPE)


def test_the_limits_leave_room():
    assert value("+".join(["x*y"] * 4000)) == -24000
    assert value("abs(" * 49 + "y" + ")" * 49) == 3


PIECES = [*"()+-*/^<>=!,.'\"` 019e", "x", "kind", " and ", " or ", " not ", "exp", "max"]


@QUICK
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES)).map("".join)))
def test_any_text_is_parsed_or_refused(text):
    try:
        assert isinstance(value(text), float)
    except InputError as error:
        assert str(error).startswith("key: ")


@QUICK
@given(
    st.recursive(
        st.sampled_from(["x", "y", "2.5", "3"]),
        lambda part: st.one_of(
            st.tuples(part, st.sampled_from("+-*"), part).map(" ".join),
            st.tuples(part, st.sampled_from(["({})", "-{}", "sin({})", "{}/x", "({})**2"])).map(
                lambda pair: pair[1].format(pair[0])
            ),
        ),
        max_leaves=12,
    )
)
def test_precedence_is_pythons(text):
    expected = eval(text, {"x": 2.0, "y": -3.0, "sin": math.sin})
    assert value(text) == pytest.approx(expected, abs=1e-6)
