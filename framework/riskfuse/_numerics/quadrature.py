"""Quadrature: rules that stand for a law, and adaptive integrals over many panels at once."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from .._base.arrays import Floats, Ints, floats
from .._base.errors import CannotCompute
from .._base.workspace import charge, reserve
from .law import Law

_FEW = 64
_MOST_LISTED = 2**17
LISTED_WHOLE = 512
"""A discrete factor with no more values than this is summed over exactly."""


@cache
def gauss_legendre(size: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1)."""
    k = np.arange(1.0, size)
    nodes, vectors = np.linalg.eigh(np.diag(k / np.sqrt(4 * k * k - 1), -1))
    weights = vectors[0] ** 2
    return (nodes - nodes[::-1] + 2) / 4, (weights + weights[::-1]) / (2 * weights.sum())


@cache
def _panel_rule(inset: float) -> tuple[Floats, Floats]:
    """Nodes, and the matrix that gives the integrals of f, f·u and f·u² and two high Legendre coefficients.

    Both rules have the degree 15. Gauss's keeps away from a pole at an end, but is blind to a step or a kink in the
    outer fiftieth of a panel. With an `inset` it is Lobatto's, with points at that share of the width from the ends.
    """
    nodes = gauss_legendre(8)[0]
    if inset:
        k = np.arange(1.0, 7)
        inner = np.linalg.eigvalsh(np.diag(np.sqrt(k * (k + 2) / (2 * k + 1) / (2 * k + 3)), -1))
        nodes = np.r_[inset, (1 + inner) / 2, 1 - inset]
    legendre = [np.ones(len(nodes)), t := 2 * nodes - 1]
    for degree in range(1, len(nodes) - 1):
        legendre.append(((2 * degree + 1) * t * legendre[-1] - degree * legendre[-2]) / (degree + 1))
    series = np.linalg.inv(legendre)
    return nodes, np.column_stack([*(series[:, 0] * nodes**power for power in range(3)), *series.T[6:8]])


def inset_for(law: Law) -> float:
    """For a tail: as near to a panel's ends as can be, but clear of an atom there."""
    return 1e-7 if law.defines("atoms") else 1e-10


_MOST_SPLITS = 40


