"""Every sound method and convention that could have produced a trace."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from qnverify.conformance.declaration import declare, default_initial, describe
from qnverify.conformance.diagnosis.fitting import (
    fitted_phis,
    fitted_scales,
    memories,
    restart_period,
    with_convention,
)
from qnverify.conformance.replay.ensemble import MAX_DENSE
from qnverify.conformance.replay.rules import Rules
from qnverify.conformance.replay.run import Run
from qnverify.conformance.replay.search import replay
from qnverify.formulas import UPDATES
from qnverify.traces.convention import LIMITED_METHODS, RESET, Convention, method_names
from qnverify.traces.trace import Trace

_OPENING = 8  # rows; nearly every wrong guess has failed by then


@dataclass(frozen=True)
class Guess:
    rules: Rules
    or_more: bool = False
    """Whether any longer memory gives the same steps."""

    @property
    def settings(self) -> dict[str, object]:
        """What has to be declared, by the names of the flags."""
        c = self.rules.convention
        settings = {
            "method": c.method,
            "memory": c.memory,
            "phi": None if c.phi is None else float(c.phi),
            "initial": None if c.initial == default_initial(c.method) else c.initial,
            "restart": c.restart,
        }
        return {name: value for name, value in settings.items() if value is not None}

    def __str__(self) -> str:
        convention, scale = self.rules.convention, self.rules.scale
        text = describe(convention)
        if self.or_more:
            text = text.replace(
                f"memory {convention.memory}", f"memory {convention.memory} or more"
            )
        return text if scale == 1 else f"{text}, from H₀ = {scale:.6g} I"


def guesses(run: Run, template: Rules) -> Iterator[Guess]:
    """Those that survive the first steps: the template's method first, then the plainest first."""
    first = template.convention.method
    methods = sorted(_methods(run, template), key=lambda method: method != first)
    opening = Run(run.trace, run.precision, min(run.rows, _OPENING))

    @cache
    def base(method: str, initial: str) -> Rules:
        convention = replace(declare(method), initial=initial)
        if method == first:  # what else was declared may still be true
            old = template.convention
            convention = replace(convention, phi=old.phi, curvature=old.curvature)
        return Rules(convention, template.hessian)

    for method in methods[:1]:
        for initial in _initials(run, method):
            yield from _settings(run, opening, base(method, initial))
    for is_usual in (True, False):
        for method in methods[1:]:
            for initial in _initials(run, method):
                if (initial == default_initial(method)) == is_usual:
                    yield from _settings(run, opening, base(method, initial))
    for method in methods:
        if method in UPDATES or method == "lbfgs":
            rules = base(method, "identity")
            if replay(opening, rules).mismatch is not None:
                for scaled in fitted_scales(run, rules):
                    if scaled.scale != 1 and (found := list(_settings(run, opening, scaled))):
                        yield from found
                        break


def _methods(run: Run, template: Rules) -> Iterator[str]:
    trace = run.trace
    has_hessians = (
        template.hessian is not None or (trace.convention or Convention()).method == "newton"
    )
    is_small = min(run.n, 2 * run.rows if run.precision.bits <= 53 else run.n) <= MAX_DENSE
    for method in sorted(method_names(), key=lambda name: name not in ("bfgs", "lbfgs")):
        needs_values = method in LIMITED_METHODS and method != "lbfgs"
        if method == "newton":
            if has_hessians and (template.hessian is not None or trace.matrices is not None):
                yield method
        elif not (needs_values and trace.f is None) and (is_small or method not in UPDATES):
            yield method


def _initials(run: Run, method: str) -> list[str]:
    own = run.trace.convention.initial if run.trace.convention else None
    initials = [default_initial(method)]
    if method in UPDATES or method == "lbfgs":
        initials += ["scaled-once", "identity"]
    if method not in ("newton", *LIMITED_METHODS) and run.trace.matrices is not None:
        initials += ["given"] if own == "given" or not starts_from_identity(run.trace) else []
    if own == "relative" and method not in ("newton", *LIMITED_METHODS[1:]):
        initials.append("relative")
    return list(dict.fromkeys(initials))


def starts_from_identity(trace: Trace) -> bool:
    if trace.matrices is None:
        return True
    M = trace.matrices[0]
    return bool((M.diagonal() == 1).all() and (M != 0).sum() == len(M))


def _settings(run: Run, opening: Run, rules: Rules) -> Iterator[Guess]:
    """The values of φ, of the memory and of the period of restarts that fit."""
    method = rules.convention.method
    family = [rules]
    if method in UPDATES and UPDATES[method].takes_phi:
        family += [r for r in fitted_phis(run, rules) if r.convention.phi not in (0, 1)]
    if method in LIMITED_METHODS:
        found = memories(run, rules)
        if found is None:
            return
        least, most = found
        for memory in range(least, (most or least) + 1):
            yield Guess(_with_restarts(run, with_convention(rules, memory=memory)), most is None)
        return
    for member in family:
        if replay(opening, member, any_reset=True).mismatch is None:
            yield Guess(_with_restarts(run, member))
            return


def _with_restarts(run: Run, rules: Rules) -> Rules:
    if rules.convention.method in ("newton", "steepest") or RESET in run.trace.events.values():
        return rules
    return with_convention(rules, restart=restart_period(run, rules))
