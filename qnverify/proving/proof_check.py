"""`prove_update`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from qnverify.conformance.report import Verdict, overall
from qnverify.custom import formula as f
from qnverify.custom.deciding.properties import PROPERTIES, Answer, Prover
from qnverify.custom.inputs import form_met
from qnverify.custom.update import read_formula
from qnverify.errors import InputError
from qnverify.formulas import Form
from qnverify.proving.kinship import Kinship, kinship
from qnverify.proving.proof_findings import Consequence, Findings
from qnverify.proving.proof_report import ProofReport

REQUIRED = ("secant", "symmetric")
_VERDICTS = {
    "proved": Verdict.CONFORMS,
    "refuted": Verdict.DEVIATES,
    "unknown": Verdict.INCONCLUSIVE,
}


def prove_update(
    fn: str | Callable[..., Any],
    form: Form | None = None,
    *,
    require: str | Iterable[str] = REQUIRED,
) -> ProofReport:
    """Decide five properties of a dense update, for every dimension.

    `fn(H, s, y)` is a function in plain NumPy, or text such as `"H + (s - H*y)*s'/(s'*y)"`. A
    fourth argument, or `phi` in text, is a real parameter. `form` is `"inverse"`, or `"direct"` for
    an update of B. By default text is direct if it is written for B, and a function if it meets
    B₊s = y; a note says so. Parameters with names such as `(H, y, s)` or `(dx, dg, B)` are passed
    in that order.

    The properties are `secant`, `symmetric`, `definite`, `hereditary` and `invariant`. The verdict
    is `conforms` if those in `require` are proved, and no guard turns away ordinary pairs.
    `require` may also be `"all"`.

    A formula that cannot be read, or is too large, raises `InputError`.
    """
    required = _required(require)
    prover = Prover(read_formula(fn, form))
    answers = {name: prover.answer(name) for name in PROPERTIES}
    kin = kinship(prover)
    findings = Findings(
        prover.formula,
        prover.provisos,
        prover.fault,
        answers,
        kin,
        () if prover.fault else tuple(_consequences(prover, answers, kin)),
        (*prover.formula.notes, *_cautions(prover.formula, answers), *_ranges(prover, answers)),
    )
    verdicts = [_VERDICTS[answers[name].status] for name in required]
    if prover.fault:
        verdicts.append(Verdict.DEVIATES if prover.fault.is_certain else Verdict.INCONCLUSIVE)
    return ProofReport(overall(verdicts), required, findings)


def _required(require: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(require, str):
        require = PROPERTIES if require == "all" else require.replace(",", " ").split()
    names = tuple(dict.fromkeys(require))
    if not names or set(names) - set(PROPERTIES):
        choices = ", ".join(PROPERTIES)
        raise InputError(f"cannot require {', '.join(map(repr, names))}; choose from {choices}")
    return names


def _cautions(formula: f.CustomFormula, answers: dict[str, Answer]) -> Iterator[str]:
    M, (u, v) = formula.matrix.name, formula.secant
    if answers["secant"].status == "refuted" and (met := form_met(formula)) not in (
        None,
        formula.form,
    ):
        yield (
            f"it seems to meet {M}₊{v.name} = {u.name}: either s and y have changed places, or "
            f"the form should be given as {met!r}"
        )
    if answers["symmetric"].status == "refuted" and formula.uses("triu"):
        yield (
            "it updates one triangle alone, as BLAS does, and the other is left as it was; "
            "mirror it before it is returned, as SciPy's get_matrix() does"
        )
    if answers["symmetric"].status == "refuted":
        yield f"the answers assume a symmetric {M}, so they speak of the first step alone"


def _ranges(prover: Prover, answers: dict[str, Answer]) -> Iterator[str]:
    """A family is seldom definite for every φ, so say where it is."""
    if prover.formula.takes_phi and answers["definite"].status != "proved":
        for high, words in ((None, "φ ≥ 0"), (1, "0 ≤ φ ≤ 1")):
            if prover.holds("definite", prover.phi_between(0, high)):
                yield f"definite is proved for {words}, wherever the formula has a value"
                return


def _consequences(
    prover: Prover, answers: dict[str, Answer], kin: Kinship
) -> Iterator[Consequence]:
    """The theorems of the specification whose hypotheses have just been proved."""
    proved = {name for name, answer in answers.items() if answer.status == "proved"}
    is_total = "definite" in proved and not answers["definite"].conditions
    provided = "" if is_total and not prover.provisos else ", while its conditions hold"
    exactly = "with exact searches on a convex quadratic"
    if "definite" in proved:
        yield Consequence(f"while sᵀy > 0, every step goes downhill{provided}", "descent-direction")
    if "definite" in proved and kin.is_convex and kin.gamma is None:
        yield Consequence(f"{exactly}, it ends within n steps{provided}", "quadratic-termination")
        yield Consequence(
            f"if it takes all n, H is the inverse Hessian{provided}", "inverse-hessian-recovered"
        )
        yield Consequence(
            f"with exact searches it takes the same steps as BFGS{provided}",
            "broyden-same-iterates",
        )
    elif proved >= {"secant", "symmetric", "hereditary"}:
        steps = "" if "definite" in proved else "while no step is zero, "
        yield Consequence(
            f"{exactly}, {steps}its directions are conjugate, so at most n are taken{provided}",
            "conjugacy",
        )
    if "definite" in proved and kin.method == "bfgs":
        yield Consequence(
            f"with Wolfe searches it converges on a uniformly convex function{provided}",
            "bfgs-global-convergence",
        )