def panels(
    function: Callable[[Floats], Floats],
    starts: Floats,
    ends: Floats,
    floor: float,
    inset: float,
    smooth: float = 2e-7,
) -> tuple[Ints, Floats, Floats, Floats]:
    """Integrate over panels, splitting each until it is smooth or its integral's error is below `floor`.

    The result is, for each final panel, the first panel that it came from, its start, its width, and its
    means of f, f·u and f·u² over u in (0, 1).
    """
    nodes, matrix = _panel_rule(inset)
    origin, width = np.arange(len(starts)), ends - starts
    least = 1e-15 * np.abs(width)
    done = []
    for depth in range(_MOST_SPLITS):
        reserve(1000.0 * len(starts), f"an integral over {len(starts):,} stretches")
        charge(5e-5 + 1e-7 * len(starts))
        sums = function(starts[:, None] + width[:, None] * nodes) @ matrix
        # The rule's error is about the square of the high coefficients' share.
        rough = np.abs(sums[:, 3]) + np.abs(sums[:, 4])
        split = (rough > smooth * np.abs(sums[:, 0])) & (rough * np.abs(width) > floor)
        if split.any():
            split &= np.abs(width) > np.maximum(least[origin], 1e-13 * np.abs(starts))
        # What splits without end is noise in the function, which the mean over so many panels smooths out.
        if (
            depth == _MOST_SPLITS - 1
            or not split.any()
            or (depth > 3 and split.sum() > 20_000 + 4 * len(least))
        ):
            done.append((origin, starts, width, sums[:, :3]))
            break
        done.append((origin[~split], starts[~split], width[~split], sums[~split, :3]))
        origin, width = np.repeat(origin[split], 4), np.repeat(width[split] / 4, 4)
        starts = np.repeat(starts[split], 4) + width * np.tile(np.arange(4), len(origin) // 4)
    if len(done) == 1:
        return done[0]
    return tuple(np.concatenate(column) for column in zip(*done, strict=True))  # type: ignore[return-value]


def integrals(
    function: Callable[[Floats], Floats], edges: Floats, floor: float = 0.0, inset: float = 0.0
) -> Floats:
    """The integral between each two neighbouring edges. A bounded function with steps or kinks needs an `inset`."""
    origin, _, width, means = panels(function, edges[:-1], edges[1:], floor, inset)
    return floats(np.bincount(origin, width * means[:, 0], minlength=len(edges) - 1))


def normal_scores(level: int) -> tuple[Floats, Floats, Floats]:
    """P(Z ≤ z), P(Z > z) and weights of a trapezoid rule for a normal Z, stretched to reach far tails."""
    step = 2.0**-level
    count = int(min(5.4 + 0.6 * level, 9.5) / step)
    t = step * np.arange(-count, count + 1)
    z = 3 * np.sinh(t / 3)
    weights = np.exp(-z * z / 2) * np.cosh(t / 3)
    upper = np.array([math.erfc(value / math.sqrt(2)) / 2 for value in z])
    return upper[::-1], upper, weights / weights.sum()


def points_of(law: Law, level: int, cuts: Sequence[float]) -> tuple[Floats, Floats]:
    """The atoms of a law, and a trapezoid rule in normal scores on each smooth stretch between cuts."""
    low, high = map(float, law.support())
    if law.has_density():
        values, masses = law.atoms(low, high)
    else:
        first, last = float(law.quantile(1e-30)), float(law.upper_quantile(1e-30))
        if (last - first) / (step := law.span() or math.inf) <= _MOST_LISTED:
            return compressed(*law.atoms(first, last), level, cuts)
        # So far out on a lattice, the steps are too small to matter.
        values, masses = compressed(*law.atoms(first, first + _MOST_LISTED * step), level, cuts)
        low = first + _MOST_LISTED * step
        _, right, shares = normal_scores(level)
        far = law.upper_quantile(float(law.above(low)) * right)
        return np.append(values, far[far < 1e290]), np.append(
            masses, float(law.above(low)) * shares[far < 1e290]
        )
    left, right, weights = normal_scores(level)
    found = [(values, masses)]
    for x, mass in stretches(law, cuts, left, right, (values, masses)):
        usable = np.abs(x) < 1e290
        found.append((x[usable], mass * weights[usable]))
    return np.concatenate([x for x, _ in found]), np.concatenate([w for _, w in found])


def stretches(
    law: Law, cuts: Sequence[float], left: Floats, right: Floats, atoms: tuple[Floats, Floats] | None = None
) -> Iterator[tuple[Floats, float]]:
    """For each smooth stretch between cuts: the points that have these shares of it on either side, and its mass."""
    (low, high), (values, masses) = map(float, law.support()), atoms or (np.empty(0), np.empty(0))
    inner = [cut for cut in {*cuts, *law.kinks(), *values.tolist()} if low < cut < high]
    edges = np.array([low, *sorted(inner), high])
    on_edge = np.array([masses[values == edge].sum() for edge in edges])
    below, above = law.at_most(edges), law.above(edges)
    for i in range(len(edges) - 1):
        beyond = above[i + 1] + on_edge[i + 1]
        mass = above[i] - beyond if below[i] > 0.5 else below[i + 1] - on_edge[i + 1] - below[i]
        if mass > 1e-14 * min(above[i], below[i + 1]):
            p, q = below[i] + mass * left, beyond + mass * right
            x = np.append(law.quantile(p[p < 0.5]), law.upper_quantile(q[p >= 0.5]))
            if inner:
                # No point may fall on a cut, where it could count to either side.
                x = np.clip(x, _nudged(edges[i], bool(i)), _nudged(edges[i + 1], -1))
            if np.isnan(x).any():
                raise CannotCompute("a law that is integrated over has quantiles that are not numbers")
            yield x, float(mass)


def _nudged(edge: float, direction: int) -> float:
    return edge + direction * (1e-12 * abs(edge) or 1e-290) if math.isfinite(edge) else edge


def compressed(
    values: Floats, weights: Floats, level: int, cuts: Sequence[float] = (), listed: bool = False
) -> tuple[Floats, Floats]:
    """Rising values with weights, or if they are many and not to be `listed`, Gauss rules for stretches of them."""
    below, above = weights.cumsum(), weights[::-1].cumsum()[::-1]
    kept = (np.minimum(below, above) > 10.0 ** -min(12 + 3 * level + max(level - 4, 0) ** 3, 290)) & (
        weights > 0
    )
    if len(values) <= _FEW:
        kept = weights > 0
    values, weights, below, above = values[kept], weights[kept], below[kept], above[kept]
    if listed or len(values) <= _FEW:
        return values, weights
    scale = np.log(values) if values[0] > 0 else np.arcsinh(values / np.abs(values[values != 0]).min())
    depth = np.sqrt(-2 * np.log(np.minimum(np.minimum(below, above), 0.5))) - math.sqrt(2 * math.log(2))
    score = 3 * np.arcsinh(np.where(below < above, -depth, depth) / 3)
    stretch = np.floor(2.0**level * (score + np.clip(scale, scale[below > 1e-3][0], None) / 3) / 1.5)
    stretch += np.searchsorted(np.sort(cuts), values) + np.searchsorted(np.sort(cuts), values, side="right")
    starts = np.flatnonzero(np.diff(stretch)) + 1
    rules = [_gauss(x, w) for x, w in zip(np.split(values, starts), np.split(weights, starts), strict=True)]
    return np.concatenate([x for x, _ in rules]), np.concatenate([w for _, w in rules])


def _gauss(values: Floats, weights: Floats, size: int = 4) -> tuple[Floats, Floats]:
    """The Gauss rule of a discrete measure, in the logarithm if it is positive (Lanczos, then Golub–Welsch)."""
    if len(values) <= size:
        return values, weights
    logs = values[0] > 0
    x = np.log(values) if logs else values
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    if not half > 0:
        return values[:1], weights.sum(keepdims=True)
    t, basis = (x - middle) / half, [np.sqrt(weights / weights.sum())]
    while len(basis) < size:
        following = t * basis[-1]
        for _ in range(2):
            following = following - np.array(basis).T @ (np.array(basis) @ following)
        if (norm := np.linalg.norm(following)) < 1e-9:
            break
        basis.append(following / norm)
    nodes, vectors = np.linalg.eigh((np.array(basis) * t) @ np.array(basis).T)
    nodes = middle + half * nodes
    return np.exp(nodes) if logs else nodes, weights.sum() * vectors[0] ** 2
