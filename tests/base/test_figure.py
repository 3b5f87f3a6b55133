"""An error that nobody stated is unknown, and stays so."""

import math
from fractions import Fraction

import numpy as np
import pytest
from offering import offer

import riskfuse as rf
from riskfuse._numerics.rounding import running_sum


def test_an_unstated_error_never_passes_as_zero():
    bare = rf.Figure(2.0)
    assert [each.error for each in (bare, bare + 1, 3 * bare, bare / rf.Figure.exact(2), bare.sqrt())] == [
        math.inf
    ] * 5
    assert (rf.Figure.exact(2.0) * 3).meets(1e-15)


@pytest.mark.parametrize("answer", [lambda: rf.Figure(3.0), lambda: 3.0], ids=["bare figure", "plain number"])
def test_a_measure_that_states_no_error_is_warned_of(answer):
    def measure(x: rf.Variable):
        return answer()

    results = rf.loads(f"report it = {offer('riskfuse_measures', measure)}(poisson(2))").run()
    assert (results["it"].value, results["it"].error) == (3, math.inf)
    assert "its error is not known" in results.warnings[0]


def test_running_sums_are_right_to_the_last_digit_in_plain_doubles():
    terms = np.random.default_rng(0).random(5000) / 2500
    exact = np.cumsum([Fraction(term) for term in terms.tolist()])
    assert running_sum(terms).tolist() == [float(each) for each in exact]
    assert rf.evaluate(rf.laws.empirical(np.arange(1, 10_001))).quantile(0.9) == 9000
