"""Follow a run step by step, keeping every account of its safeguards that still fits."""

import math
from dataclasses import replace
from typing import TypeAlias

from qnverify.conformance.replay.angles import unit
from qnverify.conformance.replay.branches import (
    Branch,
    Proposal,
    fresh_starts,
    propose,
    successors,
)
from qnverify.conformance.replay.ensemble import JUDGEABLE, Ensemble, View
from qnverify.conformance.replay.results import Departure, Replay, StepResult
from qnverify.conformance.replay.rules import Rules
from qnverify.conformance.replay.run import Run
from qnverify.conformance.replay.state import Newton
from qnverify.traces.convention import RESET

Judged: TypeAlias = tuple[Branch, StepResult]

_WIDTH = 8  # accounts kept at once
_DECISIVE = 1e-9  # a telling step that agrees this well is no coincidence
_DENSE_HORIZON = 5


def replay(run: Run, rules: Rules, *, beyond: int = 0, any_reset: bool = False) -> Replay:
    """Judge the direction of each step, up to the first that deviates and `beyond` more.

    With `any_reset`, a step along −g counts as a reset even where nothing calls for one.
    """
    with run.context():
        search = _Search(run, rules, any_reset)
        end = run.steps
        for k in range(run.steps):
            if k >= end:
                break
            if search.advance(k).status == "deviates":
                end = min(end, k + 1 + beyond)
    entries = list(search.branches[0].entries())[::-1]
    steps = tuple(entry for entry in entries if isinstance(entry, StepResult))
    departures = tuple(entry for entry in entries if isinstance(entry, Departure))
    uphill = (step.k for step in steps if step.status == "agrees" and step.k in search.uphill)
    return Replay(steps, departures, next(uphill, None))


