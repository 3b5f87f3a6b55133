"""A Pygments lexer for .risk files. editors/risk.tmLanguage.json does the same for editors."""

# mypy: disable-error-code="import-untyped, misc"
from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

from .words import CONSTANTS, RESERVED, STATEMENT_WORDS

_NAME = r"[^\W\d]\w*"
# Followed by `=`, `~`, `.` or `,`, a statement's word is the name of a field.
_STATEMENT = rf"(?:memo[ \t]+lines|{'|'.join(STATEMENT_WORDS)}|let)\b(?![ \t]*[=~.,])"
_RESERVED_END = r"\b(?![ \t]*=(?!=))"


class RiskLexer(RegexLexer):
    name = "riskfuse"
    aliases = ["risk", "riskfuse"]
    filenames = ["*.risk"]

    tokens = {
        "root": [
            (rf"(?:^|(?<=[;{{]))([ \t]*)({_STATEMENT})", bygroups(Whitespace, Keyword.Declaration)),
            (r"\n|[^\S\n]+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"|[“„”][^"“”\n]*["“”]', String.Double),
            (r"(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:[eE][-+−]?\d+)?%?", Number),
            (rf"(\.)({_NAME})", bygroups(Punctuation, Name.Attribute)),
            (words(tuple(CONSTANTS), suffix=_RESERVED_END), Keyword.Constant),
            (words(tuple(word for word in RESERVED if word not in CONSTANTS), suffix=_RESERVED_END), Keyword),
            (rf"{_NAME}(?=\()", Name.Function),
            (_NAME, Name),
            (r"[<>=!]=|[-+*/^<>=~−×÷≤≥≠]", Operator),
            (r"[()\[\]{},:;.]", Punctuation),
            (r".", Text),
        ]
    }
