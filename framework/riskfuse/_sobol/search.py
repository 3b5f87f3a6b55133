"""Finding, from a few thousand trial points, the directions in which a figure's tail lies."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import CannotCompute, RiskError
from .._base.workspace import Workspace, charge, current, kept
from .._graph.bounds import is_event
from .._graph.nodes import SCALAR
from .._graph.terms import Apply, Const, Term, apply
from .._lowering.sources import Events, behind
from .._lowering.ties import Pairing, Ties, felt_by
from .._planner.requests import GIVEN, Question
from .._sampling.chunks import REPLICATES
from .._sampling.drawing import Drawing, State
from .._sampling.graphs import Cases
from .._sampling.inputs import MOST_INPUTS, Inputs, Slot
from .._sampling.models import ModelSampler
from .._sampling.tallies import Tally, replicated
from .periods import Model, PointPeriods
from .proposals import Design, Proposal, Shift
from .recipes import Recipe
from .tables import Probe

_TRIAL, _STAGES, _ELITE = 2048, 6, 0.05
_RADII, _MOST_LEADS, _MOST_SHIFTS = (1.5, 2.5, 3.5, 4.5, 5.5), 128, 16
_CHUNK_SECONDS, _CHUNKS = 0.04, (128, 8192)
_NARROW = ((-0.4, 0.4), (0.0, 0.4), (-0.2, 0.7), (0.4, 0.6))
_GOOD_ENOUGH, _DRAWN_ALREADY, _IF_COMPARED = 1.3, 2.5, 8.0
"""A design in use serves another figure unless it needs so many times the points; more, if they have been drawn."""


def probe_of(events: Events, ties: Ties) -> Probe:
    factors = list(behind(events.symbols, are_of_period=False))
    recipe = Recipe(
        {str(at): each for at, each in enumerate(factors)}, felt_by(factors, ties), {}, {}, None, 0.0
    )
    sampler, inputs = ModelSampler(np.random.default_rng(0)), Inputs(np.empty((0, 1)), {})
    PointPeriods(sampler, recipe, inputs)
    rows, count = _rows_of(inputs.slots)
    return Probe(count, lambda normals: PointPeriods(sampler, recipe, Inputs(normals, rows)).drawn)


def _rows_of(slots: Mapping[tuple[str, int], Slot]) -> tuple[dict[tuple[str, int], int], int]:
    rows, count = {}, 0
    for key, slot in slots.items():
        if count + slot.count <= MOST_INPUTS:
            rows[key], count = count, count + slot.count
    return rows, count


def _gate(subject: Term) -> Term | None:
    """The event outside which a term is 0."""
    is_product = isinstance(subject, Apply) and subject.operation == "mul"
    return subject.operands[-1] if is_product and is_event(subject.operands[-1]) else None  # type: ignore[attr-defined]


def _margin(subject: Term, focus: float, cases: Cases, scales: dict[Term, float]) -> Floats:
    """Something that is positive where a term is above a value, and that goes on changing where the term is flat."""

    def of(term: Term, at: float = 0.5) -> Floats:
        return _margin(term, at, cases, scales)

    match subject:
        case Apply("lt" | "le", (left, right)):
            return of(right - left, 0.0)
        case Apply("and" | "or" as word, (first, second)):
            return floats((np.minimum if word == "and" else np.maximum)(of(first), of(second)))
        case Apply("not", (event,)):
            return -of(event)
        case Apply("mul", (*others, event)) if is_event(event) and focus >= 0:
            return np.minimum(of(apply("mul", *others), focus), of(event))
        case Apply("mul", (Const(weight), inner)) if weight > 0:
            return of(inner, focus / weight)
        case Apply("max", (inner, Const(bound))) if focus >= bound:
            return of(inner, focus)
        case Apply("min", (inner, Const(bound))) if focus <= bound:
            return of(inner, focus)
    values = np.nan_to_num(cases.value(subject), posinf=1e300, neginf=-1e300)
    if subject not in scales:
        scales[subject] = float(np.ptp(np.quantile(values, [0.05, 0.95]))) or float(np.ptp(values)) or 1.0
    return (values - focus) / scales[subject]


class Focus(NamedTuple):
    """Where a figure looks, on which side of that, and the chance of being there. A moment looks everywhere."""

    value: float
    side: float
    chance: float
    is_moment: bool


def inputs_of(model: Model) -> tuple[dict[tuple[str, int], Slot], bool, float]:
    """The inputs, whether anything is drawn beside them, and the seconds of one period."""
    return kept(("inputs", model), lambda: _first_look(model))


def _first_look(model: Model) -> tuple[dict[tuple[str, int], Slot], bool, float]:
    inputs, sampler = Inputs(np.empty((0, 2)), {}), ModelSampler(np.random.default_rng(0))
    model.at(sampler, inputs, None)
    has_plain = any([PointPeriods(sampler, recipe, inputs).has_plain_draws for recipe in model.recipes])
    slots = {key: slot for key, slot in inputs.slots.items() if not (slot.of_events and model.is_on_lattice)}
    if not slots and not any(recipe.error or recipe.member_laws for recipe in model.recipes):
        raise CannotCompute("no part of it is a function of a few draws")
    budget = (current() or Workspace()).budget
    spent = [budget.spent]
    for size in 8, 72:
        model.at(sampler, Inputs(np.empty((0, size)), {}), None)
        spent.append(budget.spent)
    return slots or {("none", 1): Slot(1)}, has_plain, max(spent[2] - 2 * spent[1] + spent[0], 0.0) / 64


class Search:
    def __init__(self, model: Model, question: Question, seed: int) -> None:
        self._model, self._question, self._random = model, question, np.random.default_rng([seed, 1, 1])
        self._scales: dict[Term, float] = {}
        self._budget = (current() or Workspace()).budget
        self.slots, self._has_plain_draws, self._seconds = inputs_of(model)
        self._rows, self._count = _rows_of(self.slots)

    def _tried(self, normals: Floats, weights: Floats) -> Drawing:
        return self._model.at(ModelSampler(self._random), Inputs(normals, self._rows), weights)

    def _drawn(self, proposal: Proposal, size: int = _TRIAL) -> tuple[Floats, Drawing]:
        normals, weights = proposal.points(self._random.random((self._count + 1, size)) + 2**-54)
        return normals, self._tried(normals, weights)

    def _focus(self, drawing: Drawing) -> Focus:
        """The question is put to the trial points, to see where it looks."""
        weights, values = drawing.counted(), np.nan_to_num(drawing.column(SCALAR))
        parts = [
            Tally.of(values[own], weights[own], weights[own] ** 2)
            for own in np.array_split(np.flatnonzero(weights), 2)
        ]
        if not all(len(part.values) for part in parts):
            return Focus(-math.inf, 1.0, 0.0, False)
        law = replicated(parts, drawing.size)
        with suppress(RiskError), self._budget.regardless():
            self._question(law)
        is_moment = not law.asked or len(set(law.asked)) > 60
        value = float(law.upper_quantile(0.01)) if is_moment else law.asked[0]
        above, given = float(law.above(value)), float(weights.mean())
        chance = given if is_moment and given < 0.5 else given * min(above, 1 - above)
        return Focus(value, 1.0 if above <= 0.5 else -1.0, chance, is_moment)

    def _margins(self, drawing: Drawing, focus: Focus) -> Floats:
        def of_state(state: State) -> Floats:
            cases = state.periods.cases
            gate = state.outputs.get(GIVEN) if GIVEN in state.outputs else _gate(state.outputs[SCALAR])
            if gate is not None and (focus.is_moment or focus.value == -math.inf):
                return _margin(gate, 0.5, cases, self._scales)
            own = focus.side * _margin(state.outputs[SCALAR], max(focus.value, -1e100), cases, self._scales)
            return (
                np.minimum(own, _margin(state.outputs[GIVEN], 0.5, cases, self._scales))
                if GIVEN in state.outputs
                else own
            )

        return drawing.by_state(of_state)

    def _main_shift(self) -> tuple[Proposal, Focus]:
        """Step by step: the direction in which the margin rises, and how far along it the tail's points lie."""
        from scipy.special import ndtri

        proposal = Proposal.of([], [], np.eye(1, self._count)[0])
        for stage in range(_STAGES):
            normals, drawing = self._drawn(proposal)
            focus = self._focus(drawing)
            margins, weights = self._margins(drawing, focus), drawing.weights
            assert weights is not None
            near = weights <= np.quantile(weights, 0.75)
            _, ranks, counts = np.unique(margins[near], return_inverse=True, return_counts=True)
            slopes = _slopes(normals[:, near], ndtri(((counts.cumsum() - counts / 2) / near.sum())[ranks]))
            if not slopes.any():
                break
            axis, bar = slopes / np.linalg.norm(slopes), float(np.quantile(margins, 1 - _ELITE))
            elite = margins > 0 if bar > 0 else margins >= bar
            radius = float(np.average(axis @ normals[:, elite], weights=weights[elite]))
            proposal = Proposal.of([Shift(axis, float(np.clip(radius, -9, 9)))], [0.75], axis)
            if bar > 0 and (stage or focus.chance > 0.1):
                break
        return proposal, focus

    def _leads(self) -> Iterator[Floats]:
        """Directions in which one part of the model alone is extreme: each input, and each component of a copula."""
        for key, start in self._rows.items():
            slot = self.slots[key]
            own = np.eye(slot.count)
            if slot.scores is not None:
                slopes = _gradients(slot, np.zeros((slot.count, 1)))[:, :, 0]
                if slot.count <= 32:
                    slopes = np.einsum("iji->ij", _gradients(slot, 3 * _unit(slopes).T))
                own = _unit(slopes)
            for lead in own:
                yield np.pad(lead, (start, self._count - start - slot.count))

    def _other_shifts(self, focus: Focus, main: Shift) -> list[Shift]:
        """They start from the centre, or from part of the main way: a large loan may need a bad year as well."""
        is_gated = any(
            GIVEN in each.outputs or _gate(each.outputs[SCALAR]) is not None for each in self._model.recipes
        )
        starts = np.outer([0.6] if is_gated else [0.0, 0.55], main.radius * main.direction)
        leads = floats(list(itertools.islice(self._leads(), _MOST_LEADS)))
        leads = np.vstack([leads, -leads])
        noise = self._random.standard_normal((3, self._count))
        across = noise[:, None] - (noise @ leads.T)[:, :, None] * leads
        found: list[Shift] = []
        for start in starts:
            points = start + across[:, :, None] + leads[:, None] * floats(_RADII)[:, None]
            normals = np.ascontiguousarray(points.reshape(-1, self._count).T)
            margins = self._margins(self._tried(normals, np.ones(normals.shape[1])), focus)
            hits = (margins.reshape(points.shape[:3]) > 0).sum(axis=0) >= 2
            radii = np.where(hits.any(axis=1), floats(_RADII)[hits.argmax(axis=1)], np.inf)
            nearest = np.argsort(radii, kind="stable")[: _MOST_SHIFTS * (1 if found else 3)]
            found += [
                _shift_to(start + (radii[at] - 0.25) * leads[at]) for at in nearest if radii[at] < np.inf
            ]
        return found

    def _squares(self, drawing: Drawing, focus: Focus) -> Floats:
        """The weighted square of about what each point adds to the figure."""
        weights, values = drawing.counted(), np.nan_to_num(drawing.column(SCALAR))
        if focus.is_moment:
            terms = values - np.average(values, weights=weights + 1e-300)
        else:
            inside = values > focus.value if focus.side > 0 else values <= focus.value
            gaps = np.where(inside, np.abs(values - focus.value), 0.0)
            terms = inside + gaps / (np.average(gaps, weights=weights * inside + 1e-300) or 1.0)
        return floats(np.nan_to_num((terms / (np.abs(terms).max() or 1.0)) ** 2 * weights))

    def _cost(self, design: Design, normals: Floats, squares: Floats) -> float:
        """The second moment of a figure under a design, which may have further inputs."""
        others = np.random.default_rng(0).standard_normal((len(design.proposal.axis), normals.shape[1]))
        for key in self._rows.keys() & design.rows.keys():
            others[design.rows[key] : design.rows[key] + key[1]] = normals[
                self._rows[key] : self._rows[key] + key[1]
            ]
        return float(squares @ design.proposal.weights(others))

    def design(self, drawn: Collection[Design]) -> Design:
        """One that the run has used, if that is nearly as good as the best."""
        if (4 * _TRIAL * _STAGES) * self._seconds > self._budget.allowed:
            raise CannotCompute("a period takes too long to draw")
        main, focus = self._main_shift()
        shifts = [
            *main.shifts[1:],
            *(self._other_shifts(focus, main.shifts[-1]) if focus.chance < 0.1 else ()),
        ]
        chances = np.full(len(shifts), 0.4 / max(len(shifts) - 1, 1))
        trial = Proposal.of(shifts, [0.4, *chances[1:]][: len(shifts)], main.axis)
        normals, drawing = self._drawn(trial, 2 * _TRIAL)
        squares = self._squares(drawing, focus := self._focus(drawing))
        normals, squares = normals[:, squares > 0], squares[squares > 0]
        if len((first := _best_mixture(shifts, main.axis, normals, squares, 0.125)).shifts) > 2:
            # Several parts make the tail, and each one's shift is moved to the middle of the points that it finds.
            normals, drawing = self._drawn(first, 2 * _TRIAL)
            squares = self._squares(drawing, focus := self._focus(drawing))
            sizes = np.sqrt(squares * drawing.counted())[felt := squares > 0]
            normals, squares = normals[:, felt], squares[felt]
            shifts = [*first.shifts[1:], *_recentred(first, normals, sizes)]
            shifts += [
                each._replace(radius=each.radius + 0.2, width=0.6) for each in shifts[len(first.shifts) - 1 :]
            ]
        # Where the tail begins sharply, a narrow law wastes fewer points.
        for own in main.shifts[1:]:
            shifts += [Shift(own.direction, own.radius + step, width) for step, width in _NARROW]
        # A rare, large event that no input steers is met only among the points that are not shifted.
        unshifted = 0.5 if self._has_plain_draws and (focus.is_moment or focus.chance < 0.02) else 0.125
        proposal = _best_mixture(shifts, main.axis, normals, squares, unshifted)
        has_pools = any(isinstance(tie, Pairing) for recipe in self._model.recipes for tie in recipe.ties)
        pool = 2 ** math.ceil(math.log2(np.clip(40 / max(focus.chance, 1e-9), 2**13, 2**18)))
        # Each chunk of the first round draws a pool, and that round is never refused.
        while pool > 2**12 and pool * self._seconds * REPLICATES > self._budget.allowed:
            pool //= 2
        seconds = min(_CHUNK_SECONDS, self._budget.allowed / REPLICATES / 3)
        each = (
            self._seconds
            + 3e-8 * self._count
            + 3e-9 * max(r.lattice.work if r.lattice else 0 for r in self._model.recipes)
        )
        size = 2 ** int(math.log2(np.clip(seconds / each, *_CHUNKS)))
        own_design = Design(self._rows, proposal, size, pool if has_pools and self._has_plain_draws else 0)
        designs: list[Design] = kept("designs", list)
        if (current() or Workspace()).least_periods:
            # A difference gains far more by common draws than a figure by a design of its own.
            allowed = max(_IF_COMPARED * self._cost(own_design, normals, squares), float(squares.sum()))
            for design in reversed(designs):
                if design.rows.keys() & self._rows.keys() and self._cost(design, normals, squares) <= allowed:
                    return design
        for design in reversed(designs):
            has_all = design.rows.keys() >= self._rows.keys() and design.pool >= own_design.pool
            if not has_all or len(design.proposal.axis) > 2 * self._count + 4 or design.size > 2 * size:
                continue
            if self._cost(design, normals, squares) <= (
                _DRAWN_ALREADY if design in drawn else _GOOD_ENOUGH
            ) * self._cost(own_design, normals, squares):
                designs.append(designs.pop(designs.index(design)))
                return design
        designs.append(own_design)
        return own_design


