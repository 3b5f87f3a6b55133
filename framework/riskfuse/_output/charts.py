"""The charts of a report, each drawn on the matplotlib axes that it is given."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Floats
from .._base.errors import CannotCompute
from .._model.variable import Variable
from .._planner.settings import BUDGET
from .curves import RAREST, Curve, Density, Marks, Portrait
from .digits import brief, percent
from .html import COLOURS
from .overview import USUAL_LEVEL, Joint
from .programme import PERIODS, Side
from .sketch import Missing, Sketch
from .terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


_CELLS = 40
_LONGEST_LABEL = 40


def amounts_axis(axis: "Axis", name: str) -> None:
    from matplotlib import ticker

    if axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif (ends := axis.get_data_interval())[1] < 150 * ends[0]:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda value, _: brief(value, 8))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_label_text(printable(name, _LONGEST_LABEL))


def chance_text(value: float, _: object = None) -> str:
    return percent(value, 3) if value >= 1e-6 else brief(value)


def _mark(axes: "Axes", marks: Marks | Missing) -> None:
    if isinstance(marks, Missing):
        return
    for name, figure, style in (("VaR", marks.var, "--"), ("TVaR", marks.tvar, "-")):
        if isinstance(figure, Missing):
            continue
        label = f"{name} {percent(marks.level)}"
        if math.isfinite(figure.value):
            label += f" ≈ {brief(figure.value)}"
            if not figure.meets(0.005):
                label += f" ± {brief(figure.error, 2)}" if math.isfinite(figure.error) else ", error unknown"
            axes.axvline(figure.value, color=COLOURS[1], linestyle=style, linewidth=1.1, label=label)
        else:
            axes.plot([], [], " ", label=f"{label} is infinite")


def legend_above(axes: "Axes") -> None:
    """Above the axes, where it hides nothing."""
    # Left to itself, matplotlib would drop a line whose name starts with an underscore.
    if lines := [line for line in axes.lines if not re.fullmatch(r"(_child\d+)?", str(line.get_label()))]:
        labels = [str(line.get_label()) for line in lines]
        columns = 2 if max(map(len, labels)) > 14 else 3
        axes.legend(
            lines,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            borderaxespad=0.2,
            frameon=False,
            fontsize=9,
        )


def draw_density(axes: "Axes", density: Density, marks: Marks | Missing, name: str) -> None:
    frame, edges = density.frame, density.edges
    if frame.logarithmic:
        axes.set_xscale("log")
    if frame.discrete:
        axes.vlines(edges, 0, density.masses, color=COLOURS[0], linewidth=min(4, 150 / len(edges)))
        axes.yaxis.set_major_formatter(lambda value, _: percent(value))
        axes.set_ylabel("probability")
    else:
        places = np.log10(edges) if frame.logarithmic else edges
        heights, middles = density.masses / np.diff(places), (places[1:] + places[:-1]) / 2
        x = 10**middles if frame.logarithmic else middles
        x, heights = np.r_[edges[0], x, edges[-1]], np.r_[heights[0], heights, heights[-1]]
        axes.plot(x, heights, color=COLOURS[0])
        axes.fill_between(x, heights, color=COLOURS[0], alpha=0.14, linewidth=0)
        axes.yaxis.set_major_formatter(lambda value, _: brief(value))
        axes.set_ylabel("probability per tenfold step" if frame.logarithmic else "density")
        axes.margins(x=0.02 if density.lumps else 0)
    axes.set_ylim(bottom=0)
    _mark(axes, marks)
    for (value, chance), colour in zip(density.lumps.items(), COLOURS[2:], strict=False):
        label = f"{percent(chance, 3 if chance < 0.999 else 8)} at exactly {brief(value)}"
        if frame.logarithmic and value < edges[0]:
            axes.plot([], [], " ", label=label)
        else:
            axes.axvline(value, ymax=0.9, color=colour, marker="^", markevery=[1], label=label)
    amounts_axis(axes.xaxis, name)
    legend_above(axes)


def draw_exceedance(
    axes: "Axes", curves: Sequence[tuple[str, Curve]], name: str, marks: Marks | Missing | None = None
) -> None:
    """Curves with their labels; a lone one needs none."""
    from matplotlib import ticker

    least = RAREST
    logarithmic = any(c.frame.logarithmic for _, c in curves) and all(c.x[0] >= 0 for _, c in curves)
    axes.set_xscale("log" if logarithmic else "linear")
    for (label, curve), colour in zip(curves, COLOURS, strict=False):
        x, above = curve.x, np.where(curve.errors <= curve.above, curve.above, np.nan)
        least = min(least, above[above > 0].min(initial=1.0))
        if curve.frame.discrete:
            x, above = np.r_[x[0], x], np.r_[1.0, curve.above]
        seen = x > 0 if logarithmic else slice(None)
        axes.plot(
            x[seen],
            np.maximum(above[seen], 1e-30),
            color=colour,
            drawstyle="steps-post" if curve.frame.discrete else "default",
            label=printable(label, 24),
        )
    axes.set_ylim(max(least, 1e-24) * 0.8, 1.3)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(chance_text)
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set_ylabel("probability of exceeding")
    axes.margins(x=0.01)
    if marks is not None:
        _mark(axes, marks)
    amounts_axis(axes.xaxis, name)
    legend_above(axes)


def draw_return_levels(axes: "Axes", sides: Sequence[Side]) -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    for side, colour in zip(sides, COLOURS, strict=False):
        for word, levels, style in (("AEP", side.annual, "-"), ("OEP", side.occurrence, "--")):
            if points := [
                (n, each.value)
                for n, each in zip(PERIODS, levels, strict=True)
                if not isinstance(each, Missing)
            ]:
                label = f"{word}, {printable(side.name, 24)}"
                axes.plot(*zip(*points, strict=True), style, marker=".", color=colour, label=label)
    axes.set_xticks([n for n in PERIODS if n != 200], [f"{n:,}" for n in PERIODS if n != 200])
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlabel("return period")
    amounts_axis(axes.yaxis, "loss")
    legend_above(axes)


def _cell_edges(draws: Floats) -> Floats:
    """Equal cells that leave out the farthest draws; on a lattice each holds as many points as the next."""
    low, high = np.quantile(draws, [0.0005, 0.9995], method="nearest")
    if low >= 0 and high > 0:
        # A heavy tail would squeeze all the rest into one cell.
        middle, most = np.quantile(draws[draws > 0], [0.5, 0.95], method="nearest")
        high = min(high, max(most, 20 * middle))
    values = np.unique(draws[(draws >= low) & (draws <= high)])
    span = np.diff(values).min() if len(values) > 1 else 1.0
    step = span * max(math.ceil((high - low) / span / _CELLS), 1)
    edges: Floats = low - span / 2 + step * np.arange((high - low + span / 2) // step + 2)
    return edges


def draw_joint(axes: "Axes", joint: Joint) -> None:
    from matplotlib import colors, ticker

    first, second = joint.draws
    counts, x, y = np.histogram2d(first, second, [_cell_edges(first), _cell_edges(second)])
    shades = colors.LinearSegmentedColormap.from_list("", ["#eef3f8", "#8db8dc", COLOURS[0], "#0b1f33"])
    image = axes.imshow(
        np.ma.masked_equal(counts.T, 0) / len(first),
        extent=(x[0], x[-1], y[0], y[-1]),
        origin="lower",
        aspect="auto",
        interpolation="none",
        cmap=shades,
        norm=colors.LogNorm(1 / len(first), counts.max() / len(first)),
    )
    bar = axes.figure.colorbar(image, ax=axes, label="probability of a cell", aspect=28)
    bar.ax.yaxis.set_major_formatter(chance_text)
    bar.ax.yaxis.set_minor_locator(ticker.NullLocator())
    bar.ax.spines[:].set_visible(False)
    axes.grid(False)
    amounts_axis(axes.xaxis, joint.names[0])
    amounts_axis(axes.yaxis, joint.names[1])


def plot_loss(variable: Variable, ax: Any = None) -> "tuple[Axes, Axes]":
    """Draw the density and the exceedance curve, with VaR and TVaR at 99%, and give the axes of each.

    `ax` is a pair of matplotlib axes, or one that the two are to share; by default a new figure is made.
    """
    sketch = Sketch(variable._run.settings)
    portrait = sketch.attempt(BUDGET, lambda: Portrait.of(sketch, variable, USUAL_LEVEL))
    density = portrait if isinstance(portrait, Missing) else portrait.density
    if isinstance(portrait, Missing) or isinstance(density, Missing):
        raise CannotCompute(f"this law cannot be drawn: {density}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(1, 2, figsize=(9.4, 3.4), layout="constrained")[1]
    shared = np.ndim(ax) == 0
    left, right = (ax, ax.twinx()) if shared else ax
    draw_density(left, density, portrait.marks, "loss")
    draw_exceedance(right, [("", portrait.curve)], "loss", None if shared else portrait.marks)
    if shared:
        right.lines[0].set_color(COLOURS[-1])
    return left, right
