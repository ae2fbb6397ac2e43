"""What becomes of each value that a run records. The record itself shows no jump and no store."""

import dis
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType
from typing import Literal

from qnverify.usercode.observing import Site, instrumented

Uses = set[tuple[Site, Literal["dropped", "tested", "bound", "tried"]]]
"""A value is bound if it is returned or given a local name, and tried if it is within a `try`."""


def uses_in(functions: Iterable[FunctionType]) -> Uses:
    return Uses().union(*(_uses(instrumented(function.__code__)) for function in functions))


@lru_cache(maxsize=1024)
def _uses(code: CodeType) -> Uses:
    found, site, since = Uses(), None, list[str]()
    steps = list(dis.get_instructions(code))
    may_suppress = "suppress" in code.co_names
    handlers = {
        a.offset
        for a, b in pairwise(steps)
        if a.opname == "PUSH_EXC_INFO" and (b.opname != "WITH_EXCEPT_START" or may_suppress)
    }
    blocks = [e for e in vars(dis.Bytecode(code))["exception_entries"] if e.target in handlers]
    for step in steps:
        name = step.opname
        if isinstance(step.argval, CodeType):
            found |= _uses(step.argval)
        if isinstance(step.argval, Site):
            site, since = step.argval, []
            if any(block.start <= step.offset < block.end for block in blocks):
                found.add((site, "tried"))
        elif site is not None:
            if "_IF_" in name or name == "FOR_ITER":
                found.add((site, "tested"))
            elif name == "POP_TOP" and since[-1:] == ["STORE_SUBSCR"] and len(since) <= 3:
                found.add((site, "dropped"))  # straight after the instructions that report it
            elif name.startswith(("STORE_FAST", "STORE_DEREF", "RETURN_VALUE")):
                found.add((site, "bound"))
            since.append(name)
            site = None if name.startswith(("RETURN", "RERAISE", "RAISE")) else site
    return found
