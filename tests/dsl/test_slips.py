"""What is legal but probably not meant, and faults that others used to hide."""

import pytest

import riskfuse as rf

TABLE = 'table t = read("t.csv")\n'
ROWS = """id,name,kind,x
Ab,one,real  estate,1
AB,two,Real\u00a0Estate,2
24.0,three,steel,4
c,four,steel.,8
c,five,BBB,16
"""
SOME = TABLE + "group g for r in t if r.x > 1 { intensity = r.x; loss = 1 }\n"
ALL = SOME.replace("> 1", "> 0")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(ROWS, encoding="utf-8")


def faults_of(text):
    with pytest.raises(rf.ModelError) as caught:
        rf.loads(text).check()
    return caught.value


@pytest.mark.parametrize(
    ("report", "says"),
    [
        ("min(2000, 1,500)", "`1,500` may be one number or 2"),
        ("[1,250,500, 2]", "`1,250,500` may be one number or 3"),
        ("max(1, 2,5)", "`2,5` may be one number or 2"),
    ],
)
def test_a_comma_that_may_be_inside_a_number_is_refused(report, says):
    assert says in str(faults_of(f"report {report}"))


@pytest.mark.parametrize(
    "report",
    [
        "[100,200,500]",
        "[1,2,3, 4,5,6]",
        "max(min(1,500), 2)",
        'sum(r.x for r in t if r.kind == "BBB-")',
        'sum(r.x for r in t if r.kind == "energy")',
    ],
)
def test_what_only_looks_like_a_slip_passes(report):
    assert not rf.loads(f"{TABLE}report {report}").check()


def test_cells_match_text_whatever_their_spaces():
    assert rf.loads(TABLE + 'report x = sum(r.x for r in t if r.kind == "real estate")').run()["x"].value == 3


@pytest.mark.parametrize(("key", "mean"), [("24", 4), ("ab", 2)])
def test_chosen_rows_are_looked_up_as_a_table_is(key, mean):
    assert rf.loads(f'{SOME}report x = mean(g["{key}"])').run()["x"].value == mean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALL + 'report mean(g["ab"])', "`ab` is not in the column"),
        (ALL + 'report mean(g["C"])', "line 6.*duplicate key"),
        (SOME.replace("> 1", "> 2") + 'report mean(g["Ab"])', "the `if` leaves out"),
        (TABLE + 'report t["two"].x', 'key="name"'),
        ("report mean(poisson(1), givn=true)", "did you mean `given`"),
        ("param \u00b5 = 1; report \u03bc", "another alphabet"),
        ("param a = 1; report \u0430", "another alphabet"),
        ("```risk\nreport 1", "delete the line"),
    ],
)
def test_the_cause_is_named(text, message):
    with pytest.raises(rf.ModelError, match=f"(?s){message}"):
        rf.loads(text).check()


def test_one_misspelling_hides_no_other():
    error = faults_of(
        TABLE + "group g for r in t { intensty = r.y; loss = lomx(scale=r.z) + lomax(shap=1, scal=r.w) }"
    )
    words = [fault.message.split("`")[-2] for fault in error.diagnostics]
    assert words == ["intensty", "y", "lomx", "z", "shap", "scal", "w"]


def test_a_long_name_is_cut_in_its_message():
    assert len(str(faults_of("report " + "z" * 10_000))) < 600


def test_the_caret_allows_for_wide_letters():
    assert str(faults_of("param 損失 = zz")).splitlines()[2].startswith(" " * 15 + "^^ ")


def test_rich_text_is_told_apart(tmp_path):
    (tmp_path / "a.risk").write_text(r"{\rtf1\ansi report 1}")
    with pytest.raises(rf.ModelError, match="rich text"):
        rf.load("a.risk")
