"""float64, arbitrary precision and exact rationals, behind one small interface."""

from qnverify.arithmetic.convert import Matrix, Scalar, Vector, is_finite, to_mpf, to_rational
from qnverify.arithmetic.systems import EXACT, FLOAT64, Arithmetic, Mpfr, Mpmath, bits_for

__all__ = [
    "EXACT",
    "FLOAT64",
    "Arithmetic",
    "Matrix",
    "Mpfr",
    "Mpmath",
    "Scalar",
    "Vector",
    "bits_for",
    "is_finite",
    "to_mpf",
    "to_rational",
]
