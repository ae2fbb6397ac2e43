"""A formula is read as it was meant, or refused with the cause."""

import math
from functools import partial
from random import Random

import numpy as np
import pytest
from numpy import asarray

from qnverify import InputError, prove_update
from qnverify.custom.reading.formula_text import as_text
from qnverify.custom.update import read_formula
from qnverify.formulas.updates import bfgs_inverse
from studies.formulas.published import PUBLISHED

H0, S0, Y0 = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]]), np.array([1.0, 2, 1]), np.ones(3)


def assert_is_bfgs(source):
    np.testing.assert_allclose(read_formula(source)(H0, S0, Y0), bfgs_inverse(H0, S0, Y0))


@pytest.mark.parametrize(
    "text",
    [
        "(I - s*y'/(s'*y))*H*(I - y*s'/(s'*y)) + s*s'/(s'*y)",
        "(I − ρsyᵀ)H(I − ρysᵀ) + ρssᵀ",
        r"H_{k+1} = \left(I-\frac{s_k y_k^\top}{y_k^\top s_k}\right) H_k (I-\rho_k y_k s_k^{T})"
        r" + \rho_k s_ks_k^T",
        "r = 1/(y^T s); V = I - r y s^T\nHnew = V^T H V\n  + r s s^T",
        "V'HV + rho ss' where V = eye(n) - rho ys', rho = (s'y)^-1",
        "H + (1 + y'Hy/s'y) ss'/s'y - (Hys' + sy'H)/s'y",
        "H + (s@y + y@H@y)*np.outer(s,s)/(s@y)**2 - (outer(H@y, s) + outer(s, H@y))/dot(s, y)",
        "H+ = H + ss'(s'y + y'Hy)/(sTy)² - 1/(s'y) (Hys' + sy'H)",
        "H = inv(B + yy'/s'y - Bss'B/s'Bs)",
        r"B_{k+1}^{-1} = (I - \rho s y^⊤) B_k^{-1} (I - \rho y s^⊤) + \rho s s^⊤. \tag{3}",
        "Hinv = (In - rho*s*y')*inv(H)*(I(n) - rho*y*s') ...\n + rho*s*s'",
        "W = I - q*p'/(p'*q); D_new = W'*D*W + p*p'/(p'*q);",
        r"\begin{align} r = Δx'Δg \\ ; \bar{H} &= (I - Δx Δg'/r)H(I - Δg Δx'/r)"
        r" + Δx Δx'/r \end{align}",
        "r = 1/(sk'*gamma); V = I - r*gamma*sk'; Hk = V'*Hk*V + r*sk*sk';",
    ],
)
def test_spellings(text):
    assert_is_bfgs(text)


