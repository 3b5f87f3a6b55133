"""Probabilities and moments."""

import math

import riskfuse as rf


def probability(event: rf.Event) -> rf.Figure:
    """The probability of an event, such as `total > 100` or `fire > 20 and liability > 15`."""
    return event.chance()


def _defined(figure: rf.Figure, what: str, why: str) -> rf.Figure:
    if math.isnan(figure.value):
        raise rf.CannotCompute(f"the {what} does not exist: {why}")
    return figure


def mean(x: rf.Variable) -> rf.Figure:
    """E[x]."""
    return _defined(x.cumulant(1), "mean", "both tails are too heavy")


def variance(x: rf.Variable) -> rf.Figure:
    """E[(x − E[x])²]."""
    figure = x.cumulant(2)
    return figure.restated(math.inf, 0.0) if math.isnan(figure.value) else figure


def sd(x: rf.Variable) -> rf.Figure:
    """The standard deviation: the square root of the variance."""
    return variance(x).sqrt()


def _spread(x: rf.Variable, what: str) -> rf.Figure:
    spread = sd(x)
    if not 0 < spread.value < math.inf:
        raise rf.CannotCompute(
            f"the {what} does not exist: a variance is {'infinite' if spread.value else '0'}"
        )
    return spread


def skewness(x: rf.Variable) -> rf.Figure:
    """E[(x − E[x])³] / sd(x)³."""
    spread = _spread(x, "skewness")
    return _defined(x.cumulant(3) / (spread * spread * spread), "skewness", "both tails are too heavy")


def cov(x: rf.Variable, y: rf.Variable) -> rf.Figure:
    """The covariance, E[(x − E[x]) · (y − E[y])]."""
    return _defined(x.covariance(y), "covariance", "a mean is infinite")


def corr(x: rf.Variable, y: rf.Variable) -> rf.Figure:
    """Pearson's correlation, cov(x, y) / (sd(x) · sd(y))."""
    spreads = _spread(x, "correlation") * _spread(y, "correlation")
    return cov(x, y) / spreads
