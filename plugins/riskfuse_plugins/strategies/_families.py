"""Whether a graph stays in a family. Every graph is asked, so the answer takes no numerics and no SciPy."""

import math
from typing import Any

import riskfuse as rf
from riskfuse import toolkit


def is_law(node: rf.Node, name: str) -> bool:
    """Whether a node is this built-in law of sizes; by name, since its module may import SciPy."""
    return type(node).__name__ == name and type(node).__module__.startswith("riskfuse_plugins.sizes.")


def fixed_value(node: rf.Node) -> float | None:
    """The value of a constant."""
    return float(node.values[0]) if isinstance(node, rf.Discrete) and len(node.values) == 1 else None


def normal_moments(node: rf.Node) -> tuple[float, float] | None:
    """The mean and the variance of a law that is normal or constant."""
    if is_law(node, "Normal") and isinstance(node, rf.Distribution):
        return node.cumulant(1), node.cumulant(2)
    if (value := fixed_value(node)) is not None:
        return value, 0.0
    if isinstance(node, rf.Convolution):
        parts = []
        for part in node.parts:
            if (moments := normal_moments(part)) is None:
                return None
            parts.append(moments)
        return math.fsum(mean for mean, _ in parts), math.fsum(variance for _, variance in parts)
    if isinstance(node, rf.Compound) and (times := fixed_value(node.count)) is not None:
        moments = normal_moments(node.summand)
        return (times * moments[0], times * moments[1]) if moments and times >= 0 else None
    if isinstance(node, rf.Map) and (moments := normal_moments(node.operand)):
        affine = toolkit.affine_of(node)
        return affine and (affine[0] * moments[0] + affine[1], affine[0] ** 2 * moments[1])
    return None


def greatest_rate(node: rf.Node) -> float | None:
    """The greatest rate in a graph that is built as a gamma series may be; 0 for the constant 0."""
    if is_law(node, "Gamma") or is_law(node, "MixedErlang"):
        return float(node.rate)  # type: ignore[attr-defined]
    if fixed_value(node) == 0:
        return 0.0
    if isinstance(node, rf.Convolution | rf.Mixture) or (type(node) is toolkit.Blend and not node.errors):
        greatest = 0.0
        for part in node.parts:
            if (rate := greatest_rate(part)) is None:
                return None
            greatest = max(greatest, rate)
        return greatest
    if isinstance(node, rf.Compound) and isinstance(node.count, rf.Count | rf.Discrete):
        return greatest_rate(node.summand)
    if isinstance(node, rf.Map) and (rate := greatest_rate(node.operand)) and (cover := stop_loss_of(node)):
        return rate / cover[0]
    return None


def stop_loss_of(node: rf.Map) -> tuple[float, float] | None:
    """c > 0 and d ≥ 0, if a map of a law that is never negative is c · max(x − d, 0)."""
    if node.axes != ("x",):
        return None
    found = _stop_loss(node.outputs["x"], node.operand, floored=False)
    return found if found and 0 < found[0] < math.inf and 0 <= found[1] < math.inf else None


def _stop_loss(term: Any, operand: rf.Node, floored: bool) -> tuple[float, float] | None:
    if affine := toolkit.affine_of(rf.Map(term, operand)):
        slope, shift, _ = affine
        return (slope, -shift / slope) if slope > 0 and (floored or shift == 0) else None
    operands: Any = getattr(term, "operands", ())
    numbers = [each.value for each in operands if hasattr(each, "value")]
    if len(operands) != 2 or len(numbers) != 1:
        return None
    number, inner = numbers[0], operands[hasattr(operands[0], "value")]
    if term.operation == "max" and number == 0:
        return _stop_loss(inner, operand, floored=True)
    if number > 0 and (term.operation == "mul" or (term.operation == "div" and inner is operands[0])):
        found = _stop_loss(inner, operand, floored)
        return found and (found[0] * number if term.operation == "mul" else found[0] / number, found[1])
    return None
