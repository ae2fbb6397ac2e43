"""What is run, and how it is judged. Fixed before any result was seen.

The paper names neither its problems nor its sizes, memory or tolerance, so these are the usual
choices of the field, and the grid around them shows how much they matter.
"""

from dataclasses import dataclass, replace

from qnverify.problems.catalogue import PROBLEMS

PLAIN, M1, M2, BASELINE = "lbfgs", "lbfgs-m1", "lbfgs-m2", "scipy"
OURS = (PLAIN, M1, M2)
METHODS = (*OURS, BASELINE)

# The Moré-Garbow-Hillstrom problems of any size, less those that say nothing at large n: 24 and 27
# overflow, 28 starts at a point that meets the stop rule, 32 to 34 are linear, and 35 costs n².
_MGH = (21, 22, 23, 25, 26, 29, 30, 31)


@dataclass(frozen=True)
class Case:
    """One run, from the problem's standard start, with the solver's defaults for the rest."""

    problem: str
    method: str
    n: int
    memory: int
    line_search: str
    digits: int | None  # None is float64
    budget: int  # evaluations, each of f and g together
    tolerances: tuple[float, ...]  # on ‖g‖∞, loosest first; the run goes on to the last
    audit: int = 0  # so many evenly spaced steps have α's denominator recomputed


@dataclass(frozen=True)
class Protocol:
    problems: tuple[str, ...] = tuple(
        name for name, p in PROBLEMS.items() if p.collection != "mgh" or p.number in _MGH
    )
    # The main comparison. Multiples of 12 suit every problem.
    sizes: tuple[int, ...] = (996, 9996)
    memory: int = 5
    line_search: str = "strong-wolfe"  # as SciPy has; such a step meets the paper's conditions too
    tolerance: float = 1e-5
    budget: int = 10_000
    # One thing varied at a time, at the first size. One run serves every tolerance.
    tolerances: tuple[float, ...] = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
    other_memories: tuple[int, ...] = (3, 10, 20)
    other_line_search: str = "wolfe"  # the weak conditions, which are the paper's
    # Every problem at a small size, in float64 and at high precision.
    small_size: int = 96
    digits: int = 50
    # A main run that fails with budget left is repeated at high precision. (At first this covered
    # the first size alone. It explains failures, and plays no part in the findings.)
    retry_budget: int = 2_000
    # α's denominator is noise when its relative error exceeds this: not one digit is right.
    noise: float = 0.1
    audit: int = 100
    # A method needs fewer evaluations (or iterations) than another when the geometric mean of the
    # ratio, over the problems that both solve, is below 1 by more than so many standard errors.
    standard_errors: int = 2

    def case(self, problem: str, method: str, n: int) -> Case:
        """A float64 run with the main settings."""
        audited = method in (M1, M2) and n <= self.sizes[0]
        return Case(
            problem,
            method,
            n,
            self.memory,
            self.line_search,
            digits=None,
            budget=self.budget,
            tolerances=self.tolerances,
            audit=self.audit if audited else 0,
        )

    def cases(self) -> list[Case]:
        """Every run but the retries, which depend on the results."""
        cases = []
        for problem in self.problems:
            for method in METHODS:
                cases += [self.case(problem, method, n) for n in (*self.sizes, self.small_size)]
                base = replace(self.case(problem, method, self.sizes[0]), audit=0)
                cases += [replace(base, memory=memory) for memory in self.other_memories]
                if method in OURS:
                    cases.append(replace(base, line_search=self.other_line_search))
                    cases.append(replace(base, n=self.small_size, digits=self.digits))
        return cases

    def retry(self, case: Case) -> Case:
        tolerances = tuple(t for t in self.tolerances if t >= self.tolerance)
        return replace(
            case, digits=self.digits, budget=self.retry_budget, tolerances=tolerances, audit=0
        )


PROTOCOL = Protocol()
