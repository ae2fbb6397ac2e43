"""Whose code is whose: the user's, a library's that has rules, or one that is called as it is."""

import functools
import gc
import sys
import sysconfig
from types import CodeType, FrameType, FunctionType

LIBRARIES = {"numpy", "scipy", "math", "cmath", "mpmath"}
"""Their functions have rules, or are followed into."""
OPAQUE = {"pandas", "matplotlib", "sympy", "gmpy2", "flint", "numba", "qnverify"}
OPAQUE |= {"torch", "jax", "jaxlib", "tensorflow"}
"""Like the standard library, they are called as they are."""
_STANDARD = sysconfig.get_path("stdlib")


@functools.lru_cache(maxsize=1024)
def origin(module: str | None) -> str:
    """Whose code a module is: "library", "opaque" or "user"."""
    top = (module or "").partition(".")[0]
    if top in LIBRARIES:
        return "library"
    file = getattr(sys.modules.get(top), "__file__", None) or _STANDARD
    is_standard = top in sys.stdlib_module_names and file.startswith(_STANDARD)
    return "opaque" if is_standard or top in OPAQUE else "user"


def is_users(frame: FrameType) -> bool:
    return origin(frame.f_globals.get("__name__")) == "user"


def functions_of(codes: set[CodeType]) -> set[FunctionType]:
    """The functions that run these codes. It takes a pass over all objects."""
    found = gc.get_referrers(*codes) if codes else ()
    return {thing for thing in found if type(thing) is FunctionType and thing.__code__ in codes}
