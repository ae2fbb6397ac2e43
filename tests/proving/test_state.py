"""State may feed messages and other state. If it could change the result, nothing is proved."""

import itertools
import json
import logging
import pickle
import time
from contextlib import suppress

import numpy as np
import pytest

from qnverify import InputError, check_update, prove_update
from studies.formulas.published import bfgs

log = logging.getLogger("solver")


class Solver:
    """It goes wrong where `test` is true."""

    def __init__(self, test):
        self.test, self.k, self.history, self.low, self.last = test, 0, [], 1e300, None
        self.schedule, self.start = iter([0] * 5000 + [1]), time.time()

    def __call__(self, H, s, y):
        self.k += 1
        is_wrong = self.test(self, s @ y)
        self.history.append(None)
        self.last = s @ y
        if is_wrong:
            return -H
        return bfgs(H, s, y)


def on_a_remainder(o, sy):
    if o.k % 5000:  # noqa: SIM103
        return False
    return True


def by_a_flag(o, sy):
    was_late, o.low = o.low is True, o.k > 5000
    return was_late


def runs_out(o, sy):
    try:
        o.low = range(5000)[o.k]
    except IndexError:
        return True
    return False


def through_a_list(o, sy):
    found = []
    found.append(o.k > 5000)
    return found[0]


@pytest.mark.parametrize(
    "test",
    [
        on_a_remainder,
        by_a_flag,
        runs_out,
        through_a_list,
        lambda o, sy: o.history[5000:],
        lambda o, sy: {5000: True}.get(o.k),
        lambda o, sy: o.k >= np.array([5000]),
        lambda o, sy: next(o.schedule),
        lambda o, sy: o.k % 2 == 0 and sy > 1e9,
        lambda o, sy: o.last is not None and 7 * sy < o.last < 7.1 * sy,
        lambda o, sy: time.time() - o.start > 3600,
    ],
)
def test_state_that_may_yet_change_the_result_proves_nothing(test, monkeypatch):
    monkeypatch.setattr("qnverify.custom.reading.state.CALLS", 20)  # for speed
    with pytest.raises(InputError, match="Solver cannot be a method: it depends on a state"):
        check_update(bfgs, method=Solver(test))


def test_a_drift_is_seen_however_small_it_is():
    calls = []

    def update(H, s, y):
        calls.append(None)
        return (1 + 1e-15 * (len(calls) - 1)) * bfgs(H, s, y)

    with pytest.raises(InputError, match="from one call to the next"):
        prove_update(update)


def test_the_report_names_the_line():
    solver = Solver(on_a_remainder)
    report = prove_update(solver)
    assert (set(report.properties.values()), report.equals, solver.k) == ({"unknown"}, None, 0)
    assert f"line {on_a_remainder.__code__.co_firstlineno + 1} of test_state.py" in str(report)


def logs_now_and_then(o, sy):
    if o.k % 100 == 0 or o.k <= 3:
        log.info("%s, %s", 0 / o.k, abs(sy))


def trims_its_history(o, sy):
    if len(o.history) > 10:
        o.history.pop(0)


def keeps_statistics(o, sy):
    o.low = min(o.low, sy)
    o.start += (sy - o.start) / o.k


def is_timed(o, sy, ids=itertools.count()):  # noqa: B008
    log.debug("update %d at %f", next(ids), time.time() - o.start)


@pytest.mark.parametrize("act", [logs_now_and_then, trims_its_history, keeps_statistics, is_timed])
def test_state_that_feeds_only_messages_and_state_is_harmless(act):
    assert prove_update(Solver(act)).equals == "bfgs"


def replaces(path, H):
    path.unlink()
    np.savetxt(path, H)


def renames(path, H):
    with open(f"{path}.new", "w") as file:  # noqa: PTH123
        print(f"{H.trace()}", file=file)
    path.with_suffix(".new").replace(path)


def pickles(path, H):
    with path.open("wb") as file:
        pickle.dump(H, file)


def dumps(path, H):
    with path.open("w") as file:
        json.dump([float(H.trace())], file)


def is_refused_midway(path, H):
    with path.open("w") as file:
        json.dump(H.tolist(), file)


@pytest.mark.parametrize("factor", [1, 2])
@pytest.mark.parametrize(
    ("save", "load"),
    [
        (replaces, np.loadtxt),
        (renames, np.loadtxt),
        (pickles, lambda path: pickle.loads(path.read_bytes())),
        (dumps, lambda path: json.loads(path.read_text())),
        (is_refused_midway, lambda path: json.loads(path.read_text())),
    ],
)
def test_what_is_saved_is_whole_and_is_numbers(tmp_path, save, load, factor):
    (path := tmp_path / "saved").write_text("old")

    def update(H, s, y):
        save(path, H)
        return factor * bfgs(H, s, y)

    with suppress(*[InputError] * (save is is_refused_midway)):
        assert prove_update(update).verdict == ("conforms" if factor == 1 else "deviates")
    saved = np.asarray(load(path))
    assert (saved.dtype, saved.size > 0, np.isfinite(saved).all()) == (float, True, True)


def test_a_result_that_is_overwritten_by_the_next_call_is_refused():
    buffers = {}

    def update(H, s, y):
        out = buffers.setdefault("out", np.zeros_like(H))
        out[:] = np.outer(s, s) / (s @ y)
        out += H - np.outer(H @ y, H @ y) / (y @ H @ y)
        return out

    with pytest.raises(InputError, match="its own last result"):
        prove_update(update)


def test_what_a_call_of_one_size_leaves_for_another_is_seen():
    kept = {}

    def update(H, s, y):
        if len(s) > 20:
            kept["factor"] = 2
            return bfgs(H, s, y)
        return bfgs(H, s, y) * kept.get("factor", 1)

    with pytest.raises(InputError, match="changes from one call to the next"):
        prove_update(update)
