"""Optax's lbfgs, in the loop that its manual gives. Optax has no stop rule, and claims nothing."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import optax

from qnverify.conformance.adapters.common import Run, Settings
from qnverify.conformance.adapters.jax_bridge import Function, Steps, build_run


def build(settings: Settings) -> Run:
    solver = optax.lbfgs(memory_size=settings.memory, **settings.options)
    tolerance = 1e-8 if settings.tolerance is None else settings.tolerance

    def prepare(objective: Function) -> Steps:
        def step(x: Any, state: Any) -> tuple[Any, Any, Any]:
            f, g = optax.value_and_grad_from_state(objective)(x, state=state)
            s, state = solver.update(g, state, x, value=f, grad=g, value_fn=objective)
            return optax.apply_updates(x, s), state, g

        compiled = jax.jit(step)

        def steps(x: Any) -> Iterator[tuple[Any, None, None]]:
            state = solver.init(x)
            while True:
                x_next, state, g = compiled(x, state)
                if not np.abs(np.asarray(g)).max() > tolerance or np.array_equal(x, x_next):
                    return
                x = x_next
                yield x, None, None

        return steps

    return build_run(settings, prepare)
