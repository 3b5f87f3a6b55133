"""Graphs in Graphviz's DOT language."""

import textwrap
from collections import deque
from collections.abc import Iterator

from .._graph.drawing import branches, headline
from .._graph.nodes import Node
from .explanation import Explanation
from .terminal import printable

_MOST_PARTS = 12
_MOST_NODES = 300


def quoted(text: str) -> str:
    """A label that Graphviz shows as it is: it would read backslashes and entities."""
    lines = textwrap.wrap(printable(text, 300), 44)
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'


def _statements(graph: Node, prefix: str) -> Iterator[str]:
    """A part that occurs twice is one box with two arrows. Long lists are cut."""
    names, waiting = {graph: f"{prefix}0"}, deque([graph])
    while waiting:
        node = waiting.popleft()
        name, parts = names[node], branches(node)
        yield f"{name} [label={quoted(headline(node))}{'' if parts else ', fillcolor=white'}];"
        shown = parts[: _MOST_PARTS if len(names) < _MOST_NODES else 0]
        for label, child in shown:
            if child not in names:
                names[child] = f"{prefix}{len(names)}"
                waiting.append(child)
            yield f"{name} -> {names[child]}{f' [label={quoted(label)}]' if label else ''};"
        if more := len(parts) - len(shown):
            yield f'{name}_more [label="… {more:,} more", shape=plaintext, style=""];'
            yield f"{name} -> {name}_more;"


def as_dot(explanation: Explanation) -> str:
    """The graph before and after fusing, side by side."""
    lines = [
        "digraph riskfuse {",
        '  graph [fontname=Helvetica, color="#b8c0ca"];',
        '  node [fontname=Helvetica, fontsize=11, shape=box, style="rounded,filled", fillcolor="#dce7f2"];',
        "  edge [fontname=Helvetica, fontsize=10];",
    ]
    for title, graph in (("before", explanation.before), ("after", explanation.after)):
        lines += [f"  subgraph cluster_{title} {{", f'    label="{title.capitalize()} fusing";']
        lines += [*(f"    {statement}" for statement in _statements(graph, title)), "  }"]
    return "\n".join([*lines, "}"])
