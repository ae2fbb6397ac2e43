"""Code is taken as people write it."""

import numpy as np
import pytest

from qnverify import InputError, prove_update
from studies.formulas.published import bfgs, dfp

optimize = pytest.importorskip("scipy.optimize")
linalg = pytest.importorskip("scipy.linalg")


@pytest.mark.parametrize(
    "skips",
    [
        lambda H, s, y: np.all(s == 0) or (y == 0.0).all(),
        lambda H, s, y: not s.any() or not np.any(y != 0),
        lambda H, s, y: np.max(np.abs(s)) < 1e-12 or np.linalg.norm(y, np.inf) < 1e-12,
        lambda H, s, y: np.allclose(s, 0) or np.all(abs(y) < 1e-14),
        lambda H, s, y: not np.isfinite(y).all() or np.isnan(s).any(),
        lambda H, s, y: not np.all(np.linalg.eigvals(H) > 0),
        lambda H, s, y: np.linalg.eigvalsh(bfgs(H, s, y)).min() <= 0,
        lambda H, s, y: np.array_equal(H @ y, s),
    ],
)
def test_guards_on_whole_arrays(skips):
    report = prove_update(lambda H, s, y: H if skips(H, s, y) else bfgs(H, s, y))
    assert (report.verdict, report.equals) == ("conforms", "bfgs")
    assert prove_update(report.formula).equals == "bfgs"
    assert "<math" in report.to_html()


def checked(H, s, y):
    if not all(isinstance(a, np.ndarray) for a in (H, s, y)):
        raise TypeError("arrays are needed")
    n = s.size
    if H.ndim != 2 or H.shape != (n, n) or s.shape != y.shape or not isinstance(n, int):
        raise ValueError(f"the shapes are {H.shape}, {s.shape} and {y.shape}")
    assert np.allclose(H, H.T) and linalg.issymmetric(H) and H.dtype == float
    assert isinstance(s @ y, float | int)
    new = np.empty((n, n))
    new[:] = bfgs(H, s.reshape(n), y[:n])
    try:
        np.linalg.cholesky(new)
    except np.linalg.LinAlgError:
        return np.diag(np.ones(n))
    return new


def test_checks_of_the_input():
    assert prove_update(checked, require="all").equals == "bfgs"


def test_a_message_may_measure_the_change():
    def rms(A):
        return None if A.size == 0 else float(np.sqrt(np.sum(A**2) / A.size))

    def update(H, s, y, log=lambda message: None):
        change = bfgs(H, s, y) - H
        log(f"the change is {rms(change):.3}, and at most {abs(change).max():.3}")
        return H + change

    assert prove_update(update).equals == "bfgs"


def scipys(kind, approx_type, **options):
    def update(H, s, y):
        b = getattr(optimize, kind)(init_scale=1.0, **options)
        b.initialize(len(s), approx_type)
        b.H, b.B, b.first_iteration = H, H.copy(), False
        b.update(s, y)
        return b.get_matrix()

    return update


@pytest.mark.parametrize(("approx_type", "form"), [("inv_hess", "inverse"), ("hess", "direct")])
@pytest.mark.parametrize("kind", ["BFGS", "SR1"])
def test_scipys_classes(kind, approx_type, form):
    found = prove_update(scipys(kind, approx_type)).to_dict()
    assert (found["verdict"], found["equals"], found["form"]) == ("conforms", kind.lower(), form)
    assert found["properties"]["definite"] == ("proved" if kind == "BFGS" else "refuted")


def test_scipys_class_may_be_given_the_matrix_as_its_first():
    def update(H, s, y):
        b = optimize.BFGS(init_scale=H)
        b.initialize(len(s), "inv_hess")
        b.update(s, y)
        return b.get_matrix()

    assert prove_update(update).equals == "bfgs"


def test_scipys_damping_gives_up_the_secant_equation_alone():
    report = prove_update(scipys("BFGS", "hess", exception_strategy="damp_update"))
    assert [status[0] for status in report.properties.values()] == [*"rpppp"]


def test_scipys_own_attribute_holds_one_triangle():
    b = optimize.BFGS(init_scale=1.0)

    def stored(H, s, y):
        b.initialize(len(s), "inv_hess")
        b.H = H
        b.update(s, y)
        return b.H

    def mirrored(H, s, y):
        upper = stored(H, s, y)
        return np.triu(upper) + np.triu(upper, 1).T

    report = prove_update(stored)
    assert (report.properties["symmetric"], report.equals) == ("refuted", None)
    assert "updates one triangle alone" in str(report)
    assert prove_update(report.formula).verdict == "deviates"
    assert prove_update(mirrored).equals == "bfgs"


def test_blas_reads_the_triangle_that_it_is_told_to():
    def update(H, s, y):
        H = linalg.blas.dsyr(1 / (s @ y), s, a=H)
        stale = linalg.blas.dsymv(1.0, H, y, lower=1)
        return H - np.outer(stale, stale)

    with pytest.raises(InputError, match="one triangle"):
        prove_update(update)


def test_a_hessian_may_be_called_H():
    def update(H, s, y):
        return dfp(H, y, s)

    found = prove_update(update).to_dict()
    assert (found["form"], found["equals"]) == ("direct", "bfgs")
    assert "s and y have changed places" in found["notes"][0]
    assert prove_update(update, "inverse").verdict == "deviates"


def dfp_update(H, s, y):
    return dfp(H, y, s)


@pytest.mark.parametrize(
    "fn",
    [
        lambda H, s, y: bfgs(H, y, s),
        lambda H_inv, s, y: dfp(H_inv, y, s),
        lambda H, s, y: 2 * dfp(H, y, s),
        dfp_update,
    ],
)
def test_an_exchange_of_s_and_y_is_not_explained_away(fn):
    assert prove_update(fn).verdict == "deviates"
