"""A cell is the text of a filter, or is not, or stops the run."""

import pytest

from riskfuse._base.errors import ModelError


def book(*kinds):
    return "id;kind;x\n" + "".join(f"k{at};{kind};{10**at}\n" for at, kind in enumerate(kinds))


def chosen(text):
    return f'sum(r.x for r in t if r.kind == "{text}")'


@pytest.mark.parametrize(
    ("text", "cells", "expected"),
    [
        ("BBB-", ["BBB–", "bbb-", "BBB", "BBB+"], 11),
        ("retail", ["retail\u200b", "RETAIL", "re\xadtail", "farms"], 111),
        ("Lloyd's", ["Lloyd’s", "other"], 1),
        ("secured", ["secured", "unsecured"], 1),
        ("Class A", ["Class A", "Class AA", "Class B"], 1),
        ("energy", ["retail", "farms"], 0),
        ("2024-02-01", ["01.02.2024", "13.02.2024", "02.01.2024"], 1),
        ("2024-02-01", ["2/1/24", "2/13/24"], 1),
        ("2024-02-01", ["01-Feb-2024", "02-Jan-2024"], 1),
        ("01/02/2024", ["01/02/2024", "02/01/2024"], 1),
    ],
)
def test_what_can_be_read_one_way(figure, text, cells, expected):
    assert figure(book(*cells), chosen(text)) == expected


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("real estate", "real-estate"),
        ("steel", "steel."),
        ("retail", "retial"),
        ("Köln", "Koln"),
        ("AA", "АА"),
    ],
)
def test_a_near_match_stops_the_run_until_the_condition_names_it(figure, text, other):
    with pytest.raises(ModelError, match=f"(?s)line 3.*`{other}`.*`{text}`.*or … == "):
        figure(book(text, other), chosen(text))
    both = f'sum(r.x for r in t if r.kind == "{text}" {{}} "{other}")'
    assert figure(book(text, other), both.format("or r.kind ==")) == 11
    assert figure(book(text, other), both.format("and r.kind !=")) == 1


@pytest.mark.parametrize(
    ("text", "cell"),
    [("real estat", "real estate"), ("007", "7"), ("2024-02-01", "01/02/2024"), ("2024-02-01", "45323")],
)
def test_a_text_that_is_only_nearly_there(figure, text, cell):
    with pytest.raises(ModelError, match="line 2.*may or may not be"):
        figure(book(cell), chosen(text))


def test_a_near_match_among_many_texts(figure):
    rows = "".join(f"k{at};kind {at};1\n" for at in range(3000))
    with pytest.raises(ModelError, match="line 3002.*`steel.`"):
        figure(f"id;kind;x\n{rows}y;steel.;1\nz;steel;1\n", chosen("steel"))


@pytest.mark.parametrize(("text", "encoding"), [("Łódź", "cp1250"), ("Москва", "cp1251"), ("Köln", "cp850")])
def test_another_encoding_is_named(figure, text, encoding):
    content = book(text, "Bonn").encode(encoding)
    with pytest.raises(ModelError, match=f'encoding="{encoding}"'):
        figure(content, chosen(text))
    assert figure(content, chosen(text), f'encoding="{encoding}"') == 1


def test_lines_in_two_encodings(figure):
    with pytest.raises(ModelError, match="line 2.*another encoding"):
        figure(book("Köln").encode() + "z;Köln;5\n".encode("cp1252"), chosen("Köln"))


def test_an_error_cell_is_no_text(figure):
    with pytest.raises(ModelError, match="line 3.*the error `#N/A`"):
        figure(book("retail", "#N/A"), chosen("retail"))


def test_a_map_is_looked_up_whatever_the_case(figure):
    assert figure(book("aa", "b"), 'sum(r.x * {"AA": 2, "B": 3}[r.kind] for r in t)') == 32
