"""A problem of the catalogue as an objective."""

from collections.abc import Callable
from functools import cache
from typing import Any

from qnverify.arithmetic import Arithmetic, Scalar, Vector
from qnverify.problems.catalogue import find
from qnverify.problems.objective import Objective


class Named(Objective):
    def __init__(self, name: str, size: int | None = None) -> None:
        super().__init__()
        self.instance = find(name).instance(size)
        self.variables = tuple(f"x{i + 1}" for i in range(self.instance.n))
        self._compiled = cache(self.instance.value_and_gradient)

    def evaluate(self, x: Vector, arithmetic: Arithmetic) -> tuple[Scalar, Vector]:
        self.tally.count()
        return self._compiled(arithmetic)(x)

    def formula(self, x: Vector, constant: Callable[[Scalar], Any]) -> Any:
        return self.instance.evaluate(x, constant)
