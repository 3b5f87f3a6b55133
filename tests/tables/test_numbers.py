"""How numbers are written."""

import numpy as np
import pytest

from riskfuse._base.errors import ModelError

POINT = {
    "1,234,567.5": 1234567.5,
    "358,475": 358475,
    "1 234.5": 1234.5,
    "1\u202f234": 1234,
    "1’234.50": 1234.5,
    "12,34,567": 1234567,
    "99.9%": 0.999,
    "0.07 %": 0.0007,
    "2.5‰": 0.0025,
    "-$1,200": -1200,
    "(1,200.50)": -1200.5,
    "1200-": -1200,
    "\u22123": -3,
    "12 USD": 12,
    "1.5E-3": 0.0015,
    "+.5": 0.5,
    "1,200.-": 1200,
    " -   ": 0,
    "$ -": 0,
    "TRUE": 1,
    "false": 0,
}


def column(cells, separator=";"):
    return f"id{separator}x\n" + "".join(f'k{i}{separator}"{cell}"\n' for i, cell in enumerate(cells))


def test_decimal_points(read):
    assert read(column(POINT), units=False).numbers("x").tolist() == list(POINT.values())


def test_decimal_commas(read):
    swapped = {t.translate(str.maketrans(".,", ",.")): v for t, v in POINT.items() if t != "12,34,567"}
    assert read(column(swapped), units=False).numbers("x").tolist() == list(swapped.values())


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "n/a", "-", "1,5", "1,23,4", "1.2.3", "01.02.2024", "5 MIO", "--1", "$5%"]
)
def test_a_bad_cell_is_an_error_only_where_it_is_used(read, cell):
    table = read(column(["0.5", "0.25", cell]))
    assert table.numbers("x", np.array([1, 0])).tolist() == [0.25, 0.5]
    with pytest.raises(ModelError, match=r"line 4 \(id k2\): `x`") as error:
        table.numbers("x", np.array([0, 2]))
    assert cell in str(error.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('id,x,y\na,"358,475",30.00%\n', 358475),
        ("id;x;y\na;358,475;0,974\n", 358.475),
        ("id;x;y\na;358.475;0,974\n", 358475),
        ("id;x;y\na;358.475;0.0926\n", 358.475),
        ("id,x\na,358.475\n", 358.475),
    ],
)
def test_other_columns_and_the_separator_are_evidence(read, text, expected):
    assert read(text).numbers("x")[0] == expected


def test_evidence_counts_however_late_it_comes(read):
    assert read(column(["1.234"] * 1500 + ["7,5"])).numbers("x")[0] == 1234


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", ";"), ("1,234", ",")])
def test_no_evidence_is_no_guess(read, cell, separator):
    text = column([cell, "7"], separator)
    with pytest.raises(ModelError, match="decimal="):
        read(text).numbers("x")
    assert read(text, decimal=cell[1]).numbers("x")[0] == 1.234
    assert read(text, decimal=".,".replace(cell[1], "")).numbers("x")[0] == 1234


def test_conflicting_evidence_is_no_guess(read):
    table = read("id;x;y;z\na;1.234;0.5;0,5\n")
    assert table.numbers("y")[0] == table.numbers("z")[0] == 0.5
    with pytest.raises(ModelError, match="decimal="):
        table.numbers("x")


@pytest.mark.parametrize(
    "text",
    [
        "id,x\na,1.200\nb,350\n",
        "id;x;y\na;1.200;0.4%\nb;350;1.5%\n",
        "id;x;y\na;1.200;0.4%\nb;12.500;1.5%\n",
        "id;x;nace\na;1.200;47.11\nb;12.345;68.20\n",
    ],
)
def test_what_looks_like_thousands_is_settled_by_no_other_column(read, text):
    with pytest.raises(ModelError, match='(?s)line 2.*decimal="." for 1.2 or decimal="," for 1200'):
        read(text).numbers("x")
    assert read(text, decimal=",").numbers("x")[0] == 1200


def test_a_currency_is_one_however_it_is_written(read):
    assert read(column(["5 kr", "7 kr."])).numbers("x").tolist() == [5, 7]


def test_currencies_are_not_mixed(read):
    table = read(column(["$5", "6", "€7"]))
    assert table.numbers("x", np.array([1, 2])).tolist() == [6, 7]
    with pytest.raises(ModelError, match="line 4.*earlier rows are in"):
        table.numbers("x")


def test_every_digit_survives(read):
    values = np.random.default_rng(1).lognormal(0, 30, 500).tolist()
    assert read(column(map(repr, values))).numbers("x").tolist() == values
