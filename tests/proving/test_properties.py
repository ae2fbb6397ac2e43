"""The answers of `prove_update`, against the literature and against exact instances."""

import numpy as np
import pytest

from qnverify import InputError, prove_update
from qnverify.claims.directives import all_cards
from qnverify.custom.deciding.properties import PROPERTIES, Prover
from qnverify.custom.update import read_formula
from qnverify.formulas import UPDATES, misprints
from qnverify.proving.kinship import kinship
from studies.formulas.oracle import wrong_answers
from studies.formulas.published import PUBLISHED, bfgs, dfp

DFP = "H + s*s'/(s'*y) - H*y*y'*H/(y'*H*y)"
FAMILY = f"w = s/s'y - Hy/y'Hy; {DFP} + ({{}})*(y'Hy)*ww'"
# Secant, symmetric, definite, hereditary, invariant: proved or refuted.
KNOWN = {
    "BFGS": "ppppp",
    "DFP": "ppppp",
    "SR1": "pprpp",
    "Broyden's family": "pprpp",
    "Broyden's first": "prrrr",
    "Broyden's second": "prrrr",
    "McCormick": "prrpp",
    "Pearson": "prrpp",
    "Projected Newton": "rprpp",
    "Greenstadt, in the plain norm": "pprrr",
    "Greenstadt, weighted by H": "pprpp",
    "Fletcher's switch": "ppppp",
    "Davidon's optimally conditioned": "ppppp",
    "Oren and Luenberger": "ppprp",
    "Oren and Spedicato": "ppprp",
    "Memoryless BFGS": "ppprr",
    "DFP, for B": "ppppp",
    "PSB": "pprrr",
    "Powell's damped BFGS": "rpppp",
}


def letters(report):
    assert tuple(report.properties) == PROPERTIES
    return "".join(status[0] for status in report.properties.values())


@pytest.mark.parametrize("name", KNOWN)
def test_published_updates(name):
    fn, form = PUBLISHED[name]
    report = prove_update(fn, form)
    assert letters(report) == KNOWN[name]
    assert wrong_answers(fn, form, report.to_dict(), 10) == []
    assert set(report.to_dict()["follows"]) <= set(all_cards())


def test_the_second_opinion_can_disagree():
    fn, form = PUBLISHED["PSB"]
    found = prove_update(fn, form).to_dict()
    assert wrong_answers(PUBLISHED["DFP, for B"][0], form, found, 10) == list(PROPERTIES[2:])
    found["properties"] = dict.fromkeys(PROPERTIES, "proved")
    assert wrong_answers(fn, form, found, 20) == list(PROPERTIES[2:])


@pytest.mark.parametrize("name", ["SR1", "Broyden's first", "Projected Newton", "PSB"])
def test_the_algebra_alone_proves_nothing_false(name):
    prover = Prover(read_formula(*PUBLISHED[name]))
    assert "".join("p" if prover.holds(p) else "r" for p in PROPERTIES) == KNOWN[name]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (FAMILY.format("-1e-12"), "definite"),  # fails only where s and y are nearly orthogonal
        (FAMILY.format("(y'Hy/s'y - 7919)^2 - 1e-3"), "definite"),  # and this in a narrow band
        (f"{DFP} if y'Hy < 1e9*s'y else 2*H", "secant"),
        ("H + ss'/max(s'y, 1e-30) - Hyy'H/y'Hy", "secant"),
        (f"{DFP} if s's < 1000*s'y else (I - sy'/s'y)H(I - ys'/s'y) + ss'/s'y", "invariant"),
    ],
)
def test_a_failure_that_small_inputs_miss_is_never_proved(text, name):
    expected = {"refuted", "unknown"} if name == "invariant" else {"refuted"}
    assert prove_update(text).properties[name] in expected


def test_definiteness_is_decided_up_to_the_singular_member():
    singular = "(s'y)^2/((s'y)^2 - (y'Hy)*(s'inv(H)s))"
    assert prove_update(FAMILY.format(f"0.999*{singular}")).properties["definite"] == "proved"
    assert prove_update(FAMILY.format(singular)).properties["definite"] == "refuted"


