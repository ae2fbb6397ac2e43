"""The fixed inputs of the two-loop recursion, from benign to hostile.

The published vectors are these cases, so a change here needs a new version of their format.
"""

from collections.abc import Iterator
from functools import lru_cache
from random import Random
from typing import Any

import numpy as np

from qnverify.arithmetic import Matrix, Vector
from qnverify.conformance.functions.cases import positive_definite, seeded
from qnverify.conformance.functions.formats import Format
from qnverify.conformance.functions.two_loop_judge import TwoLoopCase


@lru_cache(maxsize=16)
def two_loop_cases(format: Format, memory: int, scaled: bool = True) -> tuple[TwoLoopCase, ...]:
    """No case has more than `memory` pairs, and one has just so many."""
    cases = []
    for name, bug, *inputs in _inputs(format, memory):
        g, S, Y = (np.array(entries, dtype=float) + 0.0 for entries in inputs)
        S, Y = (pairs.reshape(-1, len(g))[-memory:] for pairs in (S, Y))
        cases.append(TwoLoopCase(id=name, bug=bug, format=format, g=g, S=S, Y=Y, scaled=scaled))
    return tuple(cases)


def _random(n: int, m: int) -> tuple[Vector, Matrix, Matrix]:
    """Each pair has a Hessian of its own, so that their order matters."""
    random = Random(100 * n + m)
    S = seeded(random, m, n)
    return seeded(random, n), S, np.array([positive_definite(random, n) @ s for s in S])


def _inputs(format: Format, memory: int) -> Iterator[tuple[str, str, Any, Any, Any]]:
    yield "small", "gamma-other", [1, 2], [[1, 0]], [[2, 1]]
    yield "one-variable", "roles-swapped", [2], [[5]], [[3]]
    yield "two-pairs", "history-reversed", [1, 2], [[1, 0], [1, 2]], [[2, 1], [1, 3]]
    yield "three-pairs", "gamma-oldest", *_random(3, 3)
    yield "four-pairs", "history-late", *_random(5, 4)
    yield "five-pairs", "alphas-misordered", *_random(7, 5)
    yield "more-pairs-than-variables", "coefficient", *_random(2, 5)
    yield "full-memory", "memory-short", *_random(17, memory)
    yield "no-pairs", "empty-history", [1, 2], [], []
    g, S, Y = _random(3, 2)
    yield "zero-gradient", "normalised", 0 * g, S, Y
    yield "unbalanced", "gamma-clipped", g, S * 16, Y / 16
    yield "short-steps", "added-constant", g, S / 2**15, Y / 2**15
    yield "tiny", "flushed", g / format.extreme, S / format.extreme, Y / format.extreme
    yield "huge", "normalised", g * format.extreme, S * format.extreme, Y * format.extreme
    yield "negative-curvature", "absolute-curvature", g, S, Y * [[1], [-1]]
    yield "negative-curvature-oldest", "absolute-curvature", g, S, Y * [[-1], [1]]
    yield "orthogonal", "strict-guard", g, [S[0], [1, 0, 0]], [Y[0], [0, 1, 0]]
    yield "zero-change", "gamma-unguarded", g, S, Y * [[1], [0]]
    yield "zero-change-oldest", "strict-guard", g, S, Y * [[0], [1]]
    vanishing = np.array([[1], [format.vanishing]])
    yield "underflow", "gamma-unguarded", g, S * vanishing, Y * vanishing
