"""The tempered stable law."""

import riskfuse as rf


@rf.hookimpl
def riskfuse_distributions() -> rf.Catalog:
    return rf.Catalog(__name__, {"tempered_stable": "tempered_stable:tempered_stable"})
