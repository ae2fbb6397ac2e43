"""Random programs, drawn from all the tracer's rules, are each refused or solved rightly."""

import re
from collections import Counter
from dataclasses import replace
from random import Random

import pytest

import qnverify
from qnverify.problems.tracing.rules import table
from studies.programs import generator, templates
from studies.programs.oracle import outcomes
from studies.programs.program import Program

SAMPLE = 50
TEMPLATES = [template for family in templates.CALLS.values() for template in family]

# Rules that programs reach under another name.
SPELLED = {
    "np.ufunc.accumulate": "np.add.accumulate(",
    "np.ufunc.at": "np.add.at(",
    "np.ufunc.outer": "np.add.outer(",
    "np.ufunc.reduce": "np.add.reduce(",
    "interpolate.BSpline.__call__": "interpolate.BSpline(",
    "interpolate.PPoly.__call__": "interpolate.PPoly(",
    "interpolate.UnivariateSpline.__call__": "interpolate.UnivariateSpline(",
    "stats.rv_continuous.__call__": "stats.norm(",
    "stats.rv_continuous.freeze": "stats.norm.freeze(",
}
LEFT_OUT = {
    *("np.array2string", "np.array_repr", "np.array_str"),  # they give text, which has no slope
    *("math.ln", "math.loggamma", "math.power"),  # mpmath's names, which math lacks
}


def test_each_program_is_refused_or_right_and_most_are_certified():
    found = [outcome for seed in range(SAMPLE) for outcome in outcomes(generator.generate(seed))]
    wrong = [f"{o.detail}\n{o.source}" for o in found if o.verdict == "wrong"]
    assert not wrong, "\n".join(wrong)
    counts = Counter(outcome.verdict for outcome in found)
    assert counts["certified"] >= len(found) / 2, counts


def public_names():
    """Of the functions that have a rule, as a program writes them."""
    for module, rules in table.NAMED.items():
        if module.partition(".")[0] in ("numpy", "scipy", "math", "cmath"):
            prefix = module.replace("numpy", "np").removeprefix("scipy.")
            public = [name for name in rules if not re.search(r"\._[a-z]", f"{module}.{name}")]
            yield from (f"{prefix}.{name}" for name in public)


def test_every_rule_occurs_in_a_template():
    text = "\n".join([*TEMPLATES, *templates.VIEWS, *templates.WRITES])
    calls = {name: SPELLED.get(name, f"{name}(") for name in set(public_names()) - LEFT_OUT}
    assert len(calls) > 300
    missing = [
        n for n, call in calls.items() if not re.search(rf"(?<![\w.]){re.escape(call)}", text)
    ]
    assert not missing, f"add these to studies/programs/calls.txt: {sorted(missing)}"


def test_every_template_can_be_drawn():
    """A draw that fails is drawn again, which would hide a misprint for good."""
    rng = Random(0)

    def can_be_drawn(add, template):
        for shape in [(3, 3), (4,)] * 3:
            draft = generator.new_draft(rng)
            subject = draft.named(generator.Value(f"{draft.normal(shape)}.copy()", shape))
            try:
                return generator.extended(
                    draft, add, template, subject if "$w" in template else None
                )
            except generator.Unfit:
                continue
        return None

    uses = [(generator.add_value, t) for t in TEMPLATES + templates.VIEWS]
    uses += [(generator.add_write, t) for t in templates.WRITES + templates.TINY_WRITES]
    assert not [template for add, template in uses if not can_be_drawn(add, template)]


def test_a_seed_gives_one_program():
    assert generator.generate(7) == generator.generate(7) != generator.generate(8)


SINE = Program(
    "import numpy as np\n"
    "p = np.array([0.7, -1.3, 0.4])\n"
    "start = p + 0.01\n"
    "def term(x, tiny):\n"
    "    return tiny * np.sum(np.sin(x))\n",
    constant=1e18,
    exponent=24,
)


def test_the_oracle_sees_the_minimiser_of_a_slightly_different_function(monkeypatch):
    assert [outcome.verdict for outcome in outcomes(SINE)] == ["certified"] * 2
    other = replace(SINE, source=SINE.source.replace("tiny *", "1.001 * tiny *"))
    monkeypatch.setattr(Program, "slope", lambda _, x, slope=Program.slope: slope(other, x))
    assert [outcome.verdict for outcome in outcomes(SINE)] == ["wrong"] * 2


@pytest.mark.parametrize(
    ("error", "verdict"), [(qnverify.InputError, "refused"), (KeyError, "wrong")]
)
def test_only_an_input_error_is_a_refusal(monkeypatch, error, verdict):
    def minimize(*args, **options):
        raise error("no")

    monkeypatch.setattr(qnverify, "minimize", minimize)
    assert [outcome.verdict for outcome in outcomes(SINE)] == [verdict] * 2
