"""A formula on the page, typeset by running its function."""

import inspect
from pkgutil import resolve_name

from docutils import nodes

from qnverify.sphinxext.markup import Directive, box, code
from qnverify.symbolic.typeset import typeset


class FormulaDirective(Directive):
    """Takes a function of `qnverify.formulas`, as in `updates.bfgs_inverse`, then TeX for its
    value."""

    required_arguments = 2
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        path, result = self.arguments
        formula = resolve_name(f"qnverify.formulas.{path}")
        lines = r" \\ ".join(f"{left} &= {right}" for left, right in typeset(formula, result))
        maths = self.parse_text_to_nodes(rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$")
        summary = f"typeset from `{formula.__name__}`"
        return [box("formula", *maths, self.folded([summary], [code(inspect.getsource(formula))]))]
