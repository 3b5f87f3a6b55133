"""`%%risk` cells in IPython and Jupyter."""

import inspect
import keyword
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from .._base.errors import ModelError, RiskError, suggestion
from .._base.registry import registry
from .._model.declarations import Definition
from .arguments import expect
from .model import Model
from .results import Results

_USAGE = (
    'write %%risk NAME params={"rate": 2}, tables={"loans": frame}, tolerance=1e-4; each part is optional'
)
_OPTIONS = ("params", "tables", *inspect.signature(Model().run).parameters)


class CellError(RiskError):
    """It fails the cell, so that "Run all" stops there."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows instead of the traceback."""
        return str(self).split("\n")


def install(shell: Any) -> None:
    def risk(line: str, cell: str) -> Results:
        """Run the cell as a model: %%risk [NAME] [params=…, tables=…, and the options of Model.run].

        NAME then holds the Model.
        """
        try:
            return _run(shell.user_ns, line, cell)
        except RiskError as error:
            raise CellError.of(error.diagnostics) from None

    # IPython would otherwise take the braces of a dict for a template.
    shell.register_magic_function(import_module("IPython.core.magic").no_var_expand(risk), "cell")
    shell.display_formatter.formatters["text/plain"].for_type(Results, _print)


def _print(results: Results, printer: Any, cycle: bool) -> None:
    printer.text("\n".join([str(results), *(f"warning: {text}" for text in results.warnings)]))


def _run(namespace: dict[str, Any], line: str, cell: str) -> Results:
    named = re.match(r"\s*([^\W\d]\w*+)(?!\s*=)\s*,?", line)
    if named and keyword.iskeyword(named[1]):
        raise ModelError(f"`{named[1]}` is a word of Python, and cannot name the model", hint=_USAGE)
    options = _options(line[named.end() :] if named else line, namespace)
    model = _model(cell, options.pop("params", None), options.pop("tables", {}))
    if named:
        namespace[named[1]] = model
    return model.run(**options)


def _options(written: str, namespace: dict[str, Any]) -> dict[str, Any]:
    """They are the keyword arguments of a Python call, and may use the notebook's variables."""
    try:
        options: dict[str, Any] = eval(f"(lambda **named: named)({written}\n)", namespace)
    except Exception as error:
        reason = getattr(error, "msg", error)
        raise ModelError(f"cannot read `{written.strip()}` after %%risk: {reason}", hint=_USAGE) from None
    for name in options:
        if name not in _OPTIONS:
            raise ModelError(f"%%risk has no option `{name}`", hint=suggestion(name, _OPTIONS))
    return options


def _model(cell: str, params: Any, tables: Any) -> Model:
    expect(tables, Mapping, "tables", "a dict by name")
    # The cell's first line is that of %%risk.
    model, parsed = Model(), registry().language.parse_text("\n" + cell, "<cell>", Path())
    model._declarations, model._sources = list(parsed.declarations), dict(parsed.sources)
    declared = {d.name.text for d in parsed.declarations if isinstance(d, Definition) and d.kind == "table"}
    for name, source in tables.items():
        if name not in declared:
            model.table(name, source)
    return model.replace(params=params, tables={name: tables[name] for name in tables if name in declared})
