import csv
import hashlib
import json
import math
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import riskfuse as rf
from riskfuse._output import sheets
from riskfuse._output.digits import brief, error_text, with_right_digits
from riskfuse._output.files import written_atomically
from riskfuse._output.saving import save

EXPONENTIAL = """
param size = 10
risk claim ~ exponential(mean=size)
report VaR(total, [90%, 99%])
report average = mean(total)
report endless = mean(lomax(shape=0.5, scale=1))
"""
BOOK = """
table loans = read("loans.csv")
group loan for row in loans { intensity = row.pd; loss = row.amount }
report shares = contributions(sd(total), by=loan)
"""
HOSTILE = ["=1+1", "+SUM(A1)", "-2+3", "@A1", "{=1+1}", "<r><t>x</t></r>", "https://example.invalid", "007"]


def sheet(path, name):
    return CalamineWorkbook.from_path(str(path)).get_sheet_by_name(name, load_merged_cells=False).to_python()


def lines_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_each_format_holds_the_figures(riskfuse):
    outputs = ["--output", "a.json", "--output", "a.csv", "--output", "a.XLSX"]
    status, printed, _ = riskfuse(
        "run", "model.risk", "--json", "--set", "size=4", *outputs, model=EXPONENTIAL
    )
    assert status == 0
    assert json.loads(Path("a.json").read_text()) == json.loads(printed)
    expected = [4 * math.log(10), 4 * math.log(100), 4, math.inf]
    for rows in (lines_of("a.csv"), sheet("a.XLSX", "Figures")):
        assert rows[0] == ["name", "key", "value", "error", "strategy", "expression"]
        assert [row[1] for row in rows[1:]] == ["90%", "99%", "", ""]
        assert [float(row[2]) for row in rows[1:]] == pytest.approx(expected, rel=1e-12)
    assert [type(row[2]) for row in sheet("a.XLSX", "Figures")[1:]] == [float, float, float, str]
    curve = sheet("a.XLSX", "Distribution")[1:]
    assert len(curve) > 100
    assert [row[3] for row in curve] == pytest.approx([math.exp(-row[1] / 4) for row in curve], rel=1e-9)
    inputs = sheet("a.XLSX", "Inputs")
    assert ["param", "size", 4, "set for this run"] in inputs
    assert ["model", "model.risk", hashlib.sha256(Path("model.risk").read_bytes()).hexdigest(), ""] in inputs
    assert sorted(os.listdir()) == ["a.XLSX", "a.csv", "a.json", "model.risk"]


def test_every_contribution_is_written_and_its_key_stays_text(riskfuse):
    keys = [*HOSTILE, *(f"loan {n}" for n in range(20))]
    amounts = range(1, len(keys) + 1)
    Path("loans.csv").write_text("id,pd,amount\n" + "".join(f"{k},0.1,{n + 1}\n" for n, k in enumerate(keys)))
    assert riskfuse("run", "model.risk", "--output", "a.csv", "--output", "a.xlsx", model=BOOK)[0] == 0
    deviation = math.sqrt(sum(0.1 * amount**2 for amount in amounts))
    rows = sheet("a.xlsx", "Contributions")[1:]
    assert [row[1] for row in rows] == keys
    assert [row[2] for row in rows] == pytest.approx([0.1 * amount**2 / deviation for amount in amounts])
    with zipfile.ZipFile("a.xlsx") as packed:
        cells = packed.read("xl/worksheets/sheet2.xml")
    assert b"</f>" not in cells and b"hyperlink" not in cells
    assert [row[1] for row in lines_of("a.csv")[1:]] == [*(f"'{key}" for key in keys[:4]), *keys[4:]]
    digest = hashlib.sha256(Path("loans.csv").read_bytes()).hexdigest()
    assert ["table", "loans.csv", digest, "28 rows"] in sheet("a.xlsx", "Inputs")


def test_csv_leaves_negative_numbers_alone(tmp_path):
    sheets.write_csv(tmp_path / "a.csv", ["=a", "b", "c", "d"], [[-1.5, "-2", " =1", None]])
    assert lines_of(tmp_path / "a.csv") == [["'=a", "b", "c", "d"], ["-1.5", "-2", "' =1", ""]]


