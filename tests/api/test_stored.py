"""What format 1 pickled still opens. `format1.pickle` was written by commit 04782b2."""

import math
import pickle
from pathlib import Path

import pytest

import riskfuse as rf

KEPT = pickle.loads(Path(__file__).with_name("format1.pickle").read_bytes())


def test_a_model_with_a_table_runs_and_its_results_are_whole():
    assert KEPT["model"].run()["m"].value == pytest.approx(0.1 * 3 + 0.2 * 5)
    stored = KEPT["results"]
    assert stored["m"].value == pytest.approx(1.3)
    assert [row["method"] for row in stored.to_json()["results"]] == ["", ""]
    assert list(stored["shares"].value) == ["x", "y"]


def test_small_things_keep_their_meaning():
    assert (KEPT["figure"] + 1).meets(1e-15)
    assert KEPT["settings"] == rf.Settings(seed=3)
    assert isinstance(KEPT["error"], rf.ModelError) and "unknown name `nothing`" in str(KEPT["error"])
    assert KEPT["joint"].pmf[0, 0] == pytest.approx(math.exp(-2))
    assert KEPT["explanation"].to_json()["after"]["panjer_passes"] == 1


def test_graphs_of_every_kind_are_computed():
    assert rf.evaluate(KEPT["largest"]).cdf(1) == pytest.approx(math.exp(-2 / math.e))
    assert rf.evaluate(KEPT["given"]).mean() == pytest.approx(1.3)
    assert KEPT["solved"].above(0.0) == KEPT["loss"].sf(0) == pytest.approx(-math.expm1(-2))
    with pytest.warns(rf.RiskWarning, match="simulated"):
        at_most_one = rf.evaluate(KEPT["sampled"], samples=40_000).cdf(0)
    assert at_most_one == pytest.approx(3 * math.exp(-2), abs=0.01)
