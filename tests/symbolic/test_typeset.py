import pytest

from qnverify.formulas import misprints, updates
from qnverify.formulas.operations import inverse, outer
from qnverify.symbolic.latex import latex
from qnverify.symbolic.terms import square, symbol
from qnverify.symbolic.typeset import typeset

u, v, a, b = symbol("u", ("n",)), symbol("v", ("n",)), symbol("a"), symbol("b")
A = symbol("A", ("n", "n"))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (a - (a - b), "a - (a - b)"),
        (a - -b, "a - (-b)"),
        (a + -b, "a + (-b)"),
        (-(a + b), "-(a + b)"),
        (2 * (3 * a), "2 cdot 3 a"),
        ((a + b) * u, "(a + b) u"),
        ((u @ v) * u, "(u' v) u"),
        (u @ A @ v, "u' A v"),
        ((A @ u) @ v, "(A u)' v"),
        (u @ A, "A' u"),
        ((u + v) @ v, "(u + v)' v"),
        (outer(A @ u, u - v), "(A u) (u - v)'"),
        (square(u @ v), "(u' v)^2"),
        (inverse(A).T, "(A^{-1})'"),
        ((A @ A).T, "(A A)'"),
        (u @ (u * v), "u' (u circ v)"),
    ],
)
def test_parentheses_keep_the_meaning(term, expected):
    assert latex(term).replace(r"^{\top}", "'").replace("\\,", "").replace("\\", "") == expected


def test_a_formula_is_typeset_with_its_local_names():
    assert typeset(updates.bfgs_inverse, "H_+") == [
        ("H_+", r"(I - \rho\, s y^{\top}) H (I - \rho\, y s^{\top}) + \rho\, s s^{\top}"),
        (r"\rho", r"\frac{1}{s^{\top} y}"),
    ]


def test_changing_the_code_changes_the_formula(monkeypatch):
    monkeypatch.setattr(updates.bfgs_inverse, "__code__", misprints.bfgs_transposed.__code__)
    assert typeset(updates.bfgs_inverse, "H_+")[0][1].startswith(r"V^{\top} H V")
