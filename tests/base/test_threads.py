"""Work on several threads gives what it gives on one."""

import itertools
import json
import threading
import time

import numpy as np
import pytest

import riskfuse as rf
from riskfuse._base.threads import side_by_side, spread, take_turn
from riskfuse._base.workspace import Workspace, charge
from riskfuse.toolkit import OverBudget


def results_of(task, threads):
    with (space := Workspace(threads=threads)).entered():
        return list(spread(task, zip(range(12)))), space.budget.spent


def test_tasks_run_at_once_and_each_is_charged_what_the_second_was():
    def task(number):
        time.sleep(0.003)
        charge(number + 1)
        return threading.get_ident()

    (one, spent), (several, also_spent) = results_of(task, 1), results_of(task, 3)
    assert len(set(one)) == 1 < len(set(several))
    assert spent == also_spent == 1 + 11 * 2


def test_a_task_that_needs_its_turn_runs_in_the_first_thread():
    def task(number):
        time.sleep(0.003)
        if number == 7:
            take_turn()
        return threading.get_ident()

    idents = results_of(task, 3)[0]
    assert idents[7] == threading.get_ident() != idents[6]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("allowed", "dearest"), [(100, 100), (12, 100), (100, 3.5)])
def test_tasks_side_by_side_spend_and_are_refused_as_in_a_loop(threads, allowed, dearest):
    idents = set()

    def task(number):
        time.sleep(0.002)
        idents.add(threading.get_ident())
        charge(0.1)
        try:
            charge(number)
        except OverBudget:
            return None
        return number

    def outcome(starmap):
        with (space := Workspace(threads=threads)).entered(), space.budget.allowing(allowed, dearest):
            return list(starmap(task, zip([1, 5, 2, 6, 3, 0]))), space.budget.spent

    assert outcome(side_by_side) == outcome(itertools.starmap)
    assert (len(idents) > 1) == (threads > 1)


def independent_passes(threads):
    sizes = [rf.laws.discretize(rf.laws.lognormal(mu=mu, sigma=2), span=0.5, method="round") for mu in (0, 1)]
    parts = [rf.Compound(rf.laws.negative_binomial(size=2 + k, mean=9), size) for k, size in enumerate(sizes)]
    return rf.evaluate(rf.Convolution(parts), strategy="panjer", threads=threads).cdf(15_000)


def book_under_a_factor(threads):
    random = np.random.default_rng(0)
    loans = {"pd": random.uniform(0.001, 0.02, 8000), "loss": random.uniform(1.1, 1.9, 8000)}
    text = """table loans = read("loans.csv")
        factor y ~ normal(mean=0, sd=1)
        group loan for row in loans { probability = gaussian_factor(q=row.pd, rho=0.01, z=y); loss = row.loss }
        report VaR(total, 99%)"""
    return rf.loads(text, tables={"loans": loans}).run(tolerance=1e-3, threads=threads).results[0]


@pytest.mark.parametrize("figure", [independent_passes, book_under_a_factor])
def test_grids_use_the_threads_and_do_not_depend_on_them(figure, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    one = figure(1)
    assert not started
    assert figure(2) == one and started


@pytest.mark.parametrize("strategy", ["sobol", "simulation"])
def test_figures_at_the_budget_do_not_depend_on_the_threads(strategy, command, tmp_path):
    (path := tmp_path / "model.risk").write_text("""
        severity z = normal(mean=0, sd=1)
        factor a, b, c ~ t_copula([z, z, z], correlation=0.3, df=4)
        group g { intensity = exp(a / 2); loss = lognormal(mu=b / 4, sigma=1) }
        group h { members = 30; probability = normal_cdf(c - 2); loss = 1.1 }
        report contributions(TVaR(total, 99%), by=[g, h])""")
    options = "--json", "--strategy", strategy, "--budget", 0.7, "--tolerance", 1e-5
    one, three = (json.loads(command("run", path, *options, "--threads", count)[1]) for count in (1, 3))
    assert one == three
    assert "--budget" in one["warnings"][0]


def test_no_threads_is_an_error():
    with pytest.raises(rf.ModelError, match="threads must be 1 or more"):
        rf.evaluate(rf.laws.poisson(1), threads=0)
