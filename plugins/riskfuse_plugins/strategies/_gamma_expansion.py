"""A graph of gamma laws as a mixture of gamma laws with its greatest rate (Moschopoulos 1985)."""

import math
from functools import reduce
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse import toolkit
from riskfuse_plugins.counts.negative_binomial import NegativeBinomial
from riskfuse_plugins.sizes.gamma import Gamma
from riskfuse_plugins.sizes.mixed_erlang import MixedErlang

from . import _shape_series as series
from ._families import fixed_value, stop_loss_of
from ._gamma_mixture import gamma_mixture
from ._shape_series import NoSeries, Shapes

_MOST_NODES = 128
_GREATEST_SHAPE = 5e4
"""Rounding errors grow with the shape."""
_SAME_RATE = 1e-15


def expanded(graph: rf.Node, rate: float) -> rf.Distribution | None:
    """The law of a graph whose `greatest_rate` is `rate`; None if it has no short series."""
    if toolkit.size_of(graph) > _MOST_NODES:
        return None
    try:
        shapes = _shapes(graph, rate, True)
        unsigned = _shapes(graph, rate, False) if _is_signed(graph) else shapes
    except NoSeries:
        return None
    if len(shapes.weights) == 1 and not shapes.lost and shapes.first:
        return Gamma(shapes.first, rate)
    if not 0 < shapes.values[-1] <= _GREATEST_SHAPE:
        return None
    return gamma_mixture(rate, shapes, unsigned)


def _is_signed(node: Any) -> bool:
    if isinstance(node, rf.Mixture | toolkit.Blend) and min(node.weights) < 0:
        return True
    inner = getattr(node, "summand", None) or getattr(node, "operand", None)
    return any(map(_is_signed, [inner] if inner else getattr(node, "parts", ())))


@toolkit.remembered(256)
def _shapes(node: rf.Node, rate: float, signs: bool) -> Shapes:
    """The law of the shape at this rate. Without `signs`, mixtures take the sizes of their weights."""
    if isinstance(node, Gamma):
        return _at_rate(float(node.shape), float(node.rate), rate)
    if isinstance(node, MixedErlang):
        used = np.flatnonzero(node.weights)
        weights = np.array(node.weights)[used] / np.sum(node.weights)
        if len(used) > _MOST_NODES and rate > node.rate:
            raise NoSeries
        return series.mixed([_at_rate(index + 1.0, node.rate, rate) for index in used], weights.tolist())
    if isinstance(node, rf.Convolution):
        return reduce(series.added, [_shapes(part, rate, signs) for part in node.parts] or [series.only(0.0)])
    if isinstance(node, rf.Mixture | toolkit.Blend):
        parts = [_shapes(part, rate, signs) for part in node.parts]
        weights = np.array(node.weights) / math.fsum(node.weights)
        return series.mixed(parts, (weights if signs else np.abs(weights)).tolist())
    if isinstance(node, rf.Compound) and isinstance(node.count, rf.Distribution):
        if _is_signed(node.summand) and fixed_value(node.count) is None:
            # Without its signs the summand weighs more than 1, so the count's tail would bound nothing.
            raise NoSeries
        return series.compounded(series.of_count(node.count), _shapes(node.summand, rate, signs))
    if isinstance(node, rf.Map) and (cover := stop_loss_of(node)):
        share, retention = cover
        shapes = _shapes(node.operand, rate * share, signs)
        return series.beyond(shapes, rate * share * retention) if retention else shapes
    if fixed_value(node) == 0:
        return series.only(0.0)
    raise NoSeries


@toolkit.remembered(256)
def _at_rate(shape: float, own: float, rate: float) -> Shapes:
    """At a greater rate than its own, a gamma law's shape gains a negative binomial number."""
    if rate - own <= _SAME_RATE * rate:
        return series.only(shape)
    return series.of_count(NegativeBinomial(size=shape, mean=shape * (rate - own) / own)).shifted(shape)
