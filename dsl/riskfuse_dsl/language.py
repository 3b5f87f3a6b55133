"""The language as riskfuse sees it: files and their includes, or single expressions."""

import os
import re
from pathlib import Path

import attrs

from riskfuse._base.errors import Diagnostic, ModelError, SyntaxFaults, at
from riskfuse._model.declarations import Declaration, Definition, Join, Report, Word
from riskfuse._model.expressions import Call, Expr, Name
from riskfuse._model.language import Parsed

from .builder import Include
from .limits import DEEPEST_INCLUDE, MOST_FAULTS
from .sources import check_size, plain, read_source


class RiskLanguage:
    """Each method raises a `ModelError` with every syntax fault that it can find."""

    def parse_file(self, path: Path) -> Parsed:
        return _Reader().parsed(read_source(path), str(path), path.parent, os.path.realpath(path))

    def parse_text(self, text: str, name: str, folder: Path) -> Parsed:
        check_size(len(text), name)
        return _Reader().parsed(text, name, folder, identity="")

    def parse_expression(self, text: str, name: str) -> Expr:
        from .parser import fragment

        check_size(len(text), name)
        expression: Expr = fragment(plain(text), name, "expression").with_text()
        return expression

    def parse_report(self, text: str, name: str) -> Report:
        from .parser import fragment

        check_size(len(text), name)
        report: Report = fragment(plain(text), name, "report")
        return report


class _Reader:
    """Reads a model and what it includes. A file's identity is its real path."""

    def __init__(self) -> None:
        self.declarations: list[Declaration] = []
        self.sources: dict[str, str] = {}
        self.faults: list[Diagnostic] = []
        self.unread: set[str] = set()
        self.complete = True
        """Whether every included file was found."""
        self.seen: set[str] = set()
        self.reading: dict[str, str] = {}

    def parsed(self, text: str, name: str, folder: Path, identity: str) -> Parsed:
        self._read(text, name, folder, identity)
        if self.faults:
            error = SyntaxFaults.of(self.faults)
            if self.complete and "include" not in self.unread and len(self.faults) < MOST_FAULTS:
                error.readable, error.unread_words = self.declarations, frozenset(self.unread)
            raise error
        return Parsed(tuple(self.declarations), self.sources)

    def _read(self, text: str, name: str, folder: Path, identity: str) -> None:
        from .parser import statements

        self.seen.add(identity)
        self.reading[identity] = name
        self.sources[name] = plain(text)
        found, faults = statements(self.sources[name], name, self.unread)
        self.faults += faults
        for statement in found:
            if len(self.faults) >= MOST_FAULTS:
                break
            if isinstance(statement, Include):
                try:
                    with at(statement.span):
                        self._include(statement.name, folder)
                except ModelError as error:
                    self.faults += error.diagnostics
                    self.complete = False
            elif isinstance(statement, Join) and isinstance(copula := statement.copula, Call):
                arguments = tuple(
                    attrs.evolve(a, value=self._named(a.value, folder)) for a in copula.arguments
                )
                self.declarations.append(
                    attrs.evolve(statement, copula=attrs.evolve(copula, arguments=arguments))
                )
            elif isinstance(statement, Definition) and statement.kind == "table":
                self.declarations.append(attrs.evolve(statement, folder=folder))
            else:
                self.declarations.append(statement)
        del self.reading[identity]

    def _named(self, expr: Expr, folder: Path) -> Expr:
        """A table that is read where it is used is declared like any other, with its own text for a name."""
        if not isinstance(expr, Call) or expr.function != "read":
            return expr
        name = repr(expr)
        while any(isinstance(each, Definition) and each.name.text == name for each in self.declarations):
            name += " "
        self.declarations.append(Definition("table", Word(name, expr.span), expr, folder=folder))
        return Name(name, span=expr.span)

    def _include(self, name: str, folder: Path) -> None:
        if re.match(r"[A-Za-z][\w+.-]+://|[/\\]{2}", name):
            raise ModelError("`include` opens only local files", hint="save a copy beside the model")
        path = folder / name
        if not os.path.exists(path):
            raise ModelError(f"there is no file `{path}`", hint="the name is relative to the including file")
        if not os.path.isfile(path):
            raise ModelError(f"`{path}` is not a regular file", hint="name a .risk file")
        identity = os.path.realpath(path)
        if identity in self.reading:
            loop = list(self.reading.values())[list(self.reading).index(identity) :]
            message = f"these includes form a loop: {' → '.join([*loop, loop[0]])}"
            raise ModelError(message, hint="delete one of them; declarations come in any order")
        if identity in self.seen:
            return
        if len(self.reading) > DEEPEST_INCLUDE:
            message = f"includes are nested more than {DEEPEST_INCLUDE} deep"
            raise ModelError(message, hint="include the files from the main model")
        self._read(read_source(path), str(path), path.parent, identity)
