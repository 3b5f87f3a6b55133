"""The command line: what it prints, where, and its exit status."""

import gc
import json
import math
import signal
import subprocess
import sys

import pytest
from scipy import stats

from riskfuse import cli

BOOK = """param claims = 2
group a { intensity = claims; loss = 1000 }
group b { intensity = 1; loss = 1000 }
report capital = VaR(total, 99%) - mean(total)
report VaR(total, [50%, 90%])
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "freeze", lambda: None)

    def run(*arguments, model=BOOK):
        (tmp_path / "book.risk").write_text(model)
        monkeypatch.setattr(sys, "argv", ["riskfuse", *arguments])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return (stopped.value.code, *capsys.readouterr())

    return run


def test_run_prints_a_table(command):
    status, out, err = command("run", "book.risk")
    assert (status, err) == (0, "")
    assert "capital" in out and "5,000" in out


def test_json_has_the_promised_shape(command):
    status, out, _ = command("run", "book.risk", "--json")
    printed = json.loads(out)
    assert (status, printed["format"], printed["warnings"]) == (0, 1, [])
    capital, levels = printed["results"]
    assert capital.keys() >= {"name", "expression", "value", "error", "strategy"}
    assert (capital["name"], capital["expression"]) == ("capital", "VaR(total, 99%) - mean(total)")
    assert capital["value"] == pytest.approx(1000 * (stats.poisson.ppf(0.99, 3) - 3))
    assert levels["name"] == levels["expression"] == "VaR(total, [50%, 90%])"
    assert (levels["value"], len(levels["error"])) == ([3000, 5000], 2)


def test_set_and_report_replace_the_models_own(command):
    _, out, _ = command(
        "run", "book.risk", "--json", "--set", "claims=50%", "--report", "none = P(total == 0)"
    )
    (result,) = json.loads(out)["results"]
    assert (result["name"], result["value"]) == ("none", pytest.approx(math.exp(-1.5)))


def test_an_infinite_figure_is_text_and_no_warning(command):
    model = "risk x ~ pareto(shape=1, minimum=1); report mean(x)"
    status, out, _ = command("run", "book.risk", "--json", "--strict", model=model)
    assert (status, json.loads(out)["results"][0]["value"]) == (0, "inf")


@pytest.mark.parametrize("name", ["run", "check", "explain"])
def test_a_fault_in_the_model_is_status_2_on_standard_error(command, name):
    status, out, err = command(name, "book.risk", model=BOOK.replace("= claims", "= clams"))
    assert (status, out) == (2, "")
    assert err.startswith("book.risk:2:23: error: unknown name `clams`")


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("run absent.risk", "absent.risk"),
        ("run .", "folder|directory"),
        ("run book.risk --set clams=1", "did you mean `claims`"),
        ("run book.risk --set claims", "NAME=VALUE"),
        ("run book.risk --set claims=-1", "0 or more"),
        ("run book.risk --set claims=1,000", "1,000"),
        ("run book.risk --report mean(totl)", "did you mean `total`"),
        ("run book.risk --strategy panjr", "panjer"),
        ("run book.risk --tolerance 0", "tolerance"),
        ("run book.risk --tolerance nan", "tolerance"),
        ("run book.risk --samples 0", "samples"),
        ("run book.risk --strategy simulation --seed -1", "seed"),
        ("run book.risk --output figures.doc", "xlsx"),
        ("run book.risk --output absent/figures.json", "absent"),
        ("run book.risk --plugin absent.py", "absent.py"),
        ("rn book.risk", "rn"),
    ],
)
def test_a_fault_in_the_command_is_status_2(command, arguments, says):
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert any(words in err for words in says.split("|")), err


def test_what_cannot_be_computed_as_asked_is_status_1(command):
    model = "group g { intensity = 2; loss = lognormal(mu=0, sigma=1) }; report VaR(total, 99%)"
    status, out, err = command("run", "book.risk", "--strategy", "closed_form", model=model)
    assert (status, out) == (1, "")
    assert "closed_form" in err


@pytest.mark.parametrize("name", ["run", "check"])
def test_strict_turns_a_slip_into_an_error(command, name):
    status, _, err = command(name, "book.risk", model=BOOK + "param idle = 1")
    assert status == 0 and "`idle` is never used" in err
    status, _, err = command(name, "book.risk", "--strict", model=BOOK + "param idle = 1")
    assert status == 2 and "error" in err and "`idle` is never used" in err


def test_strict_turns_a_missed_tolerance_into_an_error(command):
    arguments = (
        "run",
        "book.risk",
        "--strategy",
        "simulation",
        "--samples",
        "1000",
        "--report",
        "P(total > 0)",
    )
    status, out, _ = command(*arguments, "--json")
    assert status == 0 and "tolerance" in json.loads(out)["warnings"][0]
    assert command(*arguments, "--strict")[0] == 1


def test_explain_counts_the_passes(command):
    model = BOOK.replace("loss = 1000", "loss = discrete({1: 0.5, 3: 0.5})", 1).replace(
        "1000", "binomial(n=2, p=0.5)"
    )
    printed = json.loads(command("explain", "book.risk", "--json", model=model)[1])
    assert (printed["before"]["panjer_passes"], printed["before"]["convolutions"]) == (2, 1)
    assert (printed["after"]["panjer_passes"], printed["after"]["convolutions"]) == (1, 0)
    out = command("explain", "book.risk", model=model)[1]
    assert all(title in out for title in ("Before", "Rules", "After", "Plan"))


def test_list_shows_everything_or_what_matches(command):
    assert all(word in command("list")[1] for word in ("lomax", "TVaR", "panjer", "sarmanov"))
    status, out, _ = command("list", "lomax")
    assert status == 0 and "shape" in out and "sarmanov" not in out


ANNOUNCING = """
import attrs, riskfuse as rf

