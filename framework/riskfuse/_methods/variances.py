"""A covariance from the variances of two variables and of their sum."""

import math
from collections.abc import Iterator

from .._base.figure import Figure
from .._planner.methods import Method, Plan, Planner, outline_of_parts
from .._planner.requests import Covariance, Moment, Request, Subject


class Variances(Method):
    """2 · cov(X, Y) = var(X + Y) − var(X) − var(Y)."""

    name, is_general = "variances", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if isinstance(request, Covariance) and planner.settings.strategy != "simulation":
            first, second = map(request.subject.having, request.subject.outputs.values())
            parts = [
                Moment.of(each, 2) for each in (first, second, first.map(lambda x, y: x + y, second.terms))
            ]
            yield Plan(
                self.name,
                lambda: [covariance_by_variances(first, second, planner)],
                0.1,
                kind="composed",
                outline=lambda: outline_of_parts(parts, planner),
            )


def covariance_by_variances(first: Subject, second: Subject, planner: Planner) -> Figure:
    def moment(subject: Subject, order: int) -> Figure:
        return planner.solve(Moment.of(subject, order))

    own, others = moment(first, 2), moment(second, 2)
    if math.isinf(own.value + others.value):
        return moment(first.map(lambda x, y: x * y, second.terms), 1) - moment(first, 1) * moment(second, 1)
    if own.value * others.value == 0:
        return own * others
    # A power of two brings the two to a like size, and keeps them on a lattice.
    ratio = 2.0 ** round(math.log2(own.value / others.value) / 2)
    both = moment(first.map(lambda x, y: x + ratio * y, second.terms), 2)
    return (both - own - others * ratio**2) / (2 * ratio)


METHOD = Variances()
