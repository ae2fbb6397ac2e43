"""Choosing the explanation of a deviation."""

import math
from itertools import chain

from qnverify.conformance.declaration import describe
from qnverify.conformance.diagnosis.conventions import Guess, guesses
from qnverify.conformance.diagnosis.faults import known_faults, logging_mistakes
from qnverify.conformance.diagnosis.hypothesis import Diagnosis, Hypothesis
from qnverify.conformance.diagnosis.symptoms import from_symptoms
from qnverify.conformance.judging.directions import open_steps
from qnverify.conformance.judging.matrices import wrong_matrix
from qnverify.conformance.replay.results import Deviation, Replay
from qnverify.conformance.replay.rules import Rules
from qnverify.conformance.replay.run import Run
from qnverify.conformance.replay.search import replay

_CHANCE = 1e-3
"""An explanation must fit so closely that a wrong one would do so this rarely."""
_OPENING = 12  # rows past the deviation, on which explanations are sifted first


def explain(run: Run, rules: Rules, deviation: Deviation) -> Diagnosis | None:
    """The known fault or other convention that fits the whole trace best, if any does."""
    if deviation.kind not in ("direction", "matrix"):
        return from_symptoms(run, rules, deviation)
    hypotheses = chain(
        known_faults(run, rules),
        (other_convention(rules, guess) for guess in guesses(run, rules)),
        logging_mistakes(run, rules),
    )
    opening = Run(run.trace, run.precision, min(run.rows, deviation.step + _OPENING))
    fitting = []
    for hypothesis in hypotheses:
        if hypothesis.trace is None and replay(opening, hypothesis.rules).mismatch is not None:
            continue
        if (found := _fit(run, hypothesis, deviation)) is not None:
            fitting.append((_misses(found), hypothesis.diagnosis))
    if not fitting:
        return None
    # Of those that fit equally well, a sound method is the fairer thing to name.
    best = min(misses for misses, _ in fitting)
    ties = [diagnosis for misses, diagnosis in fitting if misses == best]
    sound = (tie for tie in ties if not tie.is_fault and tie.id != "late-start")
    return next(sound, ties[0]) if ties[0].id != "direction-reversed" else ties[0]


def _misses(found: Replay) -> tuple[int, int]:
    """What a fit leaves unexplained: steps that are far off, then the safeguards it needs."""
    far = sum(step.status != "agrees" and not (step.error or 0) < 0.1 for step in found.steps)
    return far + sum(step.reason == "declared" for step in found.steps), len(found.departures)


def _fit(run: Run, hypothesis: Hypothesis, deviation: Deviation) -> Replay | None:
    rules = hypothesis.rules
    if hypothesis.trace is not None:
        run = Run(hypothesis.trace, run.precision)
    # A faulty matrix soon sends its run uphill, which is no argument against the explanation.
    found = replay(run, rules)
    if found.mismatch is not None:
        return None
    with run.context():
        if any(step.reason == "history" for step in open_steps(run, found)):
            return None
        if wrong_matrix(run, rules, found) is not None:
            return None
    later = [step for step in found.steps[deviation.step :] if step.status == "agrees"]
    if deviation.kind == "matrix":
        return found if rules.update is not None or found.telling else None
    covers = rules.unseen > deviation.step or (later and later[0].k == deviation.step)
    chance = math.prod(min(float(step.tolerance), 1) for step in later if step.k or rules.sign < 0)
    return found if covers and (chance < _CHANCE or run.steps == 1) else None


def other_convention(declared: Rules, guess: Guess) -> Hypothesis:
    old, new = declared.convention, guess.rules.convention
    message = f"these steps match {guess}"
    if new.method == "steepest" and old.method != "newton":
        message = "these steps match steepest descent: no update ever takes effect"
        return Hypothesis(Diagnosis("never-updates", message), guess.rules)
    if new.method != old.method:
        name = f"{new.method}-for-{old.method}"
    elif new.initial != old.initial or guess.rules.scale != 1:
        name = "initial-scale" if guess.rules.scale != 1 else f"initial-{new.initial}"
    elif new.restart != old.restart:
        name = "restart"
    elif new.phi != old.phi:
        name = "phi-other"
    else:
        name = "memory-short" if (new.memory or 0) < (old.memory or 0) else "memory-long"
    if new.initial == "scaled-once" != old.initial:
        message += " (H₀ is scaled by sᵀy/yᵀy of the first pair)"
    message += f", not {describe(old)}"
    if guess.rules.scale == 1:
        message += f"; if that is meant, declare {_flags(guess)}"
    return Hypothesis(Diagnosis(name, message, None, is_fault=False), guess.rules)


def _flags(guess: Guess) -> str:
    return " ".join(f"--{name} {value}" for name, value in guess.settings.items())
