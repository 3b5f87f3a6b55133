"""Files as people save them give the same table as the clean file."""

import csv
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from riskfuse._base.errors import ModelError
from riskfuse._tables.reading import read_table

CLEAN = "id,exposure,pd,sector\n007,1250.5,0.015,Süd\nL2,358475,0.3,Öl\nL3,1200,0.125,Süd\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + GERMAN,
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "space before quote": CLEAN.replace(",358475", ', "358,475"'),
    "titles": "Loans, by sector\nAs of,2024-12-31\n\n" + CLEAN,
    "padded titles": "Buch, Stand 2024;;;\n;;;\n" + GERMAN,
    "crlf and quotes": CLEAN.replace("Süd", '"Süd"').replace("\n", "\r\n"),
    "grouped header": "Loan,,Risk,\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n \n"),
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "trailing separators": CLEAN.replace("d\n", "d,\n").replace("l\n", "l,\n"),
    "loud header": CLEAN.replace("id,exposure,pd", " ID,EXPOSURE ,P D"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(read, form):
    table = read(FORMS[form])
    assert len(table.columns) == 4
    assert list(table.keys()) == ["007", "L2", "L3"]
    assert table.numbers("exposure").tolist() == [1250.5, 358475, 1200]
    assert table.numbers("pd").tolist() == [0.015, 0.3, 0.125]
    codes, texts = table.codes("sector")
    assert (codes.tolist(), list(texts)) == ([0, 1, 0], ["Süd", "Öl"])
    assert table.warnings == ()


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("loss\n1,5\n2,25\n", "loss", [1.5, 2.25]),
        ("Losses\n\nloss\n1\n2\n", "loss", [1, 2]),
        ("id,2023,2024\na,1,2\nb,3,4\n", "2024", [2, 4]),
        ("By year\nid,2023,2024\na,1,2\nb,3,4\n", "2024", [2, 4]),
        (",x\n0,5\n1,6\n", "x", [5, 6]),
        ("id,tags,x\na,p;q,1\nb,r;s,2\n", "x", [1, 2]),
        ("id;x, EUR\na;1,5\nb;2,5\n", "x, EUR", [1.5, 2.5]),
        ('id,note,x\na,5" pipe,1\nb,6" pipe,2\n', "x", [1, 2]),
        ("id,x\n", "x", []),
    ],
)
def test_awkward_layouts(read, text, column, expected):
    assert read(text).numbers(column).tolist() == expected


def test_options_override_detection(read):
    content = "a b c\nid x y\nŽ 1 2\n".encode("cp1250")
    table = read(content, separator=" ", header=2, encoding="cp1250", key="Y")
    assert (table.key, table.codes("id")[1], table.numbers("x").tolist()) == ("y", ["Ž"], [1])


@pytest.mark.parametrize(("note", "line"), [('"two\nlines"', 7), ("one line", 6)])
def test_lines_are_those_of_the_file(read, note, line):
    table = read(f"Title\n\nid,x,note\na,1,{note}\n\nb,25O0,\n")
    with pytest.raises(ModelError, match=rf"loans.csv, line {line} \(id b\): `x` is `25O0`"):
        table.numbers("x")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("id,x\na,1\nb,1,000\nc,2\n", {}, "line 3: 3 cells"),
        ("id,x\na,1,000\nb,1\nc,2\n", {}, "line 2: 3 cells"),
        ('id,x\na,1\n"b,2\nc,3\n"d,4\ne,5\n', {}, "line 3: a quote is not closed"),
        ('id,x,note\na,1,"\nb,2,"\n', {}, "line 2: quotes make one cell of what look like several rows"),
        (b"id,x\n\xff,1\n", {"encoding": "utf-8"}, "not text in utf-8"),
        ('id,x\na,1\nb,"2', {}, "line 3: a quote is not closed"),
        (b"\x7fELF\0\0\0\1" + b"ab" * 40, {}, "not a text file"),
        (b"PK\x03\x04junk", {}, "cannot be read as a workbook"),
        (b"PAR1\0junk", {}, "cannot be read as Parquet"),
        (CLEAN, {"decimal": ";"}, "decimal= must be"),
        (CLEAN, {"sheet": "a"}, "sheet= does not apply"),
        (CLEAN, {"encoding": "klingon"}, "unknown encoding"),
        (CLEAN, {"header": 40}, "no header on line 40"),
        (CLEAN, {"key": "sectr"}, "did you mean `sector`"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ModelError, match=message):
        read(content, **options)


