"""The Python face of a computed law."""

import math
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.arrays import Floats, extremes, floats
from .._base.budget import Budget, OverBudget
from .._base.errors import CannotCompute, ModelError, RiskWarning, require, suggestion
from .._base.figure import Figure
from .._base.registry import registry
from .._base.workspace import Workspace
from .._graph.bounds import has_density, support
from .._graph.distribution import Distribution
from .._graph.nodes import SCALAR, Node, as_node
from .._graph.signatures import signature_of
from .._lowering.sources import outcomes
from .._model.results import Result, require_figures
from .._model.variable import Variable
from .._output.notebook import preformatted
from .._planner.run import Run
from .._planner.settings import MEMORY, Settings
from .arguments import expect, settings_from

_LONGEST_DRAW = 1000.0


class Loss:
    """The law of one number. Like a frozen SciPy law it takes numbers or arrays.

    Each answer is refined until it meets the tolerance; one that cannot comes with a `RiskWarning`.
    """

    def __init__(self, graph: Node, settings: Settings) -> None:
        self.graph, self._run = graph, Run(settings)
        self._turn = threading.RLock()
        self._variable = Variable(self._run, tuple(outcomes(graph)))

    def _computed(self, label: str, compute: Callable[[], Any]) -> Any:
        with self._turn:
            result = self._run.measure(label, compute)
            messages = self._run.caveats.texts()
            self._run.caveats.clear()
        for message in messages:
            warnings.warn(message, RiskWarning, stacklevel=4)
        return result

    def measure(self, name: str, *arguments: Any, **options: Any) -> Result:
        """Any measure by name, with its error: `loss.measure("VaR", 0.999)`."""
        expect(name, str, "name", "a measure's name")
        if (entry := registry().functions.get(name)) is None or entry.kind != "measure":
            measures = [key for key, each in registry().functions.items() if each.kind == "measure"]
            raise ModelError(f"unknown measure `{name}`", hint=suggestion(name, measures))
        return Result.of(name, name, self._figures(name, *arguments, **options), self._run.settings.verify)

    def _figures(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        signature = signature_of(registry().functions[name].target)
        named = signature.named(name, [self._variable, *arguments], options)
        return self._computed(name, lambda: require_figures(signature.call(named), name))

    def _each(self, name: str, points: Any, question: Callable[[Distribution, float], Figure]) -> Any:
        points = _numbers(points)
        flat = points.ravel().tolist()

        def ask(x: float) -> Figure:
            return self._variable.ask(lambda law: question(law, x))

        found = self._computed(name, lambda: list(map(ask, flat)))
        return _shaped([figure.value for figure in found], points)

    def _by_measure(self, name: str, points: Any) -> Any:
        points = _numbers(points)
        return _shaped([figure.value for figure in self._figures(name, points.ravel().tolist())], points)

    def cdf(self, x: Any) -> Any:
        return self._each("cdf", x, lambda law, point: law.tail(point, upper=False))

    def sf(self, x: Any) -> Any:
        return self._each("sf", x, lambda law, point: law.tail(point))

    def pmf(self, x: Any) -> Any:
        """P(X = x), which is 0 except at an atom."""
        return self._each("pmf", x, lambda law, point: Figure(law.at(point), law.doubt_at(point)))

    def pdf(self, x: Any) -> Any:
        """The density of the part that lies outside the atoms. Where it jumps, the value to the right."""
        from .density import density

        return self._each(
            "pdf", x, density if has_density(self.graph) else lambda law, point: Figure.exact(0.0)
        )

    def quantile(self, p: Any) -> Any:
        """The value at risk: the least x with P(X ≤ x) ≥ p."""
        levels = _numbers(p)
        least, greatest = extremes(levels)
        if least > 0 and greatest < 1:
            return self._by_measure("VaR", levels)
        require((levels >= 0) & (levels <= 1), "a level must be from 0 to 1", levels)
        inside = (levels > 0) & (levels < 1)
        values = np.where(levels == 0, *self.support())
        values[inside] = self._by_measure("VaR", levels[inside])
        return _shaped(values, levels)

    ppf = quantile

    def isf(self, q: Any) -> Any:
        """The least x with P(X > x) ≤ q."""
        tails = _numbers(q)
        require((tails >= 0) & (tails <= 1), "a probability must be from 0 to 1", tails)
        # 1 − q has lost the digits of a small q; its return period has not.
        small = (tails > 0) & (tails < 0.5)
        values = np.empty(tails.shape)
        values[small] = self._by_measure("return_level", 1 / tails[small])
        values[~small] = self.quantile(1 - tails[~small])
        return _shaped(values, tails)

    def median(self) -> float:
        return float(self.quantile(0.5))

    def support(self) -> tuple[float, float]:
        """Bounds that every outcome lies within."""
        low, high = support(self.graph, (self.graph.axes or (SCALAR,))[0])
        return float(low), float(high)

    def tvar(self, p: Any) -> Any:
        return self._by_measure("TVaR", p)

    def stop_loss(self, retention: Any) -> Any:
        return self._by_measure("stop_loss", retention)

    def mean(self) -> float:
        return float(self.measure("mean").value)

    def var(self) -> float:
        """The variance, as in SciPy. The value at risk is `quantile`."""
        return float(self.measure("variance").value)

    def std(self) -> float:
        return float(self.measure("sd").value)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws. `random_state` is a seed or a NumPy generator."""

        try:
            shape, generator = np.empty(() if size is None else size), np.random.default_rng(random_state)
        except (TypeError, ValueError, MemoryError) as error:
            hint = "`size` is a whole number or a tuple of them, and `random_state` a seed or a generator"
            raise ModelError(f"cannot draw: {error}", hint=hint) from None
        space = Workspace(Budget(_LONGEST_DRAW))
        try:
            with space.entered(), space.budget.allowing(_LONGEST_DRAW):
                from .._sampling.models import sample

                draws = sample(self.graph, generator, shape.size)
        except OverBudget:
            raise CannotCompute("these periods have too many events to draw") from None
        return _shaped(next(iter(draws.values()), np.zeros(shape.size)), shape)

    def plot(self, ax: Any = None) -> Any:
        """Draw the density and the exceedance curve, and give the matplotlib axes of each.

        `ax` is a pair of axes, or one that the two are to share; by default a new figure is made.
        """
        from matplotlib.axes import Axes

        from .._output.charts import plot_loss

        if ax is not None:
            for each in ax if np.shape(ax) == (2,) else [ax]:
                expect(each, Axes, "ax", "matplotlib axes, or a pair of them")
        return plot_loss(self._variable, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        # Grids are left behind: they are made again when they are needed.
        return Loss, (self.graph, self._run.settings)

    def __repr__(self) -> str:
        return f"<Loss of\n{self.graph}>"

    def _repr_html_(self) -> str:
        """The graph alone, since showing a law should not start a long computation."""

        return preformatted(f"Loss of\n{self.graph}")


def _numbers(points: Any) -> Floats:
    try:
        numbers = floats(points)
    except (TypeError, ValueError):
        raise ModelError(f"expected a number or an array of numbers, not {points!r:.60}") from None
    if numbers.size and math.isnan(extremes(numbers)[0]):
        raise ModelError("a point or level cannot be nan")
    return numbers


def _shaped(values: Any, like: Floats) -> Any:
    values = floats(values).reshape(like.shape)
    return values if like.ndim else float(values)


def evaluate(
    graph: Node,
    *,
    tolerance: float | None = None,
    strategy: str = "auto",
    optimize: bool = True,
    seed: int = 0,
    samples: int | None = None,
    memory: float = MEMORY,
    budget: float | None = None,
    verify: bool = False,
    threads: int | None = None,
) -> Loss:
    """The law of a graph with one axis, ready to be asked. Nothing is computed before the first question."""
    graph = as_node(graph)
    if len(graph.axes) > 1:
        raise ModelError(
            f"this law has the axes {', '.join(graph.axes)}",
            hint="use rf.Map for a function of them, or rf.evaluate_joint for their joint probabilities",
        )
    return Loss(
        graph, settings_from(tolerance, strategy, optimize, memory, budget, seed, samples, verify, threads)
    )