def _unit(rows: Floats) -> Floats:
    return floats(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300))


def _shift_to(point: Floats) -> Shift:
    return Shift(_unit(point[None])[0], float(np.linalg.norm(point)))


def _recentred(proposal: Proposal, normals: Floats, sizes: Floats) -> Iterator[Shift]:
    """Each shift at the mean of its points, by what they add to the figure. Moves that may be noise are left out."""
    shares = proposal.chances[:, None] * proposal.ratios(normals)
    for shift, weights in zip(proposal.shifts[1:], (shares / shares.sum(axis=0) * sizes)[1:], strict=True):
        if (total := weights.sum()) > 0 and (noise := weights @ weights / total**2) < 0.1:
            old = shift.radius * shift.direction
            move = normals @ weights / total - old
            yield _shift_to(old + move * (move * move > 4 * noise))


def _gradients(slot: Slot, points: Floats) -> Floats:
    """Of each component's score, by each input, at each point."""
    assert slot.scores is not None
    steps = 0.1 * np.eye(slot.count)[:, :, None]
    up, down = (slot.scores((points[:, None] + sign * steps).reshape(slot.count, -1)) for sign in (1, -1))
    return np.nan_to_num(up - down).reshape(len(up), slot.count, -1)


def _slopes(normals: Floats, target: Floats) -> Floats:
    """By least squares. Those that may be noise are shrunk to 0."""
    charge(2e-10 * len(normals) * normals.size)
    centred, target = normals - normals.mean(axis=1, keepdims=True), target - target.mean()
    slopes = np.linalg.solve(centred @ centred.T + 1e-6 * np.eye(len(normals)), centred @ target)
    noise = np.sum((target - slopes @ centred) ** 2) / max(len(target) - len(normals), 1) / len(target)
    return floats(slopes * np.maximum(1 - 2 * noise / np.maximum(slopes**2, 1e-300), 0))


