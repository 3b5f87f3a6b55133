"""Past a limit the refusal is quick and clear, and well below one nothing is refused."""

import subprocess
import sys

import pytest

import riskfuse as rf

COIN = "discrete({0: 0.5, 1: 0.5})"


def steps(kind, first, step, last, count=60):
    """a0 = first, then each name from the one before, which `step` calls @."""
    chain = [f"{kind} a{i + 1} = {step.replace('@', f'a{i}')}" for i in range(count)]
    return "\n".join([first, *chain, last.replace("@", f"a{count}")])


RISK, SEVERITY = f"risk a0 ~ {COIN}", f"severity a0 = {COIN}"
LETS = f"group g {{ count = 1; a0 ~ {COIN}"

REFUSED = {
    "a tower of powers": ("report 9^9^9", "too large"),
    "brackets": ("report " + "(" * 100_000 + "1" + ")" * 100_000, "nested"),
    "squares": (steps("param", "param a0 = 2", "@ * @", "report @"), "too large"),
    "lists": (steps("param", "param a0 = [1]", "[@, @]", "report @"), "too large"),
    "maps": (steps("param", "param a0 = 1", "{1: @, 2: @}", "report @"), "too large"),
    "wide lists": (steps("param", "param a0 = [1]", "[@, @, @, @, @, @, @, @]", "report @", 7), "too large"),
    "lists of lists": (steps("param", "param a0 = [1, 2]", "[@ for x in @]", "report @"), "too large"),
    "sums of laws": (steps("severity", SEVERITY, "@ + @", "report VaR(@, 99%)"), "too large"),
    "maxima of laws": (steps("severity", SEVERITY, "max(@, @)", "report mean(@)"), "too large"),
    "mixtures": (steps("severity", SEVERITY, "mixture([@, 2 * @], weights=[0.5, 0.5])", "report mean(@)"), "too large"),
    "risks": (steps("risk", RISK, "max(@, 1) + min(@, 2)", "report mean(@)"), "too large"),
    "factors": (steps("factor", f"factor a0 ~ {COIN}", "sqrt(@) + exp(-@)", "report mean(@)"), "too large"),
    "local names": (steps("let", LETS, "sqrt(@) + exp(-@)", "loss = @ }"), "too large|deep"),
    "a long chain of risks": (steps("risk", RISK, "sqrt(@ + 1)", "report mean(@)", 2000), "too large|deep"),
    "loops": (
        "param xs = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]\nreport " + "sum(" * 9 + "1" + " for x in xs)" * 9,
        "turns",
    ),
    "scenario sets": (
        "\n".join(f"scenario s{i}.{side} {{ probability = 0.5 }}" for i in range(40) for side in "ab")
        + f"\nreport mean({' + '.join(f's{i}.a' for i in range(40))})",
        "combinations",
    ),
}  # fmt: skip

COMPUTED = {
    "doubling numbers": (steps("param", "param a0 = 1", "@ + @", "report @"), 2.0**60),
    "doubling risks": (steps("risk", RISK, "@ + @", "report mean(@)"), 2.0**59),
    "a chain of params": (steps("param", "param a0 = 0", "@ + 1", "report @", 5000), 5000),
    "a chain of risks": (steps("risk", RISK, "@ + 1", "report mean(@)", 500), 500.5),
    "a long sum": ("report " + " + ".join(["1"] * 5000), 5000),
    "a long sum of laws": (SEVERITY + "\nreport variance(" + " + ".join(["a0"] * 200) + ")", 50),
    "a tiny span": (
        'report VaR(compound(1, discretize(exponential(mean=1), span=1e-12, method="round")), 50%)',
        0.6931471805599453,
    ),
}

BEYOND_A_GRID = {
    "a tiny span": """group g { intensity = 3; loss = discretize(exponential(mean=1), span=1e-12, method="round") }
        report P(total == 1)""",
    "a huge joint law": "lines a, b, c, d\n"
    "group g { intensity = 1000; loss.a = poisson(90); loss.b = poisson(80); loss.c = poisson(70); loss.d = 1 }\n"
    "report P(a > 90000 and b > 80000 and c > 70000 and d > 1000)",
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_too_large_gets_one_short_message(name):
    text, says = REFUSED[name]
    with pytest.raises(rf.ModelError, match=says) as caught:
        rf.loads(text).run()
    assert str(caught.value).startswith("<model>:")
    assert len(caught.value.diagnostics) == 1
    assert len(str(caught.value)) < 500


@pytest.mark.parametrize("name", COMPUTED)
def test_what_only_looks_large_is_computed(name):
    text, expected = COMPUTED[name]
    (result,) = rf.loads(text).run().values()
    assert result.value == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("line", ["param p{} = unknown{}", "param p{} = {} +* 2", "group g{} {{ los = {} }}"])
def test_a_flood_of_faults_is_cut_short(line):
    with pytest.raises(rf.ModelError) as caught:
        rf.loads("\n".join(line.format(i, i) for i in range(3000))).check()
    assert len(str(caught.value).splitlines()) < 100
    assert str(caught.value).endswith("more")


def test_a_long_line_is_cut_around_the_caret():
    with pytest.raises(rf.ModelError) as caught:
        rf.loads(f"report [{'1, ' * 1000}oops{', 1' * 1000}]").check()
    _, line, caret = str(caught.value).splitlines()
    assert len(line) < 120
    assert line.index("oops") == caret.index("^^^^")


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
from riskfuse.cli import main
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.parametrize(
    ("text", "status", "says"),
    [
        pytest.param(REFUSED["lists"][0], 2, "too large", id="lists"),
        pytest.param(REFUSED["sums of laws"][0], 2, "too large", id="laws"),
        pytest.param(BEYOND_A_GRID["a tiny span"], 1, "--budget", id="a tiny span"),
        pytest.param(BEYOND_A_GRID["a huge joint law"], 1, "--memory", id="a huge joint law"),
    ],
)
def test_refusals_fit_in_two_gigabytes(text, status, says, tmp_path):
    (tmp_path / "model.risk").write_text(text)
    command = [sys.executable, "-c", CAPPED, "run", str(tmp_path / "model.risk"), "--strategy", "panjer"]
    done = subprocess.run([*command, "--budget", "1"], capture_output=True, text=True, timeout=30)
    assert done.returncode == status, done.stdout + done.stderr
    assert any(word in done.stderr for word in says.split("|")), done.stderr
    assert "Traceback" not in done.stderr
    assert "not enough memory" not in done.stderr
