"""What a method remembers of the Hessian, and the direction that this gives."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

import numpy as np

from qnverify.arithmetic import Matrix, Mpfr, Scalar, Vector, is_finite, linear
from qnverify.formulas import UPDATES, Form, limited
from qnverify.formulas.steps import direction
from qnverify.solver import packed
from qnverify.solver.factors import Factors
from qnverify.solver.interpolation import square_root
from qnverify.solver.line import Evaluator, Point, Trial
from qnverify.traces import policies
from qnverify.traces.convention import LIMITED_METHODS, Convention

RELATIVE_FIRST_STEP = 0.1
LIMITED_FIRST_STEP = 0.8  # from a round start, 1 would land on 0, where f is often singular


@dataclass(frozen=True, eq=False)
class LimitedInverse:
    """The H of a limited-memory method, in O(mn) storage. `H @ v` applies it."""

    pairs: tuple[limited.Pair, ...]
    initial: Scalar | Vector
    n: int

    def __matmul__(self, v: Vector) -> Vector:
        return limited.two_loop(np.asarray(v), self.pairs, lambda q: q * self.initial)

    def todense(self) -> Matrix:
        return np.array([self @ column for column in np.eye(self.n, dtype=int).tolist()]).T


class Model(ABC):
    matrix: Matrix
    form: Form = "inverse"
    may_pack = False
    """Whether H may be held in a faster form, which does not round as the plain one does."""
    fresh = True
    """Whether nothing has been learnt since H₀."""

    def __init__(self, convention: Convention, evaluate: Evaluator, H0: Matrix | None) -> None:
        self.convention, self.evaluate, self.H0 = convention, evaluate, H0
        self.number = evaluate.arithmetic.number

    @abstractmethod
    def start(self, point: Point) -> None:
        """Return to H₀."""

    @abstractmethod
    def learn(self, point: Point, trial: Trial, s: Vector, y: Vector) -> None:
        """Take in the step from a point, if it is fit for that."""

    def direction(self, point: Point) -> Vector:
        if self.form == "inverse":
            return np.asarray(direction(self.matrix, point.g))
        return -linear.solve(self.matrix, point.g)

    def needs_curvature(self) -> bool:
        return True

    def cautious_step(self, d: Vector) -> Scalar:
        """A first trial that does not trust the scale of H₀: from I, a step of length 1."""
        if not self.fresh or self.H0 is not None:
            return self.number(1)
        if self.convention.initial in policies.RELATIVE:
            return self.number(RELATIVE_FIRST_STEP)
        size = linear.max_norm(d)
        return 1 / size / square_root((d / size) @ (d / size))

    def initial_diagonal(self, point: Point) -> Scalar | Vector:
        if self.convention.initial in policies.RELATIVE:
            return policies.relative_diagonal(point.x, point.g, self.convention.initial)
        return self.number(1)


class Dense(Model):
    """A member of the table of updates. It stores H, or B if it has no formula for H."""

    def start(self, point: Point) -> None:
        self.update = UPDATES[self.convention.method]
        self.form = "inverse" if "inverse" in self.update.textbook else "direct"
        self.fresh = True
        self._set(self.initial_diagonal(point), len(point.x))

    def _set(self, diagonal: Scalar | Vector, n: int) -> None:
        H = self.evaluate.arithmetic.identity(n) * diagonal if self.H0 is None else self.H0
        self.matrix = H if self.form == "inverse" else linear.inverse(H)
        self._repack()

    def _repack(self) -> None:
        arithmetic = self.evaluate.arithmetic
        suits = self.update.keeps_definite and self.form == "inverse" and self.H0 is None
        if self.may_pack and suits and isinstance(arithmetic, Mpfr):
            self.matrix = packed.fastest(self.matrix, arithmetic.bits)

    def needs_curvature(self) -> bool:
        return self.update.keeps_definite

    def learn(self, point: Point, trial: Trial, s: Vector, y: Vector) -> None:
        convention = self.convention
        if self.fresh and convention.initial == "scaled-once" and s @ y > 0:
            self._set(limited.scalar_scaling(s, y), len(s))
            self.fresh = False
        guarded = convention.curvature != "keep"
        if (
            guarded
            and convention.method == "sr1"
            and policies.sr1_breaks_down(s, y, self.matrix @ y)
        ):
            return
        phi = None if convention.phi is None else self.number(convention.phi)
        if isinstance(self.matrix, packed.Packed):
            s, y = s.view(packed.Operand), y.view(packed.Operand)
        updated = self.update.apply(self.form, self.matrix, s, y, phi)
        if is_finite(updated.diagonal()) or not guarded:
            self.matrix, self.fresh = updated, False
            self._repack()


class Limited(Model):
    def start(self, point: Point) -> None:
        self.pairs: deque[limited.Pair] = deque(maxlen=self.convention.memory)
        self.matrix = LimitedInverse((), self.initial_diagonal(point), len(point.x))
        self.fresh = True

    def learn(self, point: Point, trial: Trial, s: Vector, y: Vector) -> None:
        convention, new, initial = self.convention, trial.point, self.matrix.initial
        if convention.initial == "newest-pair":
            initial = policies.newest_pair_diagonal(convention.method, point.f, new.f, new.g, s, y)
        elif convention.initial == "scaled-once" and self.fresh:
            initial = limited.scalar_scaling(s, y)
        pair = limited.pair(s, y)
        if convention.curvature == "keep" or (is_finite(initial) and is_finite(pair[2])):
            self.pairs.append(pair)
            self.matrix, self.fresh = LimitedInverse(tuple(self.pairs), initial, len(s)), False

    def cautious_step(self, d: Vector) -> Scalar:
        """From I, the first trial is sized in the max norm, so as not to shrink as n grows."""
        if self.fresh and self.convention.initial not in policies.RELATIVE:
            return self.number(LIMITED_FIRST_STEP) / linear.max_norm(d)
        return super().cautious_step(d)


class Steepest(Model):
    """H is always H₀. The last step only suggests how long the next should be."""

    def start(self, point: Point) -> None:
        self.matrix = self.H0
        if self.H0 is None:
            self.matrix = LimitedInverse((), self.initial_diagonal(point), len(point.x))
        self.suggested: Scalar = None

    def learn(self, point: Point, trial: Trial, s: Vector, y: Vector) -> None:
        step = s @ y / (y @ (self.matrix @ y))
        self.suggested = step if is_finite(step) and step > 0 else None

    def cautious_step(self, d: Vector) -> Scalar:
        return self.suggested or super().cautious_step(d)


class Newton(Model):
    """B is the Hessian. Where that is not positive definite, its diagonal is raised until it is."""

    form: Form = "direct"

    def start(self, point: Point) -> None:
        A = self.evaluate.hessian(point.x)
        self.matrix = A
        if self.convention.curvature != "keep" and not Factors(A).definite:
            self.matrix = self._shifted(A, point)

    def _shifted(self, A: Matrix, point: Point) -> Matrix:
        D = self.evaluate.arithmetic.identity(len(A)) / policies.relative_diagonal(point.x, point.g)
        if not is_finite(A):
            return D
        # D alone would allow a step as large as x; the least shift that works lets A lead.
        shift = self.number(1) / 1000
        while not Factors(A + D * shift).definite and is_finite(shift):
            shift = shift * max(4, shift / 2**20)
        return A + D * (2 * shift)

    def needs_curvature(self) -> bool:
        return False

    def learn(self, point: Point, trial: Trial, s: Vector, y: Vector) -> None:
        self.start(trial.point)

    def cautious_step(self, d: Vector) -> Scalar:
        return self.number(1)


def model_for(convention: Convention, evaluate: Evaluator, H0: Matrix | None) -> Model:
    kinds = {"newton": Newton, "steepest": Steepest} | dict.fromkeys(LIMITED_METHODS, Limited)
    return kinds.get(convention.method, Dense)(convention, evaluate, H0)
