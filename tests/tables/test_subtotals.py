"""A subtotal within a table is never counted as data unseen, and data are not taken for one."""

import numpy as np
import polars as pl
import pytest

from riskfuse._base.errors import ModelError
from riskfuse._tables.reading import table_from

HEAD = "id,sector,x,pd\n"
OIL = "a,oil,101,0.01\nb,oil,250,0.01\n"
STEEL = "c,steel,40,0.02\nd,steel,7,0.03\ne,steel,30,0.01\n"
FARMS = "f,farms,900,0.02\n"

LAYOUTS = {
    "under each block": f"{OIL}Subtotal oil,,351,\n{STEEL}Subtotal steel,,77,\n{FARMS}Subtotal farms,,900,\n",
    "with a grand total": f"{OIL}Total oil,,351,\n{STEEL}Total steel,,77,\n{FARMS}Total farms,,900,\nTotal,,1328,",
    "as Excel adds them": f"{OIL},oil Total,351,\n{STEEL},steel Total,77,\n{FARMS},Grand Total,1328,\n",
    "keyless": f"{OIL},,351,\n{STEEL},,77,\n{FARMS},,900,\n",
    "keyless and full": f"{OIL},oil,351,0.01\n{STEEL}{FARMS}",
    "lone and full": f"{OIL}{STEEL}Total steel,steel,77,0.02\n{FARMS}",
    "lone, of a part": f"{OIL}{STEEL}Subtotal North,,37,\n{FARMS}",
    "nested": f"{OIL}Total oil,,351,\n{STEEL}Total steel,,77,\nTotal North,,428,\n{FARMS}Total South,,900,\n",
    "rounded": f"{OIL}Total oil,,352,\n{STEEL}{FARMS}",
    "over each block": f"Total oil,,351,\n{OIL}Total steel,,77,\n{STEEL}Total farms,,900,\n{FARMS}Total,,1328,\n",
    "over the table": f"Total book,,1328,\n{OIL}{STEEL}{FARMS}",
    "two at the foot": f"{OIL}{STEEL}{FARMS}Total,,1328,\nGrand total,,1328,\n",
    "in German": f"{OIL}ZWISCHENSUMME,,351,\n{STEEL}Summe Stahl,,77,\n{FARMS}",
    "in Russian": f"{OIL}Итого нефть,,351,\n{STEEL}{FARMS}",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_subtotals_are_left_out_with_a_warning(read, layout):
    table = read(HEAD + LAYOUTS[layout])
    assert table.numbers("x").tolist() == [101, 250, 40, 7, 30, 900]
    assert table.warnings and all("left out" in warning for warning in table.warnings)


@pytest.mark.parametrize(
    "row", ["Subtotal,,99,0.1", "Total,,99,", "Total North,steel,37,0.1", ",steel,37,0.1"]
)
def test_doubt_is_refused_until_the_user_settles_it(read, row):
    text = f"{HEAD}{OIL}{STEEL}{row}\n{FARMS}"
    with pytest.raises(ModelError, match="(?s)line 7.*subtotal.*totals=true"):
        read(text)
    assert read(text, totals=True).numbers("x").sum() == 1328
    assert len(read(text, totals=False)) == 7


def test_a_stale_subtotal_among_true_ones_is_refused(read):
    with pytest.raises(ModelError, match=r"line 8 \(id Total steel\) may be data, or a total or subtotal"):
        read(f"{HEAD}{OIL}Total oil,oil,351,0.01\n{STEEL}Total steel,steel,99,0.01\n{FARMS}")


@pytest.mark.parametrize(
    "row", ["Total SA,oil,500,0.02", "Total SA,oil,250,0.01", "Total Wine,oil,500,0.02", ",oil,500,0.02"]
)
def test_a_loan_that_is_no_sum_is_data(read, row):
    table = read(f"{HEAD}{OIL}{row}\n{STEEL}{FARMS}")
    assert (len(table), table.warnings) == (7, ())


def test_a_loan_that_repeats_its_neighbour_is_not_dropped_among_subtotals(read):
    with pytest.raises(ModelError, match="(?s)line 3.*totals=true"):
        read(f"{HEAD}z,oil,1,0.1\nTotal SA,oil,1,0.1\n{OIL}Total oil,,353,\n{STEEL}Total steel,,77,\n")


def test_such_a_loan_stays_among_subtotals(read):
    table = read(f"{HEAD}{OIL}Total Wine,oil,500,0.02\nTotal oil,,851,\n{STEEL}Total steel,,77,\n")
    assert list(table.keys()) == ["a", "b", "Total Wine", "c", "d", "e"]


@pytest.mark.parametrize("label", ["Total", "total loss"])
def test_a_category_is_data_though_some_of_its_rows_add_up(read, label):
    random = np.random.default_rng(1)
    kinds, sizes = random.choice([label, "partial", "theft"], 300), random.integers(1, 9, 300) * 100
    rows = "".join(f"k{i},{kind},{size}\n" for i, (kind, size) in enumerate(zip(kinds, sizes, strict=True)))
    table = read(f"id,kind,x\n{rows}y,theft,100\nz,theft,100\n")
    assert (len(table), table.warnings) == (302, ())


PIVOTS = {
    "over": f"North,,351,\n{OIL}South,,77,\n{STEEL}West,,900,\n{FARMS}",
    "under": f"{OIL}North,,351,\n{STEEL}South,,77,\n{FARMS}West,,900,\n",
    "nested": f"Europe,,428,\nNorth,,351,\n{OIL}South,,77,\n{STEEL}Asia,,900,\nWest,,900,\n{FARMS}",
    "on top": f"Konzern,all,1328,0.02\n{OIL}{STEEL}{FARMS}",
}


@pytest.mark.parametrize("layout", PIVOTS)
def test_sums_with_no_label_stop_the_run(read, layout):
    with pytest.raises(ModelError, match="(?s)the sum of the . rows.*totals=true"):
        read(HEAD + PIVOTS[layout]).numbers("x")
    assert read(HEAD + PIVOTS[layout], totals=True).numbers("x").tolist() == [101, 250, 40, 7, 30, 900]


def test_a_sum_in_a_column_that_is_not_used_stops_nothing(read):
    assert read("id,x,y\na,5,101\nb,5,250\nc,6,403\nd,1,754\n").numbers("x").sum() == 17


def test_rows_that_continue_a_borrower_are_data(read):
    sizes = np.random.default_rng(3).integers(1, 9, 300) * 1000
    rows = (f"k{i},oil,{x}\n" if i % 3 < 2 else f",,{x}\n" for i, x in enumerate(sizes))
    assert read("id,sector,x\n" + "".join(rows)).numbers("x").tolist() == sizes.tolist()


def test_unlabelled_subtotals_show_in_the_grand_total(read):
    with pytest.raises(ModelError, match="line 9.*not the sum"):
        read(f"{HEAD}North,,351,\n{OIL}South,,77,\n{STEEL}Grand Total,,428,\n")


@pytest.mark.parametrize("store", [list, np.array, pl.Series])
@pytest.mark.parametrize("key", ["Total steel", ""])
def test_one_subtotal_deep_in_a_long_table(store, key):
    keys, sizes = [f"k{i}" for i in range(80_000)], np.arange(80_000.0)
    keys[70_000], sizes[70_000] = key, sizes[60_000:70_000].sum()
    table = table_from({"id": store(keys), "x": sizes}, shown="loans")
    assert table.numbers("x").sum() == sum(range(80_000)) - 70_000
    assert "row 70001" in table.warnings[0]


def test_sums_carried_over_a_page_break_are_left_out(read):
    table = read(f"{HEAD}{OIL}Carried forward,,351,\nBrought forward,,351,\n{STEEL}Total,,428,\n")
    assert table.numbers("x").sum() == 428


def test_a_total_that_does_not_tie_with_the_rows_kept_is_refused(read):
    with pytest.raises(ModelError, match="a total of only the 4 rows above it"):
        read(f"{HEAD}{OIL}page 1,oil,351,0.01\n{STEEL}Total,,428,\n")
