"""A param's value from text: on the command line, or in a cell of a table of cases."""

import re

from .._base.registry import registry
from .._model.expressions import Expr, Literal, Name
from .model import Model


def value_from(text: str, model: Model, option: str) -> Expr:
    """An expression of the language. A bare word that the model does not know, or a file's name, is text."""
    known = {
        word.text
        for each in model._declarations
        for word in getattr(each, "names", [getattr(each, "name", None)])
        if word
    }
    if re.fullmatch(r"[^\"\s\[{(]*[^\W\d][^\"\s]*\.[A-Za-z]{2,8}", text) and text.split(".")[0] not in known:
        return Literal(text)
    expr = registry().language.parse_expression(text, option)
    return Literal(text) if isinstance(expr, Name) and expr._name not in known else expr
