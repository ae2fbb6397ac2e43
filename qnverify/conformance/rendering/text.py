"""A trace report in words. The terminal and the page show the same facts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from qnverify.conformance.declaration import describe
from qnverify.conformance.trace_report import TraceReport
from qnverify.conformance.wording import brief, counted, printable

REASONS = {
    "rounding": "rounding could explain either way",
    "repeat": "repeated iterate",
    "history": "after steps that rounding blurs",
    "declared": "declared to be outside the method",
    "indefinite": "the Hessian is not safely positive definite",
}
_LISTED = 6


def as_text(report: TraceReport) -> str:
    lines = [f"{report.verdict}: {report.summary}"]
    lines += [f"  {label + ':':<13}{printable(text)}" for label, text in facts(report)]
    return "\n".join(lines)


def facts(report: TraceReport) -> Iterator[tuple[str, str]]:
    deviation = report.deviation
    if deviation is not None and deviation.claim:
        yield "breaks", deviation.claim
    if report.diagnosis is not None:
        yield "diagnosis", str(report.diagnosis)
        if report.diagnosis.ties:
            yield "or equally", ", ".join(report.diagnosis.ties)
    elif deviation is not None and deviation.kind != "line-search" and report.was_diagnosed:
        yield "diagnosis", "none fits: no known fault or other convention explains the whole trace"
    size = f"{counted(report.length, 'step')} in {counted(report.variables, 'variable')}"
    yield "checked as", f"{describe(report.convention)}, in {report.precision}; {size}"
    if report.steps:
        yield "directions", _directions(report)
    if search := _line_search(report):
        yield "line search", search
    by_action = defaultdict(list)
    for departure in report.departures:
        by_action[departure.action].append(departure.step)
    for action, steps in by_action.items():
        yield "safeguard", f"{action}, at {_steps(steps)}"
    for note in report.notes:
        yield "note", note


def _directions(report: TraceReport) -> str:
    agreeing = [step for step in report.steps if step.status == "agrees"]
    text = f"{len(agreeing)} agree"
    if agreeing:
        worst = max(agreeing, key=lambda step: step.error or 0)
        text += f" (largest angle {brief(worst.error)}, where {brief(worst.tolerance)} is allowed)"
    if deviating := report.count("deviates"):
        text += f", {deviating} deviate"
    reasons = Counter(step.reason for step in report.steps if step.reason)
    if reasons:
        each = "; ".join(f"{count}: {REASONS[reason]}" for reason, count in reasons.items())
        text += f", {reasons.total()} not judged ({each})"
    if len(report.steps) < report.length:
        text += f", {report.length - len(report.steps)} not replayed"
    return text


def _line_search(report: TraceReport) -> str:
    seen, convention = report.line_search, report.convention
    parts = []
    if seen.c1 is not None:
        falls = f"sufficient decrease holds up to c₁ = {brief(seen.c1, 3)}"
        parts.append(falls if seen.c1 > 0 else "f does not always fall")
    if seen.c2 is not None:
        weak, strong = brief(max(seen.c2, 0), 3), brief(seen.c2_strong, 3)
        parts.append(f"curvature needs c₂ = {weak} (strong: {strong})")
    observed = ", and ".join(parts)
    if convention.line_search is None:
        return observed and f"not declared; {observed}"
    constants = [brief(c, 6) for c in (convention.c1, convention.c2) if c is not None]
    name = convention.line_search + (f" ({', '.join(constants)})" if constants else "")
    return f"{name} is enforced" + (f"; {observed}" if observed else "")


def _steps(steps: Sequence[int]) -> str:
    shown = ", ".join(map(str, steps[:_LISTED]))
    more = f" and {len(steps) - _LISTED} more" if len(steps) > _LISTED else ""
    return f"step{'s' * (len(steps) > 1)} {shown}{more}"
