"""On random graphs every way of computing agrees with enumeration, and fusing needs the fewest passes."""

import numpy as np
import pytest
from scipy import signal, stats

import riskfuse as rf
from riskfuse import laws

# A law's masses are a matrix over the whole numbers of its two axes; a law of one axis has one column.
NEGLIGIBLE = 1e-16


def trimmed(masses):
    rows, columns = np.nonzero(masses > NEGLIGIBLE)
    return masses[: rows.max() + 1, : columns.max() + 1]


def added(first, second):
    return trimmed(signal.convolve(first, second))


def mixed(parts, weights):
    total = np.zeros(np.max([part.shape for part in parts], axis=0))
    for part, weight in zip(parts, weights, strict=True):
        total[: part.shape[0], : part.shape[1]] += weight * part
    return trimmed(total)


def compounded(counts, summand):
    powers = [np.ones((1, 1))]
    while len(powers) < len(counts):
        powers.append(added(powers[-1], summand))
    return mixed(powers, counts[:, 0])


def mapped(function, masses):
    images = function(*np.indices(masses.shape))
    first, second = images if isinstance(images, list) else (images, 0 * images)
    moved = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(moved, (first, second), masses)
    return moved


def random_count(rng):
    p, n = rng.choice([0.1, 0.2]), int(rng.integers(1, 4))
    law, known = [
        (laws.poisson(5 * p), stats.poisson(5 * p)),
        (laws.binomial(n=n, p=1 - p), stats.binom(n, 1 - p)),
        (laws.negative_binomial(size=n / 2, prob=1 - p), stats.nbinom(n / 2, 1 - p)),
        (laws.logarithmic(p), stats.logser(p)),
        (laws.discrete({n: 1}), stats.randint(n, n + 1)),
    ][rng.integers(5)]
    return law, trimmed(known.pmf(np.arange(60))[:, None])


def random_points(rng, axes):
    masses = np.zeros((4, 3 if axes == 2 else 1))
    masses.flat[rng.choice(masses.size, 3, replace=False)] = rng.dirichlet(np.ones(3))
    points = {(a, b) if axes == 2 else a: masses[a, b] for a, b in np.argwhere(masses).tolist()}
    return laws.discrete(points), trimmed(masses)


# By the number of axes that they take and give.
FUNCTIONS = {
    (1, 1): [lambda a, b=0: 2 * a, lambda a, b=0: a + 1, lambda a, b=0: np.minimum(np.maximum(a - 1, 0), 3)],
    (1, 2): [lambda a, b=0: [a, a], lambda a, b=0: [np.minimum(a, 2), np.maximum(a - 2, 0)]],
    (2, 1): [
        lambda a, b: a + 2 * b,
        lambda a, b: b,
        lambda a, b: np.maximum(a, b),
        lambda a, b: np.minimum(a, 2) + np.maximum(b - 1, 0),
    ],
    (2, 2): [lambda a, b: [b, a], lambda a, b: [a + b, np.minimum(a, 1)]],
}


def random_graph(rng, depth, axes):
    """A graph and its masses."""
    if depth == 0:
        return random_count(rng) if axes == 1 and rng.random() < 0.3 else random_points(rng, axes)
    kind = rng.choice(["compound", "compound", "mixture", "sum", "map", "side by side"])
    if kind == "map":
        inner = int(rng.integers(1, 3))
        function = rng.choice(FUNCTIONS[inner, axes])
        graph, masses = random_graph(rng, depth - 1, inner)
        return rf.Map(function, graph), mapped(function, masses)
    if kind == "side by side" and axes == 2:
        (first, left), (second, right) = (random_graph(rng, depth - 1, 1) for _ in range(2))
        return rf.independent([first, second]), left * right.T
    graph, masses = random_graph(rng, depth - 1, axes)
    if kind == "compound":
        count, counts = random_count(rng) if depth > 1 or rng.random() < 0.7 else random_graph(rng, 1, 1)
        return rf.Compound(count, graph), compounded(counts, masses)
    other, others = (graph, masses) if rng.random() < 0.2 else random_graph(rng, rng.integers(depth), axes)
    if kind == "mixture":
        weight = rng.choice([0, 0.3, 0.5, 0.9])
        return rf.Mixture([graph, other], [weight, 1 - weight]), mixed([masses, others], [weight, 1 - weight])
    return rf.Convolution([graph, other]), added(masses, others)


