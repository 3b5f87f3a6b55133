"""Work on several threads gives what it gives on one."""

import json
import threading
import time

import pytest

import riskfuse as rf
from riskfuse._base.threads import spread, take_turn
from riskfuse._base.workspace import Workspace, charge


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
    assert idents[7] == threading.get_ident() != idents[8]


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
