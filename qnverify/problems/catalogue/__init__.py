"""Standard test problems, each one vectorised formula that runs in every arithmetic."""

from difflib import get_close_matches

from qnverify.errors import InputError
from qnverify.problems.catalogue import andrei, cutest, mgh_fixed, mgh_scalable
from qnverify.problems.catalogue.problem import Instance, Problem

__all__ = ["PROBLEMS", "Instance", "Problem", "find"]

PROBLEMS: dict[str, Problem] = {
    entry.name: entry
    for module in (mgh_fixed, mgh_scalable, andrei, cutest)
    for entry in vars(module).values()
    if isinstance(entry, Problem)
}


def find(name: str) -> Problem:
    """The problem of this name, in any case, with hyphens, underscores or spaces."""
    key = name.lower().replace("_", "-").replace(" ", "-")
    if key in PROBLEMS:
        return PROBLEMS[key]
    close = [known for known in PROBLEMS if key and key in known][:3]
    close = close or get_close_matches(key[:100], PROBLEMS)
    hint = f"did you mean {' or '.join(close)}?" if close else "`qnverify problems` lists them"
    raise InputError(f"there is no problem named {name[:100]!r}; {hint}")
