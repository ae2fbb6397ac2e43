"""The rounding of L-BFGS in compact form (Byrd, Nocedal and Schnabel, 1994), as in L-BFGS-B.

That form works on the inner products of the pairs. It loses more digits than the two-loop
recursion when the pairs are nearly dependent, as they always are if they outnumber the variables.
"""

import math
from collections.abc import Sequence

import numpy as np

from qnverify.arithmetic import Scalar, Vector
from qnverify.conformance.replay.angles import angle, unit
from qnverify.conformance.replay.samples import Sample
from qnverify.formulas.limited import Pair


def compact_scatter(
    pairs: Sequence[Pair], initial: Scalar | Vector, sample: Sample, d: Vector
) -> Scalar:
    """The angle between d and a compact-form direction that has this copy's noise in it."""
    if not pairs or d.dtype == object:
        return 0
    try:
        return angle(unit(-compact_product(pairs, initial, sample)), unit(d))
    except np.linalg.LinAlgError:
        return math.inf


def compact_product(pairs: Sequence[Pair], initial: Scalar | Vector, sample: Sample) -> Vector:
    """Hg = H⁰g + H⁰Yq + Sp, where [T Rᵀ; R 0][q; p] = −[YᵀH⁰g; Sᵀg].

    R is the upper triangle of SᵀY, and T = diag R + YᵀH⁰Y. The noise is the backward error of
    solving by two Cholesky factorisations, of T and of RT⁻¹Rᵀ.
    """
    S, Y = (np.array([pair[i] for pair in pairs]) for i in (0, 1))
    g, m = sample.g, len(pairs)
    R = np.triu(S @ Y.T)
    T = np.diag(R.diagonal()) + (initial * Y) @ Y.T
    K = np.block([[T, R.T], [R, np.zeros((m, m))]])
    size = np.sqrt(abs(np.concatenate([T.diagonal(), (R @ np.linalg.solve(T, R.T)).diagonal()])))
    random = np.random.default_rng((sample.k, sample.copy))
    bound = np.ones((2 * m, 2 * m))
    bound[m:, :m] += np.triu(abs(S) @ abs(Y).T) / np.outer(size[m:], size[:m])
    noise = np.tril(sample.noise * bound * random.standard_normal(bound.shape))
    rows = np.concatenate([initial * Y, S])
    right = rows @ g + sample.noise * (abs(rows) @ abs(g)) * random.standard_normal(2 * m)
    weights = np.linalg.solve(K / np.outer(size, size) + noise + noise.T, -right / size) / size
    rounding = sample.noise * (abs(weights) @ abs(rows)) * sample.vector()
    return initial * g + weights @ rows + rounding
