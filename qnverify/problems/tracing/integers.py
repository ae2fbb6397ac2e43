"""Arrays of integers and truth values, which never depend on x but may give rise to floats."""

import sys
from typing import Any

import numpy as np

from qnverify.problems.tracing.recording import ACTIVE
from qnverify.usercode.origins import is_users


def for_caller(made: Any) -> Any:
    """What a method returns: adopted by the trace if the user's own code called it."""
    recording = ACTIVE.get()
    return recording.adopt(made) if recording and is_users(sys._getframe(2)) else made


class Integers(np.ndarray[Any, Any]):
    """An ndarray, but floats made from it, as by `k.astype(float)`, can be assigned to."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:  # as in k += 1
            return self
        return array[()] if return_scalar else for_caller(np.asarray(array))

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        return for_caller(np.asarray(self).astype(*args, **kwargs))
