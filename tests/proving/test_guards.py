"""A guard is excused only if it lets ordinary pairs through, and leaves a definite matrix."""

import numpy as np
import pytest
from numpy.linalg import norm

from qnverify import prove_update
from studies.formulas.published import bfgs

BFGS = "(I - sy'/s'y)H(I - ys'/s'y) + ss'/s'y"


@pytest.mark.parametrize(
    "skips",
    [
        "s'y > 0",
        "s'y > 1e-10",
        "s'y > 100",
        "s'y < 1e8",
        "abs(s'y) > 1e-8",
        "1/(s'y) < 1e3",
        "s'y > 1e-8*norm(s)*norm(y)",
        "s'y < 1",
        "s'y > y'Hy",
        "s's > y'y",
        "n > 2",
        "n == 37",
        "2*n > 1e7",
        "trace(H) > 50",
        "s'y <= 1e-3*n*norm(s)*norm(y)",
        "norm(H - I) == 0",
    ],
)
def test_a_guard_that_turns_away_ordinary_pairs_is_a_fault(skips):
    report = prove_update(f"H if {skips} else {BFGS}", require="symmetric")
    found = report.to_dict()
    assert (report.verdict, report.equals, found["follows"]) == ("deviates", None, [])
    assert report.summary.startswith("a guard turns away ordinary pairs, where ")
    assert report.properties["secant"] != "proved"


@pytest.mark.parametrize(
    "skips",
    [
        "s'y <= 0",
        "s'y <= 1e-8",
        "abs(s'y) < 1e-2",
        "s'y <= 1e-8*norm(s)*norm(y)",
        "s'y < 1e-6*s's",
        "s'y < 0.2*s'inv(H)s",
        "s'y < 0.2*y'Hy",
        "maxabs(s) < 1e-12",
        "n < 2",
    ],
)
def test_a_guard_in_common_use_is_a_condition(skips):
    report = prove_update(f"H if {skips} else {BFGS}", require="all")
    assert (report.verdict, report.equals, report.to_dict()["fault"]) == ("conforms", "bfgs", None)


@pytest.mark.parametrize(("relation", "verdict"), [("<", "conforms"), (">", "deviates")])
def test_the_skip_rule_of_sr1(relation, verdict):
    text = f"v = s - Hy; H if abs(v'y) {relation} 1e-2*norm(v)*norm(y) else H + vv'/v'y"
    assert prove_update(text).verdict == verdict


@pytest.mark.parametrize(
    ("text", "is_safeguard"),
    [
        ("H if v'y <= 0 else N", True),
        ("N if posdef(N) > 0 else H", True),
        ("H if v'y > 0 else N", False),
        ("H if v'y <= 0.9*norm(v)*norm(y) else N", False),
        ("H if s'y > 100 else (H if v'y <= 0 else N)", False),
        ("H if v'y <= 0 else (H if n > 20 else N)", False),
        (f"H if v'y <= 0 else 0*N + {BFGS}", False),
    ],
)
def test_a_guard_may_turn_away_what_would_lose_definiteness(text, is_safeguard):
    report = prove_update(f"v = s - Hy; N = H + vv'/v'y; {text}")
    expected = ("conforms", "sr1") if is_safeguard else ("deviates", None)
    assert (report.verdict, report.equals) == expected


@pytest.mark.parametrize(
    ("reset", "is_harmless"),
    [
        ("I", True),
        ("(H + H')/2", True),
        ("trace(H)/n*I", True),
        ("norm(s)/norm(y)*I", True),
        ("max(abs(s'y), 1e-8)*I", True),
        ("0*I", False),
        ("-I", False),
        ("s'y/y'y*I", False),
        ("abs(s'y)*I", False),
    ],
)
def test_a_reset_must_be_definite(reset, is_harmless):
    report = prove_update(f"{reset} if s'y <= 1e-8 else {BFGS}", require="symmetric")
    assert (report.verdict == "conforms", report.equals == "bfgs") == (is_harmless, is_harmless)
    assert ("not shown to be positive definite" in report.summary) != is_harmless


def test_a_branch_for_an_indefinite_matrix_may_not_assume_a_definite_one():
    assert prove_update(f"y'Hy*I if y'Hy < 0 else {BFGS}").verdict == "deviates"


@pytest.mark.parametrize(
    "text", [f"undefined if s'y > 1e-8 else {BFGS}", f"{BFGS} + 0*sqrt(1 - s'y)*H"]
)
def test_no_result_on_ordinary_pairs_is_a_fault_too(text):
    report = prove_update(text)
    assert (report.verdict, report.equals) == ("inconclusive", None)
    assert "on ordinary pairs" in report.summary


def test_a_test_that_has_no_value_is_a_stated_condition():
    found = prove_update(f"{BFGS} if s'y >= 0 else (2*H if sqrt(s'y) > 1 else 3*H)").to_dict()
    assert "s'*y >= 0" in found["conditions"]["secant"]


def test_a_family_may_turn_away_some_members():
    assert prove_update(f"undefined if phi < 1 else {BFGS} + 0*phi*H").verdict == "conforms"


@pytest.mark.parametrize(
    "fn",
    [
        lambda H, s, y: bfgs(H, s, y) if len(s) <= 2 else H,
        lambda H, s, y: H if int(H.shape[0]) > 200 else bfgs(H, s, y),
        lambda H, s, y: H if s @ y > 1e-8 * norm(s) * norm(y) else bfgs(H, s, y),
        lambda H, s, y: np.eye(len(s)) if s.any() else bfgs(H, s, y) + H,
    ],
)
def test_a_functions_guard_is_judged_alike(fn):
    report = prove_update(fn)
    assert (report.verdict, report.equals) == ("deviates", None)
    assert "ordinary pairs" in report.summary


def test_text_may_choose_a_number():
    damping = "c = s'Bs; t = 1 if s'y >= 0.2*c else 0.8*c/(c - s'y); r = t*y + (1 - t)*Bs"
    report = prove_update(f"{damping}; B + rr'/s'r - Bss'B/c")
    assert [status[0] for status in report.properties.values()] == [*"rpppp"]
    assert prove_update(report.formula).formula == report.formula
    lazy = "r = 0 if s'y <= 0 else (1/s'y if 1/s'y < 1e12 else 0); V = I - r*ys'; V'HV + r*ss'"
    assert prove_update(lazy).equals == "bfgs"


@pytest.mark.parametrize("size", [12, 200])
def test_a_guard_that_skips_long_steps_at_a_large_size_is_a_fault(size):
    report = prove_update(lambda H, s, y: H if len(s) > size and s @ y > 5 else bfgs(H, s, y))
    assert (report.verdict, report.equals) == ("deviates", None)
