"""One account of what the run did so far, and the accounts that can follow it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from qnverify.arithmetic import Scalar, Vector
from qnverify.conformance.replay.angles import angle, unit
from qnverify.conformance.replay.curvature import curvature
from qnverify.conformance.replay.ensemble import View
from qnverify.conformance.replay.results import Departure, StepResult
from qnverify.conformance.replay.safeguards import PASS, STORE, Change, options
from qnverify.conformance.replay.samples import Sample
from qnverify.conformance.replay.state import State


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """A linked list, newest first, so that branches share their past."""

    entry: StepResult | Departure
    earlier: "Log | None"


@dataclass(frozen=True, eq=False)
class Branch:
    """The states before a step. The noisy ones are worked out only if the branch needs them."""

    before: list[State]
    samples: list[Sample] | None = None
    change: Change = PASS.change
    """What turns the states `before` into those of this branch."""
    log: Log | None = None
    departures: int = 0
    habit: str | None = None
    reset_habit: str | None = None
    accepted: tuple[Scalar, ...] | None = None
    """The least measures of curvature among the pairs stored."""
    is_fresh: bool = True
    """Whether no pair has been stored since the start or a reset."""
    after_poor_pair: bool = False

    @cached_property
    def reference(self) -> State:
        return self.change(self.before[0], self.samples[0]) if self.samples else self.before[0]

    @cached_property
    def states(self) -> list[State]:
        if not self.samples:
            return self.before
        return [self.reference, *map(self.change, self.before[1:], self.samples[1:])]

    def noting(self, entry: StepResult | Departure) -> "Branch":
        count = self.departures + isinstance(entry, Departure)
        log = Log(entry, self.log)
        return replace(self, before=self.states, samples=None, log=log, departures=count)

    def entries(self) -> Iterator[StepResult | Departure]:
        log = self.log
        while log is not None:
            yield log.entry
            log = log.earlier


def successors(branch: Branch, last: View) -> list[Branch]:
    """One branch for each thing that the run may have done with the pair of its last step."""
    ensemble, k = last.ensemble, last.step.k
    rules, state, samples = ensemble.rules, branch.reference, last.samples
    if ensemble.method == "steepest" or (rules.stores and not rules.stores(k)):
        return [replace(branch, is_fresh=True, after_poor_pair=False)]
    if (alter := rules.pair) is not None:
        samples = [
            p.with_pair(*alter(p.s, p.y, p.g, own.direction(p)))
            for own, p in zip(branch.states, samples, strict=True)
        ]
    pair = curvature(state, last.step, samples[0], ensemble.is_definite)
    is_poor = pair.is_poor(branch.accepted)
    following = []
    for option in options(state, samples[0], pair, is_poor, rules.convention.curvature):
        if option.habit and branch.habit not in (None, option.habit) and following:
            continue
        is_silent = option.action is None or (last.step.is_repeat and option.habit == "skip")
        following.append(
            Branch(
                branch.states,
                samples,
                option.change,
                branch.log if is_silent else Log(Departure(k, str(option.action)), branch.log),
                branch.departures + (not is_silent),
                branch.habit if is_silent else option.habit or branch.habit,
                branch.reset_habit,
                pair.lowest(branch.accepted) if option is STORE else branch.accepted,
                branch.is_fresh and "skipped" in (option.action or ""),
                is_poor,
            )
        )
    return following


def fresh_starts(branch: Branch, last: View, departure: Departure) -> Iterator[Branch]:
    """The branches in which the run took its next step along −g, whatever H said."""
    for name in ("", *branch.reference.resets(last.samples[0])):
        if branch.reset_habit in (None, name):
            action = f"reset {name}" if name else "step along −g, with H kept"
            yield replace(
                branch.noting(replace(departure, action=action)),
                samples=last.samples,
                change=partial(_reset, name) if name else PASS.change,
                reset_habit=name,
                is_fresh=bool(name),
            )


def _reset(name: str, state: State, sample: Sample) -> State:
    return state.resets(sample)[name]


@dataclass(frozen=True)
class Proposal:
    """A branch with the direction that it gives. That is cheap, and judging it is not."""

    branch: Branch
    d: Vector
    error: Scalar


def propose(branch: Branch, view: View) -> Proposal:
    d = branch.reference.direction(view.samples[0])
    return Proposal(branch, d, angle(view.heading, view.ensemble.rules.sign * unit(d)))
