"""Formulas for one step: its direction, its length on a quadratic, and Powell's damping."""

from qnverify.arithmetic import Matrix, Scalar, Vector


def direction(H: Matrix, g: Vector) -> Vector:
    return -(H @ g)


def exact_step(A: Matrix, g: Vector, d: Vector) -> Scalar:
    """The α that minimises a quadratic with Hessian A along d."""
    return -(g @ d) / (d @ A @ d)


def damped_change(Bs: Vector, s: Vector, y: Vector, c: Scalar) -> Vector:
    """Powell's replacement for y where sᵀy < c sᵀBs: the mix of y and Bs that gives equality."""
    theta = (1 - c) * (s @ Bs) / (s @ Bs - s @ y)
    return theta * y + (1 - theta) * Bs
