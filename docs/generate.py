"""Writes docs/reference.md and the stubs of `riskfuse.laws` and `riskfuse.functions` from the registry.

Run `python docs/generate.py` after changing a built-in's name, parameters or docstring.
"""

import inspect
import re
import textwrap
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import riskfuse as rf
from riskfuse._base.registry import registry
from riskfuse._commands.listing import TITLES, Item, items
from riskfuse._graph.signatures import Signature, signature_of
from riskfuse._model.calls import SPECIAL
from riskfuse._model.functions import FUNCTIONS, GATHERING

ROOT = Path(__file__).parents[1]

INTRODUCTION = """# Reference

<!-- Written by docs/generate.py from the docstrings in the registry. Do not edit. -->

`riskfuse list [WORD]` shows the same at the command line, with any plugins. A parameter shown as `name=…`
must be named; where a law has several parametrisations, give the parameters of one. In Python, laws and
families are in `riskfuse.laws`, and measures and functions in `riskfuse.functions`.
"""

LEADS = {
    "measure": "`x` is any expression of variables, or a law. Every measure also takes `given=EVENT`.",
    "function": "These apply to numbers, variables and laws alike.",
    "strategy": "Choose one with `--strategy NAME`, or `strategy=` in Python.",
}

STUB_HEAD = """# Written by docs/generate.py from the registry. Do not edit.
# ruff: noqa: E501
# mypy: disable-error-code="overload-overlap"
# fmt: off
"""

LAWS_HEAD = """
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, overload

from numpy.typing import ArrayLike
from scipy.stats.distributions import rv_frozen

from . import Expr, Node

_Law: TypeAlias = Node | float | rv_frozen[Any, Any]

def __getattr__(name: str) -> Any: ...
"""

FUNCTIONS_HEAD = """
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import Expr, Node

def __getattr__(name: str) -> Callable[..., Expr]: ...
"""


def built_ins() -> list[Item]:
    """What riskfuse itself offers, whatever else is installed."""
    entries = [*registry().functions.values(), *registry().methods.values()]
    own = {entry.name for entry in entries if entry.plugin.startswith(("riskfuse.", "riskfuse_plugins."))}
    found = (item for item in items() if item.name in own or item.kind == "function")
    return sorted(found, key=lambda item: item.name.lower())


def as_markdown(text: str) -> str:
    """A docstring on one line, with what Markdown would take for a cell's end or for emphasis escaped."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"([*]|<(?=\w))", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces).replace("|", r"\|")


def reference(everything: list[Item]) -> Iterator[str]:
    yield INTRODUCTION
    for kind, title in TITLES.items():
        if found := [item for item in everything if item.kind == kind]:
            rows = [f"| `{item.usage}` | {as_markdown(item.text)} |" for item in found]
            yield f"## {title}\n"
            yield from [LEADS[kind] + "\n"] if kind in LEADS else []
            yield "\n".join([f"| {kind} | meaning |", "|---|---|", *rows, ""])


def annotation(kind: Any, in_model: bool) -> str:
    """What a caller may pass for a parameter. In a model, an expression may stand for any part of it."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        options = [annotation(part, in_model).removesuffix(" | Expr") for part in parts]
        text = " | ".join(dict.fromkeys(options))
    elif kind == rf.Floats:
        text = "ArrayLike | Sequence[Any]" if in_model else "ArrayLike"
    elif origin in (Sequence, list, tuple):
        text = f"Sequence[{annotation(parts[0], in_model)}]"
    elif origin in (Mapping, dict):
        text = f"Mapping[Any, {annotation(parts[1], in_model)}]"
    elif kind in (float, int, str, bool, types.NoneType):
        text = "None" if kind is types.NoneType else kind.__name__
    elif kind in (rf.Node, rf.Distribution, rf.Count):
        text = "_Law"
    elif kind in (rf.Term, rf.Variable):
        text = "float" if kind is rf.Term else "Node | float"
    else:
        return "Any"
    return f"{text} | Expr" if in_model else text


def parameters(signature: Signature, in_model: bool, named: Sequence[str] = ()) -> str:
    def declared(key: str) -> str:
        default = "" if key in signature.required else " = ..."
        return f"{key}: {annotation(signature.kinds.get(key, Any), in_model)}{default}"

    keywords = [*(declared(key) for key in signature.defaults if key not in signature.unnamed), *named]
    rest = ["**parameters: Any"] * signature.open_ended
    return ", ".join([*map(declared, signature.unnamed), *["*"] * bool(keywords), *keywords, *rest])


def definition(name: str, declared: str, result: str, text: str = "") -> str:
    quoted = '"""' + text.replace("\\", "\\\\") + ('\n"""' if "\n" in text or text.endswith('"') else '"""')
    body = "\n" + textwrap.indent(quoted, "    ") if text else " ..."
    return f"def {name}({declared}) -> {result}:{body}\n"


def law_stubs(everything: list[Item]) -> Iterator[str]:
    yield STUB_HEAD + LAWS_HEAD
    for item in (item for item in everything if item.kind in ("law", "family")):
        signature = signature_of(registry().law(item.name))
        plain, in_model = parameters(signature, False), parameters(signature, True)
        kinds = (rf.Term, rf.Variable, rf.Policies)
        if any(signature.kinds.get(key) in kinds for key in signature.required):
            yield definition(item.name, in_model, "Expr", item.text)
        elif plain == in_model:
            yield definition(item.name, plain, "Any", item.text)
        else:
            overloads = (
                definition(item.name, plain, "Node", item.text),
                definition(item.name, in_model, "Expr"),
            )
            yield "".join(f"@overload\n{each}" for each in overloads)


def function_stubs(everything: list[Item]) -> Iterator[str]:
    yield STUB_HEAD + FUNCTIONS_HEAD
    each = "source: Any, item: Callable[[Expr], Any], where: Callable[[Expr], Any] | None = ..., *, key: Any = ..."
    yield definition("each", each, "Expr", inspect.getdoc(rf.functions.each) or "")
    yield definition("is_in", "x: Any, items: Any", "Expr", inspect.getdoc(rf.functions.is_in) or "")
    yield definition("fit", "law: Any, data: Any = ..., **options: Any", "Any", inspect.getdoc(rf.fit) or "")
    own = FUNCTIONS | {name: each[0] for name, each in SPECIAL.items() if name != "fit"}
    for item in everything:
        if item.kind == "measure":
            signature = signature_of(registry().law(item.name))
            declared = parameters(
                signature, True, ["given: Expr = ..."] * ("given" not in signature.defaults)
            )
        elif item.name in own:
            declared = parameters(signature_of(own[item.name]), True)
        elif item.name in GATHERING:
            declared = "*values: Any"
        else:
            continue
        yield definition(item.name, declared, "Expr", item.text)


def generated() -> dict[Path, str]:
    writers = {
        "docs/reference.md": reference,
        "framework/riskfuse/laws.pyi": law_stubs,
        "framework/riskfuse/functions.pyi": function_stubs,
    }
    everything = built_ins()
    return {ROOT / path: "\n".join(write(everything)) for path, write in writers.items()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
