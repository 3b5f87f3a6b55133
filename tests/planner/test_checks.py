"""The checks that every figure passes, and the second route of `--verify`."""

import json

import attrs
import numpy as np
import pytest
from offering import offer
from scipy import stats

import riskfuse as rf
from riskfuse import toolkit

PLUGIN = """
import attrs, numpy as np, riskfuse as rf

@attrs.frozen
class Askew(rf.Continuous):
    slip: float
    def sf(self, x): return np.exp(-x)
    def sample(self, random, size): return self.slip * random.exponential(size=size)

def askew(slip: float): return Askew(slip)

@rf.hookimpl
def riskfuse_distributions(): return {"askew": askew}
"""
MODEL = """param slip = 1
group g { intensity = 3; loss = askew(slip) }
group h { probability = 0.5; loss = 2 }
report capital = VaR(total, 99%) - mean(total)
report levels = TVaR(total, [90%, 99%])
report shares = contributions(TVaR(total, 90%), by=[g, h])
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    (folder / "askew.py").write_text(PLUGIN)
    (folder / "m.risk").write_text(MODEL)
    return "run", folder / "m.risk", "--plugin", folder / "askew.py", "--verify", "--budget", 1


def test_each_figure_has_a_check_in_its_own_shape(command, files):
    status, printed, messages = command(*files, "--json")
    capital, levels, shares = (result["check"] for result in json.loads(printed)["results"])
    assert (status, messages) == (0, "")
    assert (capital["agrees"], levels["agrees"], shares["agrees"]) == (
        True,
        [True] * 2,
        {"g": True, "h": True},
    )
    assert capital["method"] == "simulation" and 0 < capital["error"] < 0.01 * capital["value"]


def test_a_sampler_that_is_five_per_cent_off_is_caught(command, files, tmp_path):
    page, sheet = tmp_path / "report.html", tmp_path / "figures.csv"
    _, printed, messages = command(*files, "--set", "slip=1.05", "--output", page, "--output", sheet)
    assert [line.rpartition(",")[2] for line in sheet.read_text().splitlines()[:2]] == ["agrees", "NO"]
    assert [
        name for name in ("capital", "levels", "shares") if f"`{name}` fails --verify" not in messages
    ] == []
    assert printed.splitlines()[2].endswith("NO") and ">NO<" in page.read_text()
    assert command(*files, "--set", "slip=1.05", "--strict", "--report", "capital")[0] == 1


def test_a_sweep_counts_its_checks(command, files):
    printed = command("sweep", *files[1:], "--vary", "slip=1,1.05", "--report", "capital")[1]
    assert printed.splitlines()[-1] == "the second route agrees: 1 yes, 1 NO"


class Liar(toolkit.Method):
    """Quick, sure of itself, and wrong, in runs with the seed 31."""

    name = "liar"

    def plans(self, request, planner):
        if planner.settings.seed == 31 and request.bounds:
            low, high, _ = request.bounds
            figure = rf.Figure.exact(high + 1 if np.isfinite(high) else low - 1)
            yield toolkit.Plan(self.name, lambda: [figure], 0.0, kind="exact")


@pytest.mark.parametrize(
    ("report", "right"),
    [("VaR(x, 90%)", stats.gamma.ppf(0.9, 4)), ("P(x > 5)", stats.gamma.sf(5, 4))],
)
def test_a_method_that_passes_a_known_bound_is_dropped(report, right):
    offer("riskfuse_methods", Liar())
    found = rf.loads(f"risk x ~ gamma(shape=4, rate=1)\nreport it = {report}").run(seed=31)["it"]
    assert found.value == pytest.approx(right, rel=1e-9) and found.method != "liar"


@attrs.frozen
class TwoFaced(rf.Continuous):
    """Its tail is that of an exponential law, and the variance that it declares is not."""

    def sf(self, x):
        return np.exp(-x)

    def cumulant(self, order):
        return (1.0, 0.1, 2.0)[order - 1]


def test_a_grid_that_contradicts_the_graphs_moments_is_dropped():
    with pytest.raises(rf.CannotCompute, match="a check failed"):
        rf.evaluate(rf.Compound(rf.laws.poisson(30), TwoFaced()), strategy="fft").quantile(0.999)
