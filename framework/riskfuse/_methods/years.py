"""Year tables that leave something to chance: every year is drawn equally often."""

from collections.abc import Iterator
from itertools import starmap

import attrs

from .._base.figure import Figure
from .._base.workspace import kept
from .._lowering.years import years_in
from .._planner.methods import Method, Plan, Planner
from .._planner.requests import Conditioned, OfLaw, Request, Shares

_MOST_PERIODS = 2**20


class Years(Method):
    """For year tables: each year is taken equally often, and only what it leaves to chance is sampled."""

    name, samples = "years", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan]:
        if not isinstance(request, OfLaw | Conditioned | Shares) or planner.settings.samples:
            return
        subject, watched = request.to_draw()
        years = [years_in(case.values()) for case in subject.cases]
        if not all(years) or any(subject.felt):
            return
        from .._sampling.chunks import REPLICATES
        from .._sampling.shares import answers
        from .._sampling.tallies import Growing, with_bias
        from .._sampling.years import EveryYear

        source, tolerance = EveryYear(subject, watched, [own[0] for own in years]), planner.tolerance.sampled
        if source.size > _MOST_PERIODS:
            return

        def steps() -> Iterator[Figure]:
            key = "every year", subject.key, tuple(watched), planner.settings.seed
            sample = kept(key, lambda: Growing(source, planner.settings, REPLICATES, source.size))
            for figure in starmap(with_bias, answers(request, sample, tolerance)):
                yield attrs.evolve(figure, strategy=self.name, method=self.name, sampled=True)

        outline = (
            f"all {source.size:,} years, again and again, until the error is {tolerance:g} or the budget ends"
        )
        yield Plan(self.name, steps, 0.25, 1e8, "sampled", lambda: [outline])


METHOD = Years()
