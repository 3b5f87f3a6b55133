import csv
import json
import math
import re

import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

MODEL = """
param claims = 5
param size = 1
param levels = [50%, 99%]
param region = "north"
group homes { intensity = claims * {"north": 1, "far south": 2, "24": 3}[region]; loss = size }
report average = mean(total)
report VaR(total, levels)
"""


@pytest.fixture(autouse=True)
def model(desk):
    desk.write("m.risk", MODEL)


def swept(desk, *arguments, status=0):
    code, output, messages = desk.here("sweep", "m.risk", "--json", *arguments)
    assert code == status, messages
    printed = json.loads(output)
    assert printed["format"] == 1
    return printed["cases"]


def test_a_grid_comes_in_the_order_given(desk):
    cases = swept(desk, "--vary", "claims=2 * 10,1_0,max(1, 3)", "--vary", "size=2,50%")
    grid = [(claims, size) for claims in (20, 10, 3) for size in (2, 0.5)]
    assert [case["params"] for case in cases] == [{"claims": claims, "size": size} for claims, size in grid]
    for case, (claims, size) in zip(cases, grid, strict=True):
        assert set(case) == {"params", "results", "warnings"}
        assert case["results"][0]["value"] == pytest.approx(claims * size, rel=1e-12)
        assert case["results"][1]["value"] == list(size * stats.poisson(claims).ppf([0.5, 0.99]))


def test_lists_and_texts_are_values(desk):
    cases = swept(
        desk, "--vary", "levels=[10%, 20%],[90%]", "--vary", 'region="far south"', "--set", "claims=4"
    )
    assert cases[1]["params"] == {"levels": [0.9], "region": "far south"}
    assert cases[0]["results"][1]["value"] == list(stats.poisson(8).ppf([0.1, 0.2]))


def test_a_table_of_cases_is_read_as_tables_are(desk):
    desk.write("c.csv", "Label;Claims;region;levels\nbase;2,5;far south;[90%]\nTotal;2 * 3;24;[90%]\n")
    first, second = swept(desk, "--cases", "c.csv")
    assert (first["label"], second["label"]) == ("base", "Total")
    assert first["params"] == {"claims": 2.5, "region": "far south", "levels": [0.9]}
    assert [case["results"][0]["value"] for case in (first, second)] == pytest.approx([5, 18])


def test_a_bad_cell_spoils_only_its_case(desk):
    desk.write("c.csv", 'claims,size\n1,\n2 +,1\n"1,000",1\n3,1\n')
    cases = swept(desk, "--cases", "c.csv", status=2)
    assert "line 2 (claims 1): `size` is empty" in cases[0]["error"]
    assert "line 3" in cases[1]["error"]
    assert "decimal mark" in cases[2]["error"]
    assert cases[3]["results"][0]["value"] == pytest.approx(3)


def test_a_bad_case_is_reported_in_its_row(desk):
    status, output, messages = desk.here("sweep", "m.risk", "--vary", "claims=7,-1,9")
    rows = output.splitlines()[2:]
    assert status == 2
    assert [row.split()[:3] for row in rows] == [["1", "7", "7"], ["2", "-1", "error:"], ["3", "9", "9"]]
    assert re.search(
        r"m\.risk:6:\d+: error: the intensity.*\(in case 2\).*1 of 3 cases failed", messages, re.S
    )


def test_a_case_that_cannot_be_computed_gives_status_1(desk):
    desk.write(
        "m.risk",
        "param low = 0\nrisk x ~ compound(poisson(2), discrete({low: 0.5, 2: 0.5}))\nreport P(x > 1)",
    )
    good, bad = swept(desk, "--vary", "low=0,-1", "--strategy", "panjer", status=1)
    assert good["results"][0]["value"] == pytest.approx(1 - math.exp(-1))
    assert bad["results"] == [] and "negative" in bad["error"]


def test_strict_fails_the_cases_that_warn(desk):
    arguments = ("--vary", "claims=3", "--strategy", "simulation", "--samples", "1000")
    assert swept(desk, *arguments)[0]["warnings"]
    assert "misses the tolerance" in swept(desk, *arguments, "--strict", status=1)[0]["error"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "nothing to sweep"),
        (["--vary", "claims"], "NAME=VALUE"),
        (["--vary", "clams=1,2"], "did you mean `claims`?"),
        (["--vary", "claims=1,,2"], "empty value"),
        (["--vary", "claims=1,000"], "--vary:1:"),
        (["--vary", "claims=1", "--vary", "claims=2"], "varied twice"),
        (["--vary", "claims=1", "--set", "claims=2"], "both set and varied"),
        ([f"--vary={name}={','.join('1' * 50)}" for name in ("claims", "size", "levels")], "has 125,000"),
        (["--vary", "claims=1", "--report", "mean(total)", "--strategy", "ftt"], "did you mean `fft`?"),
        (["--vary", "claims=1", "--jobs", "2", "--scheduler", "tcp://127.0.0.1:port"], "not both"),
        (["--cases", "slip.csv"], "did you mean `claims`?"),
        (["--cases", "labels.csv"], "no column"),
        (["--cases", "good.csv", "--output", "good.csv"], "overwrite"),
        (["--cases", "good.csv", "--output", "out.txt"], "format"),
    ],
)
def test_a_fault_in_the_command_stops_it(desk, arguments, expected):
    desk.write("slip.csv", "size,clams\n1,2\n")
    desk.write("labels.csv", "label\nbase\n")
    desk.write("good.csv", "claims\n1\n")
    status, output, messages = desk.here("sweep", "m.risk", *arguments)
    assert (status, output) == (2, "")
    assert expected in messages


def test_a_fault_of_every_case_is_told_once(desk):
    desk.write("m.risk", MODEL.replace("loss = size", "loss = sise"))
    status, output, messages = desk.here("sweep", "m.risk", "--vary", "claims=1,2,3")
    assert (status, output, messages.count("error:")) == (2, "", 1)


def test_files_hold_the_figures_and_text_stays_text(desk):
    desk.write("c.csv", "label,claims\n=1+1,2\n<script>alert(1)</script>,3\nbad,-1\n")
    outputs = [f"--output=out.{suffix}" for suffix in ("json", "csv", "xlsx", "html")]
    cases = swept(desk, "--cases", "c.csv", *outputs, status=2)
    assert json.loads((desk.folder / "out.json").read_text())["cases"] == cases

    rows = list(csv.DictReader((desk.folder / "out.csv").read_text().splitlines()))
    expected = [value for mean in (2, 3) for value in (mean, *stats.poisson(mean).ppf([0.5, 0.99]))]
    assert [float(row["value"]) for row in rows[:6]] == pytest.approx(expected)
    assert rows[0]["label"] == "'=1+1" and rows[6]["message"].startswith("error: the intensity")

    header, *cells = (
        CalamineWorkbook.from_path("out.xlsx")
        .get_sheet_by_name("Figures", load_merged_cells=False)
        .to_python()
    )
    assert header == list(rows[0]) and cells[0][:3] == [1, "=1+1", 2]
    assert [row[header.index("value")] for row in cells[:6]] == pytest.approx(expected)

    page = (desk.folder / "out.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 3 and "c.csv" in page and "the intensity must be" in page
    assert "<script" not in page and "&lt;script&gt;" in page


def test_a_sweep_in_which_all_fail_is_still_written(desk):
    status, output, _ = desk.here("sweep", "m.risk", "--vary", "claims=-1,-2", "--output", "out.html")
    assert status == 2 and output.count("error:") == 2
    assert "of which 2 failed" in (desk.folder / "out.html").read_text(encoding="utf-8")
