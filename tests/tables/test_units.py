"""A number is read in its unit, or the run stops."""

import pytest

from riskfuse._base.errors import ModelError

RATES = "id,ead,{}\na,1000,0.5\nb,2000,0.25\n"


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("PD (%)", 100),
        ("PD in %", 100),
        ("pd_pct", 100),
        ("PdPercent", 100),
        ("PD [‰]", 1000),
        ("PD (bp)", 10_000),
    ],
)
def test_a_unit_in_the_header_must_be_divided_out_or_waved_through(figure, header, parts):
    book, loss = RATES.format(header), f'sum(r.ead * r["{header}"] {{}} for r in t)'
    with pytest.raises(ModelError, match=f"(?s)line 2.*{0.5 / parts:g} or 0.5.*`/ {parts}`.*units=false"):
        figure(book, loss.format(""))
    assert figure(book, loss.format(f"/ {parts}")) == pytest.approx(1000 / parts)
    assert figure(book, loss.format(""), "units=false") == 1000
    assert figure(book, "sum(t.ead)") == 3000


@pytest.mark.parametrize("header", ["VaR 99%", "BP number", "percentile", "EAD (EUR m)"])
def test_a_header_that_names_no_such_unit(figure, header):
    assert figure(RATES.format(header), f'sum(r["{header}"] for r in t)') == 0.75


@pytest.mark.parametrize(
    ("before", "expression", "expected"),
    [
        ("", "sum(t.pd_pct) * 0.01", 0.0075),
        ("", "sum(r.pd_pct * 1% for r in t)", 0.0075),
        ("param hundred = 100", "sum(t.pd_pct) / hundred", 0.0075),
        ("", "sum((100 - r.pd_pct) / 100 for r in t)", 1.9925),
        ("", "sum(r.ead for r in t if r.pd_pct > 0.3)", 1000),
        ("", "sum(r.ead * r.pd_pct for r in t) / sum(t.pd_pct)", 1000 / 0.75),
        ("group g for r in t { let p = r.pd_pct; probability = p / 100; loss = r.ead }", "mean(total)", 10),
    ],
)
def test_the_ways_of_dividing(figure, before, expression, expected):
    assert figure(RATES.format("pd_pct"), expression, before=before) == pytest.approx(expected)


@pytest.mark.parametrize(
    "expression",
    ["sum(r.pd_pct / 100 * r.pd_pct for r in t)", "sum(r.ead for r in t if r.pd_pct > 0.3%)"],
)
def test_a_use_that_is_not_divided(figure, expression):
    with pytest.raises(ModelError, match="units=false"):
        figure(RATES.format("pd_pct"), expression)


def test_cells_with_their_own_sign_are_divided_once(figure):
    book = "id,pd_pct\na,0.5%\nb,0.25%\n"
    assert figure(book, "sum(t.pd_pct)") == pytest.approx(0.0075)
    with pytest.raises(ModelError, match="has its own % sign"):
        figure(book, "sum(t.pd_pct) / 100")


@pytest.mark.parametrize("expression", ["sum(t.lgd)", 't["b"].lgd'])
def test_a_forgotten_per_cent_sign(figure, expression):
    with pytest.raises(ModelError, match="line 3.*45% or 4500%"):
        figure("id,lgd\na,45%\nb,45\nc,40%\n", expression)
    assert figure("id,lgd\na,50%\nb,0\nc,25%\n", "sum(t.lgd)") == 0.75
