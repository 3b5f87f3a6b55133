"""The one loop: it tries plans in order of cost, refines each, and gives the best figure that the budget allows."""

import math
from collections.abc import Iterable, Iterator, Sequence

import attrs
import numpy as np

from .._base.budget import OverBudget
from .._base.errors import CannotCompute
from .._base.figure import Figure
from .._base.workspace import Workspace
from .checks import FailedCheck, require_within, slack_of
from .methods import Declined, Plan
from .requests import Request
from .settings import SAMPLED_TOLERANCE, Tolerance

_QUICK = 0.07
"""An exact figure is worth so many seconds more than one that only meets the tolerance."""
_COMPUTING, _SAMPLING = 0.7, 0.8
"""Of what is left, the share for all plans that compute; and of the rest, that for sampling."""
_DEARER = 20
"""A plan that turns out to have a step of so many times its rival's whole cost lets the rival go first."""
_FOR_SPARE_DIGITS = 0.05
_PATIENCE = 6
"""Refinement stops when this many steps have not halved the error."""


def in_order(offers: Iterable[Plan | Declined], space: Workspace) -> tuple[list[Plan], list[Declined]]:
    """The plans worth trying, the first choice first; and why the others are not."""
    plans, declined = [], []
    for offer in offers:
        if isinstance(offer, Declined):
            declined.append(offer)
        elif offer.kind != "sampled" and offer.seconds > space.budget.seconds:
            reason = f"it would take about {offer.seconds:.2g} s, and --budget is {space.budget.seconds:g}"
            declined.append(Declined(offer.method, reason))
        elif offer.kind != "sampled" and offer.memory > space.memory:
            reason = (
                f"it would take about {offer.memory / 1e9:.2g} GB, and --memory is {space.memory / 1e9:g}"
            )
            declined.append(Declined(offer.method, reason))
        else:
            plans.append(offer)
    return sorted(plans, key=_rank), declined


def _rank(plan: Plan) -> tuple[bool, bool, float]:
    is_last = plan.kind == "sampled" and not plan.goes_first
    return is_last, plan.kind != "exact" or plan.seconds > _QUICK, -1.0 if plan.goes_first else plan.seconds


def until_settled(steps: Iterable[Figure], tolerance: Tolerance) -> Iterator[Figure]:
    """The best figure so far after each step, up to one that meets the tolerance or until no step gains."""
    history: list[Figure] = []
    for figure in steps:
        history.append(figure)
        if tolerance.is_met(figure):
            yield figure
            return
        best = figure if figure.sampled else min(history[:-3:-1], key=lambda each: each.looseness)
        yield best if best is figure else best.widened(abs(best.entries[0] - figure.entries[0]))
        # One step of unknown error may be a chance pattern of gaps.
        latest = best if math.isinf(figure.error) else figure
        if len(history) > _PATIENCE and latest.looseness >= history[-1 - _PATIENCE].looseness / 2:
            return
        history[: -1 - _PATIENCE] = []


def better(first: Figure | None, second: Figure) -> Figure:
    """The figure with the smaller error. If the two contradict each other, its error covers both."""
    if first is None:
        return second
    # Sampled shares measure their looseness against the whole, and computed ones each against itself.
    is_alike = first.sampled == second.sampled
    best, other = sorted((first, second), key=lambda f: f.looseness if is_alike else np.nansum(f.entries[1]))
    (value, error), (rival, rival_error) = best.entries, other.entries
    gap = abs(value - rival)
    disagree = gap > slack_of(best) + slack_of(other)
    if not np.any(disagree) or not math.isfinite(best.value + other.value):
        return best
    widened = best.restated(value, np.where(disagree, gap + rival_error, error))
    return attrs.evolve(widened, notes=(*best.notes, f"{first.method} and {second.method} disagree"))


Stop = CannotCompute | OverBudget | FailedCheck


@attrs.define
class Outcome:
    """The best figure, and what stopped each plan that did not reach the tolerance."""

    figure: Figure | None = None
    stops: list[tuple[Plan, Stop]] = attrs.field(factory=list)


def solve(
    request: Request,
    plans: Sequence[Plan],
    tolerance: Tolerance,
    space: Workspace,
    sampling_time: float | None,
) -> Outcome:
    """`sampling_time` replaces the share of the budget that sampling has."""
    budget, waiting, outcome = space.budget, list(plans), Outcome()
    share = _COMPUTING if waiting and waiting[-1].kind == "sampled" else 1.0
    end = budget.spent + share * budget.left

    def is_enough(figure: Figure) -> bool:
        return tolerance.enough is not None and tolerance.enough.is_met(figure)

    while waiting:
        plan, best = waiting.pop(0), outcome.figure
        is_good = best is not None and (
            best.meets(SAMPLED_TOLERANCE) or (best.sampled and best.error < math.inf)
        )
        if is_good and (plan.kind == "sampled" or (best is not None and best.sampled)):
            break
        rival = waiting[0].seconds if waiting and waiting[0].kind == "refined" else math.inf
        seconds = {"composed": math.inf, "sampled": sampling_time or _SAMPLING * budget.left}.get(
            plan.kind, end - budget.spent
        )
        if budget.allowed == math.inf:
            space.cache.trim(space.memory)
        found, started, before = None, budget.spent, math.inf
        try:
            with budget.allowing(seconds, max(_DEARER * rival, plan.seconds, _QUICK)):
                for found in until_settled(plan.steps(), tolerance.times(plan.aim)):
                    if request.bounds and request.binds(found):
                        require_within(found, *request.bounds)
                    is_slow = budget.spent - started > _FOR_SPARE_DIGITS or found.looseness > before / 3
                    if is_slow and (is_enough(found) or (plan.kind == "exact" and tolerance.is_met(found))):
                        break
                    before = found.looseness
                    gain = math.sqrt(min(seconds, 100) / max(budget.spent - started, 1e-3))
                    if found.sampled and best is not None and found.looseness > gain * best.looseness:
                        break
                else:
                    if plan.kind == "refined":
                        outcome.stops.append((plan, CannotCompute("its error stops falling")))
        except FailedCheck as failure:
            found = None
            outcome.stops.append((plan, failure.with_traceback(None)))
        except OverflowError:
            outcome.stops.append((plan, CannotCompute("its numbers are too large for a computer's floats")))
        except MemoryError:
            outcome.stops.append((plan, OverBudget("the machine has less memory than --memory allows")))
        except (CannotCompute, OverBudget) as stop:
            if isinstance(stop, OverBudget) and stop.seconds < math.inf:
                waiting = sorted([*waiting, attrs.evolve(plan, seconds=_DEARER * stop.seconds)], key=_rank)
            else:
                outcome.stops.append((plan, stop.with_traceback(None)))
        if found is not None:
            outcome.figure = better(best, found if found.method else attrs.evolve(found, method=plan.method))
            if tolerance.is_met(outcome.figure) or is_enough(outcome.figure) or plan.kind == "composed":
                break
    return outcome
