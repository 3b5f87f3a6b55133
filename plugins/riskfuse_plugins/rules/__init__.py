"""The optimizer's rules that depend on a particular law."""

from collections.abc import Sequence

import riskfuse as rf


@rf.hookimpl
def riskfuse_rewrites() -> Sequence[rf.Rule]:
    from . import counts, poisson, rounding

    return (*poisson.RULES, *counts.RULES, *rounding.RULES)
