"""Both highlighters know the parser's words, and colour them only where they are keywords."""

import json
import re
from pathlib import Path

import pytest
from pygments.token import Comment, Keyword, Number, String, Text

from riskfuse_dsl import RESERVED, STATEMENT_WORDS
from riskfuse_dsl.highlighting import RiskLexer

TEXTMATE = json.loads((Path(__file__).parents[2] / "editors/risk.tmLanguage.json").read_text("utf-8"))
PATTERNS = {rule["name"].removesuffix(".risk"): rule["match"] for rule in TEXTMATE["patterns"]}
KINDS = {
    "keyword": (Keyword, ("storage.type", "keyword.control", "constant.language")),
    "number": (Number, ("constant.numeric",)),
    "string": (String, ("string.quoted.double",)),
    "comment": (Comment, ("comment.line.number-sign",)),
}


def by_pygments(line, kind):
    return [text for token, text in RiskLexer().get_tokens(line) if token in KINDS[kind][0]]


def by_textmate(line, kind):
    """An editor takes the earliest match, and of those the first pattern: so does an alternation."""
    scopes = list(PATTERNS)
    every = "|".join(f"(?P<p{index}>{pattern})" for index, pattern in enumerate(PATTERNS.values()))
    return [m[0].strip() for m in re.finditer(every, line) if scopes[int(m.lastgroup[1:])] in KINDS[kind][1]]


@pytest.fixture(params=[by_pygments, by_textmate])
def coloured(request):
    return request.param


def test_textmate_lists_exactly_the_words_of_the_language():
    def listed(scope):
        return set(re.search(r"\(([a-z|]+)\)", PATTERNS[scope])[1].split("|"))

    assert listed("storage.type") == {*STATEMENT_WORDS, "let"}
    assert listed("keyword.control") | listed("constant.language") == set(RESERVED)


@pytest.mark.parametrize("word", [*STATEMENT_WORDS, "let"])
def test_a_statement_word_is_a_keyword_only_at_the_start(coloured, word):
    assert coloured(f"  {word} x = {word} + {word}s", "keyword") == [word]
    assert coloured(f"  {word} = 1", "keyword") == []


@pytest.mark.parametrize("word", RESERVED)
def test_a_reserved_word_is_a_keyword_unless_it_is_a_label(coloured, word):
    assert coloured(f"x {word} y", "keyword") == [word]
    assert coloured(f"f({word}=row.{word}, x{word}, {word}x)", "keyword") == []


def test_values_and_comments(coloured):
    line = 'memo lines a1; group g { let x = f(1_000, 2.5e-6, 99.9%, "a # \\" if") } # for "b"'
    assert coloured(line, "keyword") == ["memo lines", "group", "let"]
    assert coloured(line, "number") == ["1_000", "2.5e-6", "99.9%"]
    assert coloured(line, "string") == ['"a # \\" if"']
    assert coloured(line, "comment") == ['# for "b"']


def test_pygments_knows_every_character_of_a_model():
    model = "factor größe ~ gamma(mean=1)\n\nrisk x = {1: [a.b ^ 2 × −3]}[1] != 4\n"
    tokens = list(RiskLexer().get_tokens(model))
    assert "".join(text for _, text in tokens) == model
    assert [text for token, text in tokens if token is Text] == []
