"""A report on a formula as HTML. Its mathematics is MathML, so it needs no script."""

import re
from collections.abc import Iterator
from html import escape
from typing import Any

from latex2mathml.converter import convert

from qnverify.claims.directives import all_cards
from qnverify.custom import formula as f
from qnverify.proving.proof_findings import Findings, Phrase, joined, numerals
from qnverify.symbolic import latex as typesetting
from qnverify.symbolic.terms import Term, subterms, symbol

# Every rule is under one class, so that a notebook keeps its own looks.
_STYLE = """
.qn-proof { line-height: 1.5; max-width: 50rem; overflow-wrap: anywhere; }
.qn-proof h1 { margin: 0; font-size: 2em; }
.qn-proof h2 { font-size: 1.15em; margin: 1.4em 0 .4em; }
.qn-proof .conforms, .qn-proof .proved { color: light-dark(#13703a, #62cf8a); }
.qn-proof .deviates, .qn-proof .refuted { color: light-dark(#c0281c, #ff8b80); }
.qn-proof .inconclusive, .qn-proof .unknown { color: light-dark(#8a5a00, #f0bd5a); }
.qn-proof math { font-size: 1.1em; font-family: "Latin Modern Math", "STIX Two Math",
  "Cambria Math", "DejaVu Math TeX Gyre", math; }
.qn-proof mtd { padding: .1em .35em; }
.qn-proof .wide { overflow-x: auto; overflow-y: hidden; padding: .3em 0; }
.qn-proof .sum { padding-left: 1em; } .qn-proof .sum math { math-style: normal; margin: .25em 0; }
.qn-proof .property { border-top: 1px solid #8885; padding: .45em 0; }
.qn-proof .property p { margin: .1em 0; } .qn-proof summary { cursor: pointer; }
.qn-proof .values { display: flex; flex-wrap: wrap; gap: 0 1.5em; align-items: center; }
.qn-proof ul { margin: 0; padding-left: 1.2em; }
"""
_NOTATION = {
    "maxabs": r"\max\left|{}\right|",
    "posdef": r"\left[{} \succ 0\right]",
    "triu": r"\operatorname{{triu}}\left({}\right)",
}


def latex(term: Term, names: dict[Term, str]) -> str:
    """The book's notation, with the operations that only a user's formula has."""
    names = dict(names)
    for part in subterms(term):
        if part.op in _NOTATION and (part is term or part not in names):
            (arg,) = part.args
            inner = names.get(arg) or typesetting.latex(arg, names)
            names[part] = _NOTATION[part.op].format(inner)
    return names[term] if term.op in _NOTATION else typesetting.latex(term, names)


def as_page(fragment: str, title: str) -> str:
    return f"""<!doctype html>
<html lang="en" style="color-scheme: light dark">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
</head>
<body style="font: 16px system-ui, sans-serif; max-width: 50rem; margin: 2rem auto; padding: 1rem">
{fragment}
</body>
</html>
"""


def as_fragment(verdict: str, summary: str, found: Findings) -> str:
    names = {term: f"{name[0]}_{{{name[1:]}}}" for term, name in found.names.items()}

    def words(phrase: Phrase) -> str:
        return "".join(
            escape(p) if isinstance(p, str) else convert(latex(p, names)) for p in phrase
        )

    parts = [f'<h1 class="{verdict}">{verdict}</h1>', f"<p>{escape(summary)}</p>"]
    parts.append("<h2>The formula that was read</h2>")
    for case in found.formula.cases:
        if case.conditions:
            parts.append(f"<div>If {words(joined([[c] for c in case.conditions], ' and '))}:</div>")
        if case.result is f.UNDEFINED:
            parts.append("<p>it has no value.</p>")
        else:
            parts.append(_equation(f"{found.formula.matrix.name}_+", case.result, names))
    parts += [_equation(name, term, names) for term, name in names.items()]
    parts.append(f"<h2>For symmetric {found.formula.matrix.name}, in every dimension</h2>")
    parts += [f"<p>Provided that {words(guard)}.</p>" for guard in found.guards()]
    for name, answer in found.answers.items():
        lines = [
            f'<p><b>{name}</b> is <b class="{answer.status}">{answer.status}</b>: '
            f"{escape(found.statement(name))}.</p>"
        ]
        if needs := found.side_conditions(name):
            lines.append(f'<div class="wide">It assumes: {words(joined(needs, "; "))}.</div>')
        if example := answer.counterexample:
            values = "".join(_value(*item) for item in example.values.items())
            lines.append(
                f'<p>Here {escape(example.failure)}:</p><div class="values">{values}</div>'
            )
        elif answer.reason:
            lines.append(f"<p>The reason: {escape(answer.reason)}.</p>")
        parts.append(f'<div class="property">{"".join(lines)}</div>')
    follows = [f'{escape(what)}: <a href="#{id}">{id}</a>' for what, id in found.consequences]
    for title, items in (
        ("What it is", list(map(words, found.identity()))),
        ("What follows", follows),
        ("Notes", list(map(escape, found.notes))),
    ):
        if items:
            parts.append(f"<h2>{title}</h2><ul>{''.join(f'<li>{i}</li>' for i in items)}</ul>")
    cited = [*filter(None, [found.kinship.misprint]), *(id for _, id in found.consequences)]
    parts += ["<h2>From the specification</h2>"] * bool(cited) + list(_cards(cited))
    return f'<div class="qn-proof"><style>{_STYLE}</style>\n' + "\n".join(parts) + "\n</div>"


def _equation(left: str, term: Term, names: dict[Term, str]) -> str:
    """Each summand is set apart, so that a narrow screen can break the line and hides none."""
    pieces: list[str] = []
    while term.op in ("add", "sub") and (not pieces or term not in names):
        tail = Term(term.op, (symbol("{}", term.shape), term.args[1]), term.shape)
        pieces.append(latex(tail, names))
        term = term.args[0]
    pieces.append(f"{left} = {names[term] if pieces and term in names else latex(term, names)}")
    return f'<div class="wide sum">{"<wbr>".join(map(convert, reversed(pieces)))}</div>'


def _value(name: str, value: Any) -> str:
    entries = numerals(value)
    if isinstance(entries, list):
        rows = (" & ".join(row) if isinstance(row, list) else row for row in entries)
        entries = r"\left(\begin{matrix}" + r" \\ ".join(rows) + r"\end{matrix}\right)"
    return f'<div class="wide">{escape(name)} = {convert(entries)}</div>'


def _cards(ids: list[str]) -> Iterator[str]:
    def prose(markdown: str) -> str:
        pieces = re.split(r"\$+([^$]+)\$+", markdown)
        return "".join(convert(p) if k % 2 else escape(p) for k, p in enumerate(pieces))

    for id in ids:
        card = all_cards()[id]
        given = f"<p>Given: {prose(card.given)}</p>" if card.given else ""
        lead = "As printed" if card.corrected_by else "Then"
        yield (
            f"<details><summary>{id}: {prose(card.title)}</summary>"
            f'<div id="{id}" class="wide">{given}<p>{lead}: {prose(card.statement)}</p>'
            f"<p><code>qnverify verify {id}</code> checks it.</p></div></details>"
        )
