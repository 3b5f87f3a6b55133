"""The graph of variables that are tied. A member that is read only as a whole becomes one draw from its own law."""

from collections.abc import Collection, Mapping
from typing import Any

import attrs

from .._graph.joint import is_only_sampled
from .._graph.linear import in_terms_of
from .._graph.nodes import SCALAR, Node
from .._graph.terms import Term
from .lowering import lower
from .sources import Draw, symbols_in
from .ties import Pairing, Redraw, Tie, Ties, felt_by, inside, is_plain, outermost, redrawn, sources_behind


def with_plain_members(
    outputs: Mapping[str, Term], ties: Ties, kept: Collection[Any] = ()
) -> tuple[dict[str, Term], Ties]:
    """The same variables, with as many members as possible drawn in one piece. The `kept` sources stay."""
    found, left = dict(outputs), list[Tie](ties)
    for tie in outermost(ties):
        if isinstance(tie, Redraw):
            continue
        members, blocks = list(tie.members), list(tie.blocks)
        for at, (member, block) in enumerate(zip(tie.members, tie.blocks, strict=True)):
            if is_plain(member) and len(block) == 1 or not block.isdisjoint(kept):
                continue
            inner = inside(block, ties)
            if (law := lower_tied({SCALAR: member}, felt_by([member], inner))) is None:
                continue
            (variable,) = (draw := Draw((f"({member}) as a whole",), law, "risk")).variables
            fewer = {axis: in_terms_of(output, member, variable) for axis, output in found.items()}
            if block.isdisjoint(sources_behind(symbols_in(fewer.values()))):
                found, members[at], blocks[at] = fewer, variable, frozenset([draw])
                left = [each for each in left if each not in inner]
        left[left.index(tie)] = attrs.evolve(tie, members=tuple(members), blocks=tuple(blocks))
    return found, tuple(left)


def lower_tied(outputs: Mapping[str, Term], ties: Ties, batched: bool = False) -> Node | None:
    """The joint law of some terms under the ties that they feel; None if they have no graph together."""
    if any(isinstance(tie, Pairing) and (tie.given or is_only_sampled(tie.scores)) for tie in ties):
        return None
    outputs, ties = with_plain_members(outputs, ties)
    redraws = []
    for tie in ties:
        if isinstance(tie, Pairing):
            members: Any = tie.members
            if not all(map(is_plain, members)) or len(tie.sources) > len(members):
                return None
            tie = Redraw(members, tie.family([member.source.law for member in members]))
        redraws.append(tie)
    return lower(redrawn(outputs, redraws), batched)