def test_a_formula_in_B_is_direct_unless_declared():
    text = "B + yy'/s'y - Bss'B/s'Bs"
    assert (read_formula(text).form, read_formula(text, "inverse").form) == ("direct", "inverse")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("H + s*s'/s'*y", "cannot divide by a row"),
        ("H + s'*s", "cannot add a matrix and a number"),
        ("H + s*y", "cannot multiply a column by a column"),
        ("H + 1/2 s'y ss'", "unclear where the denominator ends"),
        ("H + tau*ss'", "unknown name 'tau'"),
        ("H + (ss'", r"expected \)"),
        ("s'y", "gives a number"),
        ("a = b; b = a; a*H", "in terms of itself"),
        ("H += ss'", "could mean"),
        ("H_{k+1} - H_k = ss'/s'y", "left side must be the new matrix"),
        (r"\Delta H = ss'/s'y", "left side must be the new matrix"),
        ("H = H + ss'; Hnew = (H + H')/2", "Hnew is not used"),
        ("H + sn*sn'", "unknown name 'sn'"),
        ("D = D + tau*ss'", "unknown name 'tau'"),
        ("H + p*s'", "unknown name 'p'"),
        ("sy = s'y; H - sy'H/sy", "may be a product"),
        ("np.outer(s, y) * H", "entry by entry"),
        ("A0 = H;" + "".join(f"A{k + 1} = A{k} + A{k};" for k in range(30)) + "A30", "too large"),
        ("a0 = 1;" + "".join(f"a{k + 1} = a{k}/a{k};" for k in range(30)) + "2^a30 H", "too large"),
        ("H/(s'y - y's)", "0 for every input"),
        ("__import__('os').getcwd()", "no meaning"),
        ("H + \x1b[0m", r"'\\x1b' has no meaning"),
        ("H*1e999999", "too large"),
        ("H*(s'y)^1000000", "too large"),
        ("(" * 2000 + "H" + ")" * 2000, "too large"),
        ("H" + "+H" * 2000, "too large"),
        ("H" + " + H" * 10**6, "too large"),
        ("A = H + ss' + yy'; C = A^12; D = C^12; D^12", "too large"),
        ("a = 3^12; b = a^12; c = b^12; d = c^12; e = d^12; f = e^12; f^12*H", "too large"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_bad_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        prove_update(text)


def test_any_text_gives_a_formula_or_an_input_error():
    random, read = Random(0), 0
    words = [*"HHHIsyn'+-*/^()=;,@2", "s'y", "ss'", "inv(", "if", "else", ">", "frac", "undefined"]
    for _ in range(3000):
        try:
            formula = read_formula(" ".join(random.choices(words, k=random.randint(1, 7))))
        except InputError:
            continue
        read += read_formula(as_text(formula)).form == formula.form
    assert read > 30


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_text_of_a_function_gives_its_values(name):
    fn, form = PUBLISHED[name]
    formula = read_formula(as_text(read_formula(fn, form)))
    phi = [0.3] * formula.takes_phi
    assert formula.form == form
    for y in (Y0, Y0 / 20):
        np.testing.assert_allclose(formula(H0, S0, y, *phi), fn(H0, S0, y, *phi), atol=1e-12)


def converting(H, s, y):
    H, s, y = np.array(H, dtype=float), asarray(s, float).ravel(), np.asarray(y).flatten()
    (n,) = s.shape
    assert H.shape == (n, n)
    rho = 1.0 / float(np.sum(s * y))
    if not math.isfinite(rho):
        return H
    V = np.identity(n) - rho * s[:, None] * y[np.newaxis, :]
    return np.linalg.multi_dot([V, H, V.transpose()]) + rho * np.einsum("i,j", s, s)


def in_place(H, s, y):
    Hy, sy = H.dot(y), np.inner(s, y)
    H += (sy + np.einsum("i,ij,j", y, H - 0 * H, y)) / sy**2 * np.outer(s, s)
    H -= (np.tensordot(Hy, s, axes=0) + np.multiply.outer(s, Hy)) / sy


def on_columns(H, s, y):
    rho = 1 / np.dot(s.T, y)[0, 0]
    V = np.eye(H.shape[0]) - rho * np.dot(y, s.T)
    return V.T.dot(H).dot(V) + rho * s @ s.T


class Solver:
    floor = 1e-10

    def update(self, H, s, y, weight=0.7):
        if s @ y < self.floor:
            raise ValueError(f"the curvature is {s @ y:.2g}")
        return weight * converting(H, s, y) + (1 - weight) * on_columns(H, s[:, None], y[:, None])


@pytest.mark.parametrize(
    "fn", [converting, in_place, on_columns, Solver().update, partial(Solver().update, weight=0.9)]
)
def test_ways_of_writing_a_function(fn):
    assert_is_bfgs(fn)
    assert prove_update(fn).equals == "bfgs"


@pytest.mark.parametrize(
    "fn",
    [
        lambda H, y, s: bfgs_inverse(H, s, y),
        lambda grad_diff, x_diff, hess_inv: bfgs_inverse(hess_inv, x_diff, grad_diff),
        lambda B, s, y: bfgs_inverse(B, s, y),
        lambda H, s, y: ("updated", bfgs_inverse(H, s, y), s @ y),
    ],
)
def test_the_order_of_the_arguments_and_a_label_are_conventions(fn):
    assert read_formula(fn).form == "inverse"
    assert_is_bfgs(fn)


@pytest.mark.parametrize(
    "source",
    [
        lambda B, s, y: B + np.outer(y - B @ s, s) / (s @ s),
        lambda J, dF, dx: J + np.outer(dF - J @ dx, dx) / np.tensordot(dx, dx, 1),
        "Q = Q + (y - Qd)d'/d'd",
        "H_{k+1}^{-1} = H^-1 + (y - H^-1 s)s'/s's",
    ],
)
def test_a_direct_update_is_recognised(source):
    formula = read_formula(source)
    assert formula.form == "direct"
    np.testing.assert_allclose(formula(H0, S0, Y0) @ S0, Y0)


@pytest.mark.parametrize("limit", [np.finfo(float).tiny, -1e100])
def test_an_extreme_threshold_survives_as_text(limit):
    formula = read_formula(lambda H, s, y: H if s @ y < limit else bfgs_inverse(H, s, y))
    assert_is_bfgs(as_text(formula))


def swallowing(H, s, y):
    try:
        return H * np.exp(s @ y)
    except Exception:
        return H


@pytest.mark.parametrize(
    ("fn", "cause"),
    [
        (lambda H, s, y: H + s @ s.T / (s @ y), "added to every entry"),
        (lambda H, s, y: H * s[0], r"line \d+ of test_reading.py.*single entries"),
        (lambda H, s, y: np.diag(s * y), "numpy.diag is not supported"),
        (lambda H, s, y: H + np.outer(s * y, s), "entry by entry"),
        (lambda H, s, y: H * np.outer(s, s), "entry by entry"),
        (lambda H, s, y: np.eye(2) @ H, r"fixed array of shape \(2, 2\)"),
        (lambda H, s, y: (H, 2 * H), "tuple with 2 matrices"),
        (lambda H, s: H, r"must take \(H, s, y\)"),
        (swallowing, "numpy.exp is not supported"),
        (7, "expected a function"),
    ],
)
def test_what_cannot_be_traced_is_refused(fn, cause):
    with pytest.raises(InputError, match=cause):
        prove_update(fn)


def test_a_branch_on_the_dimension_is_part_of_the_formula():
    report = prove_update(lambda H, s, y: 2 * H if len(s) > 10**6 else bfgs_inverse(H, s, y))
    assert report.properties["secant"] == "unknown"
