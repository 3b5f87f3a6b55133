"""Simulating a model as it is written agrees with its lowered, optimized graph."""

import random

import pytest

import riskfuse as rf

FACTORS = [
    "factor u ~ gamma(mean=1, variance=0.5); factor v ~ gamma(mean=1, variance=0.2)",
    "factor u ~ discrete({0.5: 0.5, 1.5: 0.5}); factor v ~ tempered_stable(alpha=0.5, sigma=2, tau=1)",
    "factor u ~ gamma(shape=3, rate=3); factor v ~ gamma(shape=2 * u, rate=2)",
    "factor u ~ lognormal(mean=1, cv=0.4); factor v = 0.5 + 0.5 * u",
    "factor u, v ~ crmm_gamma(shapes=[2, 3], rates=[2, 3], common=1)",
    "factor u, v ~ fgm([exponential(mean=1), exponential(mean=1)], theta=0.8)",
    "factor u, v ~ discrete({[0, 1]: 0.3, [2, 0.5]: 0.5, [1, 3]: 0.2})",
    "factor u, v ~ teicher(means=[1, 2], common=0.5)",
]
FREQUENCIES = [
    "intensity = rate",
    "intensity = rate * u",
    "intensity = 0.3 + 0.5 * u + rate * v",
    "intensity = v; members = 2",
    "intensity = min(u, 1) * rate",
    "count = binomial(n=3, p=0.4)",
    "count = poisson(rate * v)",
    "count = n",
    "probability = 0.3; members = 4",
    "probability = 1 - exp(-u / 2); members = 3",
]
LOSSES = [
    "loss.a = size",
    "loss.b = layer(size, limit=2, attachment=1)",
    "x ~ size; loss.a = min(x, 2); loss.b = max(x - 2, 0)",
    "x ~ size; y ~ binomial(n=x, p=0.5); loss.a = x; loss.b = y",
    "x, y ~ teicher(means=[1, 1], common=0.5); loss.a = x; loss.b = 2 * y",
    "loss.a = 1; loss.b = compound(poisson(0.5), size)",
    "loss.a = 1 + n",
]
CHANGES = ["rate = 3 * rate", "size = 2 * size", "g0.loss.b = 3", "n ~ discrete({3: 1})"]
SUBJECTS = ["total", "a + 2 * b", "total - layer(a, limit=3, attachment=2)", "max(a, b)", "g0.count + a"]


def random_model(seed):
    choose = random.Random(seed).choice
    lines = [
        "lines a, b; param rate = 0.8; factor n ~ discrete({0: 0.3, 1: 0.4, 2: 0.3})",
        "severity size = discrete({1: 0.5, 2: 0.3, 4: 0.2})",
        choose(FACTORS),
        *(f"group g{i} {{ {choose(FREQUENCIES)}; {choose(LOSSES)} }}" for i in range(choose([1, 2, 3]))),
    ]
    given = ""
    if choose([True, False]):
        lines.append(
            f"scenario calm {{ probability = 70% }}; scenario bad {{ probability = 30%; {choose(CHANGES)} }}"
        )
        given = choose(["", ", given=bad"])
    x = choose(SUBJECTS)
    lines.append(f"report P({x} > 2{given}); report stop_loss({x}, 1.5{given}); report cov(a, total{given})")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(20))
def test_the_graph_agrees_with_simulating_the_model(seed):
    model = rf.loads(random_model(seed))
    lowered, simulated = (
        model.run(tolerance=1e-3),
        model.run(strategy="simulation", samples=40_000, seed=seed),
    )
    for name, result in lowered.items():
        assert "simulation" not in result.strategy, random_model(seed)
        # A simulated figure's error is 1.96 standard errors, so this allows about 4.5.
        allowed = 2.3 * simulated[name].error + result.error + 1e-12
        assert simulated[name].value == pytest.approx(result.value, abs=allowed), (name, random_model(seed))


def test_a_seed_settles_a_simulation():
    model = rf.loads(random_model(1))
    first, again, other = (model.run(strategy="simulation", samples=2000, seed=s).results for s in (1, 1, 2))
    assert first == again != other