class _Search:
    def __init__(self, run: Run, rules: Rules, any_reset: bool) -> None:
        self.any_reset = any_reset
        self.run, self.rules, self.ensemble = run, rules, Ensemble(run, rules)
        self.branches = [Branch([])]
        self.last: View | None = None
        self.uphill: set[int] = set()
        self.unsure = 0
        """While positive, what the run holds in memory is not known, and nothing is held against
        it. It counts the agreeing steps that are still needed."""
        self.horizon = 0
        if self.ensemble.method not in ("newton", "steepest"):
            self.horizon = (rules.convention.memory or _DENSE_HORIZON) + 1

    def advance(self, k: int) -> StepResult:
        view = self.ensemble.view(k)
        judged = self._judge(view, self._candidates(k))
        judged.sort(key=lambda item: (item[1].status != "agrees", item[0].departures))
        result = judged[0][1]
        is_lost = self.ensemble.is_dense and result.reason == "rounding" and result.tolerance > 1
        if len(judged) > _WIDTH or is_lost:
            self.unsure = self.horizon
        elif result.telling:
            self.unsure = max(self.unsure - 1, 0)
        kept = judged[: 2 if self.unsure else _WIDTH]
        self.branches, self.last = [branch.noting(own) for branch, own in kept], view
        if result.status == "agrees" and self._is_unguarded(view, result):
            self.uphill.add(k)
        return result

    def _candidates(self, k: int) -> list[Branch]:
        restart = self.rules.convention.restart
        is_start = self.run.trace.events.get(k) == RESET or (restart and k % restart == 0)
        if self.last is None or is_start or self.ensemble.method == "newton":
            self.unsure = 0
            states = self.ensemble.start(k)
            return [replace(self.branches[0], before=states, accepted=None, is_fresh=True)]
        return [new for branch in self.branches for new in successors(branch, self.last)]

    def _judge(self, view: View, candidates: list[Branch]) -> list[Judged]:
        k = view.step.k
        if view.step.is_repeat:
            return [(branch, StepResult(k, "unjudged", reason="repeat")) for branch in candidates]
        if self.run.trace.events.get(k, RESET) != RESET or k < self.rules.unseen:
            self.unsure = self.horizon
            return [(candidates[0], StepResult(k, "unjudged", reason="declared"))]
        if not view.floor <= JUDGEABLE:
            self.unsure = self.horizon
            error = propose(candidates[0], view).error
            known = error if error < math.inf else None
            return [
                (candidates[0], StepResult(k, "unjudged", known, view.floor, reason="rounding"))
            ]
        judged = self._compare(view, candidates)
        judged += self._rescues(view, judged)
        agreeing = [result for _, result in judged if result.status == "agrees"]
        reach = 100 * min((result.tolerance for result in agreeing), default=math.inf)
        alive = [
            (branch, result)
            for branch, result in judged
            if result.status == "agrees"
            or (result.status == "unjudged" and (result.error or math.pi) <= reach)
        ]
        return alive or [self._misfit(judged)]

    def _compare(self, view: View, candidates: list[Branch]) -> list[Judged]:
        """Judge the candidates, nearest first, until the rest are too far off to matter."""
        first = propose(candidates[0], view)
        judged = [self._judged(view, first)]
        result = judged[0][1]
        if len(self.branches) == 1 and result.telling and result.tolerance < _DECISIVE:
            return judged
        reach = 100 * result.tolerance if result.status == "agrees" else math.inf
        others = sorted((propose(new, view) for new in candidates[1:]), key=lambda p: p.error)
        for proposal in others[: 2 if self.unsure else None]:
            if proposal.error > reach:
                break
            judged.append(self._judged(view, proposal))
            if judged[-1][1].status == "agrees":
                reach = min(reach, 100 * judged[-1][1].tolerance)
        return judged

    def _judged(self, view: View, proposal: Proposal) -> Judged:
        branch, d = proposal.branch, proposal.d
        result = view.judge(branch.states, d, self.rules.sign)
        state = branch.reference
        is_modifiable = isinstance(state, Newton) and self.rules.hessian is not None
        if result.status == "deviates" and is_modifiable and not state.is_definite:  # type: ignore[attr-defined]
            return branch, replace(result, status="unjudged", reason="indefinite")
        is_exact = self.rules.convention.line_search == "exact"  # its α may be negative
        may_turn = is_exact or isinstance(state, Newton) or not self.ensemble.is_definite
        if result.status == "deviates" and may_turn and d @ view.downhill < 0:
            turned = view.judge(branch.states, d, -self.rules.sign)
            if turned.status == "agrees":
                return branch.noting(Departure(result.k, "uphill direction reversed")), turned
        return branch, result

    def _rescues(self, view: View, judged: list[Judged]) -> list[Judged]:
        """A step along −g may be a fresh start, which many a safeguard makes."""
        along = view.along_gradient
        is_settled = any(result.telling and result.tolerance < _DECISIVE for _, result in judged)
        if along is None or is_settled or self.last is None or not self.horizon:
            return []
        branch = judged[0][0]
        if branch.is_fresh:
            return []
        justified = any(self._invites_reset(view, *item) for item in judged)
        if not justified and (not self.any_reset or any(r.status == "agrees" for _, r in judged)):
            return []
        departure = Departure(view.step.k, "reset", justified)
        return [(new, along) for new in fresh_starts(branch, self.last, departure)]

    def _invites_reset(self, view: View, branch: Branch, result: StepResult) -> bool:
        """Whether the pair was poor, or a search along the method's direction was apt to fail."""
        if branch.after_poor_pair or result.status == "unjudged":
            return True
        descent = unit(branch.reference.direction(view.samples[0])) @ view.downhill
        is_bad = not descent > max(1e-4, result.tolerance)
        return is_bad or self.run.is_settled(view.step.k)

    def _misfit(self, judged: list[Judged]) -> Judged:
        branch, result = judged[0]
        if self.unsure:
            self.unsure = self.horizon
            return branch, replace(result, status="unjudged", reason="history")
        return branch, result

    def _is_unguarded(self, view: View, result: StepResult) -> bool:
        """Whether the step climbs, though the convention has a search or a guard to stop that."""
        convention = self.rules.convention
        is_bare = convention.curvature == "keep" or not self.ensemble.is_definite
        if convention.method == "newton" or (convention.line_search == "unit" and is_bare):
            return False
        climbs = view.heading @ view.downhill < -result.tolerance
        return bool(climbs) and not self.run.is_settled(view.step.k)
