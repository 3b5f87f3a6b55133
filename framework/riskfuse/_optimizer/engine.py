"""Applying rules to a graph until none applies."""

from collections import Counter
from collections.abc import Sequence

import attrs

from .._base.errors import CannotCompute
from .._base.registry import registry
from .._base.workspace import charge
from .._graph.distribution import Distribution
from .._graph.joint import JointLaw
from .._graph.nodes import Map, Node, as_node
from .._graph.symbolic import Given
from . import batches, maps, structure, tables
from .rules import Rule, Stage

_STAGES = ("normal", "fuse", "recursion")
_LONGEST_CHAIN = 250


class Rewriter:
    """Rewrites graphs with the rules up to a stage, remembering what it has done.

    Rewriters that differ only in their `extra` rules may have one `shared` memory, for all that those rules left alone.
    """

    def __init__(
        self,
        stage: Stage,
        extra: Sequence[Rule] = (),
        skip: Sequence[str] = (),
        first: Sequence[Rule] = (),
        shared: dict[Node, Node] | None = None,
    ) -> None:
        self._stages, self._skip = _STAGES[: _STAGES.index(stage) + 1], skip
        self._available = (
            *first,
            *structure.RULES,
            *tables.RULES,
            *batches.RULES,
            *registry().rules,
            *maps.RULES,
            *extra,
        )
        self._extra, self._extra_uses = extra, 0
        self._by_type: dict[type, list[Rule]] = {}
        self._shared = {} if shared is None else shared
        self._own: dict[Node, Node] = {}
        self.fired: Counter[Rule] = Counter()

    def _known(self, node: Node) -> Node | None:
        if (found := self._shared.get(node)) is None and (found := self._own.get(node)) is not None:
            self._extra_uses += 1
        return found

    def __call__(self, node: Node) -> Node:
        if (known := self._known(node)) is not None:
            return known
        current, extra_uses = node, self._extra_uses
        for _ in range(_LONGEST_CHAIN):
            charge(1e-4)
            # A map goes first, so that the axes it drops are never worked on.
            changed = self._first_change(current) if isinstance(current, Map) else None
            if changed is None:
                current = self._with_children(current)
                changed = self._first_change(current)
            if changed is None or (known := self._known(changed)) is not None:
                done = self._shared if self._extra_uses == extra_uses else self._own
                done[node] = done[current] = result = known or current
                return result
            current = changed
        raise CannotCompute(f"the optimizer's rules undo each other: {self.fired.most_common(1)[0][0].name}")

    def _with_children(self, node: Node) -> Node:
        if isinstance(node, Given):
            law = self(node.law)
            return node if law is node.law else attrs.evolve(node, law=law)
        if node._is_sealed:
            return node
        return node._rebuilt(self._still_a_law if isinstance(node, Distribution | JointLaw) else self)

    def _still_a_law(self, part: Node) -> Node:
        """A law's formulas read its parts as laws, which a sum or a map is not."""
        changed = self(part)
        return part if isinstance(part, Distribution) and not isinstance(changed, Distribution) else changed

    def _first_change(self, node: Node) -> Node | None:
        kind = type(node)
        if kind not in self._by_type:
            apt = [
                r for r in self._available if issubclass(kind, r.on) and r.function.__name__ not in self._skip
            ]
            self._by_type[kind] = [each for stage in self._stages for each in apt if each.stage == stage]
        for each in self._by_type[kind]:
            if (changed := each.function(node)) is not None and changed != node:
                self.fired[each] += 1
                self._extra_uses += any(each is extra for extra in self._extra)
                return changed
        return None


def optimize(graph: Node) -> Node:
    """The same law, fused into the fewest Panjer passes."""
    return Rewriter("recursion")(as_node(graph))
