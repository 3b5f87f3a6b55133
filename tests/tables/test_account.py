"""A run tells what it read."""

import riskfuse as rf
from riskfuse._tables.account import Account, ColumnRead, LeftOut

BOOK = "Loans\nid,kind,x,pd\na,oil,101,0.5\n\nb,oil,250,0.25\nc,farms,403,?\nTotal,,754,\n"


def account_of(model):
    session = model._session(rf.Settings())
    session.check()
    return session.worlds.value("t", {}).account()


def test_each_run_accounts_for_its_own_rows_and_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(BOOK)
    model = rf.loads('table t = read("t.csv")\nreport sum(r.pd for r in t if r.kind == "oil")')
    left_out = (LeftOut("empty", (4,)), LeftOut("total", (7,)))
    columns = (ColumnRead("kind", 3, distinct=2), ColumnRead("pd", 2, 0.75, 0.25, 0.5))
    assert account_of(model) == Account("t.csv", "line", 3, left_out, columns)
    assert account_of(model.replace(reports=["sum(t.x)"])).columns == (ColumnRead("x", 3, 754, 101, 403),)


def test_check_and_the_report_show_what_was_read(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(BOOK.replace("kind", "<b>kind"))
    (tmp_path / "m.risk").write_text(
        'table t = read("t.csv")\nreport sum(r.x for r in t if r["<b>kind"] != "")'
    )
    rows = "t.csv: 3 rows used; left out: 1 empty (line 4); 1 total (line 7)"
    lines = command("check", "m.risk")[1].splitlines()
    assert lines[0] == f"table t from {rows}"
    assert [line.split() for line in lines[3:5]] == [["<b>kind", "3", "2"], ["x", "3", "754", "101", "403"]]
    command("run", "m.risk", "--output", "report.html")
    page = (tmp_path / "report.html").read_text()
    assert rows in page and '<td class="number">754</td>' in page and "<b>kind" not in page
