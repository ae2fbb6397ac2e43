"""PyTorch's LBFGS, one iteration for each call of `step`."""

import numpy as np
import torch

from qnverify.arithmetic import Vector
from qnverify.conformance.adapters.common import Result, Run, Settings, ValueAndGrad


def build(settings: Settings) -> Run:
    options = {
        "max_iter": 1,
        "max_eval": 26,  # the default follows max_iter, and would leave the line search no trials
        "history_size": settings.memory,
        **settings.tolerances("tolerance_grad", "tolerance_change"),
        **settings.options,
    }

    def run(value_and_grad: ValueAndGrad, x0: Vector) -> Result:
        iterates = [np.array(x0, settings.precision)]
        x = torch.tensor(iterates[0], requires_grad=True)
        optimizer = torch.optim.LBFGS([x], **options)

        def closure() -> float:
            f, g = value_and_grad(x.detach().numpy().copy())
            x.grad = torch.tensor(np.asarray(g), dtype=x.dtype)
            return float(f)

        for _ in range(settings.iterations):
            optimizer.step(closure)
            point = x.detach().numpy().copy()
            if np.array_equal(point, iterates[-1], equal_nan=True):  # its only sign of having ended
                break
            iterates.append(point)
        return Result(iterates)

    return run
