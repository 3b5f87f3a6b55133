"""Running one model, and judging each of its figures."""

import math
import re
import signal
import time
from contextlib import contextmanager
from dataclasses import dataclass

import riskfuse as rf

from .reference import Known

TOLERANCE = 1e-5


class OutOfTime(BaseException):
    """Not an `Exception`, so that nothing on the way up can swallow it."""


@contextmanager
def time_limit(seconds):
    """Stop after so much processor time, on systems that have such a timer."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(*_):
        raise OutOfTime(f"stopped after {seconds} s")

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


@dataclass
class Verdict:
    """One figure beside its independent value. One that was not computed is `nan`, and fails every test."""

    figure: str
    right: Known
    value: float = math.nan
    error: float = 0.0
    strategy: str = "none"
    warned: bool = False

    @property
    def true_error(self):
        """The part of the difference that the independent value's own accuracy cannot explain."""
        if self.value == self.right.value:
            return 0.0
        gap = abs(self.value - self.right.value)
        return max(gap - self.right.accuracy, 0.0) if math.isfinite(gap) else math.inf

    @property
    def ratio(self):
        if self.true_error == 0 or self.error == math.inf:
            return 0.0
        return self.true_error / self.error if self.error else math.inf

    @property
    def meets_tolerance(self):
        worst = max(self.true_error, self.error)
        return math.isfinite(worst) and worst <= TOLERANCE * abs(self.value)

    @property
    def sharp(self):
        """Whether the independent value is good enough to show a miss of the tolerance."""
        return self.right.accuracy <= TOLERANCE / 10 * abs(self.right.value)

    def __str__(self):
        return (
            f"{self.figure} = {self.value!r} ± {self.error:.2g} ({self.strategy}"
            f"{', warned' if self.warned else ''}); "
            f"right {float(self.right.value)!r} ± {self.right.accuracy:.2g}; ratio {self.ratio:.3g}"
        )


@dataclass
class Trial:
    verdicts: list[Verdict]
    seconds: float
    failure: str = ""


def _entries(figure, right):
    """Each number of a report that has an answer: its label, its answer, and its key if it is in a map."""
    if isinstance(right, Known):
        return [(figure, right, None)]
    return [(f'{figure}["{key}"]', each, key) for key, each in right.items()]


def attempt(case, seconds=30):
    start = time.process_time()
    try:
        with time_limit(seconds):
            results = rf.loads(case.text, tables=case.tables).run()
    except (Exception, OutOfTime) as failure:
        verdicts = [Verdict(*entry[:2]) for answer in case.answers.items() for entry in _entries(*answer)]
        return Trial(verdicts, time.process_time() - start, f"{type(failure).__name__}: {failure}")
    verdicts = []
    for answer, result in zip(case.answers.items(), results.values(), strict=True):
        warned = any(
            re.search(rf"(^|`){result.name}\b", line) or answer[0] in line for line in results.warnings
        )
        for label, right, key in _entries(*answer):
            value, error = (
                float(part if key is None else part[key]) for part in (result.value, result.error)
            )
            verdicts.append(Verdict(label, right, value, error, result.strategy, warned))
    return Trial(verdicts, time.process_time() - start)
