"""The functions beyond the elementary ones: each in float64, in balls, and its derivative."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb

from qnverify.arithmetic.functions import exp, log, sqrt, tanh
from qnverify.problems.graph.nodes import Node, constant, joint_shape, pi

SPECIAL: dict[str, "Special"] = {}


@dataclass(frozen=True, eq=False)
class Special:
    """A function of u, and perhaps of rational parameters, which are not differentiated.

    `in_floats` takes `scipy.special` first. Where SciPy is not loaded, the balls stand in.
    """

    name: str
    in_floats: Callable[..., Any]
    in_balls: Callable[..., Any]
    derivative: Callable[..., Any]
    """Of u, the value y, and the parameters."""
    needs_scipy: bool = True

    def __post_init__(self) -> None:
        SPECIAL[self.name] = self

    def __call__(self, u: Node, *parameters: Any) -> Node:
        return Node(self.name, (u,), u.shape, parameters)


class OfTwo(Special):
    """A function of u and v. Its derivative is the pair of slopes, given u and v."""

    def __call__(self, u: Node, *others: Any) -> Node:
        return Node(self.name, (u, *others), joint_shape(u, *others), ())


def level(u: Node) -> Node:
    """Some exact number near the largest entry along the last axis, with no derivative.

    It is for a shift that cancels, as in log Σ exp.
    """
    return Node("level", (u,), (*u.shape[:-1], 1))


def _log_gamma(u: Any) -> Any:
    return u.lgamma() if u > 0 else abs(u.gamma()).log()


def _polygamma(u: Any, k: int) -> Any:
    if k and u < 0:  # where Hurwitz's zeta function is not real for Arb
        return acb(u).polygamma(k).real
    return (-1) ** (k + 1) * arb.fac_ui(k) * arb(k + 1).zeta(u) if k else u.digamma()


def _angle(y: Any, x: Any) -> Any:
    """The angle jumps across the negative axis."""
    return arb.atan2(y, x) if (x > 0 or y != 0) and (x + y).is_finite() else arb.nan()


def _size_to_power(u: Any, p: Any, signed: int) -> Any:
    if u != 0:
        return abs(u) ** _ball(p) * (-1 if signed and u < 0 else 1)
    return u.abs_upper() ** _ball(p) * arb(0, 1) if p > 0 and u.is_finite() else arb.nan()


def _faddeeva(u: Any, v: Any) -> Any:
    return (-(acb(u, v) * acb(u, v))).exp() * acb(v, -u).erfc()


def _faddeeva_slope(u: Node, v: Node) -> tuple[Node, Node]:
    """The parts of w′ = 2i/√π − 2zw."""
    a, b = wofz_re(u, v), wofz_im(u, v)
    return 2 * (v * b - u * a), 2 / sqrt(pi()) - 2 * (u * b + v * a)


def _gauss(u: Node) -> Node:
    slope: Node = 2 / sqrt(pi()) * exp(-(u**2))
    return slope


def _bessel(name: str, method: str, signs: tuple[int, int]) -> Special:
    """Its derivative is half a signed sum of the orders ν − 1 and ν + 1."""

    def derivative(u: Node, y: Node, order: Any) -> Node:
        below, above = (SPECIAL[name](u, order + step) for step in (-1, 1))
        return (signs[0] * below + signs[1] * above) / 2

    return Special(
        name,
        lambda scipy, u, order: getattr(scipy, name)(float(order), u),
        lambda u, order: getattr(u, method)(_ball(order)),
        derivative,
    )


def _ball(rational: Any) -> Any:
    return arb(int(rational.numerator)) / int(rational.denominator)


def _gamma_density(u: Node, y: Node, a: Any) -> Any:
    return exp(constant(a - 1) * log(u) - u - gammaln(constant(a)))


def _beta_density(u: Node, y: Node, a: Any, b: Any) -> Any:
    size = gammaln(constant(a)) + gammaln(constant(b)) - gammaln(constant(a + b))
    return exp(constant(a - 1) * log(u) + constant(b - 1) * log(1 - u) - size)


expit: Special = Special(
    "expit",
    lambda _, u: 1 / (1 + np.exp(-u)),
    lambda u: 1 / (1 + (-u).exp()),
    lambda u, y: y * expit(-u),  # 1 − y cancels for large u
    needs_scipy=False,
)
softplus = Special(
    "softplus",
    lambda _, u: np.logaddexp(0, u),
    lambda u: u + (-u).exp().log1p() if u > 0 else u.exp().log1p(),
    lambda u, y: expit(u),
    needs_scipy=False,
)
sech2 = Special(
    "sech2",
    lambda _, u: 1 / np.cosh(u) ** 2,
    lambda u: u.sech() * u.sech(),
    lambda u, y: -2 * y * tanh(u),
    needs_scipy=False,
)
abs_power: Special = Special(
    "abs_power",  # |u|ᵖ, times the sign of u if signed. For p > 2 it is smooth enough at 0.
    lambda _, u, p, signed: abs(u) ** float(p) * (np.sign(u) if signed else 1),
    _size_to_power,
    lambda u, y, p, signed: constant(p) * abs_power(u, p - 1, 1 - signed),
    needs_scipy=False,
)
angle = OfTwo(
    "atan2",
    lambda _, y, x: np.arctan2(y, x),
    _angle,
    lambda y, x: (x / (x**2 + y**2), -y / (x**2 + y**2)),
    needs_scipy=False,
)
wofz_re: OfTwo = OfTwo(
    "wofz_re",
    lambda s, u, v: s.wofz(u + 1j * v).real,
    lambda u, v: _faddeeva(u, v).real,
    lambda u, v: (_faddeeva_slope(u, v)[0], -_faddeeva_slope(u, v)[1]),
)
wofz_im: OfTwo = OfTwo(
    "wofz_im",
    lambda s, u, v: s.wofz(u + 1j * v).imag,
    lambda u, v: _faddeeva(u, v).imag,
    lambda u, v: _faddeeva_slope(u, v)[::-1],
)
erf = Special("erf", lambda s, u: s.erf(u), arb.erf, lambda u, y: _gauss(u))
erfc = Special("erfc", lambda s, u: s.erfc(u), arb.erfc, lambda u, y: -_gauss(u))
erfcx = Special(
    "erfcx",
    lambda s, u: s.erfcx(u),
    lambda u: (u * u).exp() * u.erfc(),
    lambda u, y: 2 * u * y - 2 / sqrt(pi()),
)
erfinv = Special("erfinv", lambda s, u: s.erfinv(u), arb.erfinv, lambda u, y: 1 / _gauss(y))
erfcinv = Special("erfcinv", lambda s, u: s.erfcinv(u), arb.erfcinv, lambda u, y: -1 / _gauss(y))
log_ndtr = Special(
    "log_ndtr",
    lambda s, u: s.log_ndtr(u),
    lambda u: ((-u / arb(2).sqrt()).erfc() / 2).log(),
    lambda u, y: exp(-(u**2) / 2 - y) / sqrt(2 * pi()),
)
polygamma: Special = Special(
    "polygamma",
    lambda s, u, k: s.polygamma(int(k), u)[()] if k else s.digamma(u),
    lambda u, k: _polygamma(u, int(k)),
    lambda u, y, k: polygamma(u, k + 1),
)
gammaln = Special("gammaln", lambda s, u: s.gammaln(u), _log_gamma, lambda u, y: polygamma(u, 0))
gamma = Special("gamma", lambda s, u: s.gamma(u), arb.gamma, lambda u, y: y * polygamma(u, 0))
expi = Special("expi", lambda s, u: s.expi(u), arb.ei, lambda u, y: exp(u) / u)
lambertw = Special(
    "lambertw",
    lambda s, u: np.where(u >= -1 / np.e, s.lambertw(u).real, np.nan)[()],
    arb.lambertw,
    lambda u, y: exp(-y) / (1 + y),
)
gammainc = Special(
    "gammainc",
    lambda s, u, a: s.gammainc(float(a), u),
    lambda u, a: u.gamma_lower(_ball(a), regularized=1),
    _gamma_density,
)
gammaincc = Special(
    "gammaincc",
    lambda s, u, a: s.gammaincc(float(a), u),
    lambda u, a: u.gamma_upper(_ball(a), regularized=1),
    lambda u, y, a: -_gamma_density(u, y, a),
)
betainc = Special(
    "betainc",
    lambda s, u, a, b: s.betainc(float(a), float(b), u),
    lambda u, a, b: u.beta_lower(_ball(a), _ball(b), regularized=1),
    _beta_density,
)
jv = _bessel("jv", "bessel_j", (1, -1))
yv = _bessel("yv", "bessel_y", (1, -1))
iv = _bessel("iv", "bessel_i", (1, 1))
kv = _bessel("kv", "bessel_k", (-1, -1))
