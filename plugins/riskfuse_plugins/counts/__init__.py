"""Laws on the whole numbers."""

import riskfuse as rf


@rf.hookimpl
def riskfuse_distributions() -> rf.Catalog:
    return rf.Catalog(
        __name__,
        {
            "poisson": "poisson:poisson",
            "binomial": "binomial:binomial",
            "negative_binomial": "negative_binomial:negative_binomial",
            "geometric": "geometric:geometric",
            "logarithmic": "logarithmic:logarithmic",
        },
    )
