"""The Sarmanov law, with the density Π fᵢ(xᵢ) · (1 + Σ alpha[S] · Π φᵢ(xᵢ) over i in S)."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

import riskfuse as rf
from riskfuse import toolkit

from ._checks import ROUNDING, require_several
from ._corners import lowest_corner
from ._kernels import KERNELS, Kernel

_MOST_BRANCHES, _FEWEST_INTERPOLATED = 4096, 6
_UNBOUNDED = 1e30
"""Stands for an infinite end of a kernel, as a multiple of the kernel's mean."""


@attrs.frozen(cache_hash=True)
class Sarmanov(rf.JointLaw):
    """`alpha` pairs the rising positions of some laws, counted from 0, with their parameter."""

    laws: tuple[rf.Distribution, ...]
    kernel: str
    t: float
    alpha: tuple[tuple[tuple[int, ...], float], ...]
    signed: bool = False

    @cached_property
    def _kernels(self) -> dict[int, Kernel]:
        tied = sorted({index for members, _ in self.alpha for index in members})
        return {index: KERNELS[self.kernel](self.laws[index], self.t) for index in tied}

    @cached_property
    def _ends(self) -> list[rf.Floats]:
        """Each kernel at the least and at the greatest value of its law."""
        return [
            self._kernels[index](np.array(law.support(), dtype=float))
            if index in self._kernels
            else np.zeros(2)
            for index, law in enumerate(self.laws)
        ]

    def negative_corner(self) -> str | None:
        """Where the density is most negative, if it is anywhere."""
        sizes = [float(np.abs(ends).max()) for ends in self._ends]
        if sum(abs(value) * math.prod(sizes[i] for i in members) for members, value in self.alpha) <= 1:
            return None
        ends = [
            np.minimum(ends, _UNBOUNDED * self._kernels[index].mean) if np.isinf(ends).any() else ends
            for index, ends in enumerate(self._ends)
        ]
        least, corner = lowest_corner(dict(self.alpha), ends)
        if least >= -ROUNDING:
            return None
        place = ", ".join(
            f"x{index + 1} → {self.laws[index].support()[end]:g}" for index, end in corner.items()
        )
        value = "falls without bound" if math.inf in sizes else f"is {least:.4g}"
        return f"the joint density is negative at {place}, where its ratio to the independent one {value}"

    @property
    def is_copula(self) -> bool:
        return self.kernel == "fgm"

    def marginals(self) -> Sequence[rf.Node]:
        return self.laws

    def graph(self) -> rf.Node | None:
        """A short product of kernels is multiplied out, with a branch for each set of laws that are reweighted."""
        longer = {
            members: found for members, value in self.alpha if (found := self._leading_term(members, value))
        }
        if any(2 ** len(members) > _MOST_BRANCHES for members, _ in self.alpha if members not in longer):
            return None
        terms: dict[tuple[int, ...], list[float]] = defaultdict(list, {(): [1.0]})
        for members, value in (each for each in self.alpha if each[0] not in longer):
            scale = value * math.prod(self._kernels[index].mean for index in members)
            for size in range(len(members) + 1):
                for chosen in itertools.combinations(members, size):
                    terms[chosen].append(scale * (-1) ** (len(members) - size))
        branches = (
            rf.independent(
                self._kernels[i].reweighted if i in chosen else law for i, law in enumerate(self.laws)
            )
            for chosen in terms
        )
        if len(terms) > _MOST_BRANCHES:
            return None
        weighted = [
            *zip(branches, map(math.fsum, terms.values()), strict=True),
            *itertools.chain(*longer.values()),
        ]
        return toolkit.mixture(*zip(*weighted, strict=True))

    def _leading_term(self, members: tuple[int, ...], value: float) -> list[tuple[rf.Node, float]]:
        """A product of m kernels is the leading coefficient of Π (1 + t · φᵢ), which m + 1 values of t give.

        Each t leaves the laws independent, and is chosen so that no density is negative. Empty if that gains nothing.
        """
        ends = np.array([np.sort(self._ends[index]) for index in members])
        if len(members) < _FEWEST_INTERPOLATED or not np.isfinite(ends).all():
            return []
        lows, highs = -1 / ends[:, 1], -1 / ends[:, 0]
        count, means = len(members), np.array([self._kernels[index].mean for index in members])
        found = []
        for step in range(count + 1):
            # At Chebyshev's extrema the weights are as small as they can be.
            shares = means * ((lows + highs) / 2 + (highs - lows) / 2 * math.cos(math.pi * step / count))
            laws = dict(enumerate(self.laws))
            for index, share in zip(members, shares.tolist(), strict=True):
                laws[index] = toolkit.Blend(
                    (laws[index], rf.as_distribution(self._kernels[index].reweighted)), (1 - share, share)
                )
            weight = (
                (-1) ** step
                * 2 ** (count - 1)
                / count
                / (1 + (step in (0, count)))
                / np.prod((highs - lows) / 2)
            )
            found.append((rf.independent(laws.values()), value * float(weight)))
        return found

    def sample(self, random: np.random.Generator, size: int) -> rf.Floats:
        """Each component given those before it, where its density is f · (1 + slope · φ), by rejection."""
        if self.signed:
            raise rf.CannotCompute("a law whose density is negative in places cannot be simulated")
        draws, kernels, bracket = np.empty((len(self.laws), size)), {}, np.ones(size)
        for index, law in enumerate(self.laws):
            draws[index] = law.sample(random, size)
            if (kernel := self._kernels.get(index)) is None:
                continue
            kernels[index] = kernel(draws[index])
            pull = np.zeros(size)
            for members, value in self.alpha:
                if members[-1] == index:
                    pull += value * math.prod(kernels[other] for other in members[:-1])
            ceiling = bracket + np.outer(self._ends[index], pull).max(axis=0)
            waiting = np.flatnonzero(pull)
            while True:
                height = bracket[waiting] + pull[waiting] * kernels[index][waiting]
                if not len(waiting := waiting[random.random(len(waiting)) * ceiling[waiting] > height]):
                    break
                draws[index, waiting] = law.sample(random, len(waiting))
                kernels[index][waiting] = kernel(draws[index, waiting])
            bracket += pull * kernels[index]
        return draws.T


