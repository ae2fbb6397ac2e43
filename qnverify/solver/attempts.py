"""The runs of one solve: in float64 first, from another H₀ if the first fails, and their budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from qnverify.arithmetic import Vector, bits_for
from qnverify.arithmetic.linear import max_norm
from qnverify.errors import InputError
from qnverify.methods import Convention
from qnverify.problems.objective import Objective
from qnverify.solver.certificate import Certificate
from qnverify.solver.confirmation import box_radius
from qnverify.solver.digits import LEAST_DIGITS, patience, solve_to_digits, working_arithmetic
from qnverify.solver.endings import audited
from qnverify.solver.float64_first import solve_from_float64, suits_float64
from qnverify.solver.refinement import fine_arithmetic
from qnverify.solver.result import Status
from qnverify.solver.run import Outcome, Run

MAX_EXAMINED = 2000
MAX_DENSE_IN_BOUNDS = 200
"""A dense step within bounds costs n³."""
DRIFT_STEPS = 300
"""Along an asymptote each step halves the gradient, so this many take it to 1e-100."""
MARGIN = 1e-13
"""A lower f is lower by this share, which is more than float64's rounding of a long sum."""


@dataclass(frozen=True)
class Plan:
    float64_steps: int
    """The budget of the first run, which descends in float64. With 0, there is no such run."""
    choose_initial: bool
    """Whether H₀ is left open."""
    shared_budget: bool
    """Whether the runs share one budget of steps. If not, each further one has a quarter of it."""


def default_method(n: int, has_bounds: bool, is_plain: bool = False) -> str:
    return "lbfgsb" if has_bounds and (is_plain or n > MAX_DENSE_IN_BOUNDS) else "bfgs"


def default_budget(n: int, digits: int) -> int:
    return 10_000 + 200 * n + 20 * digits


def initial_policies(x: Vector, g: Vector) -> list[str]:
    """H₀ = I supposes that x and f are both of order 1. It comes first if the start agrees."""
    slope = max_norm(g)
    ordinary = all(entry == 0 or 0.099 < abs(entry) <= 10 for entry in x)
    if ordinary and (slope == 0 or 1e-6 <= slope <= 1e6):
        return ["identity", "relative", "relative-small"]
    return ["relative", "relative-small", "identity"]


