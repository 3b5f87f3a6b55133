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
            "extended_negative_binomial": "extended_negative_binomial:extended_negative_binomial",
            "extended_logarithmic": "extended_logarithmic:extended_logarithmic",
            "sundt": "sundt:sundt",
            "zero_modified": "zero_modified:zero_modified",
            "zero_truncated": "zero_truncated:zero_truncated",
            "negative_multinomial": "negative_multinomial:negative_multinomial",
            "multivariate_logarithmic": "multivariate_logarithmic:multivariate_logarithmic",
        },
    )
