"""`qnverify.minimize`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from qnverify.arithmetic import Arithmetic, Scalar, Vector
from qnverify.errors import InputError
from qnverify.methods import Convention, completed
from qnverify.problems.objective import BudgetSpent, Objective
from qnverify.solver import arguments
from qnverify.solver.attempts import Attempts, Plan, default_budget, default_method, proof_of
from qnverify.solver.bounded_run import confined, run_for
from qnverify.solver.callbacks import observer
from qnverify.solver.digits import LEAST_DIGITS, working_arithmetic
from qnverify.solver.line import Point
from qnverify.solver.options import convention_from
from qnverify.solver.plain import solve_plainly
from qnverify.solver.refinement import fine_arithmetic
from qnverify.solver.result import Result, Status
from qnverify.solver.run import Halt, Outcome, Run, as_mpf, public
from qnverify.solver.stopping import Rule, slides_rule

MAX_DENSE = 5000


def minimize(
    fun: Any,
    x0: Any,
    jac: Callable[..., Any] | bool | None = None,
    method: Any = None,
    digits: int | None = 30,
    *,
    args: Any = (),
    bounds: Any = None,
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
    restart: int | str | None = None,
    line_search: str | None = None,
    c1: Any = None,
    c2: Any = None,
    scaling: str | None = None,
    clip: Any = None,
    damping: Any = None,
    restart_from: str | None = None,
    indefinite: str | None = None,
    step: str | None = None,
) -> Result:
    """Find a local minimiser of `fun`, to `digits` correct digits in each component.

    - `fun`: expression text, a SymPy expression, or a function `fun(x, *args)`. A function may be
      written for NumPy or for mpmath. One that cannot be traced gets an array of mpf.
    - `x0`: the start. Text such as `"-1.2"` is an exact decimal.
    - `jac`: a function for the gradient, True if `fun` returns `(f, g)`, or None for differences.
    - `method`: `newton`, `steepest`, a dense update such as `bfgs`, or `lbfgs`, `lbfgs-m1`,
      `lbfgs-m2`; or an update of your own, as a function or as text. A method or a policy that is
      named runs at full precision throughout. With none, BFGS runs in float64 and Newton
      corrections supply the digits, which is much faster.
    - `bounds`: a `(lower, upper)` pair for each variable, with None for no bound, or SciPy's
      `Bounds`. f is never evaluated outside them. A plain run then uses `lbfgsb` by default.
    - `callback`: called after each step, as `callback(x)` or `callback(intermediate_result)`.
      It may raise StopIteration.
    - `certify`: return the proof of the minimiser, or the reason that there is none.
    - `trace`: whether to keep every iterate.
    - `maxiter`, `maxfev`: budgets. A spent budget, like Ctrl-C, returns the best point so far.
    - `precision`: `"float64"`, `"exact"` or a number of digits, for a plain run in that arithmetic.
      `digits` then plays no part, and success means only that the stop rule was met.
      `digits=None` is short for `precision="float64"`.
    - `gtol`, `stop`: the stop rule of a plain run. It is ‖g‖∞ ≤ `gtol`, unless `stop` is
      `"slides"`, `"slides-quadratic"` or a function of the state.
    - `memory`, `phi`: for L-BFGS, and for the Broyden family.
    - `initial`: `"identity"`, `"relative"`, `"relative-small"`, `"scaled-once"`, `"newest-pair"`,
      or H₀ as a number, a diagonal or a matrix. By default a dense method starts from I, unless x0
      is badly scaled. `scaling` (`"sy/yy"` or `"ss/sy"`) and `clip` (two bounds) set its factor γ.
    - `curvature`: `"skip"`, `"skip-steeper"`, `"reset"`, `"keep"`, or `"damp"` with `damping`.
    - `restart`: a number of steps, or text such as `"2n+1"`, counted `restart_from` the `"start"`
      or the last `"reset"`.
    - `indefinite`: `"absolute"` or `"gradient"`, for a matrix that is not positive definite.
    - `step`: `"line"`, or a trust region: `"dogleg"`, `"double-dogleg"` or `"truncated-cg"`.
    - `line_search`: `"strong-wolfe"`, `"wolfe"`, `"armijo"`, `"exact"` or `"unit"`, with `c1`
      and `c2`.

    Bad input raises `InputError`. A failure to converge does not raise: see `Result.status`.
    """
    digits = arguments.whole("digits", digits, most=arguments.MAX_DIGITS)
    maxiter = arguments.whole("maxiter", maxiter, least=0)
    if digits is None and precision is None:
        precision = "float64"
    objective = arguments.objective_from(fun, jac, args, maxfev, traced=precision != "float64")
    x = arguments.start_from(x0, objective)
    usual = default_method(len(x), bounds is not None, precision is not None)
    asked = convention_from(
        usual if method is None else method,
        bounds=bounds,
        memory=memory,
        phi=phi,
        initial=initial,
        scaling=scaling,
        clip=clip,
        curvature=curvature,
        damping=damping,
        restart=restart,
        restart_from=restart_from,
        indefinite=indefinite,
        step=step,
        line_search=line_search,
        c1=c1,
        c2=c2,
    )
    convention, x, moved = confined(completed(asked), objective, x, precision == "float64")
    if len(x) > MAX_DENSE and convention.parts.memory.is_dense:
        limit = f"at most {MAX_DENSE} variables"
        raise InputError(f"{convention.name} stores a matrix, for {limit}; use lbfgs")
    budget = default_budget(len(x), digits or 0) if maxiter is None else maxiter
    export = as_mpf if precision is None else public
    run = run_for(convention, budget, trace, observer(callback, export))
    run.export = export

    if precision is not None:
        if certify:
            raise InputError("certify needs a solve to digits, not a fixed precision")
        arithmetic, tolerance = arguments.arithmetic_from(precision)
        rule = _stop_rule(stop, tolerance if gtol is None else arguments.exact("gtol", gtol))
        x = arguments.rounded(x, arithmetic)
        outcome = _guarded(lambda: solve_plainly(run, objective, x, arithmetic, rule), objective, x)
        return _left_at_answer(_result(run, outcome, objective, x, moved), objective)

    if gtol is not None or stop is not None:
        raise InputError("gtol and stop need a fixed precision; otherwise digits decides the stop")
    assert digits is not None
    is_open = method is None and replace(asked, box=None) == Convention(usual)
    attempts = Attempts(run, Plan(max(budget, 1) * is_open, initial is None, maxiter is not None))
    outcome = _guarded(lambda: attempts.solve(objective, x, digits), objective, x)
    outcome = replace(outcome, digits=outcome.digits or 0)
    if outcome.finding.minimiser is not None and objective.caveat:
        outcome = replace(outcome, message=f"{outcome.message} {objective.caveat}")
    start = working_arithmetic(digits).array(x)
    result = _result(attempts.reported, outcome, objective, start, moved)
    if certify:
        result = replace(result, certificate=proof_of(attempts.reported, outcome, objective))
    return _left_at_answer(result, objective)


def _left_at_answer(result: Result, objective: Objective) -> Result:
    objective.leave_at(result.x)
    return result


def _stop_rule(stop: str | Rule | None, gtol: Scalar) -> Rule | Scalar:
    if gtol < 0:
        raise InputError("gtol must not be negative")
    if stop is None or callable(stop):
        return stop or gtol
    if stop not in ("slides", "slides-quadratic"):
        raise InputError(f"unknown stop rule {stop!r}; choose from slides, slides-quadratic")
    return slides_rule(gtol, quadratic=stop == "slides-quadratic")


def _guarded(solve: Callable[[], Outcome], objective: Objective, x0: Vector) -> Outcome:
    try:
        return solve()
    except BudgetSpent:
        budget = objective.tally.limit
        return Outcome(Status.MAXFEV, f"The budget of {budget} evaluations is spent.")
    except KeyboardInterrupt:
        return Outcome(Status.INTERRUPTED, "The run was interrupted.")
    except Halt:
        return Outcome(Status.INTERRUPTED, "The callback stopped the run.")
    except InputError:
        objective.leave_at(x0)
        raise


def _confirmed_point(point: Point, objective: Objective, arithmetic: Arithmetic) -> Point:
    """A run that was cut short claims nothing but f and g, and those must be the function's."""
    revision, objective.tally.limit = objective.revision, None
    with suppress(KeyboardInterrupt), arithmetic.context():
        if not objective.black_box:
            objective.audit(point.x, arithmetic)
        if objective.revision != revision:
            with (fine := fine_arithmetic(LEAST_DIGITS)).context():
                return Point(point.x, *objective.evaluate(fine.array(point.x), fine))
    return point


def _result(run: Run, outcome: Outcome, objective: Objective, x0: Vector, note: str) -> Result:
    point = run.point if run.started else Point(x0, np.nan, np.full(len(x0), np.nan))
    if run.started and outcome.status != Status.CONVERGED and outcome.error is None:
        point = min(point, run.evaluate.best or point, key=lambda candidate: candidate.f)
    if run.started and outcome.status in (Status.MAXFEV, Status.INTERRUPTED):
        point = _confirmed_point(point, objective, run.evaluate.arithmetic)
    return Result(
        success=outcome.status == Status.CONVERGED,
        status=outcome.status,
        message=" ".join(filter(None, [outcome.message, note, objective.approximation])),
        x=run.export(point.x),
        fun=run.export(point.f),
        jac=run.export(point.g),
        nit=run.nit,
        nfev=objective.tally.nfev,
        njev=objective.tally.njev,
        digits=outcome.digits,
        error=run.export(outcome.error),
        hess_inv=run.hess_inv(),
        trace=run.trace(),
        variables=objective.variables,
        flat_directions=outcome.finding.flat,
    )
