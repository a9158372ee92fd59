import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pkac.expression import Expression
from pkac.support.errors import InputError

POINT = np.array([[3.0, 0.5, -2.0]])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x^2", 9),
        ("-x^2", -9),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("1 + x**2*2", 19),
        ("x² + x⁻¹", 9 + 1 / 3),
        ("2*X", 6),
        ("−2", -2),
        ("\ufeff 2\u00a0×\r\n x ", 6),
        ("1E-3", 1e-3),
        ("1e-05 + 007 + 1.005 + 100", 108.00501),
        ("1/2", 0.5),
        ("np.sin(π*y) + COS(Pi)", 0),
        ("ln(e) + atan2(1, 1) - arctan(1) + erf(0)", 1),
        ("max(x, y, 4) + min(x, z) + hypot(x, 4) + abs(z)", 9),
        ("0 < y < 1", 1),
        ("0 < x < 1", 0),
        ("(x > 0) + (y > 0) - (z > 0)", 2),
        ("x > 1 & y < 1", 1),
        ("x < 1 || !(y ≥ 1)", 1),
        ("not x != 3", 1),
        ("z > 0 and log(z) < 1", 0),
        ("where(z > 0, sqrt(z), 7)", 7),
        ("1 if x > 5 else 2", 2),
        ("+".join(["x"] * 500), 1500),
    ],
)
def test_read_as_meant(text, value):
    assert Expression(text)(POINT) == pytest.approx(np.array([[value]]), abs=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5", r"write 1\.5, or \[1, 5\] for a vector"),
        ("1,5*x", "decimals with a point"),
        ("2x", "products with"),
        ("2(x+1)", "products with"),
        ("x = 0", "compare with =="),
        ("[1 2]", "commas"),
        ("sin(x", "brackets do not match"),
        ("", "empty"),
        ("[]", "no components"),
        ("2*[1, 2]", "whole vector"),
        ("1 + free", "stand alone"),
        ("s", "unknown name 's'"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("sin(x, y)", "takes 1 argument, not 2"),
        ("max(x)", "2 or more"),
        ("x[0]", "no indexing"),
        ("1 # 2", "character '#'"),
        ("__import__('os')", "no meaning"),
        ("__import__(x)", "unknown function"),
        ("x.real", "only real numbers"),
        ("1j", "only real numbers"),
        ("9^9^9^9", "not a finite number"),
        ("[x, 1/0]", "not a finite number"),
        ("9" * 400, "not a finite number"),
        ("1+" * 3000 + "1", "longer than"),
        ("-" * 3000 + "1", "nested"),
        ("sin(" * 60 + "x" + ")" * 60, "nested"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_at_once(text, message):
    with pytest.raises(InputError, match=message) as caught:
        Expression(text)
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    ("text", "degree"),
    [
        ("sin(2)^2", 0),
        ("free", 0),
        ("[1, 3*x - (y + 1)/2]", 1),
        ("x*y", None),
        ("1/x", None),
        ("x^2", None),
        ("abs(x)", None),
        ("x > 0", None),
    ],
)
def test_degree(text, degree):
    assert Expression(text).degree == degree


def test_components_and_free():
    vector, scalar = Expression("[x, Free, 2]"), Expression("free")
    assert (vector.components, vector.free) == (3, (False, True, False))
    assert (scalar.components, scalar.free) == (None, (True,))
    assert pickle.loads(pickle.dumps(vector))(np.eye(2)).tolist() == [[1, 0, 2], [0, 0, 2]]


@pytest.mark.parametrize("text", ["sqrt(x-2)", "sqrt(x-2) > 0", "where(sqrt(x-2), 1, 2)"])
def test_names_a_point_where_it_is_not_finite(text):
    with pytest.raises(InputError, match=r"sqrt\(x-2\).* not finite at \(1, 0.25\)"):
        Expression(text)(np.array([[3, 0], [1, 0.25]]))


def test_z_needs_three_dimensions():
    with pytest.raises(InputError, match="uses z, but the mesh is 2D"):
        Expression("x + z")(np.zeros((1, 2)))


@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"xy19.e+-*/^%()[],<=&! \0²", "sin", " if ", "max"]), max_size=9))
def test_any_text_gives_finite_values_or_one_line(pieces):
    try:
        outcome = np.isfinite(Expression("".join(pieces))(POINT)).all()
    except InputError as error:
        outcome = "\n" not in str(error)
    assert outcome
