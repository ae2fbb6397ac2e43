"""What formulas use besides `+ - * / @` and `.T`. Symbolic terms register their own versions."""

from functools import singledispatch

import numpy as np

from qnverify.arithmetic import Matrix, Scalar, Vector, linear


@singledispatch
def outer(u: Vector, v: Vector) -> Matrix:
    """uvᵀ."""
    return np.outer(u, v)


@singledispatch
def identity(like: Matrix) -> Matrix:
    return linear.identity_like(like)


@singledispatch
def inverse(A: Matrix) -> Matrix:
    return linear.inverse(A)


@singledispatch
def minimum(a: Scalar, b: Scalar) -> Scalar:
    return min(a, b)
