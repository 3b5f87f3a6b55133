"""Cells in a real IPython shell."""

import subprocess
import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import riskfuse as rf

BOOK = """param stress = 1
group loan for row in loans { probability = stress * row.pd; loss = row.ead }
report expected = mean(total)
"""
FRAME = 'import pandas as pd; frame = pd.DataFrame({"n": [1, 2], "id": ["a", "b"], "pd": [0.1, 0.2], "ead": [10, 20]})'


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    main = sys.modules["__main__"]
    config = Config({"HistoryManager": {"enabled": False}})
    shell = InteractiveShell.instance(config=config, ipython_dir=str(tmp_path_factory.mktemp("ipython")))
    for cell in "%load_ext riskfuse", FRAME:
        shell.run_cell(cell).raise_error()
    yield shell
    InteractiveShell.clear_instance()
    sys.modules["__main__"] = main


def test_a_cell_shows_its_results(shell, capsys):
    done = shell.run_cell("%%risk\nparam spare = 1\nrisk r ~ exponential(mean=4)\nreport sd(r)")
    assert done.result["sd(r)"].value == pytest.approx(4)
    shown = capsys.readouterr().out
    assert "sd(r)" in shown and "Result(" not in shown
    assert "warning: <cell>:2: the param `spare` is never used" in shown
    assert "<td>sd(r)</td>" in shell.display_formatter.format(done.result)[0]["text/html"]


def test_a_name_holds_the_model_with_its_frames_and_params(shell):
    done = shell.run_cell('%%risk book tables={"loans": frame}, params={"stress": 1 + 1}, seed=3\n' + BOOK)
    assert done.result["expected"].value == pytest.approx(10)
    assert isinstance(book := shell.user_ns["book"], rf.Model)
    assert book.replace(params={"stress": 3}).run()["expected"].value == pytest.approx(15)


def test_a_frame_replaces_a_declared_table(shell):
    cell = '%%risk tables={"t": frame}\ntable t = read("absent.csv", key="id")\nreport x = t["b"].ead'
    assert shell.run_cell(cell).result["x"].value == 20


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (
            "%%risk\nrisk r ~ lomx(shape=2)",
            "<cell>:2:10: error: unknown law or function `lomx`\n  risk r ~ lomx(",
        ),
        ("%%risk\n\nreport (1", "<cell>:3:8: error: this `(` is never closed"),
        ('%%risk params={"b": 1}\nparam a = 1', "the model has no param `b`"),
        ("%%risk m tables={'t': absent}\nreport 1", "name 'absent' is not defined"),
        ("%%risk m tables=frame\nreport 1", "`tables` must be a dict by name"),
        ("%%risk m --seed 3\nreport 1", "cannot read `--seed 3`"),
        ("%%risk tolerence=0.1\nreport 1", "did you mean `tolerance`?"),
        ("%%risk class\nreport 1", "cannot name the model"),
    ],
)
def test_a_fault_fails_the_cell_without_a_traceback(shell, capsys, cell, message):
    assert not shell.run_cell(cell).success
    shown = "".join(capsys.readouterr())
    assert message in shown
    assert "Traceback" not in shown and ".py" not in shown


PLUGIN = """
import sys, types, attrs, numpy as np, riskfuse as rf
from riskfuse._base.registry import registry

@attrs.frozen
class Decay(rf.Continuous):
    scale: float
    def sf(self, x):
        return np.exp(-x / (FACTOR * self.scale))

@rf.rule(on=Decay)
def idle(node):
    return None
"""
IN_MAIN = """
@rf.hookimpl
def riskfuse_distributions():
    return {"decay": Decay}
@rf.hookimpl
def riskfuse_rewrites():
    return [idle]
rf.register(sys.modules[__name__])
"""
IN_CLASSES = """
class Plugin:
    @rf.hookimpl
    def riskfuse_distributions(self):
        return {"decay": Decay}
class Rules:
    @rf.hookimpl
    def riskfuse_rewrites(self):
        return [idle]
rf.register(Plugin())
rf.register(Rules())
"""
SHOW = """
model = globals().get("model") or rf.loads("group g { intensity = 2; loss = decay(5) }; report m = mean(g)")
print(round(model.run()["m"].value), round(rf.evaluate(rf.laws.decay(5)).mean()))
print([rule is idle for rule in registry().rules if rule.name == "idle"])
"""
OTHERS = """
for name in "one", "two":
    rf.register(types.SimpleNamespace(riskfuse_distributions=rf.hookimpl(lambda: {name: Decay})))
print(round(rf.evaluate(rf.laws.one(1) + rf.laws.two(1)).mean()))
try:
    rf.register(types.SimpleNamespace(riskfuse_distributions=rf.hookimpl(lambda: {"decay": Decay})))
except rf.ModelError as error:
    print("claimed by two plugins" in str(error))
"""


@pytest.mark.parametrize("hooks", [IN_MAIN, IN_CLASSES], ids=["module", "classes"])
def test_a_plugins_cell_can_be_run_twice(hooks):
    """In a process of its own, since a plugin stays registered. Other plugins still cannot take its names."""
    script = "".join((PLUGIN + hooks + SHOW).replace("FACTOR", factor) for factor in "13") + OTHERS
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout.splitlines() == ["10 5", "[True]", "30 15", "[True]", "6", "True"], done.stderr
