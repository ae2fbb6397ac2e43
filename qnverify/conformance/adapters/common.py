"""What the adapters share: their settings, their result, and calls back from foreign code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from qnverify.arithmetic import Scalar, Vector

ValueAndGrad: TypeAlias = Callable[[Vector], tuple[Scalar, Vector]]


@dataclass(frozen=True)
class Result:
    """A run of a library: its iterates, x0 first, and whatever it claims at the end."""

    iterates: list[Vector]
    x: Vector | None = None
    fun: float | None = None
    success: bool | None = None


Run: TypeAlias = Callable[[ValueAndGrad, Vector], Result]


@dataclass(frozen=True)
class Settings:
    method: str
    memory: int | None
    iterations: int
    tolerance: float | None
    precision: str
    options: dict[str, Any]
    """Passed to the library as they are."""

    def tolerances(self, *names: str) -> dict[str, float]:
        """The tolerance under each of the library's names for one, or nothing for its defaults."""
        return {} if self.tolerance is None else dict.fromkeys(names, self.tolerance)


class Relay:
    """Calls an objective from C or compiled code, through which an exception cannot pass.

    After an exception the caller sees NaN, and `check` raises it once Python has control again.
    """

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def connect(self, value_and_grad: ValueAndGrad) -> None:
        self.value_and_grad = value_and_grad
        self.error = None

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        if self.error is None:
            try:
                f, g = self.value_and_grad(np.array(x))
                return float(f), np.asarray(g, dtype=x.dtype).reshape(x.shape)
            except BaseException as error:
                self.error = error
        return np.nan, np.full_like(x, np.nan)

    def check(self) -> None:
        if self.error is not None:
            raise self.error
