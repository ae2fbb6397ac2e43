"""scipy.special."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qnverify.arithmetic import to_rational
from qnverify.problems.graph import special
from qnverify.problems.graph.special import Special
from qnverify.problems.tracing.cells import exact, is_traced, operand, packed, unpacked
from qnverify.problems.tracing.primitives import compare, entrywise, select
from qnverify.problems.tracing.recording import active
from qnverify.problems.tracing.rules import ufuncs
from qnverify.problems.tracing.rules.reductions import along
from qnverify.problems.tracing.rules.table import enter_all, rule
from qnverify.problems.tracing.rules.ufuncs import add, array, exp, log, multiply, sqrt, subtract
from qnverify.problems.tracing.stand_ins import call, plain

erfc, erfcinv, expit, gamma, gammaln, softplus = (
    partial(entrywise, getattr(special, name))
    for name in ("erfc", "erfcinv", "expit", "gamma", "gammaln", "softplus")
)


def with_parameters(function: Special, *args: Any) -> Any:
    """The parameters come first, as in SciPy, and may not depend on x."""
    *parameters, u = args
    if is_traced(parameters):
        active().refuse("with an order or a shape that depends on x")
    cells, *columns = np.broadcast_arrays(packed(u), *map(plain, parameters))
    found = np.empty(cells.shape, complex)
    for row in np.unique(np.reshape(columns, (len(columns), -1)), axis=1).T:
        mask = np.all([column == value for column, value in zip(columns, row, strict=True)], 0)
        exactly = [to_rational(float(value)) for value in row]
        found[mask] = packed(entrywise(lambda v: function(v, *exactly), unpacked(cells[mask])))  # noqa: B023
    return unpacked(found[()])


def _at_order(function: Special, order: int) -> Callable[[Any], Any]:
    return partial(with_parameters, function, order)


def ndtr(u: Any) -> Any:
    return erfc(u / -sqrt(exact(2))) / 2


def ndtri(p: Any) -> Any:
    return -sqrt(exact(2)) * erfcinv(multiply(2, p))


def xlogy(a: Any, b: Any, logarithm: Any = log) -> Any:
    """0 where a is a constant 0, whatever b is."""
    u = operand(a)
    return multiply(a, logarithm(select(u.fixed & (u.value == 0), 1, exact(b))))


def betaln(a: Any, b: Any) -> Any:
    a, b = exact(a), exact(b)
    return gammaln(a) + gammaln(b) - gammaln(a + b)


def _gamma_signs(*arguments: Any) -> Any:
    """The product of the signs of Γ, which is negative on (−1, 0), (−3, −2), ..."""
    poles_passed = (ufuncs.floor(ufuncs.minimum(u, 0)) for u in arguments)
    return 1 - 2 * (sum(poles_passed) % 2)


def _binomial(n: Any, k: Any) -> Any:
    n, k = exact(n), exact(k)
    return gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1))


def _relative_entropy(a: Any, b: Any) -> Any:
    return subtract(xlogy(a, a), xlogy(a, b))


def _huber(delta: Any, r: Any) -> Any:
    size = abs(array(exact(r)))
    return select(compare(operator.le, size, delta), size**2 / 2, (size - delta / 2) * delta)


def _boxcox(u: Any, lmbda: Any) -> Any:
    logarithm = log(exact(u))
    return select(compare(operator.eq, lmbda, 0), logarithm, np.expm1(logarithm * lmbda) / lmbda)


@rule("scipy.special", "logsumexp")
def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    if b is None:
        return along(ufuncs.logsumexp, a, axis, keepdims)
    a, b = np.broadcast_arrays(array(a), array(b))
    return along(partial(ufuncs.logsumexp, weights=along(array, b, axis)), a, axis, keepdims)


@rule("scipy.special", "log_softmax")
def _log_softmax(x: Any, axis: Any = None) -> Any:
    return subtract(x, _logsumexp(x, axis, keepdims=True))


def _student(df: Any, t: Any) -> Any:
    """The distribution function. This form has a branch at t = 0."""
    tail = with_parameters(special.betainc, df / 2, 0.5, df / add(df, multiply(t, t))) / 2
    return select(compare(operator.gt, t, 0), 1 - tail, tail)


def _lambertw(
    z: Any,
) -> Any:
    return entrywise(special.lambertw, z)


_PLAIN = "erf erfc erfcx erfinv erfcinv expit gamma gammaln log_ndtr expi softplus"
_BESSEL = {f"{kind}{order}": (kind, order) for kind in "ijky" for order in (0, 1)}
enter_all(
    "scipy.special",
    {
        **{name: partial(entrywise, special.SPECIAL[name]) for name in _PLAIN.split()},
        **{name: _at_order(special.SPECIAL[f"{c}v"], k) for name, (c, k) in _BESSEL.items()},
        **{
            name: partial(with_parameters, special.SPECIAL[name])
            for name in ("polygamma", "gammainc", "gammaincc", "betainc", "iv", "jv", "kv", "yv")
        },
        "kn": partial(with_parameters, special.kv),
        "yn": partial(with_parameters, special.yv),
        "i0e": lambda u: exp(-abs(u)) * with_parameters(special.iv, 0, u),
        "i1e": lambda u: exp(-abs(u)) * with_parameters(special.iv, 1, u),
        "ive": lambda order, u: exp(-abs(u)) * with_parameters(special.iv, order, u),
        "kve": lambda order, u: exp(u) * with_parameters(special.kv, order, u),
        "digamma psi": _at_order(special.polygamma, 0),
        "loggamma": gammaln,
        "rgamma": lambda u: 1 / gamma(u),
        "factorial": lambda u: select(compare(operator.lt, u, 0), 0, gamma(add(u, 1))),
        "betaln": betaln,
        "beta": lambda a, b: exp(betaln(a, b)) * _gamma_signs(a, b, add(a, b)),
        "poch": lambda z, m: (
            exp(gammaln(add(z, m)) - gammaln(exact(z))) * _gamma_signs(z, add(z, m))
        ),
        "binom": _binomial,
        "ndtr": ndtr,
        "ndtri": ndtri,
        "stdtr": _student,
        "chdtr": lambda df, u: with_parameters(special.gammainc, df / 2, u / 2),
        "chdtrc": lambda df, u: with_parameters(special.gammaincc, df / 2, u / 2),
        "pdtr": lambda k, mean: with_parameters(special.gammaincc, k // 1 + 1, mean),
        "pdtrc": lambda k, mean: with_parameters(special.gammainc, k // 1 + 1, mean),
        "logit": lambda p: log(p) - np.log1p(multiply(p, -1)),
        "log_expit": lambda u: -softplus(multiply(u, -1)),
        "softmax": lambda x, axis=None: exp(_log_softmax(x, axis)),
        "xlogy": xlogy,
        "xlog1py": partial(xlogy, logarithm=partial(call, np.log1p)),
        "entr": lambda u: -xlogy(u, u),
        "rel_entr": _relative_entropy,
        "kl_div": lambda a, b: _relative_entropy(a, b) + subtract(b, a),
        "huber": _huber,
        "pseudo_huber": lambda d, r: multiply(d, d) * (sqrt(1 + ufuncs.divide(r, d) ** 2) - 1),
        "boxcox": _boxcox,
        "boxcox1p": lambda u, lmbda: _boxcox(add(1, u), lmbda),
        "exprel": lambda u: select(compare(operator.eq, u, 0), 1, np.expm1(u) / u),
        "exp1": lambda u: -entrywise(special.expi, multiply(u, -1)),
        "cosm1": lambda u: -2 * np.sin(u / 2) ** 2,
        "exp10": partial(call, np.power, 10),
        "lambertw": _lambertw,
        **{name: partial(call, getattr(np, name)) for name in ("log1p", "expm1", "cbrt", "exp2")},
    },
)
rule("numpy", "i0")(_at_order(special.iv, 0))
