"""Warnings of what a valid model hardly means."""

from collections.abc import Sequence

import numpy as np

from .._graph.discrete import Discrete
from .._graph.terms import Var
from .._lowering.years import Keyed
from .declarations import Definition, Drawn, Report, Word
from .expressions import Call, Expr
from .mentions import calls_in, mentions
from .outline import Outline, kind_of
from .worlds import Worlds


def warn_of_unused(worlds: Worlds, reports: Sequence[Report], others: Sequence[Expr]) -> None:
    """`others` are the expressions beside the declarations and the reports."""
    outline = worlds.outline
    used = {name for names in outline.depends.values() for name in names}
    exprs = [
        *others,
        *(report.value for report in reports),
        *(each.value for each in outline.defines.by_name.values()),
    ]
    exprs += [field.value for report in reports for field in getattr(report, "fields", ())]
    exprs += [field.value for by_name in outline.replacements.values() for field in by_name.get("", ())]
    reported = {mention._name for expr in exprs for mention, _ in mentions(expr)}
    for name, declaration in outline.names.items():
        fellows = [word.text for word in getattr(declaration, "names", [Word(name)])]
        if kind_of(declaration) in ("factor", "param", "severity") and name == fellows[0]:
            # The other names of a joint draw depend on its first.
            is_named = name in used and (len(fellows) == 1 or _is_named(outline, name, fellows))
            if not is_named and reported.isdisjoint(fellows) and used.isdisjoint(fellows[1:]):
                problem = f"the {kind_of(declaration)} `{name}` is never used"
                worlds.warn(problem, outline.places[name], "use it, or take it out")


def _is_named(outline: Outline, name: str, fellows: Sequence[str]) -> bool:
    return any(name in names for user, names in outline.depends.items() if user not in fellows)


def warn_of_years_never_drawn(worlds: Worlds) -> None:
    for name in (group.name.text for group in worlds.outline.groups() if group.loop):
        group = worlds.value(name, {})
        if worlds.outline.touching[name] or (keyed := Keyed.of(group.events)) is None:
            continue
        if not isinstance(keyed.value, Var) or not isinstance(law := keyed.value.source.law, Discrete):
            continue
        if lost := len(keyed.keys) - int(keyed.counts(law.values)[1].sum()):
            first = int(np.argmin(np.isin(keyed.keys, law.values)))
            worlds.warn(
                f"{lost:,} of the rows of `{name}` can never happen: `{keyed.value}` is never "
                f"{keyed.keys[first]:.12g}, as {group.row.where(first)} needs",
                worlds.outline.places[name],
                "let the factor take every year, or leave these rows out with `if`",
            )


def warn_of_years_apart(worlds: Worlds) -> None:
    outline, first = worlds.outline, dict[str, str]()
    for name, drawn in outline.names.items():
        if not isinstance(drawn, Drawn) or name != drawn.names[0].text or name in outline.joined:
            continue
        named = (outline.names.get(mention._name) for mention, _ in mentions(drawn.law))
        laws = [
            drawn.law,
            *(each.value for each in named if isinstance(each, Definition) and each.kind == "severity"),
        ]
        calls = (c for law in laws for c in calls_in(law) if isinstance(c, Call) and c.function == "yearly")
        sources = outline.ancestors(mention._name for call in calls for mention, _ in mentions(call))
        for table in sorted(each for each in sources if kind_of(outline.names.get(each)) == "table"):
            if (other := first.setdefault(table, name)) != name:
                worlds.warn(
                    f"`{other}` and `{name}` each draw a year of `{table}`, so they are independent",
                    outline.places[name],
                    f"to share the year, write `{drawn.kind} {other}, {name} ~ yearly([…, …], …)`",
                )
