"""Reference values, and how each is asked for in the language.

`values/PAPER.json` lists each case's quantities with their arguments, value and tolerance. The values
were computed without riskfuse, each by two routes. Where a paper misprints one, the right one is kept.
"""

import json
from pathlib import Path

import attrs

import riskfuse as rf

REPORTS = {
    "mean": "mean({of})",
    "variance": "variance({of})",
    "skewness": "skewness({of})",
    "kurtosis": "mean(({of} - mean({of}))^4) / variance({of})^2",
    "covariance": "cov({of[0]}, {of[1]})",
    "correlation": "corr({of[0]}, {of[1]})",
    "pmf": "P({of} == {x})",
    "cdf": "P({of} <= {x})",
    "survival": "P({of} > {x})",
    "joint_pmf": lambda of, x: f"P({' and '.join(f'{a} == {b}' for a, b in zip(of, x, strict=True))})",
    "joint_survival": "P({of[0]} > {x[0]} and {of[1]} > {x[1]})",
    "VaR": "VaR({of}, {p})",
    "TVaR": "TVaR({of}, {p})",
    "stop_loss": "stop_loss({of}, {d})",
}
_EXACT_AT_ANY_TOLERANCE = {
    "mean",
    "variance",
    "covariance",
    "correlation",
    "minus_log_r",
    "tv_bound",
    "stop_loss_bound",
}


@attrs.frozen
class Value:
    quantity: str
    arguments: dict
    value: float
    tolerance: dict

    @property
    def rounding(self):
        """To 13 digits, and where the tolerance is absolute also to 13 decimal places."""
        return 5e-13 * abs(self.value) + (5e-14 if self.tolerance.get("abs") else 0)

    def report(self, reports):
        written = reports[self.quantity]
        return written(**self.arguments) if callable(written) else written.format(**self.arguments)

    def fault(self, result, drift):
        """What is wrong with a result, if anything."""
        difference, size = abs(result.value - self.value), abs(self.value)
        found = (
            f"{self.quantity} {self.arguments}: {result.value!r} ± {result.error:.2g} is not {self.value!r}"
        )
        if not difference <= self.tolerance.get("abs", 0) + self.tolerance.get("rel", 0) * size:
            return f"{found} to {self.tolerance}"
        if not difference <= result.error + self.rounding + drift * size:
            return f"{found} to its stated error"
        return None


def cases(paper):
    text = (Path(__file__).parent / "values" / f"{paper}.json").read_text()
    return {case: [Value(*row) for row in rows] for case, rows in json.loads(text).items()}


def check(text, values, *, reports=None, tables=None, warning=None, drift=0.0):
    """Ask a model for all the values in one run, at the tightest of their tolerances.

    `drift` is the relative change in the values from rounding the model's parameters to doubles, which no
    stated error includes.
    """
    reports = REPORTS | (reports or {})
    asked = [f"value_{index} = {value.report(reports)}" for index, value in enumerate(values)]
    tolerance = min(
        (
            v.tolerance["rel"]
            for v in values
            if "rel" in v.tolerance and v.quantity not in _EXACT_AT_ANY_TOLERANCE
        ),
        default=1e-9,
    )
    results = rf.loads(text, tables=tables).replace(reports=asked).run(tolerance=tolerance)
    faults = [value.fault(results[f"value_{index}"], drift) for index, value in enumerate(values)]
    faults += [message for message in results.warnings if warning is None or warning not in message]
    assert not any(faults), "\n".join(filter(None, faults))
    assert bool(results.warnings) == (warning is not None)
