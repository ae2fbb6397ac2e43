"""Optimistix's BFGS, DFP and LBFGS, through `init` and `step`. A step there is one trial."""

from collections.abc import Iterator
from typing import Any

import equinox
import jax
import optimistix

from qnverify.conformance.adapters.common import Run, Settings
from qnverify.conformance.adapters.jax_bridge import Function, Steps, build_run

_TRIALS = 200
"""Rejections in a row that end a run. The library itself limits only their total."""


def build(settings: Settings) -> Run:
    memory = {} if settings.memory is None else {"history_length": settings.memory}
    # There are no default tolerances. Its test is strict, so 0 would not even stop at a stall.
    tolerance = 1e-8 if settings.tolerance is None else max(settings.tolerance, 1e-30)
    options = {"rtol": tolerance, "atol": tolerance, **memory, **settings.options}
    solver = getattr(optimistix, settings.method.upper())(**options)

    def prepare(objective: Function) -> Steps:
        def fn(x: Any, _: None) -> tuple[Any, None]:
            return objective(x), None

        def start(x: Any) -> Any:
            return solver.init(
                fn, x, None, {}, jax.ShapeDtypeStruct((), x.dtype), None, frozenset()
            )

        def attempt(x: Any, state: Any) -> tuple[Any, Any, Any, Any]:
            x, state, _ = solver.step(fn, x, None, {}, state, frozenset())
            done, result = solver.terminate(fn, x, None, {}, state, frozenset())
            return x, state, done, result == optimistix.RESULTS.successful

        started, compiled = equinox.filter_jit(start), equinox.filter_jit(attempt)

        def steps(x: Any) -> Iterator[tuple[Any, Any, bool]]:
            x, state, done, healthy = compiled(x, started(x))  # this only evaluates x0
            accepted, rejected = 1, 0
            while healthy and not done and rejected < _TRIALS:
                x, state, done, healthy = compiled(x, state)
                rejected += 1
                if int(state.num_accepted_steps) > accepted:
                    accepted, rejected = accepted + 1, 0
                    yield x, state.f_info.f, bool(done) and bool(healthy)

        return steps

    return build_run(settings, prepare)
