"""Each library function, traced: the graph against the function itself, and against its own
differences, in every kind of number."""

# ruff: noqa: E501, F401  (the cases are text, one to a line)
import cmath
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, linalg, ndimage, signal, sparse, special, stats
from scipy.spatial import distance
from scipy.spatial.transform import Rotation

from qnverify.arithmetic import FLOAT64, Mpfr
from qnverify.problems.callables import UserFunction
from qnverify.problems.graph.balls import ball_precision, to_balls
from qnverify.problems.original import Original
from qnverify.problems.trace_check import TraceCheck
from qnverify.problems.tracing.tracer import trace

X0 = np.array([0.31, 0.77, 0.52, 0.14])
T = np.array([0.0, 0.5, 1.25, 2.0, 3.5])
K = np.array([0, 1, 3, 2, 5])
M = np.random.default_rng(0).normal(size=(4, 4))
S = sparse.csr_matrix(np.triu(M))
FRAME = pd.DataFrame({"t": T, "y": [1.0, 2.0, np.nan, 0.5, 3.0]}, index=[9, 7, 5, 3, 1])
SPLINE = interpolate.CubicSpline(T, np.cos(T))
LINES = interpolate.interp1d(T, np.cos(T))
CUBICS = interpolate.interp1d(T, np.cos(T), "cubic")


def spd(x):
    return np.diag(1 + x) + np.outer(x, x) + M @ M.T / 9


def fill(x):
    A = np.zeros((3, 3))
    A[0], A[1:, 1] = x[:3], x[2:] ** 2
    row = A[2]
    row += x[0]  # through a view
    A.flat[::4] *= 2
    np.add.at(A, ([0, 0], [1, 1]), x[:2])
    np.multiply(A, A, out=A)
    return A


def pairs(x):
    gaps = x[:, None] - x
    r = np.sqrt(gaps**2 + np.subtract.outer(x**2, x**2) ** 2)
    np.fill_diagonal(r, np.inf)
    return 1 / r**3


def new_column(x):
    frame = FRAME.copy()
    frame["fit"] = x[0] * np.exp(-x[1] * frame.t)
    return ((frame.fit - frame["y"]) ** 2).mean()


def from_integers(x):
    a, b, c = np.arange(5) / 4, (K > 1).astype(float), FRAME.t.values.copy()
    a[1:], b[0], c[2] = x, x[0], x[1]
    return a * b * c if type(x) is np.ndarray and type(float(K[1])) is float else None


def by_label(x):
    frame = FRAME.copy()
    frame.loc[frame.t > 1, "y"], frame.loc[9, "new"] = x[0], x[1]
    return (frame.y.astype(float) ** 2).sum() * frame.new.sum() + (x[2] * frame.t).loc[5]


def state(x):
    psi = np.zeros(2, complex)
    psi[0], psi[1] = np.cos(x[0]), np.exp(1j * x[1]) * np.sin(x[0])
    both = np.kron(psi, psi[::-1])
    return np.real(both.conj().T @ (M + 1j * M.T) @ both)


