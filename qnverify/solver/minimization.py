"""`qnverify.minimize`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qnverify.arithmetic import Mpfr, Scalar, Vector, bits_for
from qnverify.errors import InputError
from qnverify.formulas import UPDATES
from qnverify.problems.objective import BudgetSpent, Objective
from qnverify.solver import arguments, certificate
from qnverify.solver.attempts import attempt, lowest
from qnverify.solver.digits import working_arithmetic
from qnverify.solver.line import Point
from qnverify.solver.plain import solve_plainly
from qnverify.solver.result import Result, Status
from qnverify.solver.run import Halt, Outcome, Run, public
from qnverify.solver.stopping import Rule, slides_rule
from qnverify.traces.convention import Convention, completed, method_name

MAX_EXAMINED = 2000
MAX_DENSE = 5000


def minimize(
    fun: Any,
    x0: Any,
    jac: Callable[..., Any] | bool | None = None,
    method: str = "bfgs",
    digits: int | None = 30,
    *,
    args: Any = (),
    callback: Callable[..., object] | None = None,
    certify: bool = False,
    trace: bool = True,
    maxiter: int | None = None,
    maxfev: int | None = None,
    precision: str | int | None = None,
    gtol: Any = None,
    stop: str | Rule | None = None,
    memory: int | None = None,
    phi: Any = None,
    initial: Any = None,
    curvature: str | None = None,
    restart: int | None = None,
    line_search: str | None = None,
    c1: Any = None,
    c2: Any = None,
) -> Result:
    """Find a local minimiser of `fun`, to `digits` correct digits in each component.

    - `fun`: expression text, a SymPy expression, or a function `fun(x, *args)`. A function gets an
      array of mpf with `mp.prec` raised, and must not drop to float64.
    - `x0`: the start. Text such as `"-1.2"` is an exact decimal.
    - `jac`: a function for the gradient, True if `fun` returns `(f, g)`, or None for differences.
    - `method`: `newton`, `steepest`, a dense update such as `bfgs`, or `lbfgs`, `lbfgs-m1`,
      `lbfgs-m2`.
    - `callback`: called after each step, as `callback(x)` or `callback(intermediate_result)`.
      It may raise StopIteration.
    - `certify`: also try to prove the minimiser by interval arithmetic.
    - `trace`: whether to keep every iterate.
    - `maxiter`, `maxfev`: budgets. A spent budget, like Ctrl-C, returns the best point so far.
    - `precision`: `"float64"`, `"exact"` or a number of digits, for a plain run in that arithmetic.
      `digits` then plays no part, and success means only that the stop rule was met.
      `digits=None` is short for `precision="float64"`.
    - `gtol`, `stop`: the stop rule of a plain run. It is ‖g‖∞ ≤ `gtol`, unless `stop` is
      `"slides"`, `"slides-quadratic"` or a function of the state.
    - `memory`, `phi`: for L-BFGS, and for the Broyden family.
    - `initial`: `"identity"`, `"relative"`, `"relative-small"`, `"scaled-once"`, `"newest-pair"`,
      or a matrix H₀. By default a dense method starts from I, unless x0 is badly scaled.
    - `curvature`: `"skip"`, `"reset"`, `"damp"` or `"keep"`. `restart`: a number of steps.
    - `line_search`: `"strong-wolfe"`, `"wolfe"`, `"armijo"`, `"exact"` or `"unit"`, with `c1`
      and `c2`.

    Bad input raises `InputError`. A failure to converge does not raise: see `Result.status`.
    """
    H0 = arguments.matrix_from(initial)
    asked = Convention(
        method_name(method),
        arguments.whole("memory", memory),
        arguments.parameter("phi", phi),
        initial if H0 is None else "given",
        curvature,
        arguments.whole("restart", restart),
        line_search,
        arguments.parameter("c1", c1),
        arguments.parameter("c2", c2),
    )
    convention = completed(asked)
    digits = arguments.whole("digits", digits, most=arguments.MAX_DIGITS)
    maxiter = arguments.whole("maxiter", maxiter, least=0)
    observe = arguments.observer(callback)
    objective = arguments.objective_from(fun, jac, args, maxfev)
    x = arguments.start_from(x0, objective)
    if len(x) > MAX_DENSE and convention.method in (*UPDATES, "newton"):
        raise InputError(f"{method} stores a matrix, for at most {MAX_DENSE} variables; use lbfgs")
    limit = 10_000 + 200 * len(x) + 20 * (digits or 0) if maxiter is None else maxiter
    runs = [Run(convention, H0, limit, trace, observe)]

    if precision is not None or digits is None:
        if certify:
            raise InputError("certify needs a solve to digits, not a fixed precision")
        arithmetic, tolerance = arguments.arithmetic_from(
            "float64" if precision is None else precision
        )
        rule = _stop_rule(stop, tolerance if gtol is None else arguments.exact("gtol", gtol))
        x = arguments.rounded(x, arithmetic)
        outcome = _guarded(lambda: solve_plainly(runs[0], objective, x, arithmetic, rule))
        return _result(runs[0], outcome, objective, x)

    if gtol is not None or stop is not None:
        raise InputError("gtol and stop need a fixed precision; otherwise digits decides the stop")
    if len(x) > MAX_EXAMINED:
        limit_text = f"digits can be confirmed for at most {MAX_EXAMINED} variables"
        raise InputError(f"{limit_text}; choose a fixed precision, such as float64")
    options = {"choose": initial is None, "shared": maxiter is not None}
    outcome = _guarded(lambda: attempt(runs, objective, x, digits, **options))
    outcome = replace(outcome, digits=outcome.digits or 0)
    run = runs[-1] if outcome.status == Status.CONVERGED else lowest(runs)
    proof = _proof(run, outcome, objective) if certify else None
    result = _result(run, outcome, objective, working_arithmetic(digits).array(x))
    if result.success and objective.caveat:
        result = replace(result, message=f"{result.message} {objective.caveat}")
    return replace(result, certificate=proof)


def _stop_rule(stop: str | Rule | None, gtol: Scalar) -> Rule | Scalar:
    if gtol < 0:
        raise InputError("gtol must not be negative")
    if stop is None or callable(stop):
        return stop or gtol
    if stop not in ("slides", "slides-quadratic"):
        raise InputError(f"unknown stop rule {stop!r}; choose from slides, slides-quadratic")
    return slides_rule(gtol, quadratic=stop == "slides-quadratic")


def _guarded(solve: Callable[[], Outcome]) -> Outcome:
    try:
        return solve()
    except BudgetSpent:
        return Outcome(Status.MAXFEV, "The budget of evaluations is spent.")
    except KeyboardInterrupt:
        return Outcome(Status.INTERRUPTED, "The run was interrupted.")
    except Halt:
        return Outcome(Status.INTERRUPTED, "The callback stopped the run.")


def _result(run: Run, outcome: Outcome, objective: Objective, x0: Vector) -> Result:
    point = run.point if run.started else Point(x0, np.nan, np.full(len(x0), np.nan))
    if run.started and outcome.status != Status.CONVERGED and outcome.error is None:
        point = min(point, run.evaluate.best or point, key=lambda candidate: candidate.f)
    return Result(
        success=outcome.status == Status.CONVERGED,
        status=outcome.status,
        message=outcome.message,
        x=public(point.x),
        fun=public(point.f),
        jac=public(point.g),
        nit=run.nit,
        nfev=objective.tally.nfev,
        njev=objective.tally.njev,
        digits=outcome.digits,
        error=public(outcome.error),
        hess_inv=run.hess_inv(),
        trace=run.trace(),
        variables=objective.variables,
    )


def _proof(run: Run, outcome: Outcome, objective: Objective) -> certificate.Certificate:
    """The box is a tenth of the last digit wide, so a proof also proves the digits."""
    if outcome.status != Status.CONVERGED or not outcome.digits:
        return certificate.Certificate(False, "No proof was found: no minimiser was reached.")
    objective.tally.limit = None
    x, fine = run.point.x, run.evaluate.fine
    assert isinstance(fine, Mpfr)
    with fine.context():
        tolerance = fine.number(10) ** -(max(outcome.digits, 20) + 1)
        floor = min((abs(entry) for entry in x if entry), default=1)
        radius = np.where(x == 0, min(floor, 1), abs(x)) * tolerance
    try:
        return certificate.certify(objective, x, radius, 2 * fine.bits + bits_for(30))
    except KeyboardInterrupt:
        return certificate.Certificate(False, "No proof was found: it was interrupted.")
