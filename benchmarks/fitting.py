"""`fit` beside scipy.optimize.minimize on the scipy.stats likelihood, in one process on one thread."""

import time

import timing  # isort: skip
import numpy as np
from scipy import optimize, stats

import riskfuse as rf
from riskfuse import functions, laws

SIZE, ABOVE, CAP = 10**6, 2e4, 1e6


def _claims(seed):
    draws = np.random.default_rng(seed).lognormal(10, 1.5, 3 * SIZE)
    return np.minimum(draws[draws > ABOVE][:SIZE], CAP)


def _log_likelihood(claims):
    known = claims[claims < CAP]

    def at(mu, sigma):
        law = stats.lognorm(sigma, scale=np.exp(mu))
        return law.logpdf(known).sum() + (SIZE - len(known)) * law.logsf(CAP) - SIZE * law.logsf(ABOVE)

    return at


def _own(claims):
    found = functions.estimates(rf.fit(laws.lognormal, claims, above=ABOVE, capped=CAP))
    return found["mu"], found["sigma"]


def _peer(claims):
    """The default method on the mean log-likelihood, from the moments of the logarithms."""
    at, logs = _log_likelihood(claims), np.log(claims)
    found = optimize.minimize(lambda p: -at(p[0], np.exp(p[1])) / SIZE, [logs.mean(), np.log(logs.std())])
    return found.x[0], np.exp(found.x[1])


def lognormal():
    times, shortfalls = {_own: [], _peer: []}, []
    # A fit is remembered, so each repeat has new data.
    for claims in map(_claims, range(3)):
        heights = {}
        for task, seconds in times.items():
            start = time.process_time()
            estimates = task(claims)
            seconds.append(time.process_time() - start)
            heights[task] = _log_likelihood(claims)(*estimates)
        shortfalls.append(heights[_peer] - heights[_own])
    own, theirs = min(times[_own]), min(times[_peer])
    detail = f"{own * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
    timing.show("truncated, capped lognormal, 10^6: times as fast as SciPy", theirs / own, (">=", 1), detail)
    worst = max(shortfalls)
    timing.show(
        "  SciPy's log-likelihood less its own, over 1e-7 for rounding",
        worst / 1e-7,
        ("<=", 1),
        f"{worst:.0e}",
    )


if __name__ == "__main__":
    timing.main([lognormal])
