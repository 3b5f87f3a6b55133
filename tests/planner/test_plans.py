"""`run` follows the plan that `explain` prints, within one budget, and sampling is the floor under every model."""

import json
import math
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from offering import offer
from scipy import integrate, special, stats

import riskfuse as rf
from riskfuse import toolkit

CENTS = "\n".join(f"group g{i} {{ probability = 0.1; loss = {1000.37 * 1.7**i:.2f} }}" for i in range(8))
CLAIMS = "group g { intensity = 3; loss = lognormal(mu=0, sigma=1) }"
FACTORS = "\n".join(
    f"factor z{i} ~ normal(mean=0, sd=1)\ngroup g{i} {{ probability = normal_cdf(z{i} + z{(i + 1) % 6}); loss = 1 }}"
    for i in range(6)
)
TWO_DRAWS = """lines a, b
    group g { intensity = 2; loss.a = exponential(mean=1); loss.b = exponential(mean=2) }
    risk rest = total - largest(total)"""
NO_GRAPH = "group g { intensity = 2; loss = exponential(mean=1) }\nrisk rest = total - largest(total)"


@pytest.mark.parametrize(
    ("model", "report", "method"),
    [
        (CENTS, "VaR(total, 99%)", "listing"),
        (CENTS, "contributions(ES(total, 99%), by=[g0, total - g0])", "shares by listing"),
        (CLAIMS, "mean(total)", "moments"),
        (CLAIMS, "VaR(total, 99%)", "fft"),
        ("group g { intensity = 3; loss = gamma(shape=2, rate=1) }", "P(total > 9)", "closed_form"),
        ("group g { intensity = 3; loss = discrete({1: 0.5, 4: 0.5}) }", "TVaR(total, 99%)", "panjer"),
        ("group g { intensity = 30; loss = 1 + geometric(prob=0.0003) }", "VaR(total, 99%)", "fft"),
        (NO_GRAPH, "VaR(rest, 90%)", "sobol"),
        (TWO_DRAWS, "VaR(rest, 90%)", "simulation"),
        (FACTORS, "P(total > 3)", "sobol"),
    ],
)
def test_run_follows_the_plan_that_explain_prints(model, report, method, command, tmp_path):
    (path := tmp_path / "model.risk").write_text(f"{model}\nreport it = {report}")
    (result,) = json.loads(command("run", path, "--json", "--budget", 1)[1])["results"]
    plan = [line.strip() for line in json.loads(command("explain", path, "--json", "--budget", 1)[1])["plan"]]
    chosen = {
        line.split(",")[0] for line in plan if ", about " in line and not line.startswith(("if ", "not "))
    }
    assert method in chosen
    assert chosen == set(result["method"].split(", "))


def test_shares_of_many_listed_amounts_with_no_lattice_need_a_small_budget():
    amounts = [round(1.01**n + n / 7, 6) for n in range(300)]
    model = rf.loads(
        f"lines a, b\ngroup g {{ intensity = 50; x ~ empirical({amounts}); loss.a = x; loss.b = 3 * x }}\n"
        "report whole = TVaR(total, 99%); report shares = contributions(TVaR(total, 99%), by=[a, b])"
    )
    results = model.run(budget=1)
    assert results.warnings == ()
    assert results["shares"].value["a"] == pytest.approx(results["whole"].value / 4, rel=2e-5)


@pytest.mark.parametrize(("count", "p"), [("binomial(n=90, p=0.6)", 0.6), ("discrete({90: 1})", 1.0)])
def test_a_long_power_of_a_claim_in_cents_is_left_to_the_transform(count, p):
    claim = "discrete({2.83: 0.5, 57.11: 0.3, 158.49: 0.2})"
    result = rf.loads(f"group g {{ count = {count}; loss = {claim} }}\nreport it = P(total > 4400)").run()[
        "it"
    ]
    i, j, k = np.indices((91,) * 3).reshape(3, -1)
    kept = (i + j + k <= 90) & (283 * i + 5711 * j + 15849 * k > 440_000)
    numbers = np.column_stack([90 - i - j - k, i, j, k])[kept]
    right = stats.multinomial.pmf(numbers, 90, [1 - p, 0.5 * p, 0.3 * p, 0.2 * p]).sum()
    assert result.strategy == "fft" and result.value == pytest.approx(right, rel=1e-8)


