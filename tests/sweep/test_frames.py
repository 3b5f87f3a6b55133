import pandas as pd
import polars as pl
import pytest

import riskfuse as rf

MODEL = """
param rate = 1
param size = 10
param doubled = false
group claims { intensity = rate; loss = size * (1 + doubled) }
report expected = mean(total)
"""


def sweep(cases, **options):
    return rf.sweep(rf.loads(MODEL), cases, **options)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_each_row_is_a_case(frame):
    cases = frame(
        {"name": ["a", "b"], "rate": [1 / 3, 2], "size": ["50%", "2 * 3"], "doubled": [False, True]}
    )
    found = sweep(cases).to_pandas()
    assert list(found.columns[:7]) == ["case", "label", "rate", "size", "doubled", "figure", "key"]
    assert (list(found.label), list(found.rate)) == (["a", "b"], [1 / 3, 2])
    assert list(found.value) == pytest.approx([1 / 6, 24])


def test_an_index_of_texts_labels_the_cases():
    assert [each.label for each in sweep(pd.DataFrame({"rate": [1, 2]}, index=["x", "y"]))] == ["x", "y"]


def test_a_bad_row_fails_alone():
    found = sweep(pd.DataFrame({"rate": [2, None, -1]}), verify=True, tolerance=0.1).to_pandas()
    assert found.value[0] == 20
    assert list(found.value.isna()) == [False, True, True]
    assert "`rate` is empty" in found.message[1]


def test_a_column_that_is_no_param():
    with pytest.raises(rf.ModelError, match="did you mean `rate`"):
        sweep(pd.DataFrame({"rates": [1]}))


def test_cases_that_set_different_params_keep_their_columns():
    found = sweep([{"rate": 2, "size": 3}, {"size": 5, "rate": 7}, {"size": 4}]).to_pandas()
    assert found[["rate", "size", "value"]].fillna(0).values.tolist() == [[2, 3, 6], [7, 5, 35], [0, 4, 4]]
