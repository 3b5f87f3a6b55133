"""Scrambled Sobol points over what must be drawn, shifted towards the tail; and all else computed given them."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import attrs
import numpy as np

from .._base.figure import Figure
from .._base.workspace import Workspace, current, kept
from .._lowering.ties import Pairing
from .._planner.methods import Declined, Method, Plan, Planner
from .._planner.requests import Conditioned, OfLaw, Request, Shares
from .._planner.settings import SAMPLED_TOLERANCE, Settings

if TYPE_CHECKING:
    from .._sampling.tallies import Growing
    from .._sobol.periods import Model
    from .._sobol.proposals import Design

Served: TypeAlias = OfLaw | Conditioned | Shares
_TABLES = 1e-6
"""The relative error that a table of quantiles may add."""


def _model(request: Served, planner: Planner, fineness: int) -> "Model":
    from .._sobol.periods import Model
    from .._sobol.recipes import Cook
    from .._sobol.search import probe_of

    subject, watched = request.to_draw()

    def cooked() -> Model:
        cook, states = Cook(planner, fineness, probe_of), zip(subject.cases, subject.felt, strict=True)
        recipes = [
            cook.recipe(case, ties, watched[n] if watched else None) for n, (case, ties) in enumerate(states)
        ]
        return Model(recipes, subject.weights)

    return kept(("recipes", subject.key, tuple(watched), fineness), cooked)


def _models_of(request: Served) -> dict["Model", None]:
    """Those that have been drawn for figures of the subject's own law."""
    return kept(("models", request.subject.key), dict)


def _samples_of(model: "Model") -> dict["Design", "Growing"]:
    return kept(("samples", model), dict)


def _serves(sample: "Growing", request: Served, tolerance: float) -> bool:
    """Whether a sample that was drawn for another figure needs no search for a better design."""
    if isinstance(request, Shares):
        return (request.measure, request.level, request.distortion) in sample.shares
    is_paired = (current() or Workspace()).least_periods > 0
    return bool(sample.law.size and not is_paired and request.question(sample.law).meets(tolerance))


def _design_of_whole(request: Served, model: "Model", tolerance: float) -> "Design | None":
    """Shares need no search where their measure has been drawn well, from the same inputs at about the same cost."""
    from .._sampling.shares import whole_of
    from .._sobol.search import inputs_of

    if not isinstance(request, Shares) or request.given:
        return None
    slots, has_plain_draws, seconds = inputs_of(model)
    for other in _models_of(request):
        own = inputs_of(other)
        if own[0].keys() == slots.keys() and own[1] == has_plain_draws and seconds <= 2 * own[2]:
            for design, sample in _samples_of(other).items():
                if sample.law.size and whole_of(request, sample.law).meets(tolerance):
                    return design
    return None


def _steps(request: Served, planner: Planner) -> Iterator[Figure]:
    """Where the bias of a granular sum shows, more of it is drawn one by one."""
    from .._sampling.chunks import REPLICATES
    from .._sampling.shares import answers, whole_of
    from .._sampling.tallies import Growing, with_bias
    from .._sobol.proposals import AtPoints
    from .._sobol.search import Search

    settings, tolerance, best = planner.settings, planner.tolerance.sampled, None
    question = partial(whole_of, request) if isinstance(request, Shares) else request.question
    for fineness in itertools.count():
        model = _model(request, planner, fineness)
        samples = _samples_of(model)
        sample = next((each for each in samples.values() if _serves(each, request, tolerance)), None)
        if sample is None:
            design = _design_of_whole(request, model, tolerance)
            design = design or Search(model, question, settings.seed).design(samples)
            if type(request) is OfLaw:
                _models_of(request)[model] = None
            if design not in samples:
                samples[design] = Growing(
                    AtPoints(model, design, settings.seed), settings, REPLICATES, design.size
                )
            sample = samples[design]
        floor = _TABLES + 2 * max(recipe.error for recipe in model.recipes)
        for figure, bias in answers(request, sample, tolerance):
            values, errors = figure.entries
            whole, figure = float(np.abs(values).sum()), with_bias(figure, bias, floor)
            yield (
                best := figure if best is None or figure.looseness <= best.looseness or not fineness else best
            )
            if model.has_granular_sums and bias > max(tolerance * whole / 2, 0.7 * float(np.max(errors))):
                break
        else:
            return


def _is_slow_to_compute(request: Request, settings: Settings) -> bool:
    """Sums under a copula need a grid for each at every point of an integral. That is left for a figure of a pair's
    law, and for those who ask for its digits."""
    if settings.budget == math.inf or settings.sampled_tolerance < SAMPLED_TOLERANCE:
        return False
    is_of_law = type(request) is OfLaw
    return any(
        isinstance(tie, Pairing) and getattr(tie.scores, "inputs", 0) > 1 and len(tie.members) > 1 + is_of_law
        for ties in request.subject.felt
        for tie in ties
    )


class Sobol(Method):
    """For any model with too many dimensions to integrate. Each error is a 95% interval."""

    name, samples = "sobol", True

    def plans(self, request: Request, planner: Planner) -> Iterator[Plan | Declined]:
        if not isinstance(request, Served):
            return
        if planner.settings.samples:
            yield Declined(self.name, "a number of samples is given, which is for plain simulation")
            return

        def steps() -> Iterator[Figure]:
            for figure in _steps(request, planner):
                yield attrs.evolve(figure, strategy=self.name, method=self.name, sampled=True)

        def outline() -> Iterator[str]:
            from .._sampling.chunks import REPLICATES
            from .._sobol.search import inputs_of

            tolerance, model = planner.tolerance.sampled, _model(request, planner, 0)
            inputs_of(model)
            yield f"{REPLICATES} scrambled Sobol sequences, until the error is {tolerance:g} or the budget ends"
            yield from model.recipes[0].lines()

        yield Plan(
            self.name,
            steps,
            0.5,
            1e8,
            "sampled",
            outline,
            goes_first=_is_slow_to_compute(request, planner.settings),
        )


METHOD = Sobol()
