"""Compound Poisson approximations of the individual model, their distance from it, and its comonotonic bound."""

from collections.abc import Callable

import numpy as np

import riskfuse as rf

_INTENSITIES: dict[str, Callable[[rf.Term], rf.Term]] = {
    "mean": lambda q: q,
    "zero": lambda q: -rf.apply("log1p", -q),
}


def _intensity(match: str) -> Callable[[rf.Term], rf.Term]:
    rf.require(match in _INTENSITIES, '`match` must be "mean" or "zero"', f'"{match}"')
    return _INTENSITIES[match]


def poisson_approximation(group: rf.Policies, match: str = "mean") -> rf.Node:
    """The law of a group's loss if each member has a Poisson number of events, given the factors: with the same
    mean q, or for `match="zero"` with the mean −ln(1 − q), which keeps the chance of none."""
    return group.as_poisson(_intensity(match))[0].law()


def poisson_bounds(group: rf.Policies, match: str = "mean") -> dict[str, rf.Figure]:
    """Bounds on the distance between a group and its Poisson approximation: `total_variation` ΣE[qᵢ²], and `stop_loss`
    ΣE[Bᵢ·qᵢ²] for "mean" or ΣE[Bᵢ·(−ln(1 − qᵢ) − qᵢ)] for "zero", where Bᵢ is a member's loss."""
    intensity = _intensity(match)
    loss, count = group.as_poisson(lambda q: q * q)
    if match == "zero":
        loss, _ = group.as_poisson(lambda q: rf.apply("max", intensity(q) - q, 0.0))
    return {"total_variation": count.cumulant(1), "stop_loss": loss.cumulant(1)}


def comonotonic_sum(group: rf.Policies) -> rf.Node:
    """The law of a group's loss if its members all rise together: the worst case for every stop-loss premium."""
    members = [(count, rf.as_distribution(law)) for count, law in group.members() if count]
    if not all(not law.has_density() and np.isfinite(law.support()).all() for _, law in members):
        return rf.Map(
            lambda *parts: sum(parts),
            rf.laws.comonotonic([count * law for count, law in members] + [0.0] * (len(members) < 2)),
        )
    # At each tail probability at which a member steps up, the total steps up by as much.
    least, tails, steps = 0.0, [np.ones(1)], [np.zeros(1)]
    for count, law in members:
        values = law.atoms(*law.support())[0]
        least += count * values[0]
        tails.append(law.above(values[:-1]))
        steps.append(count * np.diff(values))
    order = np.argsort(-np.concatenate(tails), kind="stable")
    levels = np.concatenate(tails)[order]
    return rf.discrete_law(least + np.concatenate(steps)[order].cumsum(), levels - np.append(levels[1:], 0))