def test_explain_says_why_a_method_is_passed_over(command, tmp_path):
    (path := tmp_path / "model.risk").write_text(f"{FACTORS}\nreport P(total > 3)")
    assert "not fft: it would take about" in command("explain", path)[1]


def test_at_the_budget_the_best_figure_so_far_has_its_true_error():
    model = rf.loads("""factor z ~ normal(mean=0, sd=1)
        group g { intensity = 2 * exp(z); loss = gamma(shape=2, rate=1) }
        report it = P(total > 30)""")
    counts = range(1, 3000)

    def given(z):
        return stats.poisson.pmf(counts, 2 * math.exp(z)) @ special.gammaincc([2 * n for n in counts], 30)

    right = integrate.quad(lambda z: stats.norm.pdf(z) * given(z), -7, 6.5, epsabs=1e-12)[0]
    errors = []
    for budget in (0.02, 0.5, 10):
        results = model.run(budget=budget, tolerance=1e-9 if budget < 10 else 1e-7)
        assert abs(results["it"].value - right) <= 2 * results["it"].error + 1e-10
        assert ("--budget" in "".join(results.warnings)) == (budget < 10)
        errors.append(results["it"].error)
    assert errors == sorted(errors, reverse=True)


def test_figures_do_not_depend_on_the_clock():
    model = rf.loads(f"{NO_GRAPH}\nreport VaR(rest, 99.9%)")
    first, second = (model.run(budget=0.2) for _ in range(2))
    assert first == second and "--budget 0.2" in first.warnings[0]


def test_one_warning_names_all_sampled_figures_and_sampling_stops_at_its_tolerance():
    results = rf.loads(f"{NO_GRAPH}\nreport a = P(rest <= 0); report b = P(rest > 0); report mean(g)").run()
    (warning,) = results.warnings
    assert "`a`, `b` are simulated" in warning and "misses" not in warning
    for name, right in (("a", 3 * math.exp(-2)), ("b", 1 - 3 * math.exp(-2))):
        assert abs(results[name].value - right) / 2 < results[name].error < 1e-3 * results[name].value


def test_a_report_given_on_the_command_line_may_use_the_models_own(command, tmp_path):
    (path := tmp_path / "model.risk").write_text(f"{CLAIMS}\nreport m = mean(total); report twice = 2 * m")
    (result,) = json.loads(command("run", path, "--json", "--report", "twice / 6")[1])["results"]
    assert result["value"] == pytest.approx(math.exp(0.5))


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read as Linux gives it")
def test_memory_is_kept_to_with_no_budget_at_all(tmp_path):
    (path := tmp_path / "model.risk").write_text(f"{FACTORS}\nreport P(total > 3)")
    script = f"""import math, riskfuse as rf
print(rf.load({str(path)!r}).run(budget=math.inf, memory=1e8, tolerance=0.01)["P(total > 3)"].method)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
    method, peak = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert method == "sobol" and int(peak) < 250_000


def test_runs_in_threads_leave_each_other_and_the_process_alone():
    signed = (
        'risk x, y ~ sarmanov([exponential(mean=1), exponential(mean=1)], kernel="fgm", alpha={[1, 2]: 2}, '
    )
    texts = [f"{signed}allow_signed=true)\nreport P(total > 2)", f"{CLAIMS}\nreport VaR(total, 99%)"] * 4
    alone, filters = [rf.loads(text).run() for text in texts[:2]], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda text: rf.loads(text).run(), texts)) == alone * 4
    assert [len(results.warnings) for results in alone] == [1, 0]
    assert warnings.filters == filters


def test_a_plugins_method_is_planned_and_the_loop_moves_on_from_it():
    class Halving(toolkit.Method):
        name = "halving"

        def plans(self, request, planner):
            def steps():
                for step in range(1, 20):
                    toolkit.charge(0.01)
                    yield rf.Figure(0.75 + 0.5**step / 8, 0.5**step)

            if isinstance(request, toolkit.OfLaw) and str(request.subject.terms[0]).endswith("only_here"):
                yield toolkit.Plan(self.name, steps, seconds=1e-6, kind="exact")

    offer("riskfuse_methods", Halving())
    model = rf.loads("risk only_here ~ uniform(low=0, high=1); report it = P(only_here > 0.25)")
    assert model.run(tolerance=1e-3)["it"].method == "halving"
    assert (found := model.run(tolerance=1e-9)["it"]).method != "halving" and found.value == pytest.approx(
        0.75
    )
