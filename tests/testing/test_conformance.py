"""Every built-in passes the conformance suite."""

import numpy as np
import pytest

import riskfuse as rf
from riskfuse import laws, testing
from riskfuse._base.registry import registry
from riskfuse._graph.nodes import X
from riskfuse._graph.symbolic import Rows
from riskfuse._graph.terms import Column
from riskfuse._optimizer import maps, structure, tables

GAMMA, CLAIM = laws.gamma(shape=2.5, rate=0.5), laws.discrete({0: 0.2, 1: 0.5, 4: 0.3})
PAIR = [GAMMA, laws.lognormal(mu=0, sigma=0.5)]

LAWS = {
    "poisson": [{"mean": 3.5}, {"mean": 900}],
    "binomial": [{"n": 12, "p": 0.3}],
    "negative_binomial": [{"size": 2.5, "prob": 0.3}],
    "geometric": [{"prob": 0.2}],
    "logarithmic": [{"p": 0.8}],
    "extended_negative_binomial": [{"alpha": -0.5, "k": 1, "p": 0.2}],
    "extended_logarithmic": [{"k": 2, "p": 0.9}],
    "sundt": [{"a": [0.2, 0.1], "b": [1.0, 0.5]}],
    "zero_modified": [{"law": laws.poisson(2), "p0": 0.4}],
    "zero_truncated": [{"law": laws.negative_binomial(size=2, mean=3)}],
    "negative_multinomial": [{"alpha": 2, "p": [0.2, 0.3]}],
    "multivariate_logarithmic": [{"p": [0.2, 0.3]}],
    "compound": [{"count": 2.5, "law": GAMMA}],
    "discrete": [{"probabilities": {-1: 0.25, 2.5: 0.75}}],
    "discretize": [
        {"law": GAMMA, "span": 0.5, "method": method} for method in ("round", "floor", "ceil", "mean")
    ],
    "empirical": [{"values": [3, 1, 4, 1, 5]}],
    "mixture": [{"laws": PAIR, "weights": [0.3, 0.7]}],
    "spliced": [{"laws": [GAMMA, laws.pareto(shape=3.5, minimum=4)], "breaks": [6], "weights": [0.8, 0.2]}],
    "truncated": [{"law": GAMMA, "low": 1, "high": 9}, {"law": laws.poisson(4), "low": 1}],
    "yearly": [{"losses": [5, 2, 7], "year": [1, 1, 3], "years": 4}],
    "beta": [{"a": 0.7, "b": 3}],
    "burr": [{"c": 2, "k": 1.2, "scale": 5}],
    "exponential": [{"mean": 1e6}],
    "gamma": [{"shape": 0.4, "rate": 3}],
    "generalized_pareto": [{"shape": shape, "scale": 2, "threshold": 1} for shape in (-0.4, 0, 0.3)],
    "inverse_gaussian": [{"mean": 2, "shape": 3}],
    "loglogistic": [{"shape": shape, "scale": 5} for shape in (0.8, 3.5)],
    "loguniform": [{"low": 1e3, "high": 1e6}, {"low": 10, "high": 10.1}],
    "lognormal": [{"mu": 1, "sigma": 1.5}],
    "lomax": [{"shape": 3.5, "scale": 10}, {"shape": 0.8, "scale": 1}],
    "mbbefd": [{"c": 3}],
    "mixed_erlang": [{"rate": 2, "weights": [0.5, 0.2, 0.3]}],
    "normal": [{"mean": -1, "sd": 2}],
    "pareto": [{"shape": 2.5, "minimum": 3}],
    "pert": [{"low": -1, "mode": mode, "high": 3, "shape": 2.5} for mode in (-1, 0.5, 3)],
    "piecewise_pareto": [{"thresholds": [1, 5], "shapes": [1.5, 3.5]}],
    "scipy": [{"name": "fisk", "c": 4, "scale": 2}, {"name": "nbinom", "n": 3, "p": 0.4}],
    "student_t": [{"df": df, "location": 1, "scale": 2} for df in (1, 1.5, 2.5, 4)],
    "triangular": [{"low": -1, "mode": mode, "high": 3} for mode in (-1, 0.5, 3)],
    "uniform": [{"low": -1, "high": 3}],
    "weibull": [{"shape": 0.7, "scale": 2}],
    "tempered_stable": [{"alpha": 0.5, "sigma": 5, "tau": 10}, {"alpha": 0.7, "sigma": 1, "tau": 2, "r": 1}],
}

