"""The iteration that every method shares: a direction, a line search and an update."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from qnverify.arithmetic import Arithmetic, Matrix, Scalar, Vector, linear
from qnverify.errors import InputError
from qnverify.formulas import Form
from qnverify.problems.objective import Objective
from qnverify.solver import searches
from qnverify.solver.line import Evaluator, Line, Point, Trial, coincide
from qnverify.solver.models import Model, model_for
from qnverify.solver.more_thuente import strong_wolfe
from qnverify.solver.packed import Packed
from qnverify.traces import policies
from qnverify.traces.convention import LIMITED_METHODS, Convention, completed

SEARCHES: dict[str | None, searches.Search] = {
    "exact": searches.exact,
    "wolfe": searches.weak_wolfe,
    "strong-wolfe": strong_wolfe,
    "armijo": searches.armijo,
    "unit": searches.unit,
}


@dataclass(frozen=True, eq=False)
class State:
    """Iterate k, the matrix held there, and the step that led to it (None at the start)."""

    k: int
    x: Vector
    f: Scalar
    g: Vector
    matrix: Matrix
    form: Form
    d: Vector = None
    alpha: Scalar = None
    s: Vector = None
    y: Vector = None
    reset: bool = False
    """Whether that step went back to H₀."""

    @property
    def H(self) -> Matrix:
        if isinstance(self.matrix, Packed):
            return self.matrix.todense()
        return self.matrix if self.form == "inverse" else linear.inverse(self.matrix)


def quasi_newton(
    model: Model, search: Callable[[Point], tuple[Vector, Trial] | None], point: Point, k: int
) -> Iterator[State]:
    """The iterates, until g = 0 or no step can be found even from H₀."""
    rules, reset = model.convention, False
    model.start(point)
    yield State(k, point.x, point.f, point.g, model.matrix, model.form)
    while point.g.any():
        step = search(point)
        if step is None and not model.fresh and rules.curvature != "keep":
            model.start(point)
            step, reset = search(point), True
        if step is None:
            return
        d, trial = step
        new, k = trial.point, k + 1
        s, y = new.x - point.x, new.g - point.g
        due = rules.restart is not None and k % rules.restart == 0
        if starts_again := due or not update(model, point, trial, s, y):
            model.start(new)
        yield State(k, new.x, new.f, new.g, model.matrix, model.form, d, trial.alpha, s, y, reset)
        point, reset = new, starts_again


def update(model: Model, point: Point, trial: Trial, s: Vector, y: Vector) -> bool:
    """Apply the policy on curvature, and then the update. False asks for a return to H₀."""
    policy = model.convention.curvature
    if policy != "keep" and model.needs_curvature():
        if policy == "damp":
            y = policies.damped(s, y, point.g * -trial.alpha)  # Bs = αBd = −αg
        if policies.lacks_curvature(s, y, point.g, model.evaluate.eps):
            return policy != "reset"
    try:
        model.learn(point, trial, s, y)
    except ZeroDivisionError:
        if policy == "keep":  # as in float64, the next direction is undefined
            model.matrix = None
    return True


def searcher(model: Model, cautious: bool) -> Callable[[Point], tuple[Vector, Trial] | None]:
    """From a point to the model's direction and a step along it. Tries α = 1 unless cautious."""
    rules = model.convention
    c1, c2 = (c and model.number(c) for c in (rules.c1, rules.c2))
    takes_uphill = rules.curvature == "keep" and rules.line_search in ("unit", "exact")

    def search(point: Point) -> tuple[Vector, Trial] | None:
        try:
            d = None if model.matrix is None else model.direction(point)
        except ZeroDivisionError:
            d = None
        if d is None:
            return None
        line = Line(model.evaluate, point, d, c1, c2)
        if not line.start.finite or not (line.start.slope < 0 or takes_uphill) or not d.any():
            return None
        first = model.cautious_step(d) if cautious else model.number(1)
        trial = SEARCHES[rules.line_search](line, first)
        return None if trial is None or coincide(trial, line.start) else (d, trial)

    return search


def iterate(
    objective: Objective,
    x0: Vector,
    convention: Convention,
    arithmetic: Arithmetic,
    H0: Matrix | None = None,
) -> Iterator[State]:
    """Run a method exactly as its convention states, with the unit step tried first."""
    return states(Evaluator(objective, arithmetic), x0, convention, H0)


def states(
    evaluate: Evaluator,
    x0: Vector,
    convention: Convention,
    H0: Matrix | None = None,
    k: int = 0,
    practical: bool = False,
) -> Iterator[State]:
    """`quasi_newton`, with the precision set only while it runs. Empty if f(x0) is undefined.

    A practical run starts with a cautious step, and may hold H in a faster form.
    """
    arithmetic = evaluate.arithmetic
    if H0 is not None:
        H0, convention = arithmetic.array(H0), replace(convention, initial="given")
        if H0.shape != (len(x0),) * 2 or (H0 != H0.T).any():
            raise InputError(f"the initial matrix must be symmetric, and of size {len(x0)}")
        if convention.method in LIMITED_METHODS:
            raise InputError(f"{convention.method} takes no dense initial matrix")
    elif convention.initial == "given":
        raise InputError("to give an initial matrix, pass the matrix itself")
    model = model_for(completed(convention), evaluate, H0)
    model.may_pack = practical
    with arithmetic.context():
        point = evaluate(arithmetic.array(x0))
    steps = quasi_newton(model, searcher(model, cautious=practical), point, k)
    while point.finite:
        with arithmetic.context():
            state = next(steps, None)
        if state is None:
            return
        yield state