ENTRYWISE = """exp expm1 exp2 log log1p log2 log10 sqrt cbrt square reciprocal sin cos tan arcsin
arccos arctan sinh cosh tanh arcsinh arctanh abs fabs negative sinc i0 radians degrees nan_to_num"""
SPECIAL = """erf erfc erfcx erfinv erfcinv expit logit log_expit gamma gammaln loggamma rgamma digamma
ndtr ndtri log_ndtr softmax log_softmax logsumexp entr exprel exp1 expi i0 i1 i0e i1e j0 j1 k0 k1 y0
y1 softplus factorial"""
REDUCTIONS = """sum mean prod var std max min ptp median cumsum cumprod sort diff gradient trapezoid
average nansum nanmean nanstd nanmax flip tril diag cov linalg.norm unwrap vander fft.fft fft.rfft"""
MATRICES = """inv det slogdet cholesky eigvalsh pinv svdvals cond"""
CASES = [
    *(f"np.{name}(x)" for name in (ENTRYWISE + " " + REDUCTIONS).split()),
    *(f"special.{name}(x)" for name in SPECIAL.split()),
    *(f"np.linalg.{name}(spd(x))" for name in MATRICES.split()),
    *(f"linalg.{name}(spd(x))" for name in ("inv", "det", "cholesky", "eigvalsh", "expm", "norm")),
    *(f"math.{name}(x[1])" for name in ("exp", "log", "log2", "sqrt", "acos", "erf", "lgamma")),
    *(f"stats.norm.{name}(T, x[0], x[1])" for name in ("pdf", "logpdf", "cdf", "logcdf", "logsf")),
    *(
        f"stats.{name}.logpdf(T + 1, 2 + x[0], x[2], x[1])"
        for name in ("t", "gamma", "lognorm", "weibull_min", "chi2", "skewnorm", "invgamma")
    ),
    *(
        f"stats.{name}.{method}(T + 1, x[0], scale=x[1])"
        for name in ("expon", "cauchy", "logistic", "laplace", "gumbel_r")
        for method in ("logpdf", "cdf")
    ),
    *"""
x**3 + x**-2 + x**0.3 + 2**x + x**x[::-1]
(x - 1)[:, None] ** np.arange(4)
T ** x[1] + (T / x[0]) ** x[2]
np.arctan2(x, x[::-1] - 0.6) + np.hypot(x, 2) + np.logaddexp(x, x[0] ** 2) + np.logaddexp(0, x)
x % 0.3 * np.floor(9 * x) + np.round(x, 1) * x + np.ceil(x) + x // 0.3 + int(9 * x[0]) + round(x[1])
np.maximum(x, 0.4) ** 2 + np.minimum(x, x[::-1]) ** 3 + np.clip(x, 0.2, 0.6) ** 2 * np.sign(x - 0.5)
np.where(x > 0.4, np.sqrt(x - 0.4), x**2)
np.sqrt(np.maximum(x - 0.4, 0))
np.select([x < 0.2, x < 0.6], [x, x**2], x[0]) + np.heaviside(x - 0.5, 0) * x
np.piecewise(x, [x < 0.4], [lambda u: u**2, np.exp])
x[x > 0.3] ** 2 * x[np.argmax(x)] * x[np.argsort(x)][1] + np.percentile(x, 30)
max(x) * min(x[0], x[1]) + sum(x) ** 2 + abs(x[0] - 1) + sorted(x)[1] ** 2
np.interp(3 * x, T, T**2) + np.interp(T, np.sort(x), x)[1:]
np.concatenate([x, [1.5], x[:2] ** 2]) * np.r_[1, x, x[0], 2]
np.c_[x, x**2].T @ np.column_stack((x, T[1:])) + np.block([[x[0], 1], [0, x[1]]])
np.roll(x, 1) * np.tile(x[:2], 2) * np.repeat(x[2:], 2) * np.pad(x[:2], 1, constant_values=x[3])
np.insert([1.0, 2.0], 1, x[:2]) * np.append(x[1:], 1) * np.full(4, x[0]) * np.ones_like(x)
np.array([[x[0], 1], [math.sin(x[1]), x[2]]], dtype=float).reshape(4, order="F") * x
np.linspace(x[0], x[1], 4) * np.fromiter((v**2 for v in x), float) * np.float64(x[2])
np.meshgrid(x, T)[0] ** np.meshgrid(x, T)[1]
np.vectorize(lambda a, b: a * b if a > 0.4 else math.exp(a))(x, T[1:])
np.apply_along_axis(np.linalg.norm, 1, spd(x)) * np.fromfunction(lambda i: x[0] ** i, (4,))
fill(x)
pairs(x)
from_integers(x)
by_label(x)
abs(x - 0.5) ** 3 + abs(x - 0.4) ** 2.5
special.voigt_profile(T, x[0], x[1]) + special.wofz(T + 1j * x[0])
ndimage.gaussian_filter1d(x**2, 1) + interpolate.UnivariateSpline(T, np.cos(T), s=0)(x)
np.fft.fft2(spd(x), norm="ortho")
x @ M @ x + M.dot(x) @ x + np.dot(x, x) + np.inner(x, x) + np.vdot(x, x) + np.trace(spd(x))
(spd(x)[None] * x[:2, None, None]) @ spd(x)
np.einsum("i,ij,j", x, spd(x), x) + np.einsum("ii->i", spd(x)) + np.einsum("...j,j->...", M, x)
np.tensordot(spd(x), spd(x)) + np.kron(x[:2], x[2:]) + np.linalg.matrix_power(spd(x), 3)
np.cross(x[:3], x[1:]) * np.polyval(x, T[:3]) * np.poly1d(x)(T[:3]) * np.convolve(x, x[:2], "valid")
np.polynomial.chebyshev.chebval(T, x) + np.polynomial.Polynomial(x)(T)
np.corrcoef(x, x**2)[0, 1] + np.average(x, weights=x) + np.bincount([0, 2, 0, 1], x**2)
np.add.reduce(x) * np.multiply.accumulate(x) * np.logaddexp.reduce(x)
[np.linalg.norm(spd(x), order) for order in (1, 2, np.inf, "nuc")] * np.array(np.linalg.norm(x, 3))
np.linalg.solve(spd(x), x) + linalg.solve(spd(x), T[1:], assume_a="pos")
linalg.cho_solve(linalg.cho_factor(spd(x)), x) + linalg.solve_triangular(spd(x), x, lower=True)
linalg.lu_solve(linalg.lu_factor(spd(x)), x) + linalg.toeplitz(x)[1] * linalg.block_diag(x[0], x[1:])[1]
np.linalg.eigh(spd(x))[1] ** 2
np.sort(np.linalg.eigvals(spd(x)).real)
np.linalg.svd(spd(x)[:, :2], full_matrices=False)[0] ** 2
np.linalg.lstsq(spd(x)[:, :2], T[1:])[0] * np.polyfit(T, np.exp(x[0] * T), 1)
np.linalg.det(spd(x)[:3, :3])
S @ x + S.dot(x**2) + S * x + x @ S
distance.pdist(x.reshape(4, 1)).sum() * distance.cdist(x.reshape(2, 2), M[:, :2], "sqeuclidean")
distance.squareform(distance.pdist(spd(x))) + distance.euclidean(x, T[1:])
special.xlogy(K, x[0]) + special.betaln(x[0], K + 1) + special.polygamma(2, x[1])
special.gammainc(2.5, x) + special.betainc(2, 0.5, x) + special.jv([0, 1.5, 2, 2], x) + special.kv(1.5, x)
special.logsumexp(spd(x), axis=0, b=T[1:]) + special.boxcox(T[1:], x[0]) + special.huber(0.4, x)
special.lambertw(x).real + special.rel_entr(x, x[::-1]) + special.binom(5 + x, 2)
stats.poisson.logpmf(K, x[0]) + stats.poisson.pmf(K, x[1]) + stats.poisson.cdf(K, x[1])
stats.binom.pmf(K, 7, x[0]) + stats.binom.logpmf(K, 7, x[1]) + stats.bernoulli.logpmf(K > 1, x[2])
stats.nbinom.logpmf(K, 3 * x[0], x[1]) + stats.nbinom.pmf(K, 3 * x[0], x[1])
stats.beta.pdf(x[2:], 1 + x[0], 2) + stats.beta.logpdf(0.3, x[0], x[1]) + stats.t.cdf(x[:2], 4)
stats.norm(x[0], x[1]).logpdf(T) + stats.norm(1, 2).cdf(x[0]) + stats.poisson(x[0]).logpmf(K)
interpolate.CubicSpline(T[1:], x)(T[2:] - 0.1) + stats.entropy(x) + stats.skew(x)
stats.norm.ppf(x) + stats.gamma.cdf(T[1:], 2, scale=x[0]) + stats.uniform.pdf(x, 0, 1 + x[0])
stats.multivariate_normal.logpdf(M, x, spd(x)) + stats.multivariate_normal(x, spd(x)).pdf(M)
stats.multivariate_normal(T[1:], M @ M.T).logpdf(x)
integrate.simpson(np.exp(x[0] * T), x=T) + integrate.cumulative_trapezoid(T ** x[1], T)
integrate.fixed_quad(lambda t: np.exp(x[0] * t), 0, 1)[0]
integrate.solve_ivp(lambda t, y: [-x[0] * y[1], x[1] * y[0]], (0, 1), [1, 2], t_eval=[0.5, 1]).y
SPLINE(x) + LINES(x) ** 2 + CUBICS(x) + interpolate.interp1d(T[1:], x)(1 + x)
signal.lfilter([1, x[0]], [1, -x[1]], T)
Rotation.from_rotvec(x[:3]).apply(x[1:]) + Rotation.from_euler("zyx", x[1:]).as_matrix()
(FRAME["y"] - x[0] * FRAME.t ** x[1]).pow(2).sum() + np.mean(np.exp(x[2] * FRAME.y))
(FRAME.y * x[0]).std() + (FRAME.fillna(0) @ x[:2]).mean() ** 2 + (FRAME.t / x[3]).diff().abs().max()
(FRAME.fillna(0) * x[:2]).sum(axis=1).std() + FRAME.apply(lambda row: x[2] ** row.t, axis=1).mean()
new_column(x)
np.matrix(x) * np.matrix(M).T * np.matrix(spd(x)).I * np.multiply(np.matrix(M), x[0]).sum(axis=1)
state(x)
abs(x[0] + x[1] / (1 + (1j * T[1:] * x[2]) ** x[3])) + np.angle(np.sqrt(x + 1j) * np.tanh(1j - x))
abs(linalg.expm(1j * x[0] * M) @ np.linalg.solve(spd(x) + 1j, x)) ** 2
cmath.exp(complex(x[0], x[1])).imag + np.linalg.norm(np.array([x[0], 1j * x[1]], dtype=complex))
""".strip().splitlines(),
]


