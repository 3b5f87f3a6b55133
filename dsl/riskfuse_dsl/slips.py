"""Says, in the user's words, why the grammar stopped at a token."""

import difflib

from riskfuse._base.errors import Diagnostic, Span

from .sentences import CLOSERS, VALUE_ENDS, Sentence
from .tokens import Token
from .words import RESERVED, STATEMENT_WORDS

_FORMS = {
    "param": "param NAME = VALUE",
    "lines": "lines NAME, NAME",
    "memo": "memo lines NAME, NAME",
    "table": 'table NAME = read("file.csv")',
    "severity": "severity NAME = LAW",
    "factor": "factor NAME ~ LAW` or `factor NAME = VALUE",
    "risk": "risk NAME ~ LAW` or `risk NAME = VALUE",
    "group": "group NAME { … }` or `group NAME for ROW in TABLE { … }",
    "scenario": "scenario NAME { … }` or `scenario SET.NAME { … }",
    "join": "join NAME, NAME by COPULA",
    "report": "report VALUE` or `report NAME = VALUE",
    "include": 'include "file.risk"',
    "define": "define NAME(A, B) = VALUE",
    "assert": 'assert CONDITION` or `assert CONDITION for ROW in TABLE, "text"',
    "title": 'title "text"',
    "let": "let NAME = VALUE",
}
_OPERATORS = frozenset({"+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"})
_VALUE_STARTS = frozenset({"NAME", "NUMBER", "STRING", "CONSTANT", *CLOSERS})
_GO_ON = "to go on in the next line, put the whole expression in ( )"


def explain(sentence: Sentence, position: int, expected: set[str]) -> Diagnostic:
    """The fault at `tokens[position]`, or at the end, where the grammar wanted a kind in `expected`."""
    tokens = sentence.tokens
    first = tokens[0]
    if sentence.start == "statement" and position == 0:
        return _no_statement(tokens)
    misplaced = sentence.start == "field" and first.kind == "NAME" and first.value in STATEMENT_WORDS
    if misplaced and position == 1 < len(tokens) and tokens[1].kind in _VALUE_STARTS:
        hint = "move it out, or close the block with `}`; a name for use in a group is `let NAME = VALUE`"
        return first.fault(f"{first.shown} cannot stand inside a block", hint)
    wanted = _wanted(expected) if "NUMBER" in expected or not _follows_value(sentence, position) else ""
    if position == len(tokens):
        last = tokens[-1]
        span = Span(last.line.file, last.line.number, last.end + 1, 1, last.line.text)
        hint = _GO_ON if last.kind in _OPERATORS else _form(sentence)
        return Diagnostic(f"{wanted or 'something'} is missing after {last.shown}", span, hint)
    token = tokens[position]
    if token.kind in (*RESERVED, "CONSTANT") and "NAME" in expected and "NUMBER" not in expected:
        return token.fault(f"{token.shown} is a reserved word", "choose another name")
    message = f"expected {wanted}, not {token.shown}" if wanted else f"{token.shown} cannot follow here"
    return token.fault(message, _hint(sentence, position, expected) or _form(sentence))


def continues(earlier: Sentence, later: Sentence) -> bool:
    """Whether a sentence is only the rest of one that broke off at a line's end."""
    broke_off = earlier.tokens[-1].kind in (*_OPERATORS, "=", "~", ",")
    stands_alone = any(token.kind in (*_FORMS, "=", "~") for token in later.tokens[:2])
    return broke_off and not stands_alone and later.tokens[0].line is earlier.tokens[-1].line.following


def _no_statement(tokens: list[Token]) -> Diagnostic:
    first, second = tokens[0], tokens[1].kind if len(tokens) > 1 else ""
    name = first.written[:40]
    close = difflib.get_close_matches(name.lower(), STATEMENT_WORDS, n=1)
    if first.kind in _OPERATORS:
        hint = _GO_ON
    elif first.kind == "NAME" and second == "=":
        hint = f"write `param {name} = …`, or move it into a group"
    elif first.kind == "NAME" and second == "~":
        hint = f"write `factor {name} ~ …` or `risk {name} ~ …`"
    elif first.kind == "NAME" and second == "(":
        hint = "to compute a figure, put `report` before it"
    elif name == "let":
        hint = "`let` belongs in a group; here, write `param`"
    elif close:
        hint = f"did you mean `{close[0]}`?"
    else:
        hint = f"start with one of {', '.join(STATEMENT_WORDS)}"
    return first.fault(f"a statement cannot start with {first.shown}", hint)


