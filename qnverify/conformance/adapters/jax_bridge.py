"""A NumPy objective as a function that JAX can compile and differentiate."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, TypeAlias

import jax
import numpy as np

from qnverify.arithmetic import Vector
from qnverify.conformance.adapters.common import Relay, Result, Run, Settings, ValueAndGrad

Function: TypeAlias = Callable[[Any], Any]
Steps: TypeAlias = Callable[[Any], Iterator[tuple[Any, Any, bool | None]]]
"""From x0, yield x, f and the claim of success after each step; None for what is not given."""


def build_run(settings: Settings, prepare: Callable[[Function], Steps]) -> Run:
    """`prepare(f)` is called once, so the solver is compiled once for each n, not for each run."""
    relay = Relay()
    steps = prepare(_as_jax(relay))

    def run(value_and_grad: ValueAndGrad, x0: Vector) -> Result:
        relay.connect(value_and_grad)
        iterates = [np.array(x0, settings.precision)]
        fun = success = None
        with jax.enable_x64(settings.precision == "float64"):
            for x, f, claim in islice(steps(jax.numpy.asarray(iterates[0])), settings.iterations):
                iterates.append(np.array(x))
                relay.check()
                fun, success = None if f is None else float(f), claim
        relay.check()
        return Result(iterates, iterates[-1], fun, success)

    return run


def _as_jax(relay: Relay) -> Function:
    def evaluate(x: Any) -> tuple[Any, Any]:
        # Numbers cross as bytes. The callback may run on a thread where 64-bit mode is off, and
        # JAX would round float64 there.
        dtype = x.dtype

        def callback(raw: Any) -> Vector:
            f, g = relay(np.array(raw).view(dtype)[:, 0])
            return np.append(g, f).astype(dtype).view(np.uint8).reshape(-1, dtype.itemsize)

        shape = jax.ShapeDtypeStruct((x.size + 1, dtype.itemsize), np.uint8)
        raw = jax.pure_callback(callback, shape, jax.lax.bitcast_convert_type(x, np.uint8))
        both = jax.lax.bitcast_convert_type(raw, dtype)
        return both[-1], both[:-1]

    def tangent(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        f, g = evaluate(*primals)
        return f, (g * tangents[0]).sum()

    objective = jax.custom_jvp(lambda x: evaluate(x)[0])
    objective.defjvp(tangent)
    return lambda x: objective(x)
