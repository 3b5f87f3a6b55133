"""A totals row is never counted as data unseen."""

import pytest

from riskfuse._base.errors import ModelError
from riskfuse._tables.reading import table_from

BOOK = "id,x,pd\na,101,0.1\nb,250,0.2\nc,403,0.4\n"


@pytest.mark.parametrize(
    "foot",
    [
        "Total,754,",
        "SUMME:,754,0.7",
        ",754,",
        "\nTotal (EUR),754,0.23",
        "Total,755,",
        "Total,754,\nAverage,251,0.23",
        "Total,754,\n\nSource: our ledger",
        "\nSource: our ledger",
        "Average,251.3,0.23",
        "\nMean,251,\nMax,403,\nStd dev,151,",
    ],
)
def test_a_foot_is_left_out_with_a_warning(read, foot):
    table = read(BOOK + foot)
    assert table.numbers("x").tolist() == [101, 250, 403]
    assert table.warnings and all("left out" in warning for warning in table.warnings)


def test_totals_under_the_header(read):
    table = read(BOOK.replace("pd\n", "pd\nTotal,754,\n"))
    assert list(table.keys()) == ["a", "b", "c"]
    assert "line 2" in table.warnings[0]


@pytest.mark.parametrize(
    "foot",
    [
        *("Total,900,", "Total,900,0.1", "Book,754,", "Book,754,0.1", "Total loans,900,", "Konzern,754,0.1"),
        *("Total Kenya,760,0.1", "Total Kenya,754,0.1", "\nKeskiarvo,251.3,0.2", "Median,250,0.2"),
    ],
)
def test_doubt_is_refused_until_the_user_settles_it(read, foot):
    with pytest.raises(ModelError, match="(?s)line [56].*totals=true"):
        read(BOOK + foot).numbers("x")
    assert len(read(BOOK + foot, totals=True)) == 3
    assert len(read(BOOK + foot, totals=False)) == 4


@pytest.mark.parametrize("foot", ["Total S.A.,90,0.1", "Max,90,0.1", "\nd,90,0.1"])
def test_a_loan_is_kept(read, foot):
    table = read(BOOK + foot)
    assert (table.numbers("x").sum(), table.warnings) == (844, ())


def test_the_option_drops_no_loan_where_the_total_is_on_top(read):
    assert list(read(BOOK.replace("pd\n", "pd\nTotal,754,\n"), totals=True).keys()) == ["a", "b", "c"]


def test_round_sums_by_chance_are_data(read):
    table = read("layer,limit,p\n1,100,0.125\n2,100,0.125\n3,300,0.25\n4,500,0.5\n")
    assert (len(table), table.warnings) == (4, ())
    assert (table.numbers("limit").sum(), table.numbers("p").sum()) == (1000, 1)


@pytest.mark.parametrize("sizes", [[5, 5, 10, 10, 20, 50, 100, 300, 500], [2**n for n in range(20)]])
def test_so_are_towers_and_bands_that_double(read, sizes):
    assert read("x\n" + "\n".join(map(str, sizes))).numbers("x").tolist() == sizes


def test_an_unlabelled_total_of_a_long_table_is_noticed(read):
    with pytest.raises(ModelError, match="line 1002.*the sum of the 1,000 rows above"):
        read("id,x,pd\n" + "".join(f"k{i},{i},0.1\n" for i in range(1000)) + "Book,499500,\n")


def test_a_last_row_with_only_its_key_is_not_a_note(read):
    with pytest.raises(ModelError, match=r"line 5 \(id Acme Ltd\): `x` is empty"):
        read(BOOK + "Acme Ltd,,\n").numbers("x")


def test_frames_too():
    table = table_from({"id": ["a", "b", "Total"], "x": [1, 2, 3]}, shown="loans")
    assert len(table) == 2
    assert "left out" in table.warnings[0]


def test_a_frame_in_doubt_is_refused_too():
    data = {"id": ["a", "b", "c", "Portfolio"], "x": [100, 200, 400, 700]}
    with pytest.raises(ModelError, match="(?s)row 4.*totals=true"):
        table_from(data, shown="loans")
    assert [len(table_from(data, shown="loans", totals=each)) for each in (True, False)] == [3, 4]
