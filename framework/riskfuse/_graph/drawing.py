"""Graphs as text."""

import re
from typing import Any

import numpy as np

from .discrete import Discrete, DiscreteVector
from .nodes import SCALAR, Compound, Convolution, Map, Mixture, Node, _fields, children, text_of
from .symbolic import Given, Parametric, Rows, RowSum
from .terms import Term, describe
from .trials import Trials

_MOST_PARTS = 8
_MOST_LINES = 120


def _shown(value: Any) -> str:
    if isinstance(value, Node):
        return "…"
    if isinstance(value, Term):
        return describe(value)
    if isinstance(value, float | np.number):
        value = float(value)
        return (
            f"{value:,.0f}".replace(",", "_")
            if 1e4 <= abs(value) < 1e15 and value % 1 == 0
            else f"{value:.6g}"
        )
    if isinstance(value, tuple | list | np.ndarray):
        return f"[{', '.join(map(_shown, value))}]" if len(value) <= 6 else f"[{len(value):,} entries]"
    return getattr(value, "__name__", None) or (text if len(text := repr(value)) <= 40 else "…")


def headline(node: Node) -> str:
    """One node on one line, without its children."""
    match node:
        case Convolution(parts):
            return "Convolution" if parts else "0"
        case Compound(count) if not children(count) and count.axes:
            return f"Compound {headline(count)}"
        case Mixture() | Compound():
            return type(node).__name__
        case Map():
            outputs = [
                describe(t) if axis == SCALAR else f"{axis} = {describe(t)}"
                for axis, t in node.outputs.items()
            ]
            return ("Map " if node.operand.axes else "") + (", ".join(outputs)[:160] or "0")
        case Given(names):
            return f"Mixture over {', '.join(names)}"
        case Rows():
            return f"Mixture of rows, by {describe(node.weights)}"
        case RowSum():
            return f"Convolution of {node.size:,} rows"
        case Trials():
            return f"individual model of {len(node.chances):,} rows"
        case Discrete(values, chances) if len(values) <= 4:
            pairs = ", ".join(f"{_shown(x)}: {_shown(p)}" for x, p in zip(values, chances, strict=True))
            return _shown(values[0]) if len(values) == 1 else f"discrete({{{pairs}}})"
        case Discrete(values):
            return f"discrete({len(values):,} values from {_shown(values.min())} to {_shown(values.max())})"
        case DiscreteVector():
            return f"discrete({len(node.values):,} vectors on {', '.join(node.names)})"
    name = getattr(node.builder, "__name__", "law") if isinstance(node, Parametric) else type(node).__name__
    arguments = dict(node.arguments) if isinstance(node, Parametric) else _fields(node)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower().strip("_")
    return f"{name}({', '.join(f'{key}={_shown(value)}' for key, value in arguments.items())})"


def branches(node: Node) -> list[tuple[str, Node]]:
    """The children that a drawing shows, each with the label of its edge."""
    match node:
        case Mixture(parts, weights):
            return [(f"{weight:.6g}", part) for part, weight in zip(parts, weights, strict=True)]
        case Compound(count, summand):
            each = (
                [(f"per {axis}", law) for axis, law in summand]
                if isinstance(summand, tuple)
                else [("", summand)]
            )
            return (
                each
                if not children(count) and count.axes
                else [("count", count), *((label or "each", law) for label, law in each)]
            )
        case Map(_, operand) if not operand.axes:
            return []
        case Given(_, law, body):
            return [("draw", law), ("then", body)]
    return [("", child) for child in children(node)]


@text_of.register
def outline(graph: Node) -> str:
    """A graph as an indented tree. A part that occurs again is shown once; long lists are cut."""
    lines: list[str] = []
    seen: set[Node] = set()

    def draw(node: Node, label: str, lead: str, indent: str) -> None:
        parts = branches(node)
        again = node in seen and bool(parts)
        seen.add(node)
        lines.append(f"{lead}{label + ': ' if label else ''}{headline(node)}{' (as above)' if again else ''}")
        shown = [] if again else parts if len(parts) <= _MOST_PARTS else parts[: _MOST_PARTS // 2]
        for index, (edge, child) in enumerate(shown):
            if len(lines) > _MOST_LINES:
                shown = shown[:index]
                break
            last = index == len(parts) - 1
            draw(child, edge, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  "))
        if not again and len(shown) < len(parts):
            lines.append(f"{indent}└─ … {len(parts) - len(shown):,} more")

    draw(graph, "", "", "")
    return "\n".join(lines)
