"""What a sheet shows and what it stores differ only with the model's word."""

import pytest
import xlsxwriter

from riskfuse._base.errors import ModelError


@pytest.fixture
def book(tmp_path):
    """A workbook whose sheet has the loans a, b and c, with x = 100, 250 and 400. The test closes it."""
    book = xlsxwriter.Workbook(tmp_path / "t")
    book.add_worksheet("Notes").write_formula("A1", "=1/0", None, "#DIV/0!")
    book.sheet = book.add_worksheet("Book")
    for at, row in enumerate([["id", "x", "y"], ["a", 100, 1], ["b", 250, 1], ["c", 400, 1]]):
        book.sheet.write_row(at, 0, row)
    return book


@pytest.mark.parametrize(
    ("value", "mode", "message"),
    [
        (0, "auto", "saved as 0"),
        ("", "auto", "without its value"),
        ("#N/A", "auto", "#N/A"),
        (7, "manual", "stale"),
    ],
)
def test_a_formula_with_no_sure_value_stops_only_where_it_is_used(figure, book, value, mode, message):
    book.sheet.write_formula("B3", "=2*B2", None, value)
    book.set_calc_mode(mode)
    book.close()
    with pytest.raises(ModelError, match=f"row 3.*{message}"):
        figure(None, "sum(t.x)")
    assert figure(None, "sum(t.y)") == 3
    assert figure(None, 'sum(r.x for r in t if r.id != "b")') == 500
    if value in (0, 7):
        assert figure(None, "sum(t.x)", "calculated=true") == 500 + value


def test_a_formula_saved_with_its_value(figure, book):
    book.sheet.write_formula("B3", "=2*B2", None, 200)
    book.close()
    assert figure(None, "sum(t.x)") == 700


def test_a_row_of_nothing_but_an_error_does_not_vanish(figure, book):
    book.sheet.write_formula("B5", "=NA()", None, "#N/A")
    book.close()
    with pytest.raises(ModelError, match="row 5.*#N/A"):
        figure(None, "sum(t.x)")


def test_hidden_rows(figure, book):
    book.sheet.set_row(2, options={"hidden": True})
    book.close()
    with pytest.raises(ModelError, match="(?s)row 3.*hidden.*3 rows, or 2.*hidden=true"):
        figure(None, "sum(t.x)")
    assert [figure(None, "sum(t.x)", f"hidden={x}") for x in ("true", "false")] == [750, 500]


def test_a_hidden_column_is_in_doubt_only_beside_a_visible_one_of_its_name(figure, book):
    book.sheet.write_column("D1", ["X", 1, 2, 4])
    book.sheet.set_column("B:C", options={"hidden": True})
    book.close()
    with pytest.raises(ModelError, match="`x` is a hidden column, and `X` a visible one"):
        figure(None, "sum(t.x)")
    assert [figure(None, "sum(t.x)", f"hidden={x}") for x in ("true", "false")] == [750, 7]
    assert (figure(None, "sum(t.X)"), figure(None, "sum(t.y)")) == (7, 3)


def formatted(book, *codes):
    for row, code in enumerate(codes, 1):
        book.sheet.write(row, 1, 5, book.add_format({"num_format": code}))
    book.close()


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        (['0.00"%"'] * 3, "shown as 5%: 0.05 or 5"),
        (["0.0\\%"] * 3, "shown as 5%: 0.05 or 5"),
        (['0" bp"'] * 3, "0.0005 or 5"),
        (['0"k"'] * 3, "5000 or 5"),
        (["0%", "General", "0%"], "row 3.*among percentages"),
        (["[$€-407]0", "[$$-409]0", "0"], "row 3.*earlier rows are in €"),
    ],
)
def test_a_unit_in_the_format(figure, book, codes, message):
    formatted(book, *codes)
    with pytest.raises(ModelError, match=message):
        figure(None, "sum(t.x)")


@pytest.mark.parametrize("code", ["0.00%", '#,##0,"k"', "#,##0.00 [$€-407]", '_("$"* #,##0_);[Red](0)'])
def test_a_format_that_shows_the_stored_number(figure, book, code):
    formatted(book, code, code, code)
    assert figure(None, "sum(t.x)") == 15


def test_a_model_may_divide_a_formats_unit_out(figure, book):
    formatted(book, *['0.00"%"'] * 3)
    assert figure(None, "sum(t.x) / 100") == 0.15


def test_a_merged_name_is_that_of_each_row(figure, book):
    book.sheet.merge_range("A3:A4", "b")
    book.close()
    assert figure(None, 'sum(r.x for r in t if r.id == "b")') == 650


def test_a_far_cell_with_only_a_format_is_no_content(figure, book):
    book.sheet.write_blank("BZ1000000", None, book.add_format({"bold": True}))
    book.close()
    assert figure(None, "sum(t.x)") == 750
