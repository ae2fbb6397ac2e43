"""SciPy: BFGS and L-BFGS-B through `minimize`, and the update strategies in a plain loop."""

import warnings

import numpy as np
from scipy import optimize

from qnverify.arithmetic import Vector
from qnverify.conformance.adapters.common import Result, Run, Settings, ValueAndGrad


def build(settings: Settings) -> Run:
    if settings.method == "bfgs":
        method, options = "BFGS", settings.tolerances("gtol")
    else:
        method = "L-BFGS-B"
        options = {"maxcor": settings.memory or 0, **settings.tolerances("gtol", "ftol")}
    options = {"maxiter": settings.iterations, **options, **settings.options}

    def run(value_and_grad: ValueAndGrad, x0: Vector) -> Result:
        def objective(x: Vector) -> tuple[float, Vector]:
            f, g = value_and_grad(x)
            return f, np.array(g, settings.precision)  # a copy: BFGS keeps the array it is given

        iterates = [np.array(x0, settings.precision)]
        result = optimize.minimize(
            objective,
            iterates[0].copy(),
            jac=True,
            method=method,
            options=options,
            callback=lambda x: iterates.append(x.copy()),
        )
        return Result(iterates, result.x, float(result.fun), bool(result.success))

    return run


def build_strategy(settings: Settings) -> Run:
    """A strategy only keeps a matrix. The loop around it, which halves the step, is ours."""
    strategy = getattr(optimize, settings.method.upper())
    tolerance = 1e-8 if settings.tolerance is None else settings.tolerance

    def run(value_and_grad: ValueAndGrad, x0: Vector) -> Result:
        x = np.array(x0, float)
        H = strategy(**settings.options)
        H.initialize(len(x), "inv_hess")
        iterates = [x]
        f, g = value_and_grad(x)
        while len(iterates) <= settings.iterations and np.abs(g).max() > tolerance:
            g = np.array(g, float)
            d = -H.dot(g)
            found = _backtrack(value_and_grad, x, f, g, d if g @ d < 0 else -g)
            if found is None:
                break
            x_next, f, g_next = found
            with warnings.catch_warnings(action="ignore"):  # y = 0 is skipped, with a warning
                H.update(x_next - x, g_next - g)
            x, g = x_next, g_next
            iterates.append(x)
        return Result(iterates)

    return run


def _backtrack(
    value_and_grad: ValueAndGrad, x: Vector, f: float, g: Vector, d: Vector
) -> tuple[Vector, float, Vector] | None:
    for halvings in range(100):
        s = d / 2**halvings
        f_next, g_next = value_and_grad(x + s)
        if f_next < f and f_next <= f + 1e-4 * (g @ s):
            return x + s, f_next, g_next
    return None
