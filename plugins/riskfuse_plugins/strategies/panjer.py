"""Panjer's recursion. No term is negative, so every probability is right relative to its own size."""

import math

import numpy as np

import riskfuse as rf
from riskfuse import toolkit
from riskfuse.toolkit import Box, Lattice, Masses, padded

from ..counts.binomial import Binomial
from ._passes import BYTES_PER_POINT, EPSILON, FLOPS, FLOPS_PER_SHIFT, Pass

_FLOPS_PER_LONG_SUM = 1.3e4
"""For each point of a convolution by transforms."""
_CONVOLUTIONS_PER_PASS, _SHORT_LATTICE = 4, 4096
"""Where the two cost the same, as measured. On a short lattice a convolution costs next to nothing."""
_PASSES = 3
"""A figure's window is longer than the bulk of its law, and a far tail runs on beyond it."""


class Engine:
    stage: toolkit.Stage = "recursion"
    kind: toolkit.Kind = "linear"
    shifts = real_counts = False

    def masses(self, graph: rf.Node, lattice: Lattice, careful: bool) -> Masses:
        size = lattice.start + lattice.size
        toolkit.reserve(BYTES_PER_POINT * size, f"a recursion over {size:,} points")
        part = (work := Pass(lattice, (size,), careful)).of(graph)
        chances = np.append(np.zeros(-lattice.start), padded(part.chances, (size,)))
        noise = part.noise * np.abs(chances)
        if part.drift:
            noise += part.drift * np.arange(lattice.start, size) * np.abs(chances)
        if lattice.kind != "exact":
            noise += 4 * EPSILON * np.abs(chances) * math.sqrt(size)
            noise[0] += work.lower_noise
        return Masses.summed(chances, noise, part.beyond, part.beyond_noise)

    def joint_masses(self, graph: rf.Node, box: Box, careful: bool) -> tuple[rf.Floats, rf.Floats]:
        part = Pass(box, box.sizes, False).of(graph)
        chances = padded(part.chances, box.sizes)
        return chances, part.noise * np.abs(chances)


class Panjer(toolkit.GridStrategy):
    """Panjer's recursion, blocked for BLAS, and Sundt's for joint laws: relative accuracy however far out."""

    name = "panjer"

    def seconds(self, survey: toolkit.Survey) -> float:
        if not survey.is_discrete:
            # The linear lattice needs some thousands of points where the cubic one needs hundreds.
            return 0.3 + 3e-4 * survey.nodes
        if survey.lattice is None:
            return 2e-3 + 2e-5 * survey.nodes
        span, points = survey.lattice
        if points > toolkit.EXACT_POINTS:
            return 3.0
        return (
            2e-3
            + sum(_flops(node, span, points) for node in toolkit.walk(survey.resolved or survey.fused))
            / FLOPS
        )

    def gains_by_passes(self, survey: toolkit.Survey) -> bool:
        """One more pass, over clusters that reach every point, stands for all the convolutions of a sum. On several
        axes it costs far more than they do."""
        if len(survey.core.axes) > 1 or (survey.lattice and survey.lattice[1] < _SHORT_LATTICE):
            return False
        sums = (node.parts for node in toolkit.walk(survey.fused) if isinstance(node, rf.Convolution))
        return max(map(len, sums), default=0) > _CONVOLUTIONS_PER_PASS

    def is_exact(self, survey: toolkit.Survey) -> bool:
        return survey.is_discrete

    def engine(self, settings: rf.Settings) -> Engine:
        return Engine()


def _times_over(count: rf.Node, claim: rf.Node, span: float, points: float) -> float:
    """The power to which a claim is raised by repeated squaring; 0 if the count has a recursion."""
    low, high = toolkit.support(count)
    is_recursive = isinstance(count, Binomial) and count.p < 0.5
    if is_recursive and (high + 1) * toolkit.support(claim)[0] >= 8 * points * span:
        return 0.0
    return high if low == high or isinstance(count, Binomial) else 0.0


def _flops(node: rf.Node, span: float, points: float) -> float:
    """About what one node of a fused graph takes on a lattice."""

    def width(part: rf.Node) -> float:
        return min(toolkit.support(part)[1] / span + 1, points)

    match node:
        case rf.Compound(count, rf.Node() as summand) if (
            times := _times_over(count, summand, span, points)
        ) > 1:
            length = min(times * width(summand), points)
            return 1e5 + 1.5 * math.log2(times) * (3e5 + length * min(length / 2, _FLOPS_PER_LONG_SUM))
        case rf.Compound(_, rf.Node() as summand):
            claim = np.empty(math.ceil(max(width(summand), 1)))
            return 5e5 + _PASSES * toolkit.recursion_work(claim, (math.ceil(points),), 0.0)
        case rf.Convolution(parts):
            return points * sum(min(width(part) / 2, _PASSES * _FLOPS_PER_LONG_SUM) for part in parts[1:])
        case toolkit.Trials():
            return FLOPS_PER_SHIFT * len(node.chances) * (points / 2 + 3000)
    return 2e5 + 100 * points


STRATEGY = Panjer()
