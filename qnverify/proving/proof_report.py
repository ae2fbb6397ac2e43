"""The result of `prove_update`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qnverify.conformance.report import Report, Verdict
from qnverify.custom.reading.formula_text import as_text, spelled
from qnverify.proving.proof_findings import Findings, Phrase, joined, numerals


@dataclass(frozen=True, repr=False)
class ProofReport(Report):
    """The result of `prove_update`. A notebook shows it typeset."""

    verdict: Verdict
    required: tuple[str, ...]
    _findings: Findings

    @property
    def properties(self) -> dict[str, str]:
        """For each property, `"proved"`, `"refuted"` or `"unknown"`."""
        return {name: answer.status for name, answer in self._findings.answers.items()}

    @property
    def equals(self) -> str | None:
        """The name of the method that the formula is proved to equal, or None."""
        return self._findings.kinship.method

    @property
    def formula(self) -> str:
        """The formula that was read, as text that can be given wherever a method is."""
        return as_text(self._findings.formula)

    @property
    def summary(self) -> str:
        """The verdict's reason. It also names what is false, though not required."""
        groups = {
            status: [name for name, found in self.properties.items() if found == status]
            for status in ("proved", "refuted", "unknown")
        }
        order = ["refuted", "unknown", "proved"] if not self else list(groups)
        counts = "; ".join(f"{s}: {', '.join(groups[s])}" for s in order if groups[s])
        reasons = "; ".join(filter(None, [self._fault, counts]))
        return f"{reasons} (required: {', '.join(self.required)})"

    @property
    def _fault(self) -> str:
        return self._words(self._findings.fault_in_words())

    def _words(self, phrase: Phrase) -> str:
        names = self._findings.names
        return "".join(p if isinstance(p, str) else spelled(p, names) for p in phrase)

    def _facts(self) -> Iterator[tuple[str, str]]:
        found = self._findings
        yield "formula", self.formula
        yield from (("provided", self._words(guard)) for guard in found.guards())
        for name, answer in found.answers.items():
            needs = self._words(joined(found.side_conditions(name), " and "))
            line = f"{answer.status}: {found.statement(name)}"
            yield name, line + (f", if {needs}" if needs else "")
            if example := answer.counterexample:
                values = (f"{key} = {numerals(value)}" for key, value in example.values.items())
                yield "", f"{example.failure} at {', '.join(values)}".replace("'", "")
            elif answer.reason:
                yield "", answer.reason
        yield from (("equals", self._words(phrase)) for phrase in found.identity())
        yield from (("follows", f"{words}: see {claim}") for words, claim in found.consequences)
        yield from (("note", note) for note in found.notes)

    def __str__(self) -> str:
        lines = (f"  {label + ':' if label else '':13}{text}" for label, text in self._facts())
        return "\n".join([f"{self.verdict}: {self.summary}", *lines])

    def to_dict(self) -> dict[str, Any]:
        found, kin = self._findings, self._findings.kinship
        answers = found.answers.items()
        guards = [self._words(guard) for guard in found.guards()]
        return {
            "verdict": str(self.verdict),
            "required": list(self.required),
            "formula": self.formula,
            "form": found.formula.form,
            "properties": self.properties,
            "fault": self._fault or None,
            "reasons": {name: answer.reason for name, answer in answers if answer.reason},
            "conditions": {
                name: [*guards, *map(self._words, found.side_conditions(name))]
                for name, answer in answers
                if answer.status == "proved"
            },
            "counterexamples": {
                name: {key: numerals(value) for key, value in answer.counterexample.values.items()}
                for name, answer in answers
                if answer.counterexample
            },
            "equals": self.equals,
            "misprint": kin.misprint,
            "phi": None if kin.phi is None else spelled(kin.phi),
            "gamma": None if kin.gamma is None else spelled(kin.gamma),
            "follows": [claim for _, claim in found.consequences],
            "notes": [*filter(None, [kin.remark]), *found.notes],
        }

    def to_html(self) -> str:
        """The report as one page that loads nothing else."""
        from qnverify.proving.proof_page import as_page

        return as_page(self._repr_html_(), f"{self.verdict}: {self._findings.formula.name}")

    def _repr_html_(self) -> str:
        from qnverify.proving.proof_page import as_fragment

        return as_fragment(self.verdict, self.summary, self._findings)
