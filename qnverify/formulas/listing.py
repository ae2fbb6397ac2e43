"""Every formula function, by name."""

import inspect
from types import FunctionType

from qnverify.formulas import inverses, limited, misprints, steps, updates

FORMULAS: dict[str, FunctionType] = {
    name: function
    for module in (updates, inverses, limited, steps, misprints)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__
}
