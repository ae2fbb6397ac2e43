"""What each library function does to stand-ins. Importing a module here enters its rules."""

from qnverify.problems.tracing.rules import (  # noqa: F401
    distributions,
    linalg,
    products,
    python,
    rearranging,
    reductions,
    scipy_special,
    scipy_tools,
    ufuncs,
)
from qnverify.problems.tracing.rules.complex_numbers import complex_rule
from qnverify.problems.tracing.rules.python import check_access
from qnverify.problems.tracing.rules.table import bind, find

__all__ = ["bind", "check_access", "complex_rule", "find"]
