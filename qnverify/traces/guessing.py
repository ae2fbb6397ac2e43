"""What the numbers themselves show, where a file has no names to go by."""

import numpy as np

from qnverify.arithmetic import Matrix, Vector
from qnverify.traces.columns import Layout


def looks_like_a_run(x: Matrix, g: Matrix, f: Vector | None = None) -> bool:
    """Whether the first step follows −g₀, or f changes as the slopes say that it should.

    Both hold for right and wrong updates alike, and neither holds for misread columns.
    """
    with np.errstate(all="ignore"):
        s = np.diff(x, axis=0)
        if not len(s):
            return False
        if -(s[0] @ g[0]) > 0.9999 * np.linalg.norm(s[0]) * np.linalg.norm(g[0]):
            return True
        if f is None or len(s) < 3:
            return False
        before, after = (g[:-1] * s).sum(axis=1), (g[1:] * s).sum(axis=1)
        misfit = abs(np.diff(f) - (before + after) / 2)
        return bool(np.mean(misfit < 0.05 * (abs(before) + abs(after))) > 0.5)


def guess_layout(table: Matrix) -> Layout | None:
    """Columns in the order k, f, x, g (k and f optional, or f last), if the numbers bear it out."""
    rows, width = table.shape
    start = 0
    while start < width - 2 and _counts(table[:, start]):
        start += 1
    n, has_f = divmod(width - start, 2)
    for f_first in (1, 0) if has_f else (0,):
        x = list(range(start + f_first, start + f_first + n))
        layout = {"x": x, "g": [position + n for position in x]}
        if has_f:
            layout["f"] = [start if f_first else width - 1]
        if start:
            layout["k"] = [start - 1]
        f = table[:, layout["f"][0]] if has_f else None
        if n and rows and looks_like_a_run(table[:, x], table[:, layout["g"]], f):
            return layout
    return None


def _counts(column: Vector) -> bool:
    """Whole numbers that rise from 0 or 1. Gaps are refused later, with their line."""
    steps = np.diff(column)
    whole = column[0] in (0, 1) and (column == np.round(column)).all()
    return bool(whole and (steps >= 0).all() and (steps > 0).any())