def scalar(case):
    """The case as an objective, which weighs each entry differently."""
    function = eval(f"lambda x: {case}")

    def fun(x):
        entries = np.ravel(function(x))
        return np.sum((entries.real + entries.imag / 3) / (2 + np.arange(entries.size)))

    return fun


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("case", CASES)
def test_value_derivatives_and_enclosures(case):
    fun, fine = scalar(case), Mpfr(200)
    check = TraceCheck(lambda x: trace(fun, (), x), Original(UserFunction(fun)))
    piece = check.checked([(X0, X0 + np.array([-2, 1, 1, 3]) / 1e7)] * 3).piece
    with FLOAT64.context():
        moved = X0 + np.array([2, -1, 3, 1]) / 1e6  # a value that escaped would be stale here
        assert piece.value(moved, FLOAT64) == pytest.approx(fun(moved), rel=1e-12, abs=1e-13)
        rough = piece.hessian(X0, FLOAT64)
        f64, g64 = piece.evaluate(X0, FLOAT64)
    with fine.context():
        x, v = fine.array(X0), fine.array([0.3, -0.7, 0.4, 0.9]) / 2**66
        (f, g), A = piece.evaluate(x, fine), piece.hessian(x, fine)
        (f1, g1), (f0, g0) = piece.evaluate(x + v, fine), piece.evaluate(x - v, fine)
        size = (1 + abs(A).max()) * 2**-66
        assert abs((f1 - f0) / 2 - g @ v) < 1e-33 * size
        assert abs((g1 - g0) / 2 - A @ v).max() < 1e-33 * size
        assert [f64, *g64, *rough.flat] == pytest.approx([f, *g, *A.flat], rel=1e-8, abs=1e-10)
        box = piece.enclose(x + v, 2 * abs(v), 128, hessian=True)
    with ball_precision(200):
        for ball, point in zip([box.f, *box.g, *box.A.flat], [f, *g, *A.flat], strict=True):
            assert ball.rad() < 1e-8 and abs(ball - to_balls(point)).abs_lower() < 1e-50