@pytest.mark.parametrize(("count", "lengths"), [(0, [0]), (6, [3, 3]), (7, [3, 3, 1])])
def test_a_long_sheet_goes_on_in_the_next(tmp_path, monkeypatch, count, lengths):
    monkeypatch.setattr(sheets, "MOST_ROWS", 3)
    sheets.write_xlsx(tmp_path / "a.xlsx", [sheets.Sheet("Rows", ["n"], ([n] for n in range(count)))])
    parts = [sheet(tmp_path / "a.xlsx", name) for name in ["Rows", "Rows 2", "Rows 3"][: len(lengths)]]
    assert len(CalamineWorkbook.from_path(str(tmp_path / "a.xlsx")).sheet_names) == len(lengths)
    assert [len(part) - 1 for part in parts] == lengths
    assert [row[0] for part in parts for row in part[1:]] == list(range(count))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("a.pdf", "cannot tell the format"),
        ("nowhere/a.csv", "there is no folder"),
        ("folder.csv", "is a folder"),
        ("loans.csv", "would overwrite the input"),
        ("folder.csv/../loans.csv", "would overwrite the input"),
        ("soft.csv", "would overwrite the input"),
        ("hard.csv", "would overwrite the input"),
        ("model.html", "would overwrite the input"),
    ],
)
def test_a_bad_output_is_refused_before_computing(riskfuse, output, message):
    Path("loans.csv").write_text(table := "id,pd,amount\na,0.1,1\n")
    Path("folder.csv").mkdir()
    os.symlink("loans.csv", "soft.csv")
    os.link("loans.csv", "hard.csv")
    os.symlink("model.risk", "model.html")
    status, printed, messages = riskfuse(
        "run", "model.risk", "--output", "good.json", "--output", output, model=BOOK
    )
    assert (status, printed) == (2, "") and message in messages
    assert Path("loans.csv").read_text() == table and not Path("good.json").exists()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(rf.ModelError, match="No space left"), written_atomically(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_rewritten_file_keeps_its_mode_and_its_link(tmp_path):
    (path := tmp_path / "a.csv").touch(0o600)
    (link := tmp_path / "latest.csv").symlink_to(path)
    with written_atomically(link) as file:
        file.write(b"new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_a_model_edited_since_the_run_is_not_vouched_for(tmp_path):
    (path := tmp_path / "model.risk").write_text(EXPONENTIAL)
    session = rf.load(path)._session(rf.Settings())
    results = session.results()
    path.write_text(EXPONENTIAL.replace("10", "11"))
    save(session, results, (), tmp_path / "a.xlsx")
    _, _, digest, note = sheet(tmp_path / "a.xlsx", "Inputs")[1]
    assert digest == hashlib.sha256(EXPONENTIAL.encode()).hexdigest() and "as it was run" in note


def test_a_run_without_pictures_loads_none_of_their_libraries(tmp_path):
    (tmp_path / "model.risk").write_text(EXPONENTIAL)
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import riskfuse.cli as c; c.main()"
    )
    command = [sys.executable, "-c", script, "run", "model.risk", "--output", "a.csv"]
    loaded = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.split()
    assert b"numpy" in loaded and not {b"matplotlib", b"jinja2", b"xlsxwriter", b"pygments"} & set(loaded)


def test_dot_draws_both_graphs(riskfuse):
    model = "".join(f"group g{n} {{ intensity = {n}; loss = exponential(mean={n}) }}\n" for n in (1, 2))
    status, printed, _ = riskfuse("explain", "model.risk", "--dot", model=model)
    before, after = printed.split("subgraph cluster_after")
    assert status == 0 and printed.startswith("digraph") and printed.count("{") == printed.count("}")
    assert before.count("Compound poisson") == 2 and before.count("->") == 4
    assert after.count("Compound poisson") == 1 and "poisson(mean=3)" in after
    assert riskfuse("explain", "model.risk", "--dot", "--json")[0] == 2


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (1234567.891, 0.4, ("1,234,567.9", "± 0.40")),
        (1234567.891, 0.999, ("1,234,567.9", "± 1.0")),
        (1234567.891, 230, ("1,234,600", "± 230")),
        (0.25, 1e-17, ("0.25", "exact")),
        (math.nan, 0.0, ("nan", "unknown")),
        (0.0, 5e-324, ("0", "± 1.0e-300")),
    ],
)
def test_only_right_digits_are_shown(value, error, shown):
    assert (with_right_digits(value, error), error_text(value, error)) == shown


@given(st.floats(-1e12, 1e12), st.floats(1.01e-12, 1e3))
def test_rounding_moves_a_value_by_half_its_error_at_most(value, share):
    error = max(abs(value), 1e-9) * share
    assert abs(float(with_right_digits(value, error).replace(",", "")) - value) <= 0.5001 * error


def test_labels_are_brief():
    assert [brief(x) for x in (999_900, -1500, 12.345, 2e-7, 3e20)] == ["1M", "-1.5k", "12.3", "2e-7", "3e20"]
