"""A fitted law against its data."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.arrays import Floats
from .._fitting.fits import Fit
from .._fitting.observations import Observations, exposed
from .._graph.count import Count
from .charts import amounts_axis, chance_text, legend_above
from .html import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 240


def _seen(fit: Fit) -> tuple[Floats, Floats, Floats, Floats]:
    """Some values, with the shares of the data that reach and that pass each, and the law's chance to pass it.

    All are given the lowest threshold. The shares are Kaplan and Meier's, for values that enter late and are capped.
    """
    data = fit.data
    assert data is not None
    values, places = np.unique(data.values[~data.is_capped], return_inverse=True)
    ended = np.bincount(places, data.weights[~data.is_capped])
    order, is_count = np.argsort(data.above), isinstance(fit.law, Count)
    entered = np.r_[0, data.weights[order].cumsum()][
        data.above[order].searchsorted(values, "left" if is_count else "right")
    ]
    gone = np.r_[0, data.weights.cumsum()][data.values.searchsorted(values)]
    passing = np.cumprod(np.clip(1 - ended / np.maximum(entered - gone, ended), 0, 1))
    reaching = np.r_[1.0, passing[:-1]]
    ends = np.geomspace(1, len(values), _MOST_POINTS // 3).astype(int) - 1
    shown = np.unique(
        np.r_[ends, len(values) - 1 - ends, np.linspace(0, len(values) - 1, _MOST_POINTS // 3).astype(int)]
    )
    return values[shown], reaching[shown], passing[shown], _passing(fit, data, values[shown])


def _passing(fit: Fit, data: Observations, x: Floats) -> Floats:
    if data.exposure is None:
        return np.minimum(fit.law.above(x) / fit.law.above(data.above.min()), 1)
    few = data.thinned(500)
    law = exposed(fit.law, few.exposure)
    return np.array(
        [np.average(law.above(np.full(len(few.values), each)), weights=few.weights) for each in x]
    )


def _is_wide(values: Floats) -> bool:
    return bool(values[0] > 0 and values[-1] > 10 * values[0])


def draw_quantiles(axes: "Axes", fit: Fit) -> None:
    assert fit.data is not None
    values, reaching, passing, own = _seen(fit)
    tails = (reaching + passing) / 2
    if fit.data.exposure is None:
        expected = fit.law.upper_quantile(tails * fit.law.above(fit.data.above.min()))
    else:
        counts = np.unique(np.r_[0, np.geomspace(1, 4 * values[-1] + 10, 200).round()])
        expected = counts.take((-_passing(fit, fit.data, counts)).searchsorted(-tails), mode="clip")
    if _is_wide(values) and expected[0] > 0:
        axes.set(xscale="log", yscale="log")
    ends = [min(values[0], expected[0]), max(values[-1], expected[np.isfinite(expected)].max())]
    axes.plot(ends, ends, color=COLOURS[1], linewidth=1.1)
    axes.plot(expected, values, ".", color=COLOURS[0], markersize=4)
    amounts_axis(axes.xaxis, "the law's quantile")
    amounts_axis(axes.yaxis, "the data's")


def draw_tails(axes: "Axes", fit: Fit) -> None:
    from matplotlib import ticker

    values, reaching, passing, own = _seen(fit)
    shares = passing if isinstance(fit.law, Count) else (reaching + passing) / 2
    seen = (shares > 0) & ((values > 0) | (values[0] < 0))
    axes.set(xscale="log" if values[0] >= 0 else "linear", yscale="log", ylabel="probability of exceeding")
    axes.plot(values[seen], shares[seen], ".", color=COLOURS[0], markersize=4, label="data")
    axes.plot(
        values[seen],
        np.maximum(own[seen], shares[seen].min(initial=1) / 100),
        color=COLOURS[1],
        label="fitted law",
    )
    axes.yaxis.set_major_formatter(chance_text)
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    amounts_axis(axes.xaxis, "value")
    legend_above(axes)