COPULAS = {
    "clayton": {"theta": 2},
    "comonotonic": {},
    "countermonotonic": {},
    "fgm": {"theta": 0.7},
    "frank": {"theta": 3},
    "gaussian_copula": {"correlation": 0.5},
    "gumbel": {"theta": 1.5},
    "sarmanov": {"kernel": "laplace", "alpha": {(1, 2): 1.5}},
    "t_copula": {"correlation": 0.5, "df": 4},
}
WITH_OWN_MARGINALS = {
    "crmm_gamma": (
        {"shapes": [2, 3], "rates": [1, 0.5], "common": 1},
        [laws.gamma(shape=2, rate=1), laws.gamma(shape=3, rate=0.5)],
    ),
    "marshall_olkin": (
        {"rates": [1, 2], "common": 0.5},
        [laws.exponential(rate=1), laws.exponential(rate=2)],
    ),
    "multivariate_normal": (
        {"means": [1, 2], "covariance": [[4, 1], [1, 9]]},
        [laws.normal(mean=1, sd=2), laws.normal(mean=2, sd=3)],
    ),
    "teicher": ({"means": [2, 3], "common": 1}, [laws.poisson(2), laws.poisson(3)]),
}
FAMILIES = {name: ({"laws": PAIR, **more}, PAIR) for name, more in COPULAS.items()} | WITH_OWN_MARGINALS

# These families exist only in a model. Each is given with the law that `x` must have.
DEFAULT = laws.binomial(n=1, p=0.2)
POLICIES = "group g { members = 3; probability = 0.2; loss = 1 }\n"
IN_MODELS = {
    "common_mixture": (
        "factor f ~ gamma(mean=1, variance=2)\ngroup x { probability = common_mixture(0.2, f); loss = 1 }",
        DEFAULT,
    ),
    "gaussian_factor": (
        "factor z ~ normal(mean=0, sd=1)\ngroup x { probability = gaussian_factor(0.2, 0.3, z); loss = 1 }",
        DEFAULT,
    ),
    "poisson_approximation": (POLICIES + "risk x ~ poisson_approximation(g)", laws.poisson(0.6)),
    "comonotonic_sum": (POLICIES + "risk x ~ comonotonic_sum(g)", 3 * DEFAULT),
}


def built_in(kind):
    entries = [*registry().functions.values(), *registry().methods.values()]
    return [e.name for e in entries if e.kind == kind and e.plugin.startswith("riskfuse_plugins.")]


@pytest.mark.parametrize("name", built_in("law"))
def test_law(name):
    for parameters in LAWS[name]:
        testing.check_law(getattr(laws, name)(**parameters))


@pytest.mark.parametrize("name", built_in("family"))
def test_family(name):
    if name in IN_MODELS:
        text, law = IN_MODELS[name]
        testing.check_family(rf.independent([rf.loads(text).graph("x"), CLAIM]), marginals=[law, CLAIM])
    else:
        parameters, marginals = FAMILIES[name]
        testing.check_family(getattr(laws, name)(**parameters), marginals=marginals)


@pytest.mark.parametrize("name", ["auto", "simulation", *built_in("method")])
def test_strategy(name):
    testing.check_strategy(name)


def total_of(text):
    rows = {"id": ["a", "b", "c"], "q": [0.1, 0.2, 0.3], "size": [1.0, 2.0, 5.0]}
    return rf.loads(f'table rows = read("rows.csv")\n{text}', tables={"rows": rows}).graph("total")


def claims(count, claim=CLAIM):
    return rf.Compound(count, claim)


