"""The common mixture model of Cossette, Gaillardetz and Marceau."""

import numpy as np

import riskfuse as rf
from riskfuse import toolkit

_SOLVED_ONE_BY_ONE = 512


def common_mixture(q: rf.Term, theta: rf.Variable) -> rf.Term:
    """For `probability`: 1 − r^theta, with r set so that its mean over all scenarios is q. `theta` is any positive
    expression of factors: a gamma one gives the Clayton copula, a logarithmic one Frank's."""
    chances = q.known
    if chances is None or theta.outcome is None:
        raise rf.ModelError("q must be a number or a cell, and not depend on a factor")
    rf.require((chances >= 0) & (chances <= 1), "q must be from 0 to 1", chances)
    values, weights = _points(theta.law())
    rf.require(values[0] >= 0 and values[-1] > 0, "theta must be positive", values[0])
    reachable = 1 - weights[values == 0].sum()
    rf.require(
        (chances < reachable) | (reachable > 1 - 1e-12),
        "q must be below the chance that theta is above 0",
        chances,
    )
    distinct, index = np.unique(chances, return_inverse=True)
    rates = np.where(distinct == 0, 0.0, 1e300)
    inside = (distinct > 0) & (distinct < 1)
    rates[inside] = np.exp(_log_rates(distinct[inside], values, weights))
    return -rf.apply("expm1", rf.apply("mul", -rates[index].reshape(np.shape(chances)), theta.outcome))


@toolkit.remembered(16)
def _points(law: rf.Node) -> tuple[rf.Floats, rf.Floats]:
    return toolkit.points_of(law, 5)


def _log_rates(chances: rf.Floats, values: rf.Floats, weights: rf.Floats) -> rf.Floats:
    """log(−log r) for each q; for very many, a spline through a fine grid of solutions."""
    if len(chances) > _SOLVED_ONE_BY_ONE:
        from scipy.interpolate import make_interp_spline

        scores = np.log(-np.log1p(-chances))
        grid = np.linspace(scores[0], scores[-1], _SOLVED_ONE_BY_ONE)
        return np.asarray(
            make_interp_spline(grid, _log_rates(-np.expm1(-np.exp(grid)), values, weights), k=7)(scores)
        )
    low, high = np.full(len(chances), -700.0), np.full(len(chances), 600.0)
    for _ in range(62):
        middle = (low + high) / 2
        short = -np.expm1(-np.outer(np.exp(middle), values)) @ weights < chances
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray((low + high) / 2)
