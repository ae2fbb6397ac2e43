"""scipy.stats. Most distributions need no rule: their Python code is followed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qnverify.problems.graph import special
from qnverify.problems.tracing.cells import exact
from qnverify.problems.tracing.primitives import compare, entrywise, select
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules import linalg
from qnverify.problems.tracing.rules.reductions import total
from qnverify.problems.tracing.rules.scipy_special import betaln, gammaln, ndtr, ndtri, xlogy
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.rules.ufuncs import array, divide, exp, log, pi, subtract


class Frozen:
    """A distribution whose parameters depend on x."""

    def __init__(self, family: Any, *args: Any, **kwargs: Any) -> None:
        self.family, self.args, self.kwds = active().adopt(family), args, kwargs

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *args: getattr(self.family, name)(*args, *self.args, **self.kwds)


def _normal(standard: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    """SciPy's own has √(2π) as a float, and is slow to follow."""

    def method(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        scale = exact(select(compare(np.greater, scale, 0), scale, np.nan))
        return standard(divide(subtract(x, loc), scale), scale)

    return method


def _log_density(z: Any, scale: Any) -> Any:
    return z**2 / -2 - (log(scale) + log(2 * pi()) / 2)


def _log_density_in_many(x: Any, mean: Any = None, cov: Any = 1) -> Any:
    x, cov = array(x), array(cov)
    n = np.size(mean) if mean is not None else len(cov) if cov.ndim else 1
    L = linalg.cholesky(cov if cov.ndim == 2 else cov * np.eye(n))
    gaps = subtract(x.reshape(-1, n), 0 if mean is None else mean)
    squares = total(linalg.solve(L, gaps.T) ** 2, 0)
    found = squares / -2 - (total(log(L.diagonal())) + n * log(2 * pi()) / 2)
    return found.reshape(x.shape[:-1] if x.ndim > 1 else -1).squeeze()[()]


def _binomial_mass(k: Any, n: Any, p: Any) -> Any:
    ways = gammaln(exact(n) + 1) - gammaln(exact(k) + 1) - gammaln(exact(n) - k + 1)
    return exp(ways + xlogy(k, p) + xlogy(subtract(n, k), subtract(1, p)))


def _negative_binomial_mass(k: Any, n: Any, p: Any) -> Any:
    ways = gammaln(exact(n) + k) - gammaln(exact(k) + 1) - gammaln(exact(n))
    return exp(ways + xlogy(n, p) + xlogy(k, subtract(1, p)))


def _beta_density(x: Any, a: Any, b: Any) -> Any:
    return exp(xlogy(subtract(a, 1), x) + xlogy(subtract(b, 1), subtract(1, x)) - betaln(a, b))


_log_ndtr = partial(entrywise, special.log_ndtr)
enter_all(
    "scipy.stats",
    {
        "norm.logpdf": _normal(_log_density),
        "norm.pdf": _normal(lambda z, scale: exp(_log_density(z, scale))),
        "norm.cdf": _normal(lambda z, _: ndtr(z)),
        "norm.sf": _normal(lambda z, _: ndtr(-z)),
        "norm.logcdf": _normal(lambda z, _: _log_ndtr(z)),
        "norm.logsf": _normal(lambda z, _: _log_ndtr(-z)),
        "norm.ppf": lambda q, loc=0, scale=1: ndtri(q) * scale + loc,
        "multivariate_normal.logpdf": _log_density_in_many,
        "multivariate_normal.pdf": lambda x, **options: exp(_log_density_in_many(x, **options)),
        "rv_continuous.__call__ rv_continuous.freeze": Frozen,
        "_multivariate.multivariate_normal_gen.__call__": Frozen,
    },
)
enter_all(
    "scipy.special._ufuncs",
    {
        "_binom_pmf": _binomial_mass,
        "_nbinom_pmf": _negative_binomial_mass,
        "_beta_pdf": _beta_density,
    },
)


@rule("scipy.stats", "_multivariate.multivariate_normal_frozen.logpdf")
def _frozen_in_many(frozen: Any, x: Any) -> Any:
    if frozen.cov_object.rank < frozen.dim:
        active().refuse("with a singular covariance")
    return _log_density_in_many(x, frozen.mean, frozen.cov)
