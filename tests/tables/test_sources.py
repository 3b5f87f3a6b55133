"""Every source gives a table that behaves alike."""

import hashlib
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from riskfuse._base.errors import ModelError
from riskfuse._tables.reading import read_table, table_from

DATA = {"id": [24, 7, 9, 9], "Loss given": [1.5, 2.0, None, 4.0], "sector": ["b ", "007", "b", ""]}


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 1, row)
    return path


def written(path, write):
    write(path)
    return path


SOURCES = {
    "lists": lambda _: DATA,
    "arrays": lambda _: {k: np.array(v, None if k == "sector" else float) for k, v in DATA.items()},
    "pandas": lambda _: pd.DataFrame(DATA),
    "pandas, indexed and nullable": lambda _: pd.DataFrame(DATA).convert_dtypes().set_index("id"),
    "polars": lambda _: pl.DataFrame(DATA),
    "csv": lambda path: written(path, pl.DataFrame(DATA).write_csv),
    "parquet": lambda path: written(path, pl.DataFrame(DATA).write_parquet),
    "xlsx": lambda path: workbook(path, Book=[list(DATA), *zip(*DATA.values(), strict=True)]),
}


@pytest.fixture(params=SOURCES)
def table(request, tmp_path):
    path = tmp_path / "loans"
    source = SOURCES[request.param](path)
    return read_table(path, shown="loans") if source is path else table_from(source, shown="loans")


def test_columns(table):
    assert (table.columns, table.key, len(table)) == (tuple(DATA), "id", 4)
    assert table.column("loss_given") == "Loss given"
    assert [table.is_numeric(column) for column in DATA] == [True, True, False]
    with pytest.raises(ModelError, match="(?s)`sectr`.*did you mean `sector`"):
        table.column("sectr")


def test_numbers(table):
    assert table.numbers("Loss given", np.array([3, 0])).tolist() == [4, 1.5]
    with pytest.raises(ModelError, match=r"\(id 9\): `Loss given` is empty"):
        table.numbers("Loss given")


def test_codes(table):
    codes, texts = table.codes("sector", np.array([1, 0, 2]))
    assert (codes.tolist(), list(texts)) == ([0, 1, 1], ["007", "b"])
    assert list(table.codes("id")[1]) == ["24", "7", "9"]
    with pytest.raises(ModelError, match="`sector` is empty"):
        table.codes("sector")


def test_keys_need_to_differ_only_where_they_are_used(table):
    keys = table.keys(np.array([3, 0, 1]))
    assert (list(keys), keys[-1], list(keys[1:])) == (["9", "24", "7"], "7", ["24", "7"])
    assert table.find(["7", "24.0", "007"]).tolist() == [1, 0, -1]
    for use in (table.keys, lambda: table.find(["9"])):
        with pytest.raises(ModelError, match=r"[45] \(id 9\): duplicate key, already on .*[34]"):
            use()


def test_no_rows(table):
    none = np.array([], dtype=np.intp)
    assert len(table.numbers("id", none)) == len(table.keys(none)) == len(table.find([])) == 0
    assert all(len(table.codes(column, none)[0]) == 0 for column in DATA)


def test_a_pickle_holds_the_data(table):
    if table.path:
        expected = hashlib.sha256(table.path.read_bytes()).hexdigest()
        table.path.unlink()
        assert table.digest() == expected
    copy = pickle.loads(pickle.dumps(table))
    assert copy.numbers("id").tolist() == DATA["id"]
    assert copy.digest() == table.digest()


def test_keys_are_found_apart_from_case_and_spaces(read):
    table = read("id,x\nBB +,1\naa,2\nAA,3\n24.0,4\n")
    assert table.find(["bb+", "AA", "Aa", "24", ""]).tolist() == [0, 2, -1, 3, -1]


def test_a_repeated_header_is_an_error_where_it_is_used(read):
    table = read("id,x,x\na,1,2\n")
    assert list(table.keys()) == ["a"]
    with pytest.raises(ModelError, match="more than one column `x`"):
        table.numbers("x")


@pytest.mark.parametrize("distinct", [1, 50, 3000])
@pytest.mark.parametrize("store", [np.array, list, pl.Series])
def test_many_codes(distinct, store):
    names = [f"S{i}" for i in np.random.default_rng(2).integers(distinct, size=4000)]
    codes, texts = table_from({"s": store(names)}, shown="t").codes("s")
    assert list(texts) == sorted(set(names), key=names.index)
    assert [texts[code] for code in codes] == names


def test_the_table_does_not_follow_later_changes():
    data = {"x": np.array([1.0, 5.0])}
    table = table_from(data, shown="t")
    data["x"][0] = 9
    assert table.numbers("x").tolist() == [1, 5]
    assert table.digest() != table_from(data, shown="t").digest()


@pytest.mark.parametrize(
    ("data", "message"),
    [([1], "not a table"), ({}, "no columns"), ({"a": 1}, "not a list"), ({"a": [1], "b": []}, "0 rows")],
)
def test_bad_data(data, message):
    with pytest.raises(ModelError, match=message):
        table_from(data, shown="t")


def test_a_sheet_with_titles_and_numbers_as_text(tmp_path):
    rows = [["Loans"], [], ["id", "x"], ["007", "1.250,5"], [8, 2.125], [9, "2.125"], [10, "?"]]
    table = read_table(workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Book=rows), shown="a.xlsx")
    assert table.numbers("x", np.arange(3)).tolist() == [1250.5, 2.125, 2125]
    assert table.where(0) == "a.xlsx, sheet Book, row 4 (id 007)"


def test_one_of_several_sheets_must_be_named(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[["x"], [1]], New=[["x"], [2]])
    with pytest.raises(ModelError, match="(?s)Old, New.*sheet="):
        read_table(path, shown="a.xlsx")
    assert [read_table(path, shown="a", sheet=s).numbers("x")[0] for s in ("new", 1, 2)] == [2, 1, 2]


def test_a_far_stray_cell_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "x")
        sheet.write("BZ1000000", 1)
    with pytest.raises(ModelError, match="stray cells"):
        read_table(tmp_path / "a.xlsx", shown="a.xlsx")


def test_a_dict_needs_neither_polars_nor_pandas(tmp_path):
    script = """
import sys
from riskfuse._tables.reading import table_from
table_from({"x": ["1"]}, shown="b").numbers("x")
print({"polars", "pandas"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr


def test_a_table_away_from_the_corner_keeps_its_places(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in {3: ["id", "x"], 4: ["a", 0, 5], 9000: ["b", 2]}.items():
            sheet.write_row(row, 2, cells)
    table = read_table(tmp_path / "a.xlsx", shown="a.xlsx", header=4)
    assert (table.columns, table.numbers("x").tolist()) == (("id", "x", "column 5"), [0, 2])
    assert table.where(1) == "a.xlsx, sheet Sheet1, row 9001 (id b)"


def test_a_table_stored_without_the_newer_fields_opens():
    table = table_from({"id": ["a", "b"], "x": [1, 5]}, shown="t")
    stored = {name: getattr(table, name) for name in ("shown", "columns", "cells", "lines")}
    opened = object.__new__(type(table))
    opened.__setstate__(stored | {"_numbers": {}, "_table_decimal": None})
    assert opened.numbers("x").tolist() == [1, 5]