class Attempts:
    """Each run starts at x0, and is modelled on `pattern`."""

    def __init__(self, pattern: Run, plan: Plan) -> None:
        self.pattern, self.plan = pattern, plan
        self.runs: list[Run] = []
        self.chosen: Run | None = None

    @property
    def steps(self) -> int:
        return sum(run.nit for run in self.runs)

    @property
    def reported(self) -> Run:
        """The run of the outcome. After an interruption, the one that got lowest."""
        return self.chosen or _lowest(self.runs or [self.pattern])

    def solve(self, objective: Objective, x0: Vector, digits: int) -> Outcome:
        if len(x0) > MAX_EXAMINED:
            limit = f"digits can be confirmed for at most {MAX_EXAMINED} variables"
            raise InputError(f"{limit}; choose a fixed precision, such as float64")
        with (arithmetic := working_arithmetic(digits)).context():
            objective.screen(self.pattern.inside(arithmetic.array(x0)), arithmetic)
        solve = partial(self._solve, objective, x0, digits)
        return audited(solve, lambda: self.reported, objective, fine_arithmetic(digits))

    def _solve(self, objective: Objective, x0: Vector, digits: int) -> Outcome:
        self.runs, self.chosen, self.pattern.ceiling = [], None, math.inf
        with (arithmetic := working_arithmetic(digits)).context():
            x = self.pattern.inside(arithmetic.array(x0))
            g = objective.evaluate(x, arithmetic)[1]
            conventions = self._conventions(x, g)
            is_quick = self.plan.float64_steps > 0 and suits_float64(objective, x, arithmetic)
        outcomes = self._in_float64(conventions, objective, x0, digits) if is_quick else {}
        outcomes = outcomes or self._throughout(conventions, objective, x0, digits)
        found = [run for run in outcomes if outcomes[run].finding.minimiser is not None]
        strict = [run for run in found if not outcomes[run].finding.flat]
        self.chosen = (strict or found or [_lowest(list(outcomes))])[0]
        return replace(outcomes[self.chosen], message=self._told(outcomes[self.chosen]))

    def _in_float64(
        self, conventions: list[Convention], objective: Objective, x0: Vector, digits: int
    ) -> dict[Run, Outcome]:
        """The runs that found a minimiser, or that spent the caller's own budget."""
        shared, steps, outcomes = self.plan.shared_budget, self.plan.float64_steps, {}
        for run in self._begun(conventions[:1] if shared else conventions, steps):
            outcome = solve_from_float64(run, objective, x0, digits)
            if outcome and (shared or outcome.status != Status.MAXITER):
                outcomes[run] = outcome
                if self._is_final(run, outcome, digits):
                    break
        return outcomes

    def _throughout(
        self, conventions: list[Convention], objective: Objective, x0: Vector, digits: int
    ) -> dict[Run, Outcome]:
        steps, outcomes = self.pattern.maxiter, {}
        if tried := [run for run in self.runs if run.started]:
            if len(tried) > 1:  # another H₀ is worth the precision only if it has led lower
                bar = _just_below(tried[0])
                conventions[1:] = [run.convention for run in tried[1:] if run.point.f < bar]
            if any(map(_drifts, tried)):
                steps = min(steps, max(steps // 10, patience(len(x0), digits)))
        for run in self._begun(conventions, steps):
            outcomes[run] = outcome = solve_to_digits(run, objective, x0, digits)
            if self._is_final(run, outcome, digits) or (tried and not outcome.finding.smooth):
                break
        return outcomes

    def _is_final(self, run: Run, outcome: Outcome, digits: int) -> bool:
        """A valley may be a symmetry, or a fit that lost a parameter. Later runs must beat it."""
        if outcome.finding.flat and not run.leash:
            self.pattern.ceiling = _just_below(run)
            return False
        return outcome.digits == digits

    def _conventions(self, x: Vector, g: Vector) -> list[Convention]:
        convention = self.pattern.convention
        scale_matters = convention.line_search not in ("unit", "exact")
        memory = convention.parts.memory
        if self.plan.choose_initial and scale_matters and memory.is_dense and memory.learns:
            names = initial_policies(x, g)
            if self.pattern.leash:  # a basin is that of the plain gradient
                names.sort(key="identity".__ne__)
            return [replace(convention, initial=name) for name in names]
        return [convention]

    def _begun(self, conventions: list[Convention], first: int) -> Iterator[Run]:
        """A run for each convention, while there is a budget and H₀ can make a difference."""
        for count, convention in enumerate(conventions):
            budget = first // 4 if count else first
            if self.plan.shared_budget:
                budget = self.pattern.maxiter - self.steps
            if count and not (budget and self.runs[-count].nit):
                return
            self.runs.append(self.pattern.again(convention, budget))
            yield self.runs[-1]

    def _told(self, outcome: Outcome) -> str:
        """The message, with what the other runs add to it."""
        run, others = self.reported, self.steps - self.reported.nit
        if outcome.status == Status.MAXITER and others:
            spent = f"The budget of {self.steps} iterations is spent, over {len(self.runs)} runs"
            rest = outcome.message.partition(". ")[2]
            return f"{spent} from x0. The one shown took {run.nit}. {rest}"
        tried = [other.convention.initial for other in self.runs if other.bits == run.bits]
        if outcome.status == Status.CONVERGED and (failed := " and ".join(map(repr, tried[:-1]))):
            note = f"The initial matrix {failed} led to no minimiser, so the run began again."
            return f"{outcome.message} {note}"
        return outcome.message


def _drifts(run: Run) -> bool:
    """Whether a run in float64 went on and on, as along an asymptote. Precision seldom helps."""
    slope = max_norm(run.point.g)
    return run.nit >= run.maxiter or (
        run.nit > DRIFT_STEPS and slope < 1e-100 * max_norm(run.origin.g)
    )


def _just_below(run: Run) -> float:
    f = float(run.point.f)
    return f - MARGIN * (abs(f) + abs(f - float(run.origin.f)))


def _lowest(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.point.f if run.started else float("inf"))


def proof_of(run: Run, outcome: Outcome, objective: Objective) -> Certificate:
    """The certificate for a box centred on the run's last point."""
    proof = _proof(run, outcome, objective)
    return replace(proof, message=f"{proof.message} {objective.approximation or ''}".strip())


def _proof(run: Run, outcome: Outcome, objective: Objective) -> Certificate:
    finding = outcome.finding
    if outcome.status != Status.CONVERGED or not outcome.digits:
        cause = "the minimiser is not isolated" if finding.flat else "no minimiser was reached"
        return Certificate(False, f"No proof was found: {cause}.")
    x, proof = run.point.x, finding.certificate
    if proof is not None and (x == finding.minimiser).all():
        return proof
    objective.tally.limit = None
    radius = box_radius(x, max(outcome.digits, LEAST_DIGITS))
    if proof is not None:
        radius = working_arithmetic(outcome.digits).array(proof.radius)
    try:
        return run.certify(objective, x, radius, 2 * x[0].precision + bits_for(30))
    except KeyboardInterrupt:
        return Certificate(False, "No proof was found: it was interrupted.")
