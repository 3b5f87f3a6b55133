"""The sum of a number of independent draws."""

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import require_not_negative


@rf.traits(time="count")
def compound(count: rf.Node | float, law: rf.Node) -> rf.Node:
    """X₁ + … + X_N for independent draws of `law`, which may be joint. The count N is a number, a law or a
    factor, and need not be whole if `law` is infinitely divisible.
    """
    if isinstance(count, int | float):
        require_not_negative(count=count)
    elif isinstance(count, rf.Discrete):
        require_not_negative(count=count.support()[0])
    return rf.Compound(count, law)