def _by_position(alpha: Mapping[Sequence[int], float], size: int) -> dict[tuple[int, ...], float]:
    found: dict[tuple[int, ...], float] = {}
    for key, value in alpha.items():
        members = tuple(sorted(index - 1 for index in key))
        rf.require(
            len(set(members)) == len(members) >= 2 and members[0] >= 0 and members[-1] < size,
            f"each key of alpha must list two or more different positions from 1 to {size}",
            list(key),
            hint="write alpha={[1, 2]: 0.6}",
        )
        rf.require(members not in found, f"alpha has the positions {sorted(key)} twice")
        rf.require(math.isfinite(value), "each value of alpha must be finite", value)
        found[members] = value
    return found


def sarmanov(
    laws: Sequence[rf.Distribution],
    *,
    kernel: str,
    alpha: Mapping[Sequence[int], float],
    t: float = 1.0,
    allow_signed: bool = False,
) -> rf.Node:
    """The laws with the joint density Π fᵢ(xᵢ) · (1 + Σ alpha[S] · Π φᵢ(xᵢ) over i in S), where each key S
    of `alpha` lists positions from 1. The kernel φ is 1 − 2F(x) for "fgm"; for "laplace" it is exp(−t · x)
    and for "power" x^t, less their means. A density that is negative in places needs `allow_signed`.
    """
    require_several("laws", laws)
    rf.require(kernel in KERNELS, 'kernel must be "fgm", "laplace" or "power"', f'"{kernel}"')
    rf.require(0 < t < math.inf, "t must be finite and above 0", t)
    terms = tuple(sorted(entry for entry in _by_position(alpha, len(laws)).items() if entry[1]))
    law = Sarmanov(tuple(laws), kernel, t, terms)
    if (fault := law.negative_corner()) is None:
        return law if terms else rf.independent(laws)
    hint = "bring alpha closer to 0, or pass allow_signed=true for the integrals of the signed density"
    rf.require(allow_signed, fault, hint=hint)
    rf.warn(f"{fault}; figures are integrals of a signed density")
    return attrs.evolve(law, signed=True)
