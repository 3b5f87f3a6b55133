"""Tables of results: their values, and their shape in each kind of output."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

import riskfuse as rf

COINS = """group gross { members = 3; probability = 0.5; loss = 8 }
risk ceded = xl(gross, limit=4, attachment=4, reinstatements=[100%])
risk net = gross - ceded
"""
SUMMARY = COINS + 'report it = summary([gross, gross - ceded], levels=[80%]) { label = "Results" }'
COLUMNS = ["mean", "sd", "VaR 80%", "TVaR 80%"]
# With 0 to 3 events, the gross is 0, 8, 16 or 24 and the net 0, 4, 8 or 16.
ROWS = {"gross": [12, 48**0.5, 16, 21], "gross - ceded": [6.5, 19.75**0.5, 8, 13]}


def value(report):
    return rf.loads(f"{COINS}report it = {report}").run()["it"].value


def test_a_summary_has_a_row_for_each_variable_s_text():
    found = rf.loads(SUMMARY).run()["it"].value
    assert list(found) == list(ROWS)
    for name, row in ROWS.items():
        assert found[name] == pytest.approx(dict(zip(COLUMNS, row, strict=True)))


@pytest.mark.parametrize(
    ("call", "x", "pmf", "cdf"),
    [
        ("distribution(net)", [0, 4, 8, 16], [1, 3, 3, 1], [1, 4, 7, 8]),
        ("distribution(net, at=[8, -1, 5])", [8, -1, 5], [3, 0, 0], [7, 0, 4]),
    ],
)
def test_a_distribution_is_at_the_atoms_or_the_points_given(call, x, pmf, cdf):
    found = value(call)
    assert found["x"] == x
    assert 8 * np.array([found["pmf"], found["cdf"], found["sf"]]) == pytest.approx(
        np.array([pmf, cdf, np.subtract(8, cdf)])
    )


def test_a_density_s_points_span_it():
    found = value("distribution(gamma(shape=3, scale=2))")
    assert 100 <= len(found["x"]) <= 1000
    assert found["cdf"] == pytest.approx(stats.gamma(3, scale=2).cdf(found["x"]), abs=1e-9)
    assert found["cdf"][0] < 0.01 and found["sf"][-1] < 0.01


def test_a_joint_distribution_nests_in_the_order_of_its_variables():
    found = value("joint_distribution([xl(gross, limit=4), gross], upto=[8, 24], span=[4, 8])")
    assert 8 * np.array(found) == pytest.approx(
        np.array([[1, 0, 0, 0], [0, 3, 0, 0], [0, 0, 3, 0]]), abs=1e-8
    )


@pytest.mark.parametrize(
    ("report", "right"),
    [
        ("range(0, 0.3, step=0.1)", [0, 0.1, 0.2, 0.3]),
        ("range(5, 1, step=-2)", [5, 3, 1]),
        ("len(range(5, 1))", 0),
        ("{d: P(gross > d) for d in range(0, 24, step=8) if d > 0}", {"8": 0.5, "16": 0.125, "24": 0}),
    ],
)
def test_ranges_and_maps_made_by_a_loop(report, right):
    assert value(report) == pytest.approx(right)


def test_the_terminal_shows_one_table(riskfuse):
    status, output, _ = riskfuse("run", "model.risk", model=SUMMARY)
    assert status == 0
    assert re.search(" +".join(COLUMNS), output)
    assert re.search(r"gross - ceded +6\.5 +4\.444\d+ +8 +13", output)


def test_figures_are_labelled_by_a_param_s_values(riskfuse):
    text = "param years = [4, 10]\nreport {1: return_level(gross, years), 2: return_level(net, years)}"
    output = riskfuse("run", "model.risk", model=COINS + text)[1]
    assert re.search(r"^4 +16 +8$", output, re.MULTILINE) and re.search(r"^10 +24 +16$", output, re.MULTILINE)


def test_a_frame_is_the_table():
    pytest.importorskip("pandas")
    frame = rf.loads(SUMMARY).run().to_pandas("it")
    assert list(frame.index) == list(ROWS) and list(frame.columns) == COLUMNS
    assert frame.to_numpy() == pytest.approx(np.array(list(ROWS.values())))


@pytest.mark.filterwarnings("ignore:The default load_merged_cells")
def test_files_hold_the_table(riskfuse):
    outputs = [word for kind in ("csv", "xlsx", "html") for word in ("--output", f"out.{kind}")]
    assert riskfuse("run", "model.risk", *outputs, model=SUMMARY)[0] == 0

    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    right = {
        f"{name}.{key}": own for name, row in ROWS.items() for key, own in zip(COLUMNS, row, strict=True)
    }
    assert {row["key"]: float(row["value"]) for row in rows} == pytest.approx(right)

    sheet = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_name("Report").to_python()
    cells = {row[0]: row[1:5] for row in sheet}
    assert cells["Results"] == COLUMNS
    assert cells["gross - ceded"] == pytest.approx(ROWS["gross - ceded"])

    words = " ".join(re.sub("<[^>]*>", " ", Path("out.html").read_text(encoding="utf-8")).split())
    assert " ".join(COLUMNS) in words
    assert "Gross AEP Gross OEP Net AEP Net OEP" in words
    assert " 10 24 8 16 8 " in words