def graphs_for(rule):
    few, more = claims(laws.poisson(2)), claims(laws.poisson(3), GAMMA)
    spread = claims(laws.negative_binomial(size=2, prob=0.4), GAMMA)
    trials = claims(laws.binomial(n=3, p=0.2), GAMMA)
    both = rf.independent([few, more])
    return {
        "mix_poisson": lambda: [claims(GAMMA, few), claims(laws.inverse_gaussian(mean=1, shape=2), more)],
        "merge_poisson": lambda: [few + more],
        "poisson_form": lambda: [few + spread],
        "merge_like_counts": lambda: [
            trials + claims(laws.binomial(n=5, p=0.2), GAMMA),
            spread + claims(laws.negative_binomial(size=1, prob=0.4), GAMMA),
        ],
        "mix_counts": lambda: [
            rf.Mixture([claims(laws.binomial(n=3, p=p)) for p in (0.1, 0.2, 0.4, 0.7)], [0.4, 0.3, 0.2, 0.1])
        ],
        "merge_members": lambda: [claims(4, trials)],
        "thin": lambda: [few, claims(laws.binomial(n=5, p=0.5))],
        "round_to_lattice": lambda: [rf.Map(lambda x: 2 * rf.apply("floor", x / 3), GAMMA)],
        "flatten_sums": lambda: [few + (more + few)],
        "flatten_mixtures": lambda: [rf.Mixture([few, rf.Mixture([few, CLAIM], [0.4, 0.6])], [0.3, 0.7])],
        "drop_zeros": lambda: [rf.discrete_law([[0, 1], [0, 2]], [0.5, 0.5])],
        "resolve_counts": lambda: [claims(laws.poisson(1) + DEFAULT), claims(few, GAMMA)],
        "repeat": lambda: [claims(2.5, GAMMA), claims(3, few)],
        "share_common_parts": lambda: [rf.Mixture([trials + few, trials + spread], [0.3, 0.7])],
        "simplify_maps": lambda: [2 * CLAIM, 2 * (GAMMA + 1)],
        "list_steps": lambda: [rf.Map(lambda x: 1 + 2 * (x > 0.5) + 4 * (2 * x < 7), GAMMA)],
        "project_early": lambda: [rf.Map(lambda x, y: x + 2 * y, both)],
        "reduce_axes": lambda: [rf.Map(lambda x, y: rf.apply("min", x + y, 6), both)],
        "map_each_case": lambda: [
            rf.Map(lambda x, y: x * y, rf.Mixture([both, rf.independent(PAIR)], [0.3, 0.7]))
        ],
        "map_independent_parts": lambda: [rf.Map(lambda x, y: rf.apply("min", x, 3) + y * y, both)],
        "condition_on_number": lambda: [
            rf.Map(
                lambda n, x: x / rf.apply("max", n, 1),
                rf.Compound(laws.poisson(2), rf.Map(lambda x: [1, x], laws.exponential(mean=1))),
            )
        ],
        "gather_rows": lambda: [total_of("group g for r in rows { intensity = r.q; loss = r.size }")],
        "sum_rows": lambda: [total_of("group g for r in rows { probability = r.q; loss = r.size }")],
        "count_multiples": lambda: [few + 2 * laws.poisson(1)],
        "sum_corners": lambda: [
            rf.Map(
                lambda x, y: (x > 1) & (y <= 2),
                laws.marshall_olkin(rates=[1, 0.5], common=0.25),
            )
        ],
        "pull_out_function": lambda: [
            Rows(
                rf.Map(rf.apply("min", Column(np.array([1.0, 2.0, 5.0])) * X, 3), GAMMA),
                Column(np.ones(3) / 3),
            )
        ],
        "draw_less": lambda: [
            total_of(
                "factor a ~ beta(a=1, b=2)\nfactor b ~ beta(a=2, b=2)\n"
                "group g { members = 4; probability = (a + b) / 2; loss = 1 }"
            )
        ],
        "pull_out_scale": lambda: [
            total_of(
                "factor f ~ lognormal(mu=0, sigma=0.3)\ngroup g { intensity = 2; loss = f * poisson(2) }"
            )
        ],
    }[rule.function.__name__]()


RULES = [*structure.RULES, *tables.RULES, *maps.RULES, *registry().rules]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_rule(rule):
    testing.check_rule(rule, graphs_for(rule))
