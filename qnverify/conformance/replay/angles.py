"""Lengths and angles, for float64 and object arrays alike."""

import math

import numpy as np

from qnverify.arithmetic import Scalar, Vector


def norm(v: Vector) -> Scalar:
    """‖v‖, also where its square would overflow or underflow."""
    square = v @ v
    if 1e-290 < square < 1e290:
        return square**0.5
    size = abs(v).max()
    return size * ((v / size) @ (v / size)) ** 0.5 if 0 < size < math.inf else size


def unit(v: Vector) -> Vector:
    """v/‖v‖; NaN for a vector that has no direction."""
    return v / norm(v)


def angle(u: Vector, v: Vector) -> Scalar:
    """The angle between two unit vectors, from their chord; infinite if either is undefined."""
    chord = norm(u - v)
    if not chord < 3:
        return math.inf
    return chord if chord < 1e-8 else 2 * math.asin(min(float(chord) / 2, 1))


def widest_turn(v: Vector, bound: Vector) -> Scalar:
    """How far errors of at most `bound` in its entries can turn v, to first order."""
    length = norm(v)
    if not length > norm(bound):
        return math.inf
    # An error along v does not turn it, which matters when one coordinate dwarfs the rest.
    share = (v / length) ** 2
    across = 1 - share
    top = int(np.argmax(share))
    across[top] = share[:top].sum() + share[top + 1 :].sum()
    return min(norm(bound), bound @ across**0.5) / length
