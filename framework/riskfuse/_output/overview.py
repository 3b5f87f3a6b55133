"""What a report shows beside the figures that were asked for. A part that fails is a `Missing`."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import attrs
import numpy as np

from .._base.arrays import Floats
from .._base.figure import Figure
from .._base.records import record
from .._lowering.sampled import Sampled
from .._model.across import Across
from .._model.expressions import Attribute, Call, Expr, ListOf, Literal, Name, Operation
from .._model.outline import title_of
from .._model.scope import Scope
from .._model.session import Session
from .._model.unparse import source_of
from .._model.variable import Variable
from .._sampling.chunks import Chunks
from .._sampling.graphs import Cases
from .curves import Curve, Portrait, curve_of, frame_of, measured
from .explanation import Explanation, explanation_of, plans_of
from .programme import Side, sides_of
from .sketch import Missing, Sketch

MOST_COMPARED = 8
USUAL_LEVEL = 0.99
_SECONDS = 4.0

_FEWEST_SAMPLES = 1000
_AT_A_LEVEL = ("VaR", "TVaR", "ES", "CTE")


@record
class Compared:
    """A line, or the total in one scenario: its mean, sd, VaR and TVaR, and its curve."""

    name: str
    figures: list[Figure | Missing]
    curve: Curve | Missing
    probability: float | None = None


@record
class Joint:
    """Simulated periods of two lines."""

    names: Sequence[str]
    draws: Sequence[Floats]


def _levels(expr: Expr, is_level: bool = False) -> Iterator[float]:
    match expr:
        case Literal(float() as level) if is_level:
            yield level
        case ListOf(parts) | Operation(_, parts):
            for part in parts:
                yield from _levels(part, is_level and isinstance(expr, ListOf))
        case Call(name, arguments):
            for place, argument in enumerate(arguments):
                yield from _levels(argument.value, name in _AT_A_LEVEL and place == 1)


class Overview:
    def __init__(self, session: Session) -> None:
        self._session, self._sketch = session, Sketch(session.run.settings)
        self.subject, outline = session.main_variable, session.outline
        self.files = dict(session.sources)
        self.line_names = list(dict.fromkeys([*outline.summed(), *outline.lines]))
        self.scenario_count = sum(map(len, outline.sets.values()))
        self.lines_are_ranked = True
        """Where lines are left out: whether the mean of every one was known."""

    @property
    def sources(self) -> dict[str, str]:
        """The model's files; and the whole model in the language, if Python has added to them."""
        declarations = self._session.declarations
        words = (
            getattr(each, "names", getattr(each, "members", [getattr(each, "name", None)]))[0]
            for each in declarations
        )
        built = not self.files or any(word is not None and word.span is None for word in words)
        return self.files | ({"As built in Python": "\n".join(map(source_of, declarations))} if built else {})

    @property
    def name(self) -> str:
        return "" if self.subject is None else source_of(self.subject)

    @cached_property
    def level(self) -> float:
        """The first level that the model's own reports write out."""
        levels = (level for report in self._session.reports for level in _levels(report.value))
        return next((level for level in levels if 0.5 <= level <= 1 - 1e-6), USUAL_LEVEL)

    def _variable(self, expr: Expr | None, given: Expr | None = None) -> Variable:
        if expr is None:
            raise Missing("the model has no total")
        across = Across.of([expr], Scope(self._session.worlds), given, as_laws=True)
        return self._sketch.of(across.variable(expr, "what is drawn"))

    @cached_property
    def portrait(self) -> Portrait | Missing:
        def by(sketch: Sketch, seconds: float) -> Portrait | Missing:
            return sketch.attempt(
                seconds, lambda: Portrait.of(sketch, self._variable(self.subject), self.level)
            )

        found, settings = by(self._sketch, 2 * _SECONDS), self._session.run.settings
        whole = not isinstance(found, Missing) and not isinstance(found.density, Missing)
        if whole or settings.strategy == "simulation":
            return found
        simulated = by(Sketch(attrs.evolve(settings, strategy="simulation")), _SECONDS)
        return found if isinstance(simulated, Missing) else simulated

    @cached_property
    def sides(self) -> list[Side]:
        with self._session.run.space.entered():
            return sides_of(self._session, self._sketch)

    @cached_property
    def explanation(self) -> Explanation | Missing:
        return self._sketch.attempt(math.inf, self._explained)

    def _explained(self) -> Explanation:
        if self.subject is None:
            raise Missing("the model has no total")
        graph = self._session.graph([self.subject])
        if isinstance(graph, Sampled):
            raise Missing("this model is simulated as it is written, and has no graph")
        return explanation_of(graph, plans_of(self._session), self._sketch)

    def _compared(self, variables: dict[str, Callable[[], Variable]]) -> list[Compared]:
        """Cheap columns first, so that it is curves that are left out if time runs short."""
        sketch = self._sketch

        def figure(make: Callable[[], Variable], name: str, *arguments: float) -> Figure | Missing:
            return sketch.attempt(_SECONDS / 2, lambda: measured(name, make(), *arguments))

        def curve(make: Callable[[], Variable]) -> Curve:
            variable = make()
            return curve_of(sketch, variable, frame_of(sketch, variable, 49))

        with sketch.within(_SECONDS):
            moments = [[figure(make, name) for name in ("mean", "sd")] for make in variables.values()]
            tails = [[figure(make, m, self.level) for m in ("VaR", "TVaR")] for make in variables.values()]
            curves = [sketch.attempt(_SECONDS / 2, partial(curve, make)) for make in variables.values()]
        return [Compared(n, m + t, c) for n, m, t, c in zip(variables, moments, tails, curves, strict=True)]

    @cached_property
    def _shown_lines(self) -> list[str]:
        if len(self.line_names) <= MOST_COMPARED:
            return self.line_names

        def size(name: str) -> float:
            mean = self._sketch.attempt(_SECONDS, lambda: measured("mean", self._variable(Name(name))))
            if isinstance(mean, Missing):
                self.lines_are_ranked = False
                return 0.0
            return abs(mean.value)

        with self._sketch.within(_SECONDS):
            return sorted(self.line_names, key=size, reverse=True)[:MOST_COMPARED]

    @cached_property
    def lines(self) -> list[Compared]:
        if len(self.line_names) < 2:
            return []
        return self._compared({name: partial(self._variable, Name(name)) for name in self._shown_lines})

    @cached_property
    def scenarios(self) -> list[Compared]:
        if self.subject is None:
            return []
        events, chances = {}, {}
        for set_name, scenarios in self._session.outline.sets.items():
            for scenario, chance in zip(scenarios, self._session.worlds.probabilities(set_name), strict=True):
                word, title = scenario.name.text, title_of(scenario)
                events[title] = Attribute(Name(set_name), word) if set_name else Name(word)
                chances[title] = chance
        shown = list(events)[:MOST_COMPARED]
        rows = self._compared({name: partial(self._variable, self.subject, events[name]) for name in shown})
        return [attrs.evolve(row, probability=chances[row.name]) for row in rows]

    @cached_property
    def joint(self) -> Joint | Missing | None:
        if len(self.line_names) < 2:
            return None
        return self._sketch.attempt(_SECONDS / 4, lambda: self._simulated(self._shown_lines[:2]))

    def _simulated(self, names: list[str]) -> Joint:
        exprs: list[Expr] = [Name(name) for name in names]
        across = Across.of(exprs, Scope(self._session.worlds))
        first, second = (across.variable(expr, "a line") for expr in exprs)
        law = first._subject.having({"x1": first._terms, "x2": second._terms}).as_written
        chunks = Chunks(lambda sampler, size: sampler.sample(law, Cases(size)), self._sketch.settings)
        parts = list(chunks.more(None, 1.0))
        if chunks.periods < _FEWEST_SAMPLES:
            raise Missing("a period has too many events to simulate quickly")
        draws = {axis: np.concatenate([part[axis] for part in parts]) for axis in law.axes}
        if not all(np.isfinite(column).all() for column in draws.values()):
            raise Missing("some outcomes are not finite numbers")
        return Joint(names, [draws["x1"], draws["x2"]])