def test_side_conditions_are_stated_unless_the_hypotheses_give_them():
    conditions = prove_update(DFP).to_dict()["conditions"]
    assert (conditions["secant"], conditions["definite"]) == (["s'*y != 0", "y'*H*y != 0"], [])
    sr1 = prove_update("v = s - Hy; H + vv'/v'y").to_dict()["conditions"]
    assert sr1["secant"] == ["(s - H*y)'*y != 0"]
    through_B = prove_update("inv(B + yy'/s'y - Bss'B/s'Bs) + 0*H").to_dict()["conditions"]
    assert through_B["secant"][0] == "H is invertible"


def test_a_guard_is_a_stated_condition():
    def guarded(H, s, y):
        if s @ y <= 1e-8 * np.linalg.norm(s) * np.linalg.norm(y):
            return H
        return bfgs(H, s, y)

    report = prove_update(guarded)
    assert (letters(report), report.equals) == ("ppppp", "bfgs")
    assert report.to_dict()["conditions"]["secant"] == ["s'*y > 1e-08*norm(s)*norm(y)"]


def test_hypotheses_that_cannot_be_met_prove_nothing():
    report = prove_update(f"c = sqrt(-s'y); {DFP} + 0*c*H")
    assert (report.verdict, set(report.properties.values())) == ("inconclusive", {"unknown"})


@pytest.mark.parametrize(("name", "form"), [(n, f) for n in UPDATES for f in UPDATES[n].textbook])
def test_each_of_our_updates_is_recognised(name, form):
    assert prove_update(UPDATES[name].textbook[form], form).equals == name


def test_a_member_is_placed_in_the_family():
    fixed = prove_update(FAMILY.format("0.25")).to_dict()
    assert (fixed["equals"], fixed["phi"]) == ("broyden", "1/4")
    assert "quadratic-termination" in fixed["follows"]
    varying = prove_update(FAMILY.format("-s'y/y'Hy")).to_dict()
    assert (varying["equals"], varying["phi"]) == (None, "(-s'*y)/(y'*H*y)")
    assert "quadratic-termination" not in varying["follows"]
    assert "proved for φ ≥ 0" in str(prove_update(FAMILY.format("phi")))


@pytest.mark.parametrize(
    ("misprint", "form"),
    [
        (misprints.bfgs_transposed, "inverse"),
        (misprints.sr1_wrong_denominator, "inverse"),
        (misprints.dfp_summary, "inverse"),
        (misprints.bfgs_wrong_sign, "direct"),
    ],
)
def test_a_misprint_is_named(misprint, form):
    report = prove_update(misprint, form)
    assert (report.verdict, report.equals) == ("deviates", None)
    assert report.to_dict()["misprint"] == misprint.__doc__


def test_the_other_form_is_pointed_out():
    report = prove_update(PUBLISHED["BFGS, for B"][0], "inverse")
    assert report.verdict == "deviates"
    assert "bfgs in the direct form" in str(report)
    assert "seems to meet H₊s = y" in str(prove_update("H + (y - Hs)s'/s's"))


def test_termination_needs_a_convex_member_on_every_branch():
    member = FAMILY.format("s'y - 1e-8").replace("; ", "; A = ")
    prover = Prover(read_formula(f"{member}; A if s'y > 1e-8 else 1*A"))
    assert not kinship(prover).is_convex
    assert kinship(Prover(read_formula(f"{member}; A if s'y > 1e-8 else H"))).is_convex


def test_an_update_that_loses_symmetry_is_compared_without_it():
    right, wrong = (str(prove_update(f"H + (s - Hy){row}/s'Hy")) for row in ("s'H", "(Hs)'"))
    assert "it is Broyden's first (good) update\n" in right
    assert "for one step only" in wrong
    assert "the first step alone" in right


@pytest.mark.parametrize(("weight", "status"), [(0.31415, "proved"), (1 / np.pi**2, "unknown")])
def test_the_rounding_of_a_float_refutes_nothing(weight, status):
    def mixed(H, s, y):
        return weight * bfgs(H, s, y) + (1 - weight) * dfp(H, s, y)

    assert prove_update(mixed).properties["secant"] == status
    assert prove_update(lambda H, s, y: weight * bfgs(H, s, y)).properties["secant"] == "refuted"


def test_the_verdict_is_that_of_the_required_properties():
    sr1 = PUBLISHED["SR1"][0]
    prove_update(sr1).assert_conforms()
    with pytest.raises(AssertionError, match="refuted: definite"):
        prove_update(sr1, require="all").assert_conforms()
    for require in ("convex", ()):
        with pytest.raises(InputError, match="cannot require"):
            prove_update(sr1, require=require)
