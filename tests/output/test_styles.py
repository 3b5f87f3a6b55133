"""Titles, labels, units and formats, in the terminal and in files."""

import json
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

import riskfuse as rf

MODEL = """title "=2+2 <i>Book</i>"
param size = 1_234_567.891
assert size > 0, "<u>No size</u>"
report amount = size { label = "=1+1"; unit = "<b>EUR</b>"; format = "#,##0" }
report rate = 0.26323698 { label = "Rate on line"; format = "0.0%" }
report plain = 1_000 * size
"""


def cells_of(path):
    """Of the first sheet: each number's format and its column's width, by the number."""
    with zipfile.ZipFile(path) as packed:
        styles, sheet = (
            ElementTree.fromstring(packed.read(f"xl/{name}.xml")) for name in ("styles", "worksheets/sheet1")
        )
    assert sheet.find(".//{*}f") is None
    codes = {"3": "#,##0"} | {f.get("numFmtId"): f.get("formatCode") for f in styles.findall(".//{*}numFmt")}
    formats = [codes.get(style.get("numFmtId")) for style in styles.find("{*}cellXfs")]
    widths = {
        chr(ord("A") + place): float(column.get("width"))
        for column in sheet.findall(".//{*}col")
        for place in range(int(column.get("min")) - 1, int(column.get("max")))
    }
    return {
        float(cell.findtext("{*}v")): (formats[int(cell.get("s", 0))], widths[cell.get("r")[0]])
        for cell in sheet.findall(".//{*}c")
        if cell.get("t", "n") == "n" and cell.findtext("{*}v")
    }


@pytest.mark.parametrize(
    ("number", "format", "text"),
    [
        (1234567.891, "#,##0", "1,234,568"),
        (1234567.891, "0.00", "1234567.89"),
        (1234567.891, "#,##0,", "1,235"),
        (1234567.891, "0.0,,", "1.2"),
        (0.26323698, "0.0%", "26.3%"),
        (2.5, "0", "3"),
        (2.5, "#.##", "2.5"),
        (-1234.4, "#,##0", "-1,234"),
        (-0.004, "0.00", "0.00"),
    ],
)
def test_a_format_rounds_as_excel_does(number, format, text):
    shown = str(rf.loads(f'report x = {number} {{ format = "{format}" }}').run())
    assert shown.splitlines()[-1].split()[1] == text


def test_the_error_that_is_shown_covers_the_rounding():
    shown = str(rf.loads('report x = 10.4 { format = "0" }').run())
    assert 0.4 <= float(re.search(r"± (\S+)", shown)[1]) <= 1


def test_the_terminal(riskfuse):
    status, output, _ = riskfuse("run", "model.risk", model=MODEL)
    assert status == 0 and output.startswith("=2+2 <i>Book</i>\n")
    assert re.search(r"=1\+1 +1,234,568 +<b>EUR</b>", output)
    assert re.search(r"Rate on line +26\.3%", output) and "1,234,567,891" in output


def test_json_and_csv_keep_every_digit(riskfuse):
    riskfuse("run", "model.risk", "--output", "a.json", "--output", "a.csv", model=MODEL)
    saved = json.loads(Path("a.json").read_text())
    amount = {"name": "amount", "value": 1234567.891, "label": "=1+1", "format": "#,##0"}
    assert saved["title"] == "=2+2 <i>Book</i>" and amount.items() <= saved["results"][0].items()
    assert "0.26323698" in Path("a.csv").read_text()
    assert str(rf.load_results("a.json")) == str(rf.load("model.risk").run())


def test_a_workbook_has_formats_and_room_and_no_formulas(riskfuse):
    riskfuse("run", "model.risk", "--output", "a.xlsx", model=MODEL)
    cells = cells_of("a.xlsx")
    assert [cells[number][0] for number in (1234567.891, 0.26323698)] == ["#,##0", "0.0%"]
    format, width = cells[1234567891]
    assert format.startswith("#,##0") and width > len("1,234,567,891")
    rows = (
        CalamineWorkbook.from_path("a.xlsx").get_sheet_by_name("Report", load_merged_cells=False).to_python()
    )
    assert rows[0][0] == "=2+2 <i>Book</i>"
    assert ["=1+1", 1234567.891, "<b>EUR</b>"] in [row[:3] for row in rows]


def test_the_page_lists_controls_and_keeps_text_as_text(riskfuse):
    riskfuse("run", "model.risk", "--output", "a.html", model=MODEL)
    page = Path("a.html").read_text(encoding="utf-8")
    for text in ("1,234,568", "26.3%", "Controls that held", "&lt;u&gt;No size", "&lt;b&gt;EUR"):
        assert text in page
    assert not re.search("<i>Book|<b>EUR|<u>No", page)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('report 1 { format = "#,##0 €" }', "no number format"),
        ("report 1 { label = 3 }", "must be text"),
        ('report 1 { lable = "x" }', "did you mean `label`"),
        ('title "a"\ntitle "b"\nreport 1', "two titles"),
    ],
)
def test_faults(riskfuse, text, message):
    status, _, messages = riskfuse("check", "model.risk", model=text)
    assert status == 2 and message in messages
