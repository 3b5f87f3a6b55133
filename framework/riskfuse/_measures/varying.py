"""A figure as a function of a param's base value."""

from typing import Any

from .._base.errors import ModelError
from .._base.records import record
from .._base.workspace import Cache
from .._model.declarations import Definition
from .._model.evaluation import evaluate
from .._model.expressions import Expr, Name
from .._model.handles import Written
from .._model.scope import Scope
from .._model.values import is_number
from .._planner.run import NotComputed, Run


@record
class Varying:
    expr: Expr
    scope: Scope
    param: str
    base: float

    @classmethod
    def of(cls, expr: Expr, param: Written, measure: str, word: str) -> "Varying":
        """`word` is the measure's name for its argument `param`."""
        scope, name = param.scope, param.expr._name if isinstance(param.expr, Name) else ""
        declaration = scope.worlds.outline.names.get(name)
        is_param = isinstance(declaration, Definition) and declaration.kind == "param"
        if not (is_param and is_number(base := scope.worlds.value(name, {}))):
            raise ModelError(f"`{word}` must be the name of a param that is a number", param.expr.span)
        if "#session" not in scope.local:
            raise ModelError(f"`{measure}` belongs in a report")
        if scope.worlds.run.asked is not None:
            evaluate(expr, scope)
            raise NotComputed
        return cls(expr, scope, name, float(base))

    @property
    def run(self) -> Run:
        return self.scope.worlds.run

    def at(self, value: float, tolerance: float, part: float, cache: Cache | None = None) -> tuple[Any, Run]:
        """The figures, and the run that computed them on this part of the budget."""
        session = self.scope.local["#session"]
        return session.with_param(self.param, value, self.expr, self.scope, tolerance, part, cache)  # type: ignore[no-any-return]
