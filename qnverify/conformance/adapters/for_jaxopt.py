"""JAXopt's BFGS and LBFGS, through `init_state` and `update`. They have no flag for success."""

import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from qnverify.conformance.adapters.common import Run, Settings
from qnverify.conformance.adapters.jax_bridge import Function, Steps, build_run

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import jaxopt  # it warns that it is no longer maintained


def build(settings: Settings) -> Run:
    memory = {} if settings.memory is None else {"history_size": settings.memory}
    options = {**memory, **settings.tolerances("tol"), **settings.options}

    def prepare(objective: Function) -> Steps:
        solver = getattr(jaxopt, settings.method.upper())(objective, **options)
        start, update = jax.jit(solver.init_state), jax.jit(solver.update)

        def steps(x: Any) -> Iterator[tuple[Any, Any, None]]:
            state = start(x)
            while float(state.error) > solver.tol:
                previous, (x, state) = x, update(x, state)
                yield x, state.value, None
                if np.array_equal(x, previous):
                    return

        return steps

    return build_run(settings, prepare)
