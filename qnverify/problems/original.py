"""The user's function itself, as the witness of its graph. No budget counts its calls."""

from contextlib import nullcontext, suppress
from types import FunctionType
from typing import Any

import numpy as np

from qnverify.arithmetic import FLOAT64, Arithmetic, Mpfr, Mpmath, Vector
from qnverify.errors import InputError
from qnverify.problems.callables import UserFunction
from qnverify.problems.tracing.recording import Untraceable
from qnverify.usercode.observing import SKIPPED, Endless, observed

LEAST_BITS = 512
"""For code written for mpmath, whose loops may wait for a tolerance such as 1e-100."""


class Original:
    """It is run on floats, or on mpf if it is written for those. Results are floats."""

    def __init__(self, direct: UserFunction) -> None:
        self.fun, self.jac, self.args = direct.fun, direct.jac, direct.args
        self.uses_mpmath = False
        self.wide = Mpfr(LEAST_BITS)
        self.functions: set[FunctionType] = set()
        """Those of the user's that it is known to call."""
        self._takes_mpf = True

    def value(self, point: Vector | None, quiet: bool = False) -> float:
        """NaN outside the domain. Any other error is NaN if `quiet`, and else ends the tracing."""
        if point is None:
            return np.nan
        try:
            return float(self._run("value", point, self.uses_mpmath))
        except Exception as error:
            if quiet or isinstance(error.__cause__, ArithmeticError | ValueError):
                return np.nan
            raise Untraceable(f"it fails on floats ({error.__cause__ or error})") from None

    def gradient(self, point: Vector) -> Vector:
        """From jac, which may be written for mpf though fun is not."""
        try:
            return self._run("evaluate", point, self.uses_mpmath)[1].astype(float)
        except InputError:
            return self.run_in(self.wide, "evaluate", point)[1].astype(float)

    def leave_at(self, point: Vector, is_black_box: bool) -> None:
        """A last call, on floats. Only if it fails on those, or never ends, is it made on mpf."""
        with suppress(Exception, KeyboardInterrupt):
            if not (is_black_box or self.uses_mpmath):
                self.run_in(FLOAT64, "value", point)
                return
            try:
                with observed(lambda _: SKIPPED, self.functions), Mpmath(self.wide.bits).context():
                    self.run_in(FLOAT64, "value", point)
            except (Exception, Endless):
                self.run_in(self.wide, "value", point)

    def _run(self, method: str, point: Vector, on_mpf: bool) -> Any:
        if on_mpf and self._takes_mpf:
            with suppress(Exception):  # it may use NumPy's functions too
                return self.run_in(self.wide, method, point)
        may_set_precision = on_mpf or method == "evaluate"
        with Mpmath(53).context() if may_set_precision else nullcontext():
            found = self.run_in(FLOAT64, method, point)
        if on_mpf and method == "value":
            self._takes_mpf = False
        return found

    def run_in(self, arithmetic: Arithmetic, method: str, point: Vector) -> Any:
        run = getattr(UserFunction(self.fun, self.jac, self.args), method)
        with arithmetic.context():
            return run(arithmetic.array(point), arithmetic)
