"""Rules for the classical counts."""

from collections import defaultdict
from typing import Any

import numpy as np

import riskfuse as rf

from ..counts.binomial import Binomial
from ..counts.negative_binomial import NegativeBinomial

_MOST_LISTED = 2000


@rf.rule(on=rf.Convolution)
def merge_like_counts(node: rf.Convolution) -> rf.Node | None:
    """Binomial counts with one p, or negative binomial counts with one prob, add up if they count the same claims."""
    kinds: dict[Any, list[Any]] = defaultdict(list)
    for index, part in enumerate(node.parts):
        match part:
            case rf.Compound(Binomial() as count, summand):
                kinds[Binomial, count.p, summand].append(part)
            case rf.Compound(NegativeBinomial() as count, summand):
                kinds[NegativeBinomial, count.mean / count.size, summand].append(part)
            case _:
                kinds[index].append(part)
    if len(kinds) == len(node.parts):
        return None
    return rf.Convolution(parts[0] if len(parts) == 1 else _added(parts) for parts in kinds.values())


def _added(parts: list[Any]) -> rf.Node:
    counts = [part.count for part in parts]
    if isinstance(counts[0], Binomial):
        return rf.Compound(Binomial(sum(count.n for count in counts), counts[0].p), parts[0].summand)
    size, mean = sum(count.size for count in counts), sum(count.mean for count in counts)
    return rf.Compound(NegativeBinomial(size, mean), parts[0].summand)


@rf.rule(on=rf.Compound)
def merge_members(node: rf.Compound) -> rf.Node | None:
    """m members, each with a binomial(n, p) count, have one binomial(m·n, p) count."""
    match node:
        case rf.Compound(rf.Discrete() as members, rf.Compound(Binomial() as count, summand)) if (
            len(members.values) == 1
        ):
            return rf.Compound(Binomial(int(members.values[0]) * count.n, count.p), summand)
    return None


@rf.rule(on=rf.Compound)
def thin(node: rf.Compound) -> rf.Node | None:
    """Events that cost nothing leave the count: Compound(N, X) = Compound(N thinned by P(X ≠ 0), X given X ≠ 0)."""
    count, claim = node.count, node.summand
    if not isinstance(count, rf.Count) or not isinstance(claim, rf.Discrete) or claim.values.all():
        return None
    paid = claim.values != 0
    thinned = count.thinned(min(float(claim.probabilities[paid].sum()), 1.0))
    return thinned and rf.Compound(thinned, rf.discrete_law(claim.values[paid], claim.probabilities[paid]))


@rf.rule(on=rf.Mixture)
def mix_counts(node: rf.Mixture) -> rf.Node | None:
    """A mixture of Compound(Nᵢ, X) with binomial Nᵢ is Compound(N, X), where N is the mixture of the Nᵢ."""
    parts: list[Any] = [part for part in node.parts if part.axes]
    if node.signed or len(parts) < 4 or not all(isinstance(part, rf.Compound) for part in parts):
        return None
    if not all(
        isinstance(p.count, Binomial) and p.count.n <= _MOST_LISTED and p.summand == parts[0].summand
        for p in parts
    ):
        return None
    numbers = np.arange(max(part.count.n for part in parts) + 1.0)
    chances = np.zeros(len(numbers))
    for part, weight in zip(node.parts, node.weights, strict=True):
        values, masses = (
            part.count.atoms(0, numbers[-1]) if isinstance(part, rf.Compound) else (np.zeros(1), 1.0)  # type: ignore[attr-defined]
        )
        chances[values.astype(int)] += weight * masses
    return rf.Compound(rf.discrete_law(numbers, chances), parts[0].summand)


RULES = (merge_like_counts, merge_members, thin, mix_counts)
