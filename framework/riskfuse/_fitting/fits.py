"""A fitted law: its estimates, their uncertainty, and how well it fits."""

import math
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.arrays import floats
from .._base.errors import ModelError
from .._base.figure import Figure
from .._base.records import record
from .._base.workspace import Recent, Workspace
from .._graph.distribution import Distribution
from .._graph.terms import Term, apply
from .likelihood import Solution
from .observations import Observations
from .open_law import FROM_POINT

_solutions = Recent(512)
"""By what was asked. They hold no data, and outlive a run so that the cases of a sweep share them."""
_OF_CURVATURE = 2e-5


def solved_once(key: Any, solve: Callable[[], Solution]) -> Solution:
    if (found := _solutions.get(key)) is None:
        with Workspace().entered():
            found = _solutions[key] = solve()
    return found  # type: ignore[no-any-return]


@record(eq=False)
class Fit:
    solution: Solution
    data: Observations | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.solution.family.law.names

    @property
    def mark(self) -> int:
        """Tells it from other fits, in every run alike."""
        return zlib.crc32(self.solution.values.tobytes() + (self.data.digest() if self.data else b""))

    @property
    def law(self) -> Distribution:
        """At the estimates."""
        found = self.solution.family.at(self.solution.values)
        assert found is not None
        return found

    def _observed(self, what: str) -> Observations:
        if self.data is None:
            raise ModelError(f"a law that is matched to quantiles has no {what}")
        return self.data

    def estimates(self) -> dict[str, Figure]:
        pairs = zip(self.solution.values, self.solution.errors, strict=True)
        return {name: _figure(*pair) for name, pair in zip(self.names, pairs, strict=True)}

    def standard_errors(self) -> dict[str, Figure]:
        self._observed("standard errors")
        widths = np.sqrt(floats(self.solution.covariance).diagonal())
        pairs = zip(widths, _OF_CURVATURE * widths + self.solution.errors, strict=True)
        return {name: _figure(*pair) for name, pair in zip(self.names, pairs, strict=True)}

    def goodness(self) -> dict[str, Figure]:
        data, solution, count = self._observed("goodness of fit"), self.solution, len(self.names)
        widths = np.sqrt(floats(solution.covariance).diagonal())
        off = float(np.sum(solution.errors / widths))
        height = _figure(solution.log_likelihood, off**2 + 1e-10 * (abs(solution.log_likelihood) + data.size))
        found = {
            "log_likelihood": height,
            "aic": 2 * count - 2 * height,
            "bic": count * math.log(data.size) - 2 * height,
        }
        if not (law := self.law).has_density() or data.is_capped.any():
            return found
        less, more = data.tails(law)
        order = np.lexsort((-more, less))
        less, more, weights, size = less[order], more[order], data.weights[order], data.size
        through = weights.cumsum()
        distance = max(np.max(through / size - less), np.max(less - (through - weights) / size))
        middles = 2 * through - weights
        squares = (
            -size - float(weights @ (middles * np.log(less) + (2 * size - middles) * np.log(more))) / size
        )
        return found | {
            "ks": _figure(distance, off / math.sqrt(size) + 1e-12),
            "ad": _figure(
                squares, 4 * off * (1 + math.sqrt(abs(squares))) + 1e-13 * size if squares < math.inf else 0.0
            ),
        }

    def drawn(self, scores: Sequence[Term]) -> list[Term]:
        """The parameters, jointly normal in their coordinates, from independent standard normal scores."""
        self._observed("uncertainty")
        family, values = self.solution.family, self.solution.values
        if family.whole is not None:
            raise ModelError(
                f"`{self.names[family.whole]}` is a whole number, and cannot be uncertain", hint="give it"
            )
        slopes = family.slopes(values)
        root = np.linalg.cholesky(floats(self.solution.covariance) / np.outer(slopes, slopes))
        return [
            FROM_POINT[domain](
                apply("add", float(centre), *(float(w) * z for w, z in zip(row, scores, strict=True) if w))
            )
            for domain, centre, row in zip(family.domains, family.point(values), root, strict=True)
        ]


def _figure(value: float, error: float) -> Figure:
    return Figure(value, error, "fit", "fit")
