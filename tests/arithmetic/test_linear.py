import numpy as np
import pytest
import sympy

from qnverify.arithmetic import EXACT, FLOAT64, Mpfr, linear


@pytest.mark.parametrize("n", [1, 2, 5])
def test_exact_results_match_sympy(n):
    entries = np.random.default_rng(n).integers(1, 9, (n, n))
    entries[0, 0] = n == 1  # a zero forces a row exchange
    A, oracle = EXACT.array(entries), sympy.Matrix(entries)
    assert linear.determinant(A) == int(oracle.det())
    assert (linear.inverse(A) == EXACT.array(oracle.inv().tolist())).all()
    assert (A @ linear.solve(A, A[0]) == A[0]).all()


@pytest.mark.parametrize("system", [EXACT, FLOAT64, Mpfr(80)], ids=str)
def test_a_singular_matrix_raises(system):
    with system.context(), pytest.raises(ZeroDivisionError):
        linear.inverse(system.array([[1, 2], [2, 4]]))


@pytest.mark.parametrize(
    ("entries", "expected"),
    [([[2, 1], [1, 1]], True), ([[1, 1], [1, 1]], False), ([[1, 9], [0, 1]], False)],
)
def test_definiteness(entries, expected):
    assert linear.is_positive_definite(EXACT.array(entries)) is expected


def test_max_norm_does_not_hide_nan():
    assert np.isnan(float(linear.max_norm(Mpfr(80).array([1, np.nan, 2]))))