def _follows_value(sentence: Sentence, position: int) -> bool:
    """Whether an expression could have ended just before this position."""
    earlier = [token.kind for token in sentence.tokens[:position]]
    begun = sentence.start in ("expression", "report") or bool(
        {"=", "~", "in", "report", "assert"} & {*earlier}
    )
    return begun and bool(earlier) and earlier[-1] in VALUE_ENDS


def _wanted(expected: set[str]) -> str:
    """What was expected, if that is short to say."""
    if "NUMBER" in expected:
        return "a value"
    words = {"NAME": "a name", "STRING": "text in double quotes"}
    main = expected & {*words, "=", "~", "{", "in", "lines", "by"}
    return " or ".join(words.get(kind, f"`{kind}`") for kind in sorted(main))


def _form(sentence: Sentence) -> str:
    if form := _FORMS.get(sentence.tokens[0].kind):
        return f"write `{form}`"
    if sentence.start == "field":
        return "a field is `NAME = VALUE`, `NAME ~ LAW` or `let NAME = VALUE`"
    return 'write one expression, with any text in double quotes: "text"'


def _innermost_bracket(tokens: list[Token]) -> str:
    opened = [""]
    for token in tokens:
        if token.kind in CLOSERS:
            opened.append(token.kind)
        elif token.kind in CLOSERS.values():
            opened.pop()
    return opened[-1]


def _hint(sentence: Sentence, position: int, expected: set[str]) -> str:
    tokens = sentence.tokens
    kind, earlier = tokens[position].kind, [token.kind for token in tokens[:position]]
    if not earlier:
        return _GO_ON if kind in _OPERATORS and sentence.start == "field" else ""
    bracket = _innermost_bracket(tokens[:position])
    if "NUMBER" in expected:
        return (
            "add the value, or delete what is too much" if kind not in RESERVED else f"`{kind}` is reserved"
        )
    if not _follows_value(sentence, position):
        if kind == "~" and "=" in expected:
            return "write `=`; `~` draws a factor, a risk, or a loss in a group"
        if kind in (":", "==") and "=" in expected:
            return "write `=`"
        if kind == "-" and earlier[-1] == "NAME":
            return "a name has no hyphens: write `_`"
        if kind == "NAME" and "," in expected and not expected & {"=", "by"}:
            return "separate names with `,`"
        return "write `for NAME in LIST`" if "in" in expected else ""
    if kind in ("=", ":") and bracket == "{":
        return "a map is written {key: value, key: value}"
    if kind == "=":
        return "to compare, write `==`"
    if kind in ("~", "{") and not bracket and "if" in earlier and "=" in earlier:
        return "to compare in the condition, write `==`"
    if kind in (":", "~") and bracket == "(":
        return "an argument is named with `=`, as in mean=1"
    if kind == "for":
        return "a loop is written [VALUE for NAME in LIST], or follows the name of a factor, group or risk"
    if kind == "if":
        return "`if` belongs to a loop; a comparison counts as 1 or 0, as in (x > 5) * y"
    if kind == ";":
        return "separate items with `,`" if bracket else "give one expression at a time"
    following = tokens[position + 1].kind if position + 1 < len(tokens) else ""
    if (
        earlier[-1] == "NUMBER"
        and "NUMBER" in (kind, following if kind == "," else "")
        and bracket in ("", "(")
    ):
        return "a number has no commas or spaces: write 1_500 or 1.5; a list goes in [ ]"
    if bracket == "{" and kind in (",", "}"):
        return "a map is written {key: value, key: value}"
    if kind == ",":
        return (
            "separate fields with `;` or a line break" if sentence.start == "field" else "a list goes in [ ]"
        )
    if kind == "(" and earlier[-2:] == [".", "NAME"]:
        return f"a function is called by its name alone: {tokens[position - 1].written[:40]}(…)"
    if kind in _VALUE_STARTS and earlier[-1] in VALUE_ENDS:
        if tokens[position].written.lower() in RESERVED:
            return f"write `{tokens[position].written.lower()}`"
        return f"put {'`,`' if bracket else '`;`, a line break'} or an operator such as `*` before it"
    return ""
