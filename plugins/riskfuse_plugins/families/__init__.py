"""Dependence families: joint laws, each on the axes x1, x2, …"""

import riskfuse as rf

_NAMES = (
    "clayton",
    "comonotonic",
    "countermonotonic",
    "crmm_gamma",
    "fgm",
    "frank",
    "gaussian_copula",
    "gumbel",
    "marshall_olkin",
    "multivariate_normal",
    "sarmanov",
    "t_copula",
    "teicher",
)


@rf.hookimpl
def riskfuse_dependence_families() -> rf.Catalog:
    return rf.Catalog(__name__, {name: f"{name}:{name}" for name in _NAMES})
