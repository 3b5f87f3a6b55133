"""Whether two graphs have one law, found without the optimizer, whose rules may be what is being checked."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from .._arrays import Floats
from .._errors import CannotCompute
from .._graph.discrete import table_of
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.linear import is_affine, linear
from .._graph.nodes import SCALAR, Compound, Convolution, Map, Mixture, Node, in_order
from .._graph.terms import Axis, Term, apply, evaluate
from .._simulation.graphs import sample
from .._strategy import Settings
from .bare import mean_of
from .verdicts import DEVIATIONS, expect_close

DRAWS = 40_000
ACCURACY = 1e-6
_LEVELS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
_RATES = np.array([0.1, 0.5, 2.0])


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
            return np.array(weights) @ [laplace(part, rates) for part in parts]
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


def draws_of(node: Node, seed: int) -> dict[str, Floats] | None:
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


def _computed(node: Node, view: Term, points: Floats) -> tuple[Floats, Floats]:
    from .._registry import registry

    solution = registry().strategy("fft").solve(Map(view, node), Settings())
    figures = [solution.answer(lambda law, x=x: law.tail(x), 1e-2) for x in points]  # type: ignore[misc]
    return np.array([f.value for f in figures]), np.array([f.error for f in figures])


def expect_same(law: Node, right: Node, source: str) -> None:
    """Fail unless two graphs agree: in their transforms where both have one, and in their draws."""
    axes = in_order([*law.axes, *right.axes])
    samples = draws_of(law, 1), draws_of(right, 2)
    pilot = samples[1] or samples[0]
    sizes = {a: np.quantile(np.abs(_seen(Axis(a), pilot, axes)), 0.9) if pilot else 1.0 for a in axes}
    # Unequal rates, so that axes which have changed places show.
    rates = {axis: _RATES / (sizes[axis] or 1.0) / (place + 1) for place, axis in enumerate(axes)}
    with suppress(CannotCompute):
        given, wanted = laplace(law, rates), laplace(right, rates)
        # Where a law can be far below 0 the transform may not exist, and the draws must decide.
        kept = wanted <= 1
        first = next(iter(rates.values()), _RATES * 0)
        expect_close("E[exp(−{} X)]", first[kept], given[kept], wanted[kept], ACCURACY, source)
    for name, view in _views(axes) if pilot else ():
        points = np.unique(np.quantile(_seen(view, pilot or {}, axes), _LEVELS, method="lower"))
        # Just past any atom, which the two graphs may round differently.
        points += 1e-9 * (np.abs(points) + np.ptp(points)) + 1e-300
        chances, slacks = [], []
        for node, draws in zip((law, right), samples, strict=True):
            if draws is None:
                chance, slack = _computed(node, view, points)
            else:
                slack = noise(chance := (_seen(view, draws, axes)[:, None] > points).mean(axis=0))
            chances.append(chance)
            slacks.append(slack)
        expect_close(f"P({name} > {{}})", points, chances[0], chances[1], np.hypot(*slacks), source)
