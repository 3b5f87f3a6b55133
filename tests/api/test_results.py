"""What a run and an evaluation give back."""

import json
import pickle

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from python_calamine import CalamineWorkbook
from scipy import stats

import riskfuse as rf
from riskfuse import laws

MODEL = """
param rate = 9
table book = read("book.csv")
group loan for row in book { intensity = rate * row.share; loss = 1 }
report spread = sd(total)
report levels = VaR(total, [50%, 99%])
report shares = contributions(sd(total), by=loan)
"""


@pytest.fixture
def model():
    return rf.loads(MODEL, tables={"book": {"id": ["<b>&", "plain"], "share": [1 / 3, 2 / 3]}})


def test_results_as_a_frame(model):
    frame = model.run().to_pandas()
    assert list(frame.key) == ["", "50%", "99%", "<b>&", "plain"]
    assert_allclose(frame.value, [3, *stats.poisson(9).ppf([0.5, 0.99]), 1, 2])


def test_results_pickle_and_compare(model):
    results = model.run()
    assert pickle.loads(pickle.dumps(results)) == results == model.run()
    assert results != model.replace(params={"rate": 4}).run()


def test_results_are_saved_as_they_were_run(model, tmp_path):
    results = model.run()
    model.param("added_later", 1)
    for suffix in ("json", "csv", "xlsx", "html"):
        results.save(tmp_path / f"out.{suffix}")
    assert json.loads((tmp_path / "out.json").read_text()) == results.to_json()
    saved = pandas.read_csv(tmp_path / "out.csv", keep_default_na=False)
    pandas.testing.assert_frame_equal(saved, results.to_pandas())
    sheet = CalamineWorkbook.from_path(str(tmp_path / "out.xlsx")).get_sheet_by_name(
        "Figures", load_merged_cells=False
    )
    assert sheet.to_python()[1][2] == pytest.approx(3)
    page = (tmp_path / "out.html").read_text()
    assert "spread" in page and "added_later" not in page


def test_results_without_their_model_save_only_figures(model, tmp_path):
    (outcome,) = rf.sweep(model, {"rate": [4]})
    outcome.results.save(tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text())["results"][0]["value"] == pytest.approx(2)
    with pytest.raises(rf.ModelError, match="choose .json or .csv"):
        outcome.results.save(tmp_path / "out.html")


def test_notebooks_get_escaped_text(model):
    graph = rf.Map({"<b>&": 1}, laws.poisson(1))
    for shown in (model.run(), rf.evaluate(graph), graph):
        assert "&lt;b&gt;&amp;" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("graph", "frozen"),
    [
        (laws.gamma(shape=2, rate=1) + laws.gamma(shape=3, rate=1), stats.gamma(5)),
        (laws.poisson(2) + laws.poisson(3), stats.poisson(5)),
    ],
)
def test_a_loss_answers_as_scipy_does(graph, frozen):
    loss, grid = pickle.loads(pickle.dumps(rf.evaluate(graph))), np.array([[0.1, 0.4], [0.6, 0.99]])
    for method, points in (("cdf", 9 * grid), ("sf", 9 * grid), ("ppf", grid), ("isf", grid)):
        assert_allclose(getattr(loss, method)(points), getattr(frozen, method)(points), rtol=1e-5)
        assert isinstance(getattr(loss, method)(0.3), float)
    for method in ("mean", "var", "std", "median", "support"):
        assert getattr(loss, method)() == pytest.approx(getattr(frozen, method)(), rel=1e-5)
    draws = loss.rvs((100, 50), random_state=1)
    assert_array_equal(draws, loss.rvs((100, 50), random_state=np.random.default_rng(1)))
    assert abs(draws.mean() - 5) < 4 * np.sqrt(5 / draws.size)


def test_isf_keeps_the_digits_of_a_small_tail():
    loss = rf.evaluate(laws.exponential(mean=1))
    assert_allclose(loss.isf([1e-30, 1, 0]), [30 * np.log(10), 0, np.inf])


def test_a_loss_plots_its_exceedance_curve():
    pair = Figure().subplots(1, 2)
    assert rf.evaluate(laws.exponential(mean=2)).plot(pair) == tuple(pair)
    x, above = pair[1].lines[0].get_data()
    assert_allclose(above, np.exp(-np.asarray(x) / 2), rtol=1e-2)
