"""A program as source text, and what it does on plain floats."""

import linecache
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

Vector = np.ndarray[Any, np.dtype[np.float64]]

_SCIPY = "fft integrate interpolate linalg ndimage signal sparse spatial special stats"
_PRELUDE = {
    **{name: f"import {name}" for name in ("cmath", "math", "mpmath")},
    "np": "import numpy as np",
    "pd": "import pandas as pd",
    **{name: f"from scipy import {name}" for name in _SCIPY.split()},
    "gram": "def gram(A): return A @ A.T + np.eye(len(A))",
}


def with_imports(body: str) -> str:
    used = set(re.findall(r"(?<![\w.])(\w+)[.(]", body))
    return "\n".join([*(line for name, line in _PRELUDE.items() if name in used), body])


def loaded(source: str) -> dict[str, Any]:
    """Fresh globals. The text is kept where tracebacks look for it, as a file's would be."""
    name = "program.py"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    names: dict[str, Any] = {"__name__": "program"}
    exec(compile(source, name, "exec"), names)
    return names


@contextmanager
def strictly() -> Iterator[None]:
    """A program that a library warns of is no fair test, unless it is only of a NaN on the way."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # of np.matrix
        yield


@dataclass(frozen=True)
class Program:
    """It defines `p`, `start` and `term(x, tiny)`, which is a constant plus tiny · t(x)."""

    source: str
    constant: float
    """The large constant that the term is put beside."""
    exponent: int
    """There, `tiny` is 2 to minus this."""

    def t(self, points: list[Vector]) -> Vector:
        """At each point in turn. It is NaN throughout if the program fails."""
        try:
            with strictly():
                term = loaded(self.source)["term"]
                return np.array([float(term(x.copy(), 1.0)) for x in points])
        except Exception:
            return np.full(len(points), np.nan)

    def slope(self, x: Vector) -> Vector | None:
        """Of t, by differences. None if two step sizes disagree, as they do near a kink."""
        coarse, fine = (self._differences(x, h) for h in (2e-5, 3e-6))
        return fine if np.all(abs(coarse - fine) < 1e-7 * (1 + max(abs(fine)))) else None

    def _differences(self, x: Vector, h: float) -> Vector:
        values = self.t([x + step * e for e in np.eye(len(x)) for step in (h, -h)])
        with np.errstate(all="ignore"):
            return (values[::2] - values[1::2]) / (2 * h)

    def is_fair(self) -> bool:
        """Whether t is finite, has a clear slope at p, and does not depend on earlier calls."""
        names = loaded(self.source)
        p, start = names["p"], names["start"]
        values = self.t([p, start, p, p])
        if not np.isfinite(values).all() or not values[0] == values[2] == values[3]:
            return False
        slope = self.slope(p)
        return slope is not None and max(abs(slope)) < 1e3
