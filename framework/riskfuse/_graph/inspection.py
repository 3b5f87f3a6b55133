"""Quick looks at a graph, for choosing what to do with it."""

from collections.abc import Sequence

from .._numerics.spans import common_span
from .bounds import has_density
from .linear import gateway, is_affine, linear
from .nodes import SCALAR, Map, Node, X, children, walk
from .sectors import Sectors
from .symbolic import Given, Rows, RowSum, columns_in
from .terms import Apply, Axis, Term, substitute


def size_of(graph: Node) -> int:
    """The number of nodes; one that occurs in several places may be counted for each."""
    if "size" not in graph._memo:
        size = 1 + sum(map(size_of, children(graph)))
        graph._memo["size"] = size if size < 1000 else sum(1 for _ in walk(graph))
    return int(graph._memo["size"])


def rows_in(graph: Node) -> int:
    """The number of rows in the largest table whose rows a graph sums, each with events of its own."""
    return max(
        node.size if isinstance(node, RowSum) else len(node.own) if isinstance(node, Sectors) else 0
        for node in walk(graph)
    )


def needs_quadrature(graph: Node) -> bool:
    """Whether a graph is a mixture over a draw that has too many values to list."""
    return any(isinstance(node, Given) and not hasattr(node.law, "probabilities") for node in walk(graph))


def may_fit_lattice(graph: Node) -> bool:
    """False if some amounts are continuous, or a long column of them plainly has no common span."""
    if has_density(graph) or any(isinstance(node, Map) and has_density(node.operand) for node in walk(graph)):
        return False
    if any(isinstance(node, Sectors) for node in walk(graph)):
        return False
    plain = (n.template for n in walk(graph) if isinstance(n, Rows | RowSum) and isinstance(n.template, Map))
    columns = (column for template in plain if not template.operand.axes for column in columns_in(template))
    return all(len(column) <= 1000 or common_span(column[:1000]) is not None for column in columns)


def affine_of(node: Node) -> tuple[float, float, Node] | None:
    """a, b and X, if a node is the map a·X + b of a law of one number."""
    if not isinstance(node, Map) or node.axes != (SCALAR,) or node.operand.axes != (SCALAR,):
        return None
    form = linear(node.outputs[SCALAR])
    return (float(form.get(X, 0.0)), float(form.get(None, 0.0)), node.operand) if is_affine(form) else None


def through_one(node: Map, operations: Sequence[str]) -> tuple[dict[str, Term], str, Node] | None:
    """f, the operation and the law of g(X), if a map of one number is f(operation(g(X)))."""
    axis = Axis(node.operand.axes[0])
    found = gateway(
        node.outputs.values(), axis.symbols, lambda part: getattr(part, "operation", "") in operations
    )
    if not isinstance(found, Apply):
        return None
    outer = {name: substitute(output, {found: X}) for name, output in node.outputs.items()}
    return outer, str(found.operation), Map(found.operands[0], node.operand)


def has_sectors(graph: Node) -> bool:
    return any(isinstance(node, Sectors) for node in walk(graph))
