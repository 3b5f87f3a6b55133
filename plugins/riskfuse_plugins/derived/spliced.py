"""A law made of a different law on each of several intervals."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import attrs
import numpy as np

import riskfuse as rf
from riskfuse_plugins.sizes._parameters import numbers, require_finite, require_shares

from ._base import TIE
from .truncated import truncated


@attrs.frozen(cache_hash=True)
class Spliced(rf.Distribution):
    """Each law truncated to its interval between the breaks, and weighted."""

    laws: tuple[rf.Distribution, ...]
    breaks: tuple[float, ...] = attrs.field(converter=numbers)
    weights: tuple[float, ...] = attrs.field(converter=numbers)

    def __attrs_post_init__(self) -> None:
        count = len(self.laws)
        rf.require(count > 0, "`spliced` needs at least one law")
        hint = "list only the points at which one law gives way to the next"
        rf.require(
            len(self.breaks) == count - 1, f"{count} laws need {count - 1} breaks", len(self.breaks), hint
        )
        rf.require(len(self.weights) == count, f"{count} laws need {count} weights", len(self.weights))
        require_finite(breaks=np.array(self.breaks))
        rf.require(np.diff(self.breaks) > 0, "each break must be above the one before", self.breaks[1:])
        require_shares("weights", self.weights)

    @cached_property
    def parts(self) -> list[tuple[float, rf.Distribution]]:
        """The weight and the truncated law of each interval that has any weight, from left to right."""
        edges, total = (-math.inf, *self.breaks, math.inf), math.fsum(self.weights)
        return [
            (weight / total, truncated(law, low=edges[i], high=edges[i + 1]))
            for i, (law, weight) in enumerate(zip(self.laws, self.weights, strict=True))
            if weight
        ]

    def support(self) -> tuple[float, float]:
        return self.parts[0][1].support()[0], self.parts[-1][1].support()[1]

    def sf(self, x: rf.Floats) -> Any:
        return sum(weight * part.above(x) for weight, part in self.parts)

    def cdf(self, x: rf.Floats) -> Any:
        return sum(weight * part.at_most(x) for weight, part in self.parts)

    def log_pdf(self, x: rf.Floats) -> rf.Floats:
        logs = np.full(x.shape, -np.inf)
        for weight, part in reversed(self.parts):
            low, high = part.support()
            inside = (x >= low) & (x <= high)
            logs[inside] = math.log(weight) + part.log_pdf(x[inside])
        return logs

    def defines(self, formula: str) -> bool:
        if formula == "log_pdf":
            return all(part.defines(formula) for _, part in self.parts)
        return super().defines(formula)

    def isf(self, q: rf.Floats) -> rf.Floats:
        x, beyond = np.empty(q.shape), 0.0
        for weight, part in reversed(self.parts):
            reached = q * (1 + TIE) >= beyond
            x[reached] = part.upper_quantile((q[reached] - beyond) / weight)
            beyond += weight
        return x

    def ppf(self, p: rf.Floats) -> rf.Floats:
        x, before = np.empty(p.shape), 0.0
        for weight, part in self.parts:
            reached = p * (1 - TIE) >= before
            x[reached] = part.quantile((p[reached] - before) / weight)
            before += weight
        return x

    def has_density(self) -> bool:
        return any(part.has_density() for _, part in self.parts)

    def span(self) -> Any:
        spans = [part.span() for _, part in self.parts]
        if not (steps := [step for step in spans if step]):
            return None
        listed = [part.atoms(*part.support())[0] for _, part in self.parts if not part.span()]
        multiples = np.concatenate([steps, *listed]) / min(steps)
        return min(steps) if np.allclose(multiples, np.round(multiples), rtol=1e-14, atol=0) else None

    def atoms(self, low: float, high: float) -> tuple[rf.Floats, rf.Floats]:
        found = [(weight, *part.atoms(low, high)) for weight, part in self.parts]
        return np.concatenate([x for _, x, _ in found]), np.concatenate(
            [w * masses for w, _, masses in found]
        )

    def kinks(self) -> list[float]:
        low, high = self.support()
        points = {point for _, part in self.parts for point in (*part.support(), *part.kinks())}
        return sorted(point for point in points if low < point < high)

    def excess(self, threshold: float, order: int = 1) -> rf.Figure:
        return sum(
            (weight * part.excess(threshold, order) for weight, part in self.parts), rf.Figure.exact(0.0)
        )

    def doubt(self, x: rf.Floats) -> Any:
        return sum(weight * part.doubt(x) for weight, part in self.parts)

    def moment_error(self) -> float:
        return max(1e-11, *(part.moment_error() for _, part in self.parts))


@attrs.frozen(cache_hash=True)
class SplicedCount(Spliced, rf.Count):
    """Spliced counts, which can serve as a count in their turn."""

    def pmf(self, k: rf.Floats) -> rf.Floats:
        masses = np.zeros(k.shape)
        for weight, part in self.parts:
            low, high = part.support()
            inside = (k >= low) & (k <= high)
            masses[inside] = weight * cast(rf.Count, part).pmf(k[inside])
        return masses


def spliced(laws: Sequence[rf.Distribution], *, breaks: rf.Floats, weights: rf.Floats) -> rf.Node:
    """With probability weightᵢ, the i-th law given that it falls above break i − 1 and at or below break i.
    There is one break fewer than there are laws, and the weights add to 1. No law is shifted.
    """
    law = (SplicedCount if all(isinstance(each, rf.Count) for each in laws) else Spliced)(
        tuple(laws), breaks, weights
    )
    if all(isinstance(part, rf.Discrete) for _, part in law.parts):
        return rf.discrete_law(*law.atoms(-math.inf, math.inf))
    return law
