"""Inputs in floats: ordinary pairs, and inputs of every sign and scale."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from qnverify.custom import formula as f
from qnverify.custom.rounding import Rounded, is_on_size
from qnverify.formulas import Form
from qnverify.symbolic.terms import Term, subterms

SIZES = (3, 2, 5, 10)
LARGEST = 1100  # n = 1000 is a likely threshold, and a run's matrices then fill 10 MB each
CURVATURE = 0.25  # Powell's 0.2 is the strictest test of a pair in common use
LENGTHS = (0.25, 1000)  # of an ordinary step; sᵀy is then far above any absolute floor in use
PHIS = (0.5, 2.0, -0.5, 0.0, 1.0, 40.0, -40.0)


def _definite(random: Any, n: int) -> Any:
    """A full matrix, with eigenvalues between about ½ and 2."""
    noise = random.uniform(-1, 1, (n, n)) / (8 * math.sqrt(n))
    return np.diag(2 ** random.uniform(-0.8, 0.8, n)) + (noise + noise.T)


def _unit(random: Any, n: int) -> Any:
    v = random.normal(size=n)
    return v / np.linalg.norm(v)


@lru_cache(maxsize=16)
def ordinary(n: int, count: int) -> list[f.Point]:
    """Pairs that no guard has a reason to turn away.

    M is well scaled, and sᵀy is at least a quarter of vᵀv, vᵀMv and vᵀM⁻¹v, for v = s and v = y.
    """
    random, found = np.random.default_rng(n), list[f.Point]()
    lengths = np.geomspace(*LENGTHS, count) if count > 2 else np.ones(count)
    while len(found) < count:
        M, s = _definite(random, n), _unit(random, n)
        y = 2 ** random.uniform(-1.5, 1.5) * (s + random.uniform(0.2, 1.5) * _unit(random, n))
        squares = (v @ w for v in (s, y) for w in (v, M @ v, np.linalg.solve(M, v)))
        if s @ y >= CURVATURE * max(squares):
            length = lengths[len(found)]
            found.append(f.Point(M, length * s, length * y, np.float64(PHIS[0])))
    return found


def repeated(point: f.Point, times: int) -> f.Point:
    """A larger input with the same eigenvalues and inner products, so it is just as ordinary."""
    s, y = (np.tile(v, times) / math.sqrt(times) for v in (point.s, point.y))
    return f.Point(np.kron(np.eye(times), point.M), s, y, point.phi)


@cache
def mild() -> list[f.Point]:
    """Well conditioned inputs of several sizes, signs and scales, at which nothing cancels."""
    first, second, third, fourth = (ordinary(n, 1)[0] for n in SIZES)
    return [
        first,
        second._replace(s=1e3 * second.s, y=1e2 * second.y),
        third._replace(y=-third.y),
        fourth._replace(s=1e-6 * fourth.s, y=1e-5 * fourth.y),
    ]


def form_met(formula: f.CustomFormula) -> Form | None:
    """The form whose secant equation it meets on an ordinary pair. A hint, and no proof."""
    for point in ordinary(SIZES[0], 2):
        run = Rounded(formula.matrix, point)
        new = run(run.taken(formula).result)
        inverse, direct = np.allclose(new @ point.y, point.s), np.allclose(new @ point.s, point.y)
        if inverse != direct:
            return "inverse" if inverse else "direct"
    return None


def _numbers(terms: Iterable[Term]) -> list[Fraction]:
    return [abs(Fraction(part.name)) for part in subterms(*terms) if part.op == "number"]


def scales(*terms: Term) -> list[Fraction]:
    """Sizes for the entries of an input, among them those of the formula's own thresholds."""
    found = [Fraction(1)] * 4 + [Fraction(10) ** k for k in (-4, -2, -1, 1, 2, 4)]
    return found + [k for c in _numbers(terms) if c != 1 for k in (c, 1 / c, c / 100, c * 100)]


def sizes_at_thresholds(conditions: Iterable[Term]) -> list[int]:
    """The n on both sides of each place where a condition on n alone may change its mind."""
    return sorted({n for c in conditions if is_on_size(c) for n in _crossings(*c.args)})


@lru_cache(maxsize=64)
def _crossings(a: Term, b: Term) -> list[int]:
    def order(n: int) -> tuple[bool, bool]:
        run = Rounded(f.MATRICES["inverse"], mild()[0], n)
        return run(a) < run(b), run(a) > run(b)

    beyond = {int(c) + k for c in _numbers([a, b]) if LARGEST < c < 2**53 for k in (-1, 0, 1)}
    sizes = sorted({*range(1, LARGEST + 1), *beyond, *(10**k for k in range(4, 16))})
    orders = dict(zip(sizes, map(order, sizes), strict=True))
    return [n for pair in pairwise(sizes) if orders[pair[0]] != orders[pair[1]] for n in pair]


def scattered(n: int, terms: Iterable[Term], count: int) -> Iterator[f.Point]:
    """Full inputs of any sign and scale, with s and y at any angle."""
    random = np.random.default_rng(n)
    sizes = [float(c) ** k for c in scales(*terms) if 1e-300 < c < 1e300 for k in (1, 0.5)]
    for _ in range(count):
        a, b, c = (random.choice(sizes) if random.random() < 0.6 else 1.0 for _ in range(3))
        signs = random.choice([1, 1, -1], n) if random.random() < 0.3 else np.ones(n)
        M = _definite(random, n)
        M[np.diag_indices(n)] *= signs
        s, y = _unit(random, n), _unit(random, n)
        if random.random() < 0.2:
            y -= (s @ y - random.choice(sizes) * random.normal()) * s
        c = b if random.random() < 0.5 else c
        yield f.Point(a * M, b * s, c * y, np.float64(random.choice(PHIS)))


def degenerate(n: int) -> Iterator[f.Point]:
    """Inputs at which something is exactly zero, even in floats. The fullest come first."""
    M = np.diag(np.arange(n) + 2.0) + 1
    s, y, zero = np.arange(n) + 1.0, np.arange(n) % 2 + 2.0, np.zeros(n)
    across = np.concatenate([[2.0, -1.0], zero])[:n]
    pairs = [(s, across), (M @ y, y), (s, M @ s), (s, 2 * s), (s, s)]
    pairs += [(M @ s + across, s), (s, M @ s + across), (zero, y), (s, zero), (zero, zero)]
    for matrix in (M, -M, np.eye(n), 0 * M):
        yield from (f.Point(matrix, u, v, np.float64(PHIS[0])) for u, v in pairs)
