"""The check that the tests of default settings share."""

from benchmarks.accuracy.case import Case
from benchmarks.accuracy.trial import attempt


def assert_right(model, answers, **tables):
    trial = attempt(Case(model, answers, source="", tables=tables), seconds=120)
    assert not trial.failure
    assert [str(v) for v in trial.verdicts if v.ratio > 1 or v.warned or not v.meets_tolerance] == []