def _best_mixture(
    shifts: list[Shift], axis: Floats, normals: Floats, squares: Floats, unshifted: float
) -> Proposal:
    """The one with the least variance, by a fixed point. Its chances are 64ths, as Sobol points' strata are."""
    if not shifts or not squares.size:
        return Proposal.of(shifts[:1], [1 - unshifted][: len(shifts)], axis)
    ratios = Proposal.of(shifts, np.zeros(len(shifts)), axis).ratios(normals)
    chances = np.full(len(ratios), 1 / len(ratios))
    charge(1e-7 * ratios.size)
    for _ in range(60):
        gains = chances * np.sqrt(ratios @ (squares / (chances @ ratios) ** 2))
        chances = gains / gains.sum()
        if chances[0] < unshifted:
            chances = np.append(unshifted, chances[1:] * (1 - unshifted) / chances[1:].sum())
    parts = np.where(chances > 4e-3, np.maximum(np.round(64 * chances), 1), 0)
    parts[np.argsort(-chances)[_MOST_SHIFTS:]] = 0
    # The first shift is the only one that reaches far into the tail.
    parts[1] = max(parts[1], 10)
    while parts.sum() != 64:
        parts[1 + parts[1:].argmax()] += np.sign(64 - parts.sum())
    # Weights cost Sobol points some of their evenness.
    if squares.sum() < 1.5 * squares @ (64 / (parts @ ratios)):
        return Proposal.of([], [], axis)
    return Proposal.of(
        [each for each, part in zip(shifts, parts[1:], strict=True) if part],
        parts[1:][parts[1:] > 0] / 64,
        axis,
    )
