"""Evaluating `join`, and finding what each of its members takes with it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from .._base.errors import ModelError, Span, at, require, suggestion
from .._base.records import record
from .._base.registry import registry
from .._graph.nodes import Node
from .._graph.signatures import signature_of
from .._graph.terms import Term
from .._lowering.covers import opened
from .._lowering.sources import Draw
from .._lowering.ties import Family, Pairing, Redraw, Tie, Ties, is_plain, sources_behind
from .._tables import Table
from .arguments import arguments_of, bare
from .correlations import matrix_of
from .declarations import Join
from .evaluation import evaluate_all
from .expressions import Argument, Call, Expr, ListOf
from .outline import Outline
from .scope import Scope
from .values import MOST_JOINED, GroupValue, Members, as_term


@record(eq=False)
class Joined:
    """A join in one state of the world."""

    names: tuple[str, ...]
    members: tuple[Term, ...]
    family: Family
    span: Span | None


def join_value(join: Join, scope: Scope) -> Joined:
    found = [
        each
        for word in join.members
        for each in _members(word.text, scope.worlds.value(word.text, scope.world))
    ]
    require(len(found) >= 2, "a join needs two variables or more", hint="write `join A, B by …`")
    require(len(found) <= MOST_JOINED, f"a join can have at most {MOST_JOINED:,} variables", len(found))
    names, keys, members = zip(*found, strict=True)
    with at(join.copula.span):
        family = _family(join.copula, keys if len(set(keys)) == len(keys) else names, scope)
    return Joined(names, tuple(map(opened, members)), family, join.members[0].span)


def _members(name: str, value: Any) -> Iterator[tuple[str, str, Term]]:
    """Each one's full name, its key in a table of correlations, and its term."""
    if isinstance(value, Members | GroupValue) and value.row is not None:
        terms = value.terms if isinstance(value, Members) else value.row_totals()
        for key, term in zip(value.row.table.keys(value.row.positions), terms, strict=True):
            yield f"{name}[{key}]", key, term
    else:
        yield name, name, as_term(value, f"`{name}`")


def _family(copula: Expr, labels: Sequence[str], scope: Scope) -> Family:
    known = [name for name, entry in registry().functions.items() if entry.kind == "family"]
    if not isinstance(copula, Call) or copula.function not in known or not _takes_laws(copula.function):
        hint = suggestion(getattr(copula, "function", ""), filter(_takes_laws, known))
        raise ModelError("a join is by a copula, such as gaussian_copula(correlation=0.3)", hint=hint)
    for argument in copula.arguments:
        if argument.name in (None, "laws"):
            hint = "the joined variables have their own; name the other arguments, as in theta=2"
            raise ModelError("a join's copula is called without laws", argument.value.span, hint)
    builder = registry().law(copula.function)
    call = attrs.evolve(copula, arguments=(Argument("laws", ListOf(())), *copula.arguments))
    written = arguments_of(call, signature_of(builder))
    arguments = {}
    for key, value in zip(written, evaluate_all(written.values(), scope), strict=True):
        with at(written[key].span):
            arguments[key] = matrix_of(value, labels) if isinstance(value, Table) else bare(value)
            require(
                not isinstance(arguments[key], Term),
                f"a join's `{key}` cannot be random",
                hint="use scenarios",
            )
    family = Family(builder, arguments, len(labels), tuple(range(len(labels))))
    require(
        getattr(family(), "is_copula", True),
        f"this `{copula.function}` is no copula: its dependence changes with the laws",
        hint=f"draw from it, as in `risk a, b ~ {copula.function}([…], …)`",
    )
    return family


def _takes_laws(name: str) -> bool:
    return signature_of(registry().law(name)).unnamed[:1] == ["laws"]


def joins_near(names: Iterable[str], outline: Outline, unfinished: Sequence[str]) -> list[str]:
    """The joins that may change the law of some names, but for those that wait for the declarations at hand."""
    if not outline.joins:
        return []
    own = reached = outline.ancestors(names, only_random=True)
    blocks = {
        name: [outline.ancestors([word.text], only_random=True) for word in join.members]
        for name, join in outline.joins.items()
    }
    found: list[str] = []
    while name := next((n for n in blocks if any(block & reached for block in blocks[n])), None):
        members = blocks.pop(name)
        if outline.ancestors([name]).isdisjoint(unfinished):
            found.append(name)
            reached = reached.union(*members)
        elif sum(bool(block & own) for block in members) > 1:
            problem = f"`{unfinished[-1]}` is a figure of joined variables, and their join depends on it"
            raise ModelError(problem, hint="leave out of the join what uses it")
    return sorted(found)


def ties_of(joins: Iterable[Joined]) -> Ties:
    """A join that lies within the member of another is made first, and its variables then stay together."""
    own = {join: [sources_behind(member.symbols) for member in join.members] for join in joins}
    ties: list[Tie] = []
    for join in sorted(own, key=lambda each: max(map(len, own[each]))):
        blocks = tuple(_grown(block, ties) for block in own[join])
        _require_apart(join, blocks, own[join])
        members: Any = join.members
        if all(map(is_plain, members)) and all(len(block) == 1 for block in blocks):
            laws: list[Node] = [member.source.law for member in members]
            with at(join.span):
                ties.append(Redraw(members, join.family(laws)))
        else:
            ties.append(Pairing(members, blocks, join.family))
    return tuple(ties)


def _grown(block: frozenset[Any], ties: Sequence[Tie]) -> frozenset[Any]:
    for tie in reversed(ties):
        block = block | tie.sources if block & tie.sources else block
    return block


def _require_apart(join: Joined, blocks: Sequence[frozenset[Any]], own: Sequence[frozenset[Any]]) -> None:
    owners: dict[Any, int] = {}
    for position, block in enumerate(blocks):
        if earlier := {owners[source] for source in block if source in owners}:
            first = min(earlier)
            shared = sorted(map(_described, own[first] & own[position]))
            how = f"both depend on {shared[0]}" if shared else "depend on variables that another join ties"
            raise ModelError(
                f"`{join.names[first]}` and `{join.names[position]}` {how}",
                join.span,
                "a join pairs off variables that are independent before it; join their factors, or give each its own",
            )
        owners |= dict.fromkeys(block, position)


def _described(source: Any) -> str:
    return (
        f"the {source.kind} `{source.names[0]}`" if isinstance(source, Draw) else f"the group `{source.name}`"
    )
