"""A measure. It puts a question to the law, and riskfuse refines the law until the answer settles."""

import math
from collections.abc import Callable, Mapping

import riskfuse as rf

_MOST_STEPS = 50


def expectile(x: rf.Variable, p: float) -> rf.Figure:
    """The e with p · E[max(x − e, 0)] = (1 − p) · E[max(e − x, 0)], for p from 50%, where it is the mean."""
    rf.require(0.5 <= p < 1, "an expectile's level must be from 50% to below 100%", p)
    mean, loading = x.cumulant(1), (2 * p - 1) / (1 - p)
    if not math.isfinite(mean.value):
        raise rf.CannotCompute("the expectile does not exist: the mean is not finite")

    def question(law: rf.Distribution) -> rf.Figure:
        # Newton's method on e = mean + loading · E[max(x − e, 0)], which from the mean never overshoots.
        e = mean.value
        for _ in range(_MOST_STEPS):
            gap = mean + loading * law.excess(e) - e
            if gap.value <= 1e-13 * abs(e):
                break
            e += gap.value / (1 + loading * float(law.above(e)))
        # The gap falls at least as fast as e rises, so it bounds the distance to the root.
        return rf.Figure(e, abs(gap.value) + gap.error)

    return x.ask(question)


@rf.hookimpl
def riskfuse_measures() -> Mapping[str, Callable[..., rf.Figure]]:
    return {"expectile": expectile}
