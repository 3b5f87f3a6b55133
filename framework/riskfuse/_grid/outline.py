"""How a computed law is put together, for `explain`. Its windows are not opened."""

from collections.abc import Iterator

from .._graph.blend import Blend
from .._graph.distribution import Distribution
from .._graph.drawing import headline
from .._graph.mapped import Mapped
from .._graph.nodes import children
from .._planner.refinement import FIRST_POINTS
from .apart import Apart
from .halves import Halves
from .joint import JointSource
from .law import GridLaw
from .maxima import LargestLaw
from .scales import Steps
from .sums import SumSource
from .transform import leaves

_MOST_PARTS = 3


def outline(law: Distribution) -> Iterator[str]:
    while isinstance(law, Mapped):
        law = law.base
    text, parts = _described(law)
    yield text
    shown = list(dict.fromkeys(tuple(outline(part)) for part in parts[: 4 * _MOST_PARTS]))
    yield from (f"  {line}" for lines in shown[:_MOST_PARTS] for line in lines)
    yield from ["  …"] * (len(shown) > _MOST_PARTS)


def _described(law: Distribution) -> tuple[str, list[Distribution]]:
    match law:
        case Apart(parts):
            return f"apart: {len(parts)} sets of scenarios that differ in size or kind, each by itself", list(
                parts
            )
        case Steps(parts):
            return f"scales: {len(parts):,} sums of large fixed losses, each shifting the rest", [parts[0]]
        case Blend(parts):
            return f"a mixture of {len(parts):,} laws", list(parts)
        case Halves():
            return f"the outcomes of each half of the sum, {law.cells:,} in the longer list", []
        case LargestLaw():
            return "largest: the chance that no event passes each amount, with no grid", []
        case GridLaw(source=JointSource() as source):
            return f"a joint grid of {len(source.marginals)} dependent sums", source.marginals
        case GridLaw(source=SumSource() as source):
            lattice = source.lattice(source.typical, FIRST_POINTS)
            size = f"{lattice.size:,} points with the span {lattice.span:.6g}"
            inner = [
                leaf for leaf in leaves(source.graph) if isinstance(leaf, Distribution) and _is_computed(leaf)
            ]
            if lattice.kind == "exact":
                return f"the amounts' own lattice: {size}", inner
            return f"a {lattice.kind} lattice: {size}, which is halved until the figure settles", inner
    inner = [child for child in children(law) if isinstance(child, Distribution) and _is_computed(child)]
    return f"the formulas of {headline(law)[:80]}", inner


def _is_computed(law: object) -> bool:
    return isinstance(law, GridLaw) or (
        isinstance(law, Distribution) and any(map(_is_computed, children(law)))
    )