@attrs.frozen
class Announcing(rf.Continuous):
    def sf(self, x):
        print("computing", flush=True)
        while True:
            pass

@rf.hookimpl
def riskfuse_distributions():
    return {"announcing": Announcing}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent Ctrl-C there")
def test_ctrl_c_stops_with_no_traceback_and_no_file(tmp_path):
    (tmp_path / "plugin.py").write_text(ANNOUNCING)
    (tmp_path / "book.risk").write_text("group g { intensity = 2; loss = announcing() }")
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); from riskfuse.cli import main; main()"
    )
    arguments = [
        sys.executable,
        "-B",
        "-c",
        start,
        "run",
        "book.risk",
        "--plugin",
        "plugin.py",
        "--output",
        "out.json",
    ]
    with subprocess.Popen(
        arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert process.stdout.readline() == "computing\n"
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, err.strip()) == (130, "interrupted")
    assert {path.name for path in tmp_path.iterdir()} == {"plugin.py", "book.risk"}


def test_ctrl_c_during_the_start_leaves_no_traceback():
    start = """import builtins, riskfuse_command
def interrupted(*_): raise KeyboardInterrupt
builtins.__import__ = interrupted
riskfuse_command.main()"""
    done = subprocess.run([sys.executable, "-c", start], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "interrupted\n")


def test_a_syntax_fault_hides_no_misspelling_and_causes_none(command):
    model = """param a = 1 +
lines fire motor
group g { intensity = a * bb; let c = (1; loss.fire = c }
group h { intensity = a; loss.motor = lomx(shape=1) }
scenario one { probability = 50%; a = 2 }
report mean(g) + mean(h) + zz
"""
    status, _, err = command("check", "book.risk", model=model)
    places = [line.split(":")[1] for line in err.splitlines() if line.startswith("book.risk")]
    assert (status, places) == (2, ["1", "2", "3", "3", "4", "6"])