@pytest.mark.parametrize("seed", [*range(30), 34, 48, 58])
def test_every_way_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    graph, masses = random_graph(rng, 3, 1) if seed % 2 else random_graph(rng, 2, 2)
    if not seed % 2:
        function = rng.choice(FUNCTIONS[2, 1])
        graph, masses = rf.Map(function, graph), mapped(function, masses)
    masses, values = masses[:, 0], np.arange(len(masses))
    points = np.array([0, 1, 2, 3, 5, 8])
    below = [masses[: point + 1].sum() for point in points]
    quantile = np.searchsorted(masses.cumsum(), 0.98765)
    mean = masses @ values
    expected = [mean, masses @ (values - mean) ** 2, masses @ np.maximum(values - 2.5, 0), quantile]
    for strategy in ("auto", "panjer", "fft"):
        for optimize in (True, False):
            loss = rf.evaluate(graph, strategy=strategy, optimize=optimize)
            found = [loss.mean(), loss.std() ** 2, loss.stop_loss(2.5), loss.quantile(0.98765)]
            # The transform cannot tell a chance of 0 from one below its noise, and rightly warns of it.
            sure = (np.array(below) > 0) | (strategy != "fft")
            assert loss.cdf(points[sure]) == pytest.approx(np.array(below)[sure], abs=1e-11), (
                strategy,
                optimize,
            )
            assert found == pytest.approx(expected, rel=1e-8, abs=1e-10), (strategy, optimize)
    assert rf.evaluate(rf.optimize(graph), optimize=False).cdf(points) == pytest.approx(below, abs=1e-11)


def book(factors, own, scenarios=0):
    lines = [f"factor f{k} ~ gamma(mean=1, variance={k + 1})" for k in range(factors)] + ["param stress = 1"]
    for i in range(12):
        loadings = [f"{(i + k) % 3} * f{k}" for k in range(factors)] + ["stress"] * own
        lines.append(
            f"group g{i} {{ intensity = {' + '.join(loadings)}; loss = discrete({{1: 0.5, {i + 2}: 0.5}}) }}"
        )
    lines += [
        f"scenario s{j} {{ probability = 1 / {scenarios}; stress = {j + 1} }}" for j in range(scenarios)
    ]
    return rf.loads("\n".join(lines)).graph()


@pytest.mark.parametrize(
    ("factors", "own", "scenarios", "most"),
    [(0, True, 0, 1), (1, False, 0, 1), (1, True, 0, 2), (4, False, 0, 5), (4, True, 0, 5), (0, True, 3, 3)],
)
def test_fusing_leaves_the_fewest_passes_and_no_convolution(factors, own, scenarios, most):
    after = rf.explain(book(factors, own, scenarios)).to_json()["after"]
    assert 1 <= after["panjer_passes"] <= most
    assert after["convolutions"] == 0


def test_a_pass_that_scenarios_share_counts_once():
    assert rf.explain(book(4, True, 3)).to_json()["after"]["panjer_passes"] <= 4 + 3


def test_the_unfused_graph_has_a_pass_for_each_part():
    graph = rf.Convolution([rf.Compound(laws.poisson(n), laws.discrete({n: 1})) for n in (1, 2, 3)])
    counts = rf.explain(graph).to_json()
    assert (counts["before"]["panjer_passes"], counts["before"]["convolutions"]) == (3, 2)
    assert (counts["after"]["panjer_passes"], counts["after"]["convolutions"]) == (1, 0)