def test_only_local_files_are_read(tmp_path):
    (tmp_path / "loans.csv").write_text(CLEAN, encoding="utf-8")
    for name, message in [("*.csv", "cannot find"), ("loan.csv", "mean `loans.csv`"), (".", "not a regular")]:
        with pytest.raises(ModelError, match=message):
            read_table(tmp_path / name, shown=name)
    url = (tmp_path / "loans.csv").as_uri()
    with pytest.raises(ModelError, match="is a URL"):
        read_table(tmp_path / url, shown=url)


QUICK = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


@QUICK
@given(st.lists(st.text(' ab",;\n#', max_size=5), min_size=1, max_size=6))
def test_whatever_the_csv_module_writes_is_read_back(read, notes):
    file = io.StringIO()
    csv.writer(file).writerows([["id", "note", "x"], *([f"k{i}", f"{n}.", 7] for i, n in enumerate(notes))])
    codes, texts = read(file.getvalue()).codes("note")
    assert [texts[code] for code in codes] == [f"{note}.".strip() for note in notes]


@QUICK
@given(st.text('1a0.,;"\n\r\t %-', max_size=40))
def test_any_text_gives_a_table_or_a_model_error(read, text):
    try:
        table = read(text)
        assert len(table.numbers(table.columns[-1])) == len(table.keys()) == len(table)
    except ModelError as error:
        assert "loans.csv" in str(error)


def test_a_title_as_wide_as_the_table_is_told_its_option(read):
    with pytest.raises(ModelError, match="header=2"):
        read("Year,2024\nid,x\na,1\nb,2\n").numbers("x")


@pytest.mark.parametrize("text", ["id;x\n1.1;1.500\n1.2;2.250\n", "id;day;x\na;01.02;1.500\nb;13.04;2.250\n"])
def test_the_points_of_keys_and_dates_settle_no_decimal_mark(read, text):
    with pytest.raises(ModelError, match="decimal="):
        read(text).numbers("x")


def test_a_windows_path_is_told_to_use_slashes(tmp_path):
    with pytest.raises(ModelError, match="with `/`"):
        read_table(tmp_path / "data\\loans.csv", shown="data\\loans.csv")


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,note\na,1,500,0.1\nb,200,0.2\n",
        "id,x,note\na,1,500\nb,200,ok\n",
        "id,x,y,note\na,1,500,0.1\nb,200,0.2,ok\n",
        "x, EUR\n1,500\n350\n",
        "x, EUR\n1,500\n2,250\n",
    ],
)
@pytest.mark.parametrize("repeats", [1, 3000])
def test_an_unquoted_thousands_comma_cannot_take_the_room_of_a_missing_cell(read, text, repeats):
    with pytest.raises(ModelError, match="line 2.*`1,500`: one number or two"):
        read(text + text.splitlines(keepends=True)[-1] * repeats).numbers("x")


def test_cells_that_only_look_like_one_number(read):
    assert list(read("id,x,y,note\na,1,500,checked\nb,200,0.2\n").numbers("x")) == [1, 200]
    assert list(read("id,x,y,z\na,1,500,0.1\nb,200,0.2,\n").numbers("x")) == [1, 200]
    assert list(read("id,x,note\na,1,500\nb,200,ok\n", separator=",").numbers("x")) == [1, 200]
    assert list(read("id,x,y,note\na,7,1,500\nb,8,200,ok\n").numbers("x")) == [7, 8]
    assert list(read("x, EUR\n1,500\n2,250\n", separator=";", decimal=".").numbers("x, EUR")) == [1500, 2250]


def test_a_second_table_hides_no_first(read):
    text = "Retail\nid,x\na,1\nb,2\n\nFirms\nid,x,grade\nc,3,A\nd,5,B\ne,9,A\n"
    with pytest.raises(ModelError, match="(?s)header on line 2 and on line 7.*header=7"):
        read(text)
    assert read(text, header=7).numbers("x").tolist() == [3, 5, 9]
    with pytest.raises(ModelError, match="line 3.*repeats the header"):
        read("id,x\na,1\nid,x\nb,2\n").numbers("x")


def test_bytes_of_no_known_encoding_stop_no_other_column(read):
    assert read("id;name;x\na;Źdźbło ť;1\nb;Łąka;2\n".encode("cp1250")).numbers("x").tolist() == [1, 2]
