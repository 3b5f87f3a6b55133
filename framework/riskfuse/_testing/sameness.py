"""Whether two graphs have one law, found without the optimizer, whose rules may be what is being checked."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute
from .._graph.discrete import table_of
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.linear import is_affine, linear
from .._graph.nodes import SCALAR, Compound, Convolution, Map, Mixture, Node, in_order
from .._graph.terms import Axis, Term, apply, evaluate
from .._sampling.graphs import Draws
from .._sampling.models import sample
from .verdicts import DEVIATIONS, expect, expect_close

DRAWS = 40_000
ACCURACY = 1e-6
_LEVELS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_RATES = np.array([0.1, 0.5, 2.0, 5.0])
_LARGEST = 2.0


def mean_of(function: Callable[[Floats], Any], law: Distribution) -> Any:
    """E[function(X)] for a smooth function, which may add a leading axis to its points."""
    if "test points" not in law._memo:
        law._memo["test points"] = law.points(5)
    values, weights = law._memo["test points"]
    return function(values) @ weights


def laplace(node: Node, rates: Mapping[str, Floats]) -> Floats:
    """E[exp(−Σ rateᵢ · Xᵢ)], for arrays of real rates by axis. Raises `CannotCompute` at a nonlinear map."""
    zero = np.zeros(np.shape(next(iter(rates.values()), 0.0)))
    if (table := table_of(node)) is not None:
        exponents = sum(np.outer(rates.get(axis, zero), values) for axis, values in table[0].items())
        return np.exp(-exponents - np.outer(zero, table[1])) @ table[1]
    match node:
        case Distribution():
            return zero + mean_of(lambda x: np.exp(-np.outer(rates.get(SCALAR, zero), x)), node)  # type: ignore[no-any-return]
        case Convolution(parts):
            return np.prod([laplace(part, rates) for part in parts], axis=0)  # type: ignore[no-any-return]
        case Mixture(parts, weights):
            return floats(floats(weights) @ [laplace(part, rates) for part in parts])
        case Compound(count):
            return laplace(count, {axis: -np.log(laplace(law, rates)) for axis, law in node.summands.items()})
        case JointLaw() if (graph := node.graph()) is not None:
            return laplace(graph, rates)
        case Map(_, operand) if all(is_affine(linear(output)) for output in node.outputs.values()):
            inner: dict[Term | None, Floats] = dict.fromkeys([None, *map(Axis, operand.axes)], zero)
            for axis, output in node.outputs.items():
                for part, weight in linear(output).items():
                    inner[part] = inner.get(part, zero) + weight * rates.get(axis, zero)
            moved = {axis: inner[Axis(axis)] for axis in operand.axes}
            return np.exp(-inner[None]) * laplace(operand, moved or {SCALAR: zero})
    raise CannotCompute("this graph has no transform")


def draws_of(node: Node, seed: int) -> Draws | None:
    """Draws by axis; None for a law that cannot be sampled, as a mixture with negative weights cannot."""
    try:
        return sample(node, np.random.default_rng(seed), DRAWS)
    except CannotCompute as error:
        if "cannot be sampled" not in error.diagnostics[0].message:
            raise
        return None


def noise(chance: Floats) -> Floats:
    """How far the share of draws may be from this chance."""
    return DEVIATIONS * (np.sqrt(chance * (1 - chance) / DRAWS) + 2 / DRAWS)


def _views(axes: tuple[str, ...]) -> Iterator[tuple[str, Term]]:
    yield from ((axis, Axis(axis)) for axis in axes)
    for first, second in zip(axes, axes[1:], strict=False):
        yield f"{first} + {second}", Axis(first) + Axis(second)
        yield f"max({first}, {second})", apply("max", Axis(first), Axis(second))


def _seen(view: Term, draws: Mapping[str, Floats], axes: tuple[str, ...]) -> Floats:
    return np.asarray(evaluate(view, {Axis(axis): draws.get(axis, np.zeros(DRAWS)) for axis in axes}))


def _transform(node: Node, rates: Mapping[str, Floats]) -> Floats | None:
    try:
        return laplace(node, rates)
    except CannotCompute:
        return None


def _estimate(draws: Mapping[str, Floats], rates: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The transform as draws show it, and how far off that may be."""
    terms = np.exp(-sum(np.outer(rates[axis], values) for axis, values in draws.items()))
    return terms.mean(axis=1), DEVIATIONS * (terms.std(axis=1) / np.sqrt(DRAWS) + 2 / DRAWS)


def expect_same(law: Node, right: Node, source: str) -> None:
    """Fail unless two graphs agree: in their transforms, in their draws, or the one's with the other's."""
    axes = in_order([*law.axes, *right.axes]) or (SCALAR,)
    samples = draws_of(law, 1), draws_of(right, 2)
    pilot = samples[1] or samples[0]
    sizes = {a: np.quantile(np.abs(_seen(Axis(a), pilot, axes)), 0.9) if pilot else 1.0 for a in axes}
    # Unequal rates, so that axes which have changed places show.
    rates = {axis: _RATES / (sizes[axis] or 1.0) / (1 + place / 2) for place, axis in enumerate(axes)}
    transforms = _transform(law, rates), _transform(right, rates)

    def compare(given: Floats, wanted: Floats, slack: Floats | float) -> None:
        # Where a law can be far below 0 its transform may not exist, and integrals of it mean nothing.
        given = np.where(wanted > _LARGEST, wanted, given)
        expect_close("E[exp(−{} X)]", rates[axes[0]], given, wanted, slack, source)

    if transforms[0] is not None and transforms[1] is not None:
        compare(transforms[0], transforms[1], ACCURACY)
    if samples[0] is not None and samples[1] is not None:
        _expect_same_draws(samples[0], samples[1], axes, source)
    elif samples[0] and transforms[1] is not None:
        estimate, slack = _estimate(samples[0], rates)
        compare(estimate, transforms[1], slack)
    elif samples[1] and transforms[0] is not None:
        compare(transforms[0], *_estimate(samples[1], rates))
    else:
        expect(
            all(each is not None for each in transforms), "it has neither draws nor a transform to compare"
        )


def _expect_same_draws(given: Draws, right: Draws, axes: tuple[str, ...], source: str) -> None:
    for name, view in _views(axes):
        values = _seen(view, given, axes), _seen(view, right, axes)
        points = np.unique(np.quantile(values[1], _LEVELS, method="lower"))
        # Just past any atom, which the two graphs may round differently.
        points += 1e-9 * (np.abs(points) + np.ptp(points)) + 1e-300
        first, second = ((each > points[:, None]).mean(axis=1) for each in values)
        expect_close(
            f"P({name} > {{}})", points, first, second, np.hypot(noise(first), noise(second)), source
        )
