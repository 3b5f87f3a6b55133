"""The Python calls that outside programs are written against."""

import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import riskfuse as rf
from riskfuse import laws

BOOK = """
param claims = 20
table loans = read("loans.csv")
group homes { intensity = claims; loss = 1 }
group loan for row in loans { intensity = row.pd; loss = 1 }
report capital = VaR(total, 99%) - mean(total)
"""


def test_the_graph_api():
    fire = rf.Compound(laws.poisson(100), laws.lognormal(mu=0, sigma=2))
    book = rf.Convolution([fire, rf.Mixture([laws.discrete({0: 1}), fire], weights=[0.9, 0.1])])
    assert rf.laws is laws
    assert "Panjer pass" in str(rf.explain(book))
    assert rf.optimize(book) == rf.explain(book).after != book

    loss = rf.evaluate(book, tolerance=1e-6)
    assert loss.mean() == pytest.approx(110 * np.exp(2), rel=1e-12)
    assert loss.std() ** 2 == pytest.approx(110 * np.exp(8) + 0.09 * (100 * np.exp(2)) ** 2, rel=1e-12)
    quantile = loss.quantile(0.999)
    assert loss.tvar(0.999) == pytest.approx(quantile + loss.stop_loss(quantile) / 0.001, rel=3e-6)
    below = integrate.fixed_quad(loss.sf, 300, 500, n=8)[0]
    assert loss.stop_loss(500) == pytest.approx(loss.stop_loss(300) - below, rel=1e-5)
    assert_allclose(loss.sf(np.array([quantile])), [0.001], rtol=1e-5)
    assert loss.cdf(quantile) == pytest.approx(0.999, rel=1e-6)
    assert loss.pmf(500) == 0

    figure = loss.measure("VaR", 0.999)
    assert (figure.value, figure.strategy) == (quantile, "fft")
    assert 0 < figure.error <= 1e-6 * figure.value


def test_a_strategy_can_be_named():
    loss = rf.evaluate(rf.Compound(laws.poisson(4), laws.discrete({0: 0.5, 1: 0.5})), strategy="panjer")
    assert_allclose(loss.pmf(np.arange(9)), stats.poisson(2).pmf(np.arange(9)), rtol=1e-12)
    assert loss.measure("VaR", 0.9).strategy == "panjer"


def test_a_model_file_with_other_params_and_tables(tmp_path):
    (tmp_path / "book.risk").write_text(BOOK)
    loans = {"id": ["a", "b"], "pd": np.array([0.25, 0.75])}
    model = rf.load(tmp_path / "book.risk", params={"claims": 30}, tables={"loans": loans})
    capital = model.run()["capital"]
    assert capital.value == pytest.approx(stats.poisson(31).ppf(0.99) - 31)
    assert capital.error < 1e-9
    assert isinstance(model.graph("total"), rf.Node)


def test_the_builder():
    model = rf.Model()
    economy = model.factor("economy", laws.gamma(mean=1, variance=0.5))
    model.group("homes", intensity=20 * economy, loss=laws.gamma(shape=2, scale=4_000))
    counts = np.arange(1, 600)
    chances = stats.nbinom(2, 2 / 22).pmf(counts)
    exact = optimize.brentq(lambda x: chances @ stats.gamma.sf(x, 2 * counts, scale=4_000) - 0.005, 1, 1e7)
    assert rf.evaluate(model.graph("total")).quantile(0.995) == pytest.approx(exact, rel=1e-5)


def test_a_whole_plugin(tmp_path):
    """In a process of its own, since a plugin stays registered."""
    plugin = """
        import attrs, numpy as np, riskfuse as rf

        @attrs.frozen
        class Rayleigh(rf.Continuous):
            scale: float
            def sf(self, x):
                return np.exp(-0.5 * (x / self.scale) ** 2)

        @rf.hookimpl
        def riskfuse_distributions():
            return {"rayleigh": Rayleigh}
    """
    (tmp_path / "mine.py").write_text(textwrap.dedent(plugin))
    script = (
        "import mine, riskfuse as rf; rf.register(mine); law = rf.laws.rayleigh(scale=2);"
        "print([rf.evaluate(law).quantile(0.9), rf.evaluate(rf.Compound(rf.laws.poisson(3), law)).mean()])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=60)
    law = stats.rayleigh(scale=2)
    assert_allclose(json.loads(printed), [law.ppf(0.9), 3 * law.mean()], rtol=1e-5)


def test_importing_loads_nothing_heavy():
    script = "import sys, riskfuse; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60).split())
    heavy = {
        "dask",
        "matplotlib",
        "pandas",
        "polars",
        "scipy.optimize",
        "scipy.stats",
        "riskfuse._sweep.driver",
    }
    assert not loaded & heavy


ONE = laws.poisson(2)
PAIR = laws.teicher(means=[1, 2], common=0.5)
SLIPS = {
    "must be a number": lambda: rf.evaluate(ONE, tolerance="tight"),
    "`seed` must be a whole": lambda: rf.evaluate(ONE, seed=1.5),
    "`strategy` must be": lambda: rf.evaluate(ONE, strategy=None),
    "did you mean `panjer`": lambda: rf.evaluate(ONE, strategy="panjr"),
    "expected a law": lambda: rf.evaluate("total"),
    "evaluate_joint": lambda: rf.evaluate(PAIR),
    "from 0 to 1, not 99": lambda: rf.evaluate(ONE).quantile(99),
    "from 0 to 1, not -1": lambda: rf.evaluate(ONE).isf(-1),
    "expected a number": lambda: rf.evaluate(ONE).cdf("ten"),
    "cannot draw": lambda: rf.evaluate(ONE).rvs(-1),
    "`ax` must be": lambda: rf.evaluate(ONE).plot("left"),
    "unknown measure": lambda: rf.evaluate(ONE).measure("quantile", 0.5),
    "did you mean `lomax`": lambda: laws.lomx,
    "must be named": lambda: laws.gamma(1, 2),
    "did you mean `TVaR`": lambda: rf.functions.TVaRR,
    "`item` must be": lambda: rf.functions.each([1], 2),
    "`path` must be": lambda: rf.load(3),
    "`text` must be": lambda: rf.loads(None),
    "`params` must be": lambda: rf.loads("param a = 1", params=[1]),
    "no param `b`": lambda: rf.loads("param a = 1", params={"b": 1}),
    "is not a name": lambda: rf.Model().param("two words", 1),
    "at least one name": lambda: rf.Model().lines(),
    "`names` must be": lambda: rf.Model().factor(ONE, "economy"),
    "`draws` must be": lambda: rf.Model().group("g", intensity=1, loss=1, draws=[ONE]),
    "`name` must be": lambda: rf.Model().scenario(0.5, "crisis"),
    "`variable` must be": lambda: rf.Model().graph(None),
    "`table` must be": lambda: rf.Model().rows("loans"),
    "`for_each` must be": lambda: rf.Model().group("g", intensity=1, loss=1, for_each=[1]),
    "rf.functions": lambda: max(rf.Model()["claim"], 5),
    "`samples` must be": lambda: rf.loads("risk x ~ poisson(1)").run(samples="many"),
    "no report `capital`": lambda: rf.loads("report one = 1").run()["capital"],
}


@pytest.mark.parametrize("message", SLIPS)
def test_a_wrong_argument_is_a_risk_error(message):
    with pytest.raises(rf.RiskError, match=message):
        SLIPS[message]()
